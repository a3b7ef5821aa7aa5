#include "base/sort.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define INSERTION_LIMIT 32
#define DIGIT_BITS 8
#define DIGITS (1U << DIGIT_BITS)

/* Ranks are sorted instead of items, so that each item moves only once. */
struct rank {
    uint64_t key;
    size_t item;
};

static void insertion_sort(struct rank *ranks, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct rank rank = ranks[i];
        size_t place = i;
        for (; place && ranks[place - 1].key > rank.key; place--)
            ranks[place] = ranks[place - 1];
        ranks[place] = rank;
    }
}

static void sort_by_digit(const struct rank *from, struct rank *to, size_t count, unsigned shift)
{
    size_t places[DIGITS] = {0};
    for (size_t i = 0; i < count; i++)
        places[from[i].key >> shift & (DIGITS - 1)]++;
    for (size_t digit = 0, total = 0; digit < DIGITS; digit++) {
        total += places[digit];
        places[digit] = total - places[digit];
    }
    for (size_t i = 0; i < count; i++)
        to[places[from[i].key >> shift & (DIGITS - 1)]++] = from[i];
}

/* Returns whichever of the two arrays ends up with the result. */
static struct rank *radix_sort(struct rank *ranks, struct rank *spare, size_t count)
{
    uint64_t least = UINT64_MAX, used_bits = 0;
    for (size_t i = 0; i < count; i++)
        least = MIN(least, ranks[i].key);
    for (size_t i = 0; i < count; i++)
        used_bits |= ranks[i].key -= least;

    while (used_bits) {
        unsigned shift = (unsigned)__builtin_ctzll(used_bits);
        used_bits &= ~((uint64_t)(DIGITS - 1) << shift);
        sort_by_digit(ranks, spare, count, shift);
        struct rank *sorted = spare;
        spare = ranks;
        ranks = sorted;
    }
    return ranks;
}

/* Flipping the sign bit gives an unsigned number in the same order. */
static uint64_t key_at(const char *field)
{
    uint64_t key;
    memcpy(&key, field, sizeof key);
    return key ^ UINT64_C(1) << 63;
}

static bool is_sorted(const char *keys, size_t count, size_t item_size)
{
    for (size_t i = 1; i < count; i++)
        if (key_at(keys + (i - 1) * item_size) > key_at(keys + i * item_size))
            return false;
    return true;
}

void sort_by_key(void *items, size_t count, size_t item_size, size_t key_offset)
{
    char *bytes = items;
    if (count < 2 || is_sorted(bytes + key_offset, count, item_size))
        return;
    struct rank *ranks = memory_new(count, 2 * sizeof *ranks), *sorted = ranks;
    for (size_t i = 0; i < count; i++)
        ranks[i] = (struct rank){key_at(bytes + i * item_size + key_offset), i};
    if (count <= INSERTION_LIMIT)
        insertion_sort(ranks, count);
    else
        sorted = radix_sort(ranks, ranks + count, count);

    char *copy = memory_copy(items, count, item_size);
    for (size_t i = 0; i < count; i++)
        memcpy(bytes + i * item_size, copy + sorted[i].item * item_size, item_size);
    free(copy);
    free(ranks);
}
