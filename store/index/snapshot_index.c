/*     u32 count of records
 *     a time tree of every 64th start, from the first
 *     a time tree of every 64th end, from the 64th
 *     an evolving set whose payloads are the values
 *
 * The two time trees serve the estimate alone. */
#include "store/index/snapshot_index.h"

#include "base/sort.h"
#include "store/index/evolving_set.h"
#include "store/index/time_tree.h"

#define SAMPLE_STRIDE 64

struct layout {
    uint32_t count, start_count, end_count;
    uint64_t starts, ends, set;
};

static void put_samples(const int64_t *sorted_ms, size_t count, size_t first, struct buffer *file)
{
    struct times samples = {0};
    for (size_t i = first; i < count; i += SAMPLE_STRIDE)
        ARRAY_PUSH(&samples, sorted_ms[i]);
    time_tree_write(&samples, file);
    ARRAY_FREE(&samples);
}

uint64_t snapshot_index_write(struct lifespan *records, size_t count, struct buffer *file)
{
    uint64_t root = file->size;
    buffer_put_u32(file, (uint32_t)count);
    SORT_BY(records, count, struct lifespan, start_ms);

    int64_t *times_ms = memory_new(count, sizeof *times_ms);
    for (size_t i = 0; i < count; i++)
        times_ms[i] = records[i].start_ms;
    put_samples(times_ms, count, 0, file);
    for (size_t i = 0; i < count; i++)
        times_ms[i] = records[i].end_ms;
    sort_by_key(times_ms, count, sizeof *times_ms, 0);
    put_samples(times_ms, count, SAMPLE_STRIDE - 1, file);
    free(times_ms);

    struct set_member *members = memory_new(count, sizeof *members);
    for (size_t i = 0; i < count; i++)
        members[i] = (struct set_member){records[i].start_ms, records[i].end_ms, records[i].value};
    evolving_set_write(members, count, file);
    free(members);
    return root;
}

static bool read_layout(struct block_reader *reader, uint64_t root, struct layout *layout)
{
    const char *header = blocks_read(reader, root, sizeof layout->count);
    if (!header)
        return false;
    layout->count = load_u32(header);
    layout->end_count = layout->count / SAMPLE_STRIDE;
    layout->start_count = layout->end_count + (layout->count % SAMPLE_STRIDE != 0);
    layout->starts = root + sizeof layout->count;
    layout->ends = layout->starts + time_tree_size(layout->start_count);
    layout->set = layout->ends + time_tree_size(layout->end_count);
    return true;
}

struct value_visitor {
    value_visit_fn *visit;
    void *ctx;
};

static bool visit_payload(uint64_t payload, void *ctx)
{
    const struct value_visitor *visitor = ctx;
    return visitor->visit((uint32_t)payload, visitor->ctx);
}

bool snapshot_index_search(struct block_reader *reader, uint64_t root, struct window window,
                           value_visit_fn *visit, void *ctx)
{
    reader->effort->searches[STRUCTURE_SNAPSHOT_INDEX]++;
    struct layout layout;
    struct value_visitor visitor = {visit, ctx};
    return read_layout(reader, root, &layout) &&
           evolving_set_search(reader, layout.set, window, visit_payload, &visitor);
}

size_t snapshot_index_estimate(struct block_reader *reader, uint64_t root, struct window window)
{
    struct layout layout;
    if (window.from_ms > window.to_ms || !read_layout(reader, root, &layout))
        return 0;
    size_t started = time_tree_rank(reader, layout.starts, layout.start_count, window.to_ms);
    size_t ended =
        time_tree_rank(reader, layout.ends, layout.end_count, MAX(window.from_ms, 0) - 1);
    started = MIN(started * SAMPLE_STRIDE, layout.count);
    return started - MIN(ended * SAMPLE_STRIDE, started);
}
