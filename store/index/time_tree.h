/* A static B-tree over times in rising order: how many of them have come by a given time. */
#ifndef STORE_INDEX_TIME_TREE_H
#define STORE_INDEX_TIME_TREE_H

#include "base/array.h"
#include "store/index/blocks.h"

struct times {
    ARRAY_OF(int64_t);
};

/* The bytes that a tree of `count` times takes. */
uint64_t time_tree_size(uint32_t count);

/* Appends the tree, without padding. The caller stores the count. */
void time_tree_write(const struct times *times, struct buffer *file);

/* How many of the times are at or before time_ms; 0 if the reader failed. */
uint32_t time_tree_rank(struct block_reader *reader, uint64_t offset, uint32_t count,
                        int64_t time_ms);

#endif
