/* Growable arrays of any type. A zeroed array is empty. The macros evaluate `array` more than
 * once, and growing moves the items.
 *
 *     struct pieces { ARRAY_OF(struct piece); };
 *     ARRAY(uint32_t) edges = {0};
 *     ARRAY_PUSH(&edges, 7);
 */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdlib.h>

#include "base/memory.h"

// NOLINTBEGIN(bugprone-macro-parentheses): a type cannot stand in parentheses
#define ARRAY_OF(type)                                                                             \
    type *items;                                                                                   \
    size_t count, capacity
// NOLINTEND(bugprone-macro-parentheses)

#define ARRAY(type)                                                                                \
    struct {                                                                                       \
        ARRAY_OF(type);                                                                            \
    }

static inline void *array_grow(void *items, size_t *capacity, size_t wanted, size_t item_size)
{
    if (items && wanted <= *capacity)
        return items;
    *capacity = MAX(wanted, *capacity + *capacity / 2 + 8);
    return memory_resize(items, *capacity, item_size);
}

/* Makes room for `total` items in all. */
#define ARRAY_RESERVE(array, total)                                                                \
    ((array)->items =                                                                              \
         array_grow((array)->items, &(array)->capacity, (total), sizeof *(array)->items))

/* Adds an item with no value yet, and yields its address. */
#define ARRAY_ADD(array)                                                                           \
    (ARRAY_RESERVE(array, (array)->count + 1), &(array)->items[(array)->count++])

#define ARRAY_PUSH(array, ...)                                                                     \
    do {                                                                                           \
        ARRAY_RESERVE(array, (array)->count + 1);                                                  \
        (array)->items[(array)->count] = (__VA_ARGS__);                                            \
        (array)->count++;                                                                          \
    } while (0)

#define ARRAY_LAST(array) ((array)->items[(array)->count - 1])

#define ARRAY_SORT(array, compare)                                                                 \
    ((array)->count > 1 ? qsort((array)->items, (array)->count, sizeof *(array)->items, compare)   \
                        : (void)0)

#define ARRAY_FREE(array)                                                                          \
    (free((array)->items), (array)->items = NULL, (array)->count = (array)->capacity = 0)

#endif
