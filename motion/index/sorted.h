/* Ids in the order of a key: a B+-tree of two levels. A zeroed list is empty. Searches may run
 * side by side, but not beside a change. */
#ifndef MOTION_INDEX_SORTED_H
#define MOTION_INDEX_SORTED_H

#include "motion/index/line.h"

struct sorted {
    ARRAY_OF(struct sorted_leaf *);
};

/* Leaves it empty. */
void sorted_free(struct sorted *list);

/* An id is removed by the key that it was inserted with. */
void sorted_insert(struct sorted *list, double key, uint32_t id);
void sorted_remove(struct sorted *list, double key, uint32_t id);

/* Appends the ids whose keys are within [low, high]. */
void sorted_search(const struct sorted *list, double low, double high, struct ids *found);

#endif
