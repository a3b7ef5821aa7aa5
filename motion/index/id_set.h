/* A set of small numbers that is emptied in time proportional to its members. A zeroed set is
 * empty. */
#ifndef MOTION_INDEX_ID_SET_H
#define MOTION_INDEX_ID_SET_H

#include <string.h>

#include "motion/index/line.h"

struct id_set {
    ARRAY(uint64_t) words;
    struct ids members; /* in the order in which they were added */
};

static inline bool id_set_has(const struct id_set *set, uint32_t id)
{
    return id / 64 < set->words.count && set->words.items[id / 64] >> id % 64 & 1;
}

/* Returns false if it was a member already. */
static inline bool id_set_add(struct id_set *set, uint32_t id)
{
    if (id_set_has(set, id))
        return false;
    size_t known = set->words.count;
    if (id / 64 >= known) {
        ARRAY_RESERVE(&set->words, id / 64 + 1);
        set->words.count = set->words.capacity;
        memset(set->words.items + known, 0, (set->words.count - known) * sizeof(uint64_t));
    }
    set->words.items[id / 64] |= UINT64_C(1) << id % 64;
    ARRAY_PUSH(&set->members, id);
    return true;
}

static inline void id_set_clear(struct id_set *set)
{
    for (size_t i = 0; i < set->members.count; i++)
        set->words.items[set->members.items[i] / 64] = 0;
    set->members.count = 0;
}

static inline void id_set_free(struct id_set *set)
{
    ARRAY_FREE(&set->words);
    ARRAY_FREE(&set->members);
}

#endif
