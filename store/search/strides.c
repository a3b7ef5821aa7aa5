/* Searching a segment by stride. A stride within the region shows at once that its vehicle was
 * there. The others stay open until the tree is done, by when most of their vehicles are known. */
#include "base/map.h"
#include "base/sort.h"
#include "store/index/stride_tree.h"
#include "store/search/search.h"

/* A stride that is larger than the region mostly passes it by. Only so many of those are worth
 * reading in place of the edges' indexes. */
#define FEW_LARGE_STRIDES 12
#define LARGE_STRIDES_PER_EDGE 2

#define USUAL_OPEN_STRIDES 64
#define PREFETCH_STRIDES 8

struct open_stride {
    int64_t offset;
    uint32_t size, vehicle;
    struct leg_place start;
    bool is_inside;
};

struct harvest {
    struct search *search;
    int64_t region_girth;
    size_t large_strides;
    ARRAY(struct open_stride) open;

    /* For earliest pieces: vehicle -> its earliest open stride that is known to hold a finding. */
    struct map sure_stride;
};

static int64_t girth_of(struct extent extent)
{
    return (int64_t)extent.east - extent.west + extent.north - extent.south;
}

static bool is_within_budget(struct harvest *harvest, const struct stride *stride)
{
    harvest->large_strides += girth_of(stride->extent) > harvest->region_girth;
    return harvest->large_strides <= FEW_LARGE_STRIDES ||
           harvest->large_strides <=
               LARGE_STRIDES_PER_EDGE * search_estimate_edges(harvest->search);
}

/* Is the vehicle on one of the stride's pieces at some moment of the window? */
static bool is_surely_under_way(const struct stride *stride, struct window window)
{
    return !stride->has_gap || stride->times.from_ms >= window.from_ms ||
           stride->times.to_ms <= window.to_ms;
}

/* Does the stride begin after the vehicle's first moment in the region, as far as that is known? If
 * not, it is about to become the next open stride. */
static bool is_too_late(struct harvest *harvest, const struct stride *stride, bool is_sure)
{
    int64_t from_ms = harvest->search->window.from_ms;
    uint32_t *sure = map_put(&harvest->sure_stride, stride->vehicle);
    if (*sure != MAP_NONE &&
        stride->times.from_ms > MAX(harvest->open.items[*sure].start.time_ms, from_ms))
        return true;
    if (is_sure && (!stride->has_gap || stride->times.from_ms >= from_ms))
        *sure = (uint32_t)harvest->open.count;
    return false;
}

static bool take_stride(struct harvest *harvest, const struct stride *stride)
{
    struct search *search = harvest->search;
    const struct segment *segment = search->reader.segment;
    if (stride->vehicle >= segment->vehicles.count ||
        stride->leg >= segment->fields[SEGMENT_LEG_COUNT])
        return blocks_fail(&search->reader.blocks, segment->fields[SEGMENT_STRIDES],
                           "a stride has no leg");
    enum side side = region_side(search->region, &stride->extent);
    if (side == SIDE_OUTSIDE ||
        !segment_leg_is_alive(segment, stride->leg, search->history->view.version))
        return true;
    bool is_sure = side == SIDE_INSIDE && is_surely_under_way(stride, search->window);
    if (is_sure && search->wanted == WANT_VEHICLES) {
        search->history->view.effort->candidates++;
        return search_report(search, stride->vehicle, &(struct finding){0});
    }
    if (search->wanted == WANT_EARLIEST_PIECE && is_too_late(harvest, stride, is_sure))
        return true;
    struct leg_place start = {stride->times.from_ms, stride->edge, stride->pos, stride->is_lone};
    ARRAY_PUSH(&harvest->open, (struct open_stride){stride->offset, stride->size, stride->vehicle,
                                                    start, side == SIDE_INSIDE});
    return is_within_budget(harvest, stride);
}

static bool take_leaf(const struct stride_leaf *leaf, uint64_t rows, void *ctx)
{
    struct harvest *harvest = ctx;
    for (uint64_t left = rows; left;) { /* with no branch to mispredict */
        size_t row = rows_take(&left);
        rows ^= (uint64_t)bits_have(&harvest->search->reported, stride_leaf_vehicle(leaf, row))
                << row;
    }
    while (rows) {
        struct stride stride;
        stride_leaf_read(leaf, rows_take(&rows), &stride);
        if (!bits_have(&harvest->search->reported, stride.vehicle) &&
            !take_stride(harvest, &stride))
            return false;
    }
    return search_step(harvest->search);
}

static void prefetch_stride(const struct harvest *harvest, size_t i)
{
    const struct search *search = harvest->search;
    const struct open_stride *stride = &harvest->open.items[i];
    if (!bits_have(&search->reported, stride->vehicle))
        blocks_prefetch(search->reader.segment->blocks, (uint64_t)stride->offset,
                        MIN(stride->size, 64));
}

/* As search_marks. */
static double search_stride(struct search *search, const struct open_stride *stride)
{
    struct block_reader *blocks = &search->reader.blocks;
    struct text marks = {blocks_read(blocks, (uint64_t)stride->offset, stride->size), stride->size};
    if (!marks.data)
        return INFINITY;
    struct leg_skimmer skimmer = {cursor_over(marks), stride->start, search->history->edge_count};
    double first_ms = search_marks(search, &skimmer, stride->vehicle, stride->is_inside);
    if (skimmer.cursor.failed)
        blocks_fail(blocks, (uint64_t)stride->offset, "a stride does not decode");
    return first_ms;
}

static void search_open_strides(struct harvest *harvest)
{
    struct search *search = harvest->search;
    struct open_stride *strides = harvest->open.items;
    size_t count = harvest->open.count, fetched = 0;
    bool earliest_only = search->wanted == WANT_EARLIEST_PIECE;
    if (earliest_only) /* the file is in order of vehicle and time */
        SORT_BY(strides, count, struct open_stride, offset);

    double first_ms = INFINITY; /* of the vehicle in hand */
    for (size_t i = 0; i < count && !search->reader.blocks.failed && search_step(search); i++) {
        for (; fetched < MIN(i + PREFETCH_STRIDES, count); fetched++)
            prefetch_stride(harvest, fetched);
        if (!earliest_only || (i && strides[i].vehicle != strides[i - 1].vehicle))
            first_ms = INFINITY;
        if (!bits_have(&search->reported, strides[i].vehicle) &&
            (double)strides[i].start.time_ms <= first_ms)
            first_ms = fmin(first_ms, search_stride(search, &strides[i]));
    }
}

bool search_strides(struct search *search)
{
    struct block_reader *blocks = &search->reader.blocks;
    struct harvest harvest = {search, .region_girth = girth_of(region_extent(search->region))};
    ARRAY_RESERVE(&harvest.open, USUAL_OPEN_STRIDES);
    bool finished = stride_tree_search(blocks, search->reader.segment->fields[SEGMENT_STRIDES],
                                       search->window, search->region, take_leaf, &harvest);
    if (finished)
        search_open_strides(&harvest);
    ARRAY_FREE(&harvest.open);
    map_free(&harvest.sure_stride);
    return finished || search->stopped || blocks->failed;
}
