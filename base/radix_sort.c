#include "base/radix_sort.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define DIGIT_BITS 11
#define DIGIT_COUNT (1U << DIGIT_BITS)

static void sort_by_digit(const struct radix_item *from, struct radix_item *to, size_t count,
                          uint64_t lowest, unsigned shift)
{
    size_t places[DIGIT_COUNT + 1] = {0};
    for (size_t i = 0; i < count; i++)
        places[((from[i].key - lowest) >> shift) % DIGIT_COUNT + 1]++;
    for (size_t digit = 1; digit < DIGIT_COUNT; digit++)
        places[digit] += places[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[places[((from[i].key - lowest) >> shift) % DIGIT_COUNT]++] = from[i];
}

void radix_sort(struct radix_item *items, size_t count)
{
    if (count < 2)
        return;
    uint64_t lowest = UINT64_MAX, highest = 0;
    for (size_t i = 0; i < count; i++) {
        lowest = MIN(lowest, items[i].key);
        highest = MAX(highest, items[i].key);
    }
    /* Only the spread of the keys costs passes: two for an hour of milliseconds. */
    struct radix_item *spare = memory_new(count, sizeof *spare), *from = items, *to = spare;
    for (unsigned shift = 0; shift < 64 && (highest - lowest) >> shift; shift += DIGIT_BITS) {
        sort_by_digit(from, to, count, lowest, shift);
        struct radix_item *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != items)
        memcpy(items, from, count * sizeof *items);
    free(spare);
}
