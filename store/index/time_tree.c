/* The levels follow each other, the root first, as arrays of u64. The last holds every time, and
 * each other one every 128th time of the next. */
#include "store/index/time_tree.h"

#define FANOUT 128
#define TIME_SIZE 8

/* How many times one entry of the root stands for. */
static uint64_t root_stride(uint64_t count)
{
    uint64_t stride = 1;
    while (stride * FANOUT < count)
        stride *= FANOUT;
    return stride;
}

static uint64_t level_count(uint64_t count, uint64_t stride)
{
    return (count + stride - 1) / stride;
}

uint64_t time_tree_size(uint32_t count)
{
    uint64_t size = 0;
    for (uint64_t stride = root_stride(count); stride; stride /= FANOUT)
        size += level_count(count, stride) * TIME_SIZE;
    return size;
}

void time_tree_write(const struct times *times, struct buffer *file)
{
    for (uint64_t stride = root_stride(times->count); stride; stride /= FANOUT)
        for (size_t i = 0; i < times->count; i += stride)
            buffer_put_u64(file, (uint64_t)times->items[i]);
}

static uint64_t rank_in_node(const char *node, uint64_t count, int64_t time_ms)
{
    uint64_t low = 0, high = count;
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if ((int64_t)load_u64(node + middle * TIME_SIZE) <= time_ms)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint32_t time_tree_rank(struct block_reader *reader, uint64_t offset, uint32_t count,
                        int64_t time_ms)
{
    uint64_t last = 0; /* in its level, the last entry that is not after time_ms */
    for (uint64_t stride = root_stride(count); stride; stride /= FANOUT) {
        uint64_t in_level = level_count(count, stride), first = last * FANOUT;
        uint64_t in_node = MIN(FANOUT, in_level - first);
        const char *node = blocks_read(reader, offset + first * TIME_SIZE, in_node * TIME_SIZE);
        uint64_t rank = node ? rank_in_node(node, in_node, time_ms) : 0;
        if (!rank)
            return 0;
        last = first + rank - 1;
        offset += in_level * TIME_SIZE;
    }
    return (uint32_t)last + 1;
}
