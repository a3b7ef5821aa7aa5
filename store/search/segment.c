/* Searching a segment: the choice of a way, and the ways by edge and by time. */
#include "store/index/edge_index.h"
#include "store/index/persistent_rtree.h"
#include "store/index/snapshot_index.h"
#include "store/search/search.h"

#define BRIEF_WINDOW_MS MINUTE_MS
#define BUSY_PIECES_A_MINUTE 3 /* on each edge */
#define EDGES_AT_ONCE 16
#define USUAL_ROOT_BYTES 256

/* Finds the vehicle of a segment's leg. Returns whether the leg is alive and still of interest. */
static bool wants_leg(struct search *search, uint32_t leg, uint32_t *vehicle)
{
    if (bits_have(&search->spent_legs, leg) || !segment_leg_vehicle(&search->reader, leg, vehicle))
        return false;
    if (!bits_have(&search->reported, *vehicle) &&
        segment_leg_is_alive(search->reader.segment, leg, search->history->view.version))
        return true;
    bits_set(&search->spent_legs, leg);
    return false;
}

static bool take_edge_piece(const struct edge_piece *piece, void *ctx)
{
    struct search *search = ctx;
    uint32_t vehicle;
    if (!wants_leg(search, piece->leg, &vehicle))
        return !search->reader.blocks.failed;
    struct finding finding = {.piece = {.start_ms = piece->start_ms,
                                        .end_ms = piece->end_ms,
                                        .edge = search->edge,
                                        .from_pos = piece->from_pos,
                                        .to_pos = piece->to_pos}};
    return !piece_meets(&finding.piece, search->window, search->spans, &finding.first) ||
           search_report(search, vehicle, &finding);
}

static bool take_free_piece(const struct free_piece *piece, void *ctx)
{
    struct search *search = ctx;
    uint32_t vehicle;
    if (!wants_leg(search, piece->leg, &vehicle))
        return !search->reader.blocks.failed;
    struct finding finding = {.piece = {piece->start_ms, piece->end_ms, EDGE_NONE, 0, 0,
                                        piece->from_spot, piece->to_spot}};
    return !search_meets_region(search, &finding) || search_report(search, vehicle, &finding);
}

/* As search_leg. */
static bool search_segment_leg(struct search *search, struct text bytes, uint32_t vehicle)
{
    if (search->reader.segment->fields[SEGMENT_OFF_ROAD])
        return search_leg(search, bytes, ANY_SURFACE, vehicle, (struct text){0});
    struct leg_skimmer marks = leg_skim_whole(bytes, search->history->edge_count);
    search_marks(search, &marks, vehicle, false);
    return !marks.cursor.failed;
}

static bool take_segment_leg(uint32_t number, void *ctx)
{
    struct search *search = ctx;
    struct segment_leg leg;
    uint32_t vehicle;
    if (wants_leg(search, number, &vehicle) && segment_leg(&search->reader, number, &leg) &&
        !search_segment_leg(search, leg.bytes, vehicle))
        segment_fail_leg(&search->reader, &leg);
    return !search->reader.blocks.failed && search_step(search);
}

/* Finds the roots of a few edges before it reads any, so that the waits for memory overlap. Returns
 * whether there may be more edges. */
static bool search_some_edges(struct search *search, size_t first)
{
    const struct segment *segment = search->reader.segment;
    struct block_reader *blocks = &search->reader.blocks;
    uint32_t roots[EDGES_AT_ONCE], row;
    size_t count = 0;
    for (; count < EDGES_AT_ONCE && search_take_edge(search, first + count); count++) {
        if (directory_find(blocks, &segment->edges, search->edge, &row, &roots[count]))
            blocks_prefetch(segment->blocks, roots[count], USUAL_ROOT_BYTES);
        else
            roots[count] = 0;
    }
    for (size_t i = 0; i < count; i++)
        if (roots[i] && !(search_take_edge(search, first + i) &&
                          edge_index_search(blocks, roots[i], search->window, search->spans,
                                            take_edge_piece, search)))
            return false;
    return count == EDGES_AT_ONCE && !blocks->failed;
}

static void search_off_road(struct search *search)
{
    uint64_t root = search->reader.segment->fields[SEGMENT_OFF_ROAD];
    struct block_reader *blocks = &search->reader.blocks;
    if (search->region && root && !search->stopped && !blocks->failed)
        persistent_rtree_search(blocks, root, search->window, region_bounds(search->region),
                                take_free_piece, search);
}

static bool is_busy(const struct segment *segment)
{
    struct window times = segment->entry.times;
    double minutes = ((double)times.to_ms - (double)times.from_ms) / MINUTE_MS;
    return (double)segment->fields[SEGMENT_PIECE_COUNT] >
           BUSY_PIECES_A_MINUTE * minutes * (double)segment->edges.count;
}

/* A region that holds the whole map rules out nothing. One of a few edges is what their indexes are
 * best at, unless they will mostly find nothing. */
static bool suits_strides(struct search *search)
{
    const struct region *region = search->region;
    const struct segment *segment = search->reader.segment;
    if (!segment->fields[SEGMENT_STRIDES] || !region || search->off_road_only ||
        region_is_edge(region) || region_holds_map(region))
        return false;
    bool is_brief = search->window.to_ms - search->window.from_ms <= BRIEF_WINDOW_MS;
    return (is_brief && !is_busy(segment)) || search_estimate_edges(search) > FEW_EDGES;
}

static bool suits_snapshots(struct search *search, uint64_t root)
{
    size_t edges = search_estimate_edges(search);
    return edges > FEW_EDGES &&
           snapshot_index_estimate(&search->reader.blocks, root, search->window) < edges;
}

enum err_code search_segment(struct search *search, struct segment *segment, struct error *err)
{
    struct effort *effort = search->history->view.effort;
    effort->segments++;
    search->reported.count = search->spent_legs.count = 0;
    search->reader = segment_read(segment, effort, err);
    struct block_reader *blocks = &search->reader.blocks;
    uint64_t snapshots = segment->fields[SEGMENT_SNAPSHOTS];
    if (blocks->failed)
        return segment_read_end(&search->reader);

    if (suits_strides(search) && search_strides(search)) {
        search_off_road(search);
    } else if (suits_snapshots(search, snapshots)) {
        snapshot_index_search(blocks, snapshots, search->window, take_segment_leg, search);
    } else {
        for (size_t first = 0; search_some_edges(search, first);)
            first += EDGES_AT_ONCE;
        search_off_road(search);
    }
    return segment_read_end(&search->reader);
}
