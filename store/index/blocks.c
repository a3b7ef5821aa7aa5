/* A file is its blocks, a table, and a trailer. Integers are little-endian.
 *
 *     blocks   count * 4096 bytes
 *     table    count * u64: each block's XXH3, seeded with the block's number
 *     trailer  u64 root, u64 count, zeros, u64 XXH3 of the trailer's first 56 bytes
 *
 * The table needs no checksum of its own, since a damaged entry fails its block. The trailer is as
 * long as the slack that blocks_read promises. */
#include "store/index/blocks.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <xxhash.h>

#include "base/memory.h"
#include "base/pace.h"
#include "base/prefetch.h"

#define CHECKSUM_SIZE 8
#define TRAILER_SIZE 64
#define TRAILER_SEED 0x74736f70656c696dULL /* "milepost" */
#define PADDING_LIMIT (BLOCK_SIZE / 32)

struct blocks {
    const char *data;
    uint64_t count, root;
    _Atomic uint64_t *verified; /* a bit for each block */
};

static void put_zeros(struct buffer *file, size_t size)
{
    memset(buffer_reserve(file, size), 0, size);
    file->size += size;
}

static size_t left_in_block(const struct buffer *file)
{
    return -file->size % BLOCK_SIZE;
}

static uint64_t block_checksum(const char *data, uint64_t block)
{
    pace_step();
    return XXH3_64bits_withSeed(data + block * BLOCK_SIZE, BLOCK_SIZE, block);
}

static uint64_t trailer_checksum(const char *trailer)
{
    return XXH3_64bits_withSeed(trailer, TRAILER_SIZE - CHECKSUM_SIZE, TRAILER_SEED);
}

void blocks_align(struct buffer *file, size_t size)
{
    size_t left = left_in_block(file);
    if (size > left && left <= PADDING_LIMIT)
        put_zeros(file, left);
}

void blocks_finish(struct buffer *file, uint64_t root)
{
    put_zeros(file, left_in_block(file));
    uint64_t count = file->size / BLOCK_SIZE;
    for (uint64_t block = 0; block < count; block++)
        buffer_put_u64(file, block_checksum(file->data, block));

    size_t trailer = file->size;
    buffer_put_u64(file, root);
    buffer_put_u64(file, count);
    put_zeros(file, trailer + TRAILER_SIZE - CHECKSUM_SIZE - file->size);
    buffer_put_u64(file, trailer_checksum(file->data + trailer));
}

enum err_code blocks_open(struct text bytes, struct blocks **out, struct error *err)
{
    *out = NULL;
    if (bytes.size < TRAILER_SIZE)
        return error_set(err, ERR_CORRUPT, "cut short: only %zu bytes", bytes.size);
    const char *trailer = bytes.data + bytes.size - TRAILER_SIZE;
    if (trailer_checksum(trailer) != load_u64(trailer + TRAILER_SIZE - CHECKSUM_SIZE))
        return error_set(err, ERR_CORRUPT,
                         "trailer: bad checksum; the file is damaged, cut short or padded");
    uint64_t count = load_u64(trailer + 8);
    if (count > bytes.size / BLOCK_SIZE ||
        count * (BLOCK_SIZE + CHECKSUM_SIZE) + TRAILER_SIZE != bytes.size)
        return error_set(err, ERR_CORRUPT, "%zu bytes do not hold the trailer's %" PRIu64 " blocks",
                         bytes.size, count);

    struct blocks *blocks = memory_new(1, sizeof *blocks);
    *blocks = (struct blocks){
        .data = bytes.data,
        .count = count,
        .root = load_u64(trailer),
        .verified = memory_zeroed(count / 64 + 1, sizeof *blocks->verified),
    };
    *out = blocks;
    return ERR_OK;
}

void blocks_close(struct blocks *blocks)
{
    if (blocks)
        free((void *)blocks->verified);
    free(blocks);
}

uint64_t blocks_root(const struct blocks *blocks)
{
    return blocks->root;
}

/* Relaxed order is enough: the bit publishes nothing, as the bytes never change. */
static bool is_verified(const struct blocks *blocks, uint64_t block)
{
    return atomic_load_explicit(&blocks->verified[block / 64], memory_order_relaxed) >> block % 64 &
           1;
}

static enum err_code verify_block(const struct blocks *blocks, uint64_t block, struct error *err)
{
    const char *table = blocks->data + blocks->count * BLOCK_SIZE;
    if (block_checksum(blocks->data, block) != load_u64(table + block * CHECKSUM_SIZE))
        return error_set(err, ERR_CORRUPT, "block %" PRIu64 ": bad checksum", block);
    atomic_fetch_or_explicit(&blocks->verified[block / 64], 1ULL << block % 64,
                             memory_order_relaxed);
    return ERR_OK;
}

enum err_code blocks_verify(const struct blocks *blocks, struct error *err)
{
    for (uint64_t block = 0; block < blocks->count; block++)
        if (verify_block(blocks, block, err))
            return ERR_CORRUPT;
    return ERR_OK;
}

bool blocks_fail(struct block_reader *reader, uint64_t offset, const char *what)
{
    if (!reader->failed)
        error_format(reader->err, ERR_CORRUPT, "block %" PRIu64 ": %s", offset / BLOCK_SIZE, what);
    reader->failed = true;
    return false;
}

const char *blocks_read_further(struct block_reader *reader, uint64_t offset, uint64_t size)
{
    const struct blocks *blocks = reader->blocks;
    uint64_t end = blocks->count * BLOCK_SIZE;
    if (reader->failed || offset > end || size > end - offset) {
        blocks_fail(reader, offset, "a reference leads outside the file");
        return NULL;
    }
    for (uint64_t block = offset / BLOCK_SIZE; size && block * BLOCK_SIZE < offset + size;
         block++) {
        if (block + 1 == reader->last_block_plus_one)
            continue;
        if (!is_verified(blocks, block) && verify_block(blocks, block, reader->err)) {
            reader->failed = true;
            return NULL;
        }
        reader->last_block_plus_one = block + 1;
        reader->data = blocks->data;
        reader->effort->blocks++;
    }
    return blocks->data + offset;
}

void blocks_prefetch(const struct blocks *blocks, uint64_t offset, uint64_t size)
{
    if (offset < blocks->count * BLOCK_SIZE)
        prefetch_bytes(blocks->data + offset, MIN(size, blocks->count * BLOCK_SIZE - offset));
}
