/* Searching a segment by stride. A stride within the region shows at once that its vehicle was
 * there. The others stay open until the tree is done, by when most of their vehicles are known. */
#include "base/sort.h"
#include "store/search/search.h"

/* From this many edges on, a region is as wide as a stride. In a smaller one most strides that come
 * near pass by, so only a few are worth opening in place of each edge's index. */
#define WIDE_REGION_EDGES 100
#define STRIDES_PER_EDGE 2
#define FEW_STRIDES 16

#define PREFETCH_STRIDES 8

struct open_stride {
    int64_t offset;
    uint32_t size, vehicle;
    struct leg_place start;
};

static bool is_within_budget(struct search *search)
{
    size_t count = search->open_strides.count;
    return count <= FEW_STRIDES || search_estimate_edges(search) >= WIDE_REGION_EDGES ||
           count <= search->estimated_edges * STRIDES_PER_EDGE;
}

/* Is the vehicle on one of the stride's pieces at some moment of the window? */
static bool is_surely_under_way(const struct stride *stride, struct window window)
{
    return !stride->has_gap || stride->times.from_ms >= window.from_ms ||
           stride->times.to_ms <= window.to_ms;
}

static bool take_stride(struct search *search, struct stride stride, uint32_t vehicle)
{
    enum side side = region_side(search->region, &stride.extent);
    if (side == SIDE_OUTSIDE)
        return true;
    if (side == SIDE_INSIDE && search->wanted == WANT_VEHICLES &&
        is_surely_under_way(&stride, search->window)) {
        search->history->view.effort->candidates++;
        return search_report(search, vehicle, &(struct finding){0});
    }
    struct leg_place start = {stride.times.from_ms, stride.edge, stride.pos, stride.is_lone};
    ARRAY_PUSH(&search->open_strides,
               (struct open_stride){stride.offset, stride.size, vehicle, start});
    return is_within_budget(search);
}

static bool take_leaf(const struct stride_leaf *leaf, uint64_t rows, void *ctx)
{
    struct search *search = ctx;
    while (rows) {
        size_t row = rows_take(&rows);
        uint32_t vehicle;
        if (search_wants_leg(search, stride_leaf_leg(leaf, row), &vehicle) &&
            !take_stride(search, stride_leaf_at(leaf, row), vehicle))
            return false;
    }
    return !search->reader.blocks.failed && search_step(search);
}

/* Reports the stride's pieces that the search wants. Returns the first moment of the first of them,
 * or INFINITY. */
static double search_stride(struct search *search, const struct open_stride *stride)
{
    struct block_reader *blocks = &search->reader.blocks;
    struct text marks = {blocks_read(blocks, (uint64_t)stride->offset, stride->size), stride->size};
    if (!marks.data)
        return INFINITY;
    struct leg_skimmer skimmer = {cursor_over(marks), stride->start, search->history->edge_count};
    struct window window = search->window;
    double first_ms = INFINITY;
    for (struct finding finding = {0}; leg_skim(&skimmer, window, &finding.piece);) {
        if (!search_meets_region(search, &finding))
            continue;
        first_ms = MIN(first_ms, finding.first.time_ms);
        if (!search_report(search, stride->vehicle, &finding) || search->wanted == WANT_VEHICLES)
            break;
        if (search->wanted == WANT_EARLIEST_PIECE)
            window.to_ms = (int64_t)ceil(first_ms);
    }
    if (skimmer.cursor.failed)
        blocks_fail(blocks, (uint64_t)stride->offset, "a stride does not decode");
    return first_ms;
}

static void search_open_strides(struct search *search)
{
    struct open_stride *strides = search->open_strides.items;
    size_t count = search->open_strides.count;
    bool earliest_only = search->wanted == WANT_EARLIEST_PIECE;
    if (earliest_only) /* the file is in order of vehicle and time */
        SORT_BY(strides, count, struct open_stride, offset);

    double first_ms = INFINITY; /* of the vehicle in hand */
    for (size_t i = 0; i < count && !search->reader.blocks.failed && search_step(search); i++) {
        const struct open_stride *ahead = &strides[MIN(i + PREFETCH_STRIDES, count - 1)];
        __builtin_prefetch(search->reader.segment->bytes.data +
                           MIN((size_t)ahead->offset, search->reader.segment->bytes.size));
        if (!earliest_only || (i && strides[i].vehicle != strides[i - 1].vehicle))
            first_ms = INFINITY;
        if (bits_have(&search->reported, strides[i].vehicle) ||
            (double)strides[i].start.time_ms > first_ms)
            continue;
        first_ms = fmin(first_ms, search_stride(search, &strides[i]));
    }
}

bool search_strides(struct search *search)
{
    struct block_reader *blocks = &search->reader.blocks;
    search->open_strides.count = 0;
    ARRAY_RESERVE(&search->open_strides, 2 * FEW_STRIDES);
    if (!stride_tree_search(blocks, search->reader.segment->fields[SEGMENT_STRIDES], search->window,
                            search->region, take_leaf, search))
        return search->stopped || blocks->failed;
    search_open_strides(search);
    return true;
}
