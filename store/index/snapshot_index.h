/* The snapshot index (Kollios §1.2.2): which records are alive at an instant, at a cost that
 * follows the answer. A segment keeps its legs in one. */
#ifndef STORE_INDEX_SNAPSHOT_INDEX_H
#define STORE_INDEX_SNAPSHOT_INDEX_H

#include "base/clock.h"
#include "store/index/blocks.h"

/* Alive from start_ms to end_ms, both included. */
struct lifespan {
    int64_t start_ms, end_ms;
    uint32_t value;
};

/* Appends the index of the records, given and left in any order; none is fine. Returns its root. */
uint64_t snapshot_index_write(struct lifespan *records, size_t count, struct buffer *file);

/* Return false to stop. */
typedef bool value_visit_fn(uint32_t value, void *ctx);

/* Visits, once each, the records alive at some moment of the window. Returns false if visit stopped
 * it or the reader failed. */
bool snapshot_index_search(struct block_reader *reader, uint64_t root, struct window window,
                           value_visit_fn *visit, void *ctx);

/* About how many records that search would visit, from the time tree alone. */
size_t snapshot_index_estimate(struct block_reader *reader, uint64_t root, struct window window);

#endif
