#include "motion/index/sorted.h"

#include <assert.h>
#include <string.h>

enum {
    LEAF_SIZE = 64
};

struct entry {
    double key;
    uint32_t id;
};

struct sorted_leaf {
    size_t count; /* never 0 between calls */
    struct entry entries[LEAF_SIZE];
};

static bool precedes(struct entry a, struct entry b)
{
    return a.key < b.key || (a.key == b.key && a.id < b.id);
}

/* The last leaf that does not start after the entry, or else the first. */
static size_t leaf_for(const struct sorted *list, struct entry entry)
{
    size_t low = 0, high = list->count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(precedes(entry, list->items[middle]->entries[0]) ? &high : &low) = middle;
    }
    return low;
}

static size_t count_preceding(const struct sorted_leaf *leaf, struct entry entry)
{
    size_t low = 0, high = leaf->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (precedes(leaf->entries[middle], entry))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct sorted_leaf *add_leaf(struct sorted *list, size_t at)
{
    ARRAY_RESERVE(list, list->count + 1);
    memmove(&list->items[at + 1], &list->items[at], (list->count++ - at) * sizeof *list->items);
    return list->items[at] = memory_zeroed(1, sizeof(struct sorted_leaf));
}

void sorted_insert(struct sorted *list, double key, uint32_t id)
{
    struct entry entry = {key, id};
    size_t at = leaf_for(list, entry);
    struct sorted_leaf *leaf = list->count ? list->items[at] : add_leaf(list, 0);
    size_t i = count_preceding(leaf, entry);
    memmove(&leaf->entries[i + 1], &leaf->entries[i], (leaf->count++ - i) * sizeof entry);
    leaf->entries[i] = entry;
    if (leaf->count == LEAF_SIZE) {
        struct sorted_leaf *upper = add_leaf(list, at + 1);
        leaf->count = upper->count = LEAF_SIZE / 2;
        memcpy(upper->entries, &leaf->entries[leaf->count], upper->count * sizeof entry);
    }
}

void sorted_remove(struct sorted *list, double key, uint32_t id)
{
    struct entry entry = {key, id};
    size_t at = leaf_for(list, entry);
    struct sorted_leaf *leaf = list->items[at];
    size_t i = count_preceding(leaf, entry);
    assert(i < leaf->count && leaf->entries[i].id == id);
    memmove(&leaf->entries[i], &leaf->entries[i + 1], (--leaf->count - i) * sizeof entry);
    if (!leaf->count) {
        free(leaf);
        memmove(&list->items[at], &list->items[at + 1], (--list->count - at) * sizeof *list->items);
    }
}

void sorted_search(const struct sorted *list, double low, double high, struct ids *found)
{
    struct entry least = {low, 0};
    for (size_t at = leaf_for(list, least); at < list->count; at++) {
        const struct sorted_leaf *leaf = list->items[at];
        for (size_t i = count_preceding(leaf, least); i < leaf->count; i++) {
            if (leaf->entries[i].key > high)
                return;
            ARRAY_PUSH(found, leaf->entries[i].id);
        }
    }
}

void sorted_free(struct sorted *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    ARRAY_FREE(list);
}
