/* The sort is a radix sort on eight bytes at a time, which skips the bytes that all texts share.
 * Only texts that agree on those eight go on to the next. */
#include "api/query/order.h"

#include <endian.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/prefetch.h"

#define KEY_BYTES 8
#define FEW_ENTRIES 8

/* Up to here, counting each entry's predecessors beats clearing and summing 256 counters a byte. */
#define SOME_ENTRIES 96

struct entry {
    uint64_t key;
    uint32_t index;
};

static uint64_t key_at(struct text text, size_t depth)
{
    uint64_t key = 0;
    if (text.size >= depth + KEY_BYTES) {
        memcpy(&key, text.data + depth, KEY_BYTES);
        return be64toh(key);
    }
    for (size_t i = depth; i < text.size; i++)
        key |= (uint64_t)(unsigned char)text.data[i] << (56 - 8 * (i - depth));
    return key;
}

static bool precedes(const struct text *texts, struct entry a, struct entry b)
{
    return a.key != b.key ? a.key < b.key : text_compare(texts[a.index], texts[b.index]) < 0;
}

static void sort_by_insertion(const struct text *texts, struct entry *entries, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct entry entry = entries[i];
        size_t place = i;
        for (; place && precedes(texts, entry, entries[place - 1]); place--)
            entries[place] = entries[place - 1];
        entries[place] = entry;
    }
}

static void distribute(const struct entry *from, struct entry *to, size_t count, unsigned shift)
{
    uint32_t places[256] = {0};
    for (size_t i = 0; i < count; i++)
        places[from[i].key >> shift & 255]++;
    for (uint32_t byte = 0, total = 0; byte < 256; byte++) {
        uint32_t size = places[byte];
        places[byte] = total;
        total += size;
    }
    for (size_t i = 0; i < count; i++)
        to[places[from[i].key >> shift & 255]++] = from[i];
}

static void sort_by_digits(struct entry *entries, struct entry *spare, size_t count)
{
    uint64_t differing = 0;
    for (size_t i = 1; i < count; i++)
        differing |= entries[i].key ^ entries[0].key;
    struct entry *from = entries, *to = spare;
    for (unsigned shift = 0; shift < 64; shift += 8) {
        if (!(differing >> shift & 255))
            continue;
        distribute(from, to, count, shift);
        struct entry *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != entries)
        memcpy(entries, from, count * sizeof *entries);
}

static void sort_by_counting(struct entry *entries, struct entry *spare, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t place = 0;
        for (size_t other = 0; other < i; other++)
            place += entries[other].key <= entries[i].key;
        for (size_t other = i + 1; other < count; other++)
            place += entries[other].key < entries[i].key;
        spare[place] = entries[i];
    }
    memcpy(entries, spare, count * sizeof *entries);
}

/* The entries' texts agree on their first `depth` bytes. */
static void sort_from(const struct text *texts, struct entry *entries, struct entry *spare,
                      size_t count, size_t depth)
{
    bool ended = true;
    for (size_t i = 0; i < count; i++) {
        struct text text = texts[entries[i].index];
        entries[i].key = key_at(text, depth);
        ended &= text.size <= depth;
    }
    if (count <= FEW_ENTRIES || ended) {
        sort_by_insertion(texts, entries, count);
        return;
    }
    (count <= SOME_ENTRIES ? sort_by_counting : sort_by_digits)(entries, spare, count);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && entries[end].key == entries[first].key)
            end++;
        if (end - first > 1)
            sort_from(texts, entries + first, spare, end - first, depth + KEY_BYTES);
    }
}

uint32_t *order_texts(const struct text *texts, size_t count)
{
    struct entry *entries = memory_new(2 * count, sizeof *entries);
    for (size_t i = 0; i < count; i++)
        entries[i].index = (uint32_t)i;
    sort_from(texts, entries, entries + count, count, 0);
    uint32_t *order = memory_new(count, sizeof *order);
    for (size_t i = 0; i < count; i++)
        order[i] = entries[i].index;
    free(entries);
    return order;
}

size_t keep_distinct_texts(struct text *texts, size_t count)
{
    size_t mask = 63, kept = 0;
    while (mask < 4 * count)
        mask = 2 * mask + 1;
    uint32_t *slots = memory_zeroed(mask + 1, sizeof *slots); /* an index plus one */
    uint32_t *hashes = memory_new(count, sizeof *hashes);
    for (size_t i = 0; i < count; i++) {
        prefetch_line(texts[MIN(i + 16, count - 1)].data);
        hashes[i] = (uint32_t)text_hash(texts[i]);
    }
    for (size_t i = 0; i < count; i++) {
        size_t at = hashes[i] & mask;
        while (slots[at] &&
               (hashes[slots[at] - 1] != hashes[i] || !text_equal(texts[slots[at] - 1], texts[i])))
            at = (at + 1) & mask;
        if (slots[at])
            continue;
        texts[kept] = texts[i];
        hashes[kept] = hashes[i];
        slots[at] = (uint32_t)++kept;
    }
    free(hashes);
    free(slots);
    return kept;
}
