/* Partially persistent linear hashing (Kollios §4.3): what a key's value was at an instant, in a
 * near-constant number of block reads. A segment maps each vehicle to its legs with one. */
#ifndef STORE_INDEX_PERSISTENT_HASH_H
#define STORE_INDEX_PERSISTENT_HASH_H

#include "store/index/snapshot_index.h"

/* Keys are small numbers. The lifespans of one key may touch at their ends, but not overlap. */
struct keyed_lifespan {
    struct lifespan life;
    uint32_t key;
};

/* Appends the table of the records, given and left in any order; none is fine. Returns its root. */
uint64_t persistent_hash_write(struct keyed_lifespan *records, size_t count, struct buffer *file);

/* Visits the values that the key has at time_ms: two where lifespans touch. Returns false if visit
 * stopped it or the reader failed. */
bool persistent_hash_find(struct block_reader *reader, uint64_t root, uint32_t key, int64_t time_ms,
                          value_visit_fn *visit, void *ctx);

#endif
