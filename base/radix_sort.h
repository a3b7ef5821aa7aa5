/* A stable sort by integer keys in linear time, for arrays on which qsort would be the main cost.
 */
#ifndef BASE_RADIX_SORT_H
#define BASE_RADIX_SORT_H

#include <stddef.h>
#include <stdint.h>

struct radix_item {
    uint64_t key;
    size_t index; /* the caller's; it travels with the key */
};

void radix_sort(struct radix_item *items, size_t count);

#endif
