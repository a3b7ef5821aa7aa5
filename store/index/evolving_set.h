/* The history of a set whose members come and go, in the pages of the snapshot index (Kollios
 * §1.2.2). The snapshot index of a segment is one such set; so is each bucket of the persistent
 * hash table. */
#ifndef STORE_INDEX_EVOLVING_SET_H
#define STORE_INDEX_EVOLVING_SET_H

#include "base/clock.h"
#include "store/index/blocks.h"

/* A full page is useful while this many of its members are alive. */
#define EVOLVING_SET_USEFUL_COUNT 16

/* Alive from start_ms to end_ms, both included and within 0..TIME_MAX. */
struct set_member {
    int64_t start_ms, end_ms;
    uint64_t payload;
};

/* Appends the set, without padding. The members are in the order of their starts; none is fine. */
void evolving_set_write(const struct set_member *members, size_t count, struct buffer *file);

/* Return false to stop. */
typedef bool payload_visit_fn(uint64_t payload, void *ctx);

/* Visits, once each, the members alive at some moment of the window. Returns false if visit stopped
 * it or the reader failed. */
bool evolving_set_search(struct block_reader *reader, uint64_t offset, struct window window,
                         payload_visit_fn *visit, void *ctx);

#endif
