/* A block file in memory, for the tests of the structures that are written into one. */
#ifndef TESTS_SUPPORT_SEALED_FILE_H
#define TESTS_SUPPORT_SEALED_FILE_H

#include "base/random.h"
#include "store/index/blocks.h"

struct sealed_file {
    struct buffer bytes;
    struct blocks *blocks;
    struct effort effort;
    struct error err;
};

/* Finishes and opens a copy of the content. */
void sealed_file_open(struct sealed_file *file, const struct buffer *content, uint64_t root);

/* The same, with a few bytes changed before the checksums are made, so that the damage reaches the
 * structure's own decoder. */
void sealed_file_open_damaged(struct sealed_file *file, const struct buffer *content, uint64_t root,
                              struct random *random);

/* A fresh reader. Clears file->effort, which it then counts in. */
struct block_reader sealed_file_reader(struct sealed_file *file);
void sealed_file_close(struct sealed_file *file);

#endif
