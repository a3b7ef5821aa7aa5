/* A vehicle's tags, or changes to them, encoded in one text: for each key in byte order, the key
 * as a field, then a varint that is 0 for "unset" or the value's size plus one, then the value.
 * Equal sets have equal bytes, and the empty text is the empty set. */
#ifndef BASE_TAGS_H
#define BASE_TAGS_H

#include "base/arena.h"
#include "base/buffer.h"

struct tag {
    struct text key;
    struct text value; /* in a change, NULL data unsets the key */
};

/* Appends the encoding of tags with distinct keys, which it sorts. */
void tags_encode(struct tag *tags, size_t count, struct buffer *out);

/* Steps through cursor_over(tags). Returns false after the last. */
bool tags_next(struct cursor *tags, struct tag *tag);

/* Does `tags` hold every key of `wanted` with the same value? */
bool tags_include(struct text tags, struct text wanted);

/* Returns the tags in force after the changes: `tags` itself if they alter nothing, else a new
 * text in the arena. */
struct text tags_apply(struct text tags, struct text changes, struct arena *arena);

#endif
