/* A page's cursor names the last item that was sent, not an offset. So updates between two pages
 * neither repeat nor skip an item that stays in the answer, and any node can read any cursor. */
#ifndef API_HTTP_CURSOR_H
#define API_HTTP_CURSOR_H

#include "base/arena.h"
#include "base/buffer.h"

/* A list is sorted by these, in this order, and no two of its items have the same key. */
struct sort_key {
    int64_t number; /* a time, say */
    struct text text;
    int64_t tie;
};

int sort_key_compare(struct sort_key a, struct sort_key b);

/* What a cursor holds. */
struct page_cursor {
    int64_t now_ms; /* so that "now" means one moment on every page */
    bool resumes;   /* if not, it stands before the first item and only fixes `now` */
    struct sort_key after;
};

/* Returns hexadecimal digits in the arena. `path` is the route's: no other takes the cursor. */
struct text page_cursor_encode(struct page_cursor place, const char *path, struct arena *arena);

/* The key's text goes into the arena. Returns false for what page_cursor_encode did not make. */
bool page_cursor_decode(struct text digits, const char *path, struct arena *arena,
                        struct page_cursor *place);

/* The byte that two hexadecimal digits spell, or -1. */
int hex_byte(const char *digits);

#endif
