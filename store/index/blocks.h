/* Immutable files in checksummed 4 KiB blocks.
 *
 * Structures append themselves to a buffer, in which an offset is an offset in the file, and small
 * ones share a block. A block is verified the first time that it is read. */
#ifndef STORE_INDEX_BLOCKS_H
#define STORE_INDEX_BLOCKS_H

#include "base/buffer.h"
#include "base/effort.h"
#include "base/error.h"

#define BLOCK_SIZE 4096

/* Call before appending `size` bytes that are read together. Pads to the next block if they would
 * otherwise straddle a boundary and little is wasted. */
void blocks_align(struct buffer *file, size_t size);

/* Completes a file: pads it to whole blocks and appends the checksums and a trailer that holds
 * `root`, the offset at which reading starts. */
void blocks_finish(struct buffer *file, uint64_t root);

/* A finished file in memory. Any number of threads may read it, each with a reader of its own. */
struct blocks;

/* Borrows the bytes and reads only the trailer. Gives ERR_CORRUPT if that is damaged. */
enum err_code blocks_open(struct text bytes, struct blocks **out, struct error *err);

/* Accepts NULL. */
void blocks_close(struct blocks *blocks);
uint64_t blocks_root(const struct blocks *blocks);

/* Verifies every block. ERR_CORRUPT names the first bad one. */
enum err_code blocks_verify(const struct blocks *blocks, struct error *err);

/* One search's access to a file. Set the first three fields and leave the rest zero. */
struct block_reader {
    const struct blocks *blocks;
    struct effort *effort; /* counts a block each time that reading moves to another */
    struct error *err;     /* filled when `failed` is set */
    bool failed;
    uint64_t last_block_plus_one;
    const char *data; /* the file's, once a block has been read */
};

const char *blocks_read_further(struct block_reader *reader, uint64_t offset, uint64_t size);

/* Returns the verified bytes, or NULL after failing the reader: a damaged block, or a range outside
 * the file. 64 more bytes past the range may be loaded, but mean nothing. */
static inline const char *blocks_read(struct block_reader *reader, uint64_t offset, uint64_t size)
{
    bool in_last_block = offset / BLOCK_SIZE + 1 == reader->last_block_plus_one &&
                         size <= BLOCK_SIZE - offset % BLOCK_SIZE;
    return in_last_block && !reader->failed ? reader->data + offset
                                            : blocks_read_further(reader, offset, size);
}

/* Starts fetching bytes that will soon be read. Any offset will do. */
void blocks_prefetch(const struct blocks *blocks, uint64_t offset, uint64_t size);

/* Fails the reader with ERR_CORRUPT, for bytes at `offset` that make no sense. Returns false. */
bool blocks_fail(struct block_reader *reader, uint64_t offset, const char *what);

#endif
