/* Sorting by a whole-number field, in linear time and without a comparison function. */
#ifndef BASE_SORT_H
#define BASE_SORT_H

#include <stddef.h>

/* Puts the items in rising order of the int64_t at key_offset in each. Equal keys keep their order.
 * Takes up to 32 bytes and a copy of each item as working memory. */
void sort_by_key(void *items, size_t count, size_t item_size, size_t key_offset);

/* SORT_BY(pieces, count, struct piece, start_ms) */
#define SORT_BY(items, count, type, field)                                                         \
    sort_by_key((items), (count), sizeof(type), offsetof(type, field))

#endif
