/* Many small allocations with one lifetime. Nothing moves. A zeroed arena is empty. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include <stddef.h>

#include "base/text.h"

struct arena {
    struct arena_chunk *newest;
    char *next;
    size_t room;
    size_t used; /* bytes handed out */
};

/* Uninitialised and aligned to 8 bytes. Never NULL. */
void *arena_new(struct arena *arena, size_t size);

/* A text whose data is NULL stays so. */
struct text arena_copy(struct arena *arena, struct text text);

/* Forgets every allocation, but keeps some memory for the next ones. */
void arena_clear(struct arena *arena);
void arena_free(struct arena *arena);

#endif
