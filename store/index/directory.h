/* Rows of a 32-bit key and a 32-bit value, found by key in two reads.
 *
 *     u32 rows, u32 largest key
 *     rows / 4 + 2 times u32: the first row of each bucket, and the end of the last
 *     each row: u32 key, u32 value, in order of key
 *
 * A key's bucket is key * buckets / (largest key + 1), with rows / 4 + 1 buckets. */
#ifndef STORE_INDEX_DIRECTORY_H
#define STORE_INDEX_DIRECTORY_H

#include "store/index/blocks.h"

struct directory_row {
    uint32_t key, value;
};

/* Appends rows that are in order of key; keys may repeat. Returns the root. */
uint64_t directory_write(const struct directory_row *rows, size_t count, struct buffer *file);

struct directory {
    uint64_t root;
    uint32_t count, largest_key;
};

/* Returns false if the reader failed. */
bool directory_open(struct block_reader *reader, uint64_t root, struct directory *directory);

/* Finds the first row with the key. Returns false if there is none, or the reader failed. */
bool directory_find(struct block_reader *reader, const struct directory *directory, uint32_t key,
                    uint32_t *index, uint32_t *value);

/* Returns false past the last row, or if the reader failed. */
bool directory_read(struct block_reader *reader, const struct directory *directory, uint32_t index,
                    struct directory_row *row);

#endif
