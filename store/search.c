/* Finding the pieces in a region and a window. Each head and segment is searched one of two ways,
 * whichever costs less there:
 *
 *   by edge   region -> edges and their spans -> each edge's index -> exact test
 *   by time   snapshot index -> the legs alive in the window -> each piece's edge clipped -> test
 */
#include "store/history_state.h"
#include "store/index/edge_index.h"
#include "store/index/persistent_rtree.h"
#include "store/index/snapshot_index.h"

/* Up to this many edges, asking their indexes is cheaper than finding out whether it is. */
#define FEW_EDGES 48

#define EDGES_AT_ONCE 16
#define USUAL_ROOT_BYTES 256
#define STEPS_BETWEEN_CLOCK_READINGS 256

struct clipped_edge {
    uint32_t edge, first_span, span_count;
};

struct bits {
    ARRAY_OF(uint64_t);
};

struct search {
    const struct history *history;
    const struct region *region;
    struct window window;
    enum wanted_pieces wanted;
    finding_visit_fn *visit;
    void *ctx;
    bool stopped, timed_out;
    uint32_t steps;

    /* The region's edges, clipped when they are first needed. */
    size_t estimated_edges;
    bool has_edges;
    ARRAY(struct clipped_edge) edges;
    struct span_list edge_spans, room;

    /* The head or segment in hand. */
    struct segment_reader reader;
    uint32_t edge;
    struct spans spans;
    struct bits reported;   /* a test-and-set bit for each of its vehicles (Aref and Samet) */
    struct bits spent_legs; /* of those vehicles, which spares looking up whose they are */
};

/* Counts a step of work. Returns whether to go on. */
static bool step(struct search *search)
{
    if (++search->steps % STEPS_BETWEEN_CLOCK_READINGS == 0 &&
        deadline_passed(search->history->view.effort->deadline_s))
        search->stopped = search->timed_out = true;
    return !search->stopped;
}

static bool has_bit(const struct bits *bits, uint32_t number)
{
    return number / 64 < bits->count && bits->items[number / 64] >> number % 64 & 1;
}

static void set_bit(struct bits *bits, uint32_t number)
{
    size_t need = number / 64 + 1;
    if (need > bits->count) {
        ARRAY_RESERVE(bits, need);
        memset(bits->items + bits->count, 0, (need - bits->count) * sizeof *bits->items);
        bits->count = need;
    }
    bits->items[number / 64] |= UINT64_C(1) << number % 64;
}

/* A segment's vehicle comes with no name, which is read only once it is needed. */
static bool report(struct search *search, uint32_t vehicle, struct finding *finding)
{
    if (search->wanted == WANT_ANY_PIECE)
        set_bit(&search->reported, vehicle);
    if (!finding->vehicle.data &&
        !segment_vehicle_name(&search->reader, vehicle, &finding->vehicle))
        return false;
    search->stopped |= !search->visit(finding, search->ctx);
    return step(search);
}

static bool meets_region(struct search *search, struct finding *finding)
{
    const struct piece *piece = &finding->piece;
    search->history->view.effort->candidates++;
    struct spans spans = piece->edge == EDGE_NONE
                             ? region_clip_line(search->region, point_of(piece->from_spot),
                                                point_of(piece->to_spot), &search->room)
                             : region_clip_edge(search->region, piece->edge, &search->room);
    return spans.count && piece_meets(piece, search->window, spans, &finding->first);
}

/* Which of a leg's pieces a search by time is after. */
enum surface {
    ANY_SURFACE,
    OFF_ROAD_ONLY
};

/* Tests the piece. Returns whether the rest of its leg is still of interest. */
static bool try_piece(struct search *search, enum surface surface, uint32_t vehicle,
                      struct finding *finding)
{
    const struct piece *piece = &finding->piece;
    if (!window_meets(search->window, piece->start_ms, piece->end_ms) ||
        (surface == OFF_ROAD_ONLY && piece->edge != EDGE_NONE) || !meets_region(search, finding))
        return piece->start_ms <= search->window.to_ms;
    return report(search, vehicle, finding) && search->wanted == WANT_EVERY_PIECE;
}

static struct piece sighting_at_end(const struct piece *piece)
{
    return (struct piece){piece->end_ms, piece->end_ms,  piece->edge,   piece->to_pos,
                          piece->to_pos, piece->to_spot, piece->to_spot};
}

/* Walks a leg's pieces, those of stretch_piece, decoding no further than it must. Returns false if
 * the leg is damaged. */
static bool search_leg(struct search *search, struct text bytes, enum surface surface,
                       uint32_t vehicle, struct text name)
{
    struct leg_reader reader;
    leg_reader_start(&reader, bytes, search->history->edge_count);
    const struct mark *mark = &reader.mark;
    struct finding finding = {.vehicle = name, .piece = piece_between(mark, mark)};
    bool lone = false; /* the mark before ended no piece */
    while (leg_reader_next(&reader)) {
        if (lone && !mark->linked && !try_piece(search, surface, vehicle, &finding))
            return true;
        if ((lone = !mark->linked)) {
            finding.piece = piece_between(mark, mark);
            continue;
        }
        finding.piece = sighting_at_end(&finding.piece);
        finding.piece.end_ms = mark->time_ms;
        finding.piece.to_pos = mark->pos;
        finding.piece.to_spot = mark->spot;
        if (!try_piece(search, surface, vehicle, &finding))
            return true;
    }
    if (lone && !reader.cursor.failed)
        try_piece(search, surface, vehicle, &finding);
    return !reader.cursor.failed;
}

static bool keep_edge(uint32_t edge, struct spans spans, void *ctx)
{
    struct search *search = ctx;
    ARRAY_PUSH(&search->edges, (struct clipped_edge){edge, (uint32_t)search->edge_spans.count,
                                                     (uint32_t)spans.count});
    for (size_t i = 0; i < spans.count; i++)
        ARRAY_PUSH(&search->edge_spans, spans.items[i]);
    return step(search);
}

/* Puts the region's edge number i in hand. Returns false past the last. */
static bool take_edge(struct search *search, size_t i)
{
    if (!search->region)
        return i == 0; /* the one edge is in hand already */
    if (!search->has_edges) {
        struct effort *effort = search->history->view.effort;
        region_visit_edges(search->region, keep_edge, search);
        search->has_edges = true;
        effort->searches[STRUCTURE_STRIP_TREE]++;
        effort->edges += search->edges.count;
    }
    if (i >= search->edges.count)
        return false;
    struct clipped_edge clipped = search->edges.items[i];
    search->edge = clipped.edge;
    search->spans =
        (struct spans){search->edge_spans.items + clipped.first_span, clipped.span_count};
    return step(search);
}

static bool take_head_piece(const struct head_entry *entry, void *ctx)
{
    struct search *search = ctx;
    const struct view *view = &search->history->view;
    struct finding finding = {.piece = {.start_ms = entry->start_ms,
                                        .end_ms = entry->end_ms,
                                        .edge = search->edge,
                                        .from_pos = entry->from_pos,
                                        .to_pos = entry->to_pos}};
    view->effort->candidates++;
    if (!piece_meets(&finding.piece, search->window, search->spans, &finding.first) ||
        !head_leg_is_alive(entry->leg, view->version) ||
        has_bit(&search->reported, entry->leg->vehicle->number))
        return true;
    finding.vehicle = entry->leg->vehicle->name;
    return report(search, entry->leg->vehicle->number, &finding);
}

static bool search_head_leg(struct search *search, const struct head_leg *leg, enum surface surface)
{
    if (head_leg_is_alive(leg, search->history->view.version) &&
        !has_bit(&search->reported, leg->vehicle->number))
        search_leg(search, head_leg_bytes(leg), surface, leg->vehicle->number, leg->vehicle->name);
    return step(search);
}

static bool take_head_leg(const struct head_entry *entry, void *search)
{
    return search_head_leg(search, entry->leg, ANY_SURFACE);
}

static bool take_off_road_head_leg(const struct head_entry *entry, void *search)
{
    return search_head_leg(search, entry->leg, OFF_ROAD_ONLY);
}

static bool count_down(const struct head_entry *entry, void *left)
{
    (void)entry;
    return --*(size_t *)left;
}

static void search_head(struct search *search, const struct head *head)
{
    struct window times = head_totals(head).times;
    if (!window_meets(search->window, times.from_ms, times.to_ms))
        return;
    search->history->view.effort->searches[STRUCTURE_HEAD]++;
    search->reported.count = 0;

    size_t worthwhile_legs = search->estimated_edges;
    if (search->estimated_edges > FEW_EDGES &&
        head_visit_legs(head, search->window, count_down, &worthwhile_legs)) {
        head_visit_legs(head, search->window, take_head_leg, search);
        return;
    }
    for (size_t i = 0; !search->stopped && take_edge(search, i); i++)
        head_visit_edge(head, search->edge, search->window, take_head_piece, search);
    if (search->region && !search->stopped)
        head_visit_off_road_legs(head, search->window, take_off_road_head_leg, search);
}

/* Finds the vehicle of a segment's leg. Returns whether the leg is alive and still of interest. */
static bool is_wanted(struct search *search, uint32_t leg, uint32_t *vehicle)
{
    return segment_leg_vehicle(&search->reader, leg, vehicle) &&
           !has_bit(&search->reported, *vehicle) &&
           segment_leg_is_alive(search->reader.segment, leg, search->history->view.version);
}

static bool take_edge_piece(const struct edge_piece *piece, void *ctx)
{
    struct search *search = ctx;
    uint32_t vehicle;
    if (has_bit(&search->spent_legs, piece->leg))
        return true;
    if (!is_wanted(search, piece->leg, &vehicle)) {
        if (!search->reader.blocks.failed)
            set_bit(&search->spent_legs, piece->leg);
        return !search->reader.blocks.failed;
    }
    struct finding finding = {.piece = {.start_ms = piece->start_ms,
                                        .end_ms = piece->end_ms,
                                        .edge = search->edge,
                                        .from_pos = piece->from_pos,
                                        .to_pos = piece->to_pos}};
    return !piece_meets(&finding.piece, search->window, search->spans, &finding.first) ||
           report(search, vehicle, &finding);
}

static bool take_free_piece(const struct free_piece *piece, void *ctx)
{
    struct search *search = ctx;
    uint32_t vehicle;
    if (!is_wanted(search, piece->leg, &vehicle))
        return !search->reader.blocks.failed;
    struct finding finding = {.piece = {piece->start_ms, piece->end_ms, EDGE_NONE, 0, 0,
                                        piece->from_spot, piece->to_spot}};
    return !meets_region(search, &finding) || report(search, vehicle, &finding);
}

static bool take_segment_leg(uint32_t number, void *ctx)
{
    struct search *search = ctx;
    struct segment_leg leg;
    uint32_t vehicle;
    if (is_wanted(search, number, &vehicle) && segment_leg(&search->reader, number, &leg) &&
        !search_leg(search, leg.bytes, ANY_SURFACE, vehicle, (struct text){0}))
        segment_fail_leg(&search->reader, &leg);
    return !search->reader.blocks.failed && step(search);
}

/* Finds the roots of a few edges before it reads any, so that the waits for memory overlap. Returns
 * whether there may be more edges. */
static bool search_some_edges(struct search *search, size_t first)
{
    const struct segment *segment = search->reader.segment;
    struct block_reader *blocks = &search->reader.blocks;
    uint32_t roots[EDGES_AT_ONCE], row;
    size_t count = 0;
    for (; count < EDGES_AT_ONCE && take_edge(search, first + count); count++) {
        if (directory_find(blocks, &segment->edges, search->edge, &row, &roots[count]))
            blocks_prefetch(segment->blocks, roots[count], USUAL_ROOT_BYTES);
        else
            roots[count] = 0;
    }
    for (size_t i = 0; i < count; i++)
        if (roots[i] && !(take_edge(search, first + i) &&
                          edge_index_search(blocks, roots[i], search->window, search->spans,
                                            take_edge_piece, search)))
            return false;
    return count == EDGES_AT_ONCE && !blocks->failed;
}

static void search_segment_by_edge(struct search *search)
{
    const struct segment *segment = search->reader.segment;
    struct block_reader *blocks = &search->reader.blocks;
    for (size_t first = 0; search_some_edges(search, first);)
        first += EDGES_AT_ONCE;
    if (search->region && segment->fields[SEGMENT_OFF_ROAD] && !search->stopped && !blocks->failed)
        persistent_rtree_search(blocks, segment->fields[SEGMENT_OFF_ROAD], search->window,
                                region_bounds(search->region), take_free_piece, search);
}

static enum err_code search_segment(struct search *search, struct segment *segment,
                                    struct error *err)
{
    struct effort *effort = search->history->view.effort;
    effort->segments++;
    search->reported.count = search->spent_legs.count = 0;
    search->reader = segment_read(segment, effort, err);
    struct block_reader *blocks = &search->reader.blocks;
    uint64_t snapshots = segment->fields[SEGMENT_SNAPSHOTS];
    if (blocks->failed)
        return segment_read_end(&search->reader);

    if (search->estimated_edges > FEW_EDGES &&
        snapshot_index_estimate(blocks, snapshots, search->window) < search->estimated_edges)
        snapshot_index_search(blocks, snapshots, search->window, take_segment_leg, search);
    else
        search_segment_by_edge(search);
    return segment_read_end(&search->reader);
}

static enum err_code run(struct search *search, struct error *err)
{
    const struct layers *layers = search->history->view.layers;
    search->window.from_ms = MAX(search->window.from_ms, search->history->cutoff_ms);
    search->stopped = search->window.from_ms > search->window.to_ms;

    enum err_code code = ERR_OK;
    size_t position = 0;
    for (struct segment *segment;
         !code && !search->stopped &&
         (segment = layers_next_segment(layers, search->window, &position));)
        code = search_segment(search, segment, err);
    for (size_t i = 0; i < HEAD_COUNT && layers->heads[i] && !code && !search->stopped; i++)
        search_head(search, layers->heads[i]);

    ARRAY_FREE(&search->edges);
    ARRAY_FREE(&search->edge_spans);
    ARRAY_FREE(&search->room);
    ARRAY_FREE(&search->reported);
    ARRAY_FREE(&search->spent_legs);
    if (!code && search->timed_out)
        return error_set(err, ERR_TIMEOUT,
                         "the query took too long; ask for a smaller region or a shorter time");
    return code;
}

enum err_code history_search(struct history *history, const struct region *region,
                             struct window window, enum wanted_pieces wanted,
                             finding_visit_fn *visit, void *ctx, struct error *err)
{
    struct search search = {.history = history,
                            .region = region,
                            .window = window,
                            .wanted = wanted,
                            .visit = visit,
                            .ctx = ctx,
                            .estimated_edges = region_estimate_edges(region)};
    return run(&search, err);
}

enum err_code history_search_off_road(struct history *history, const struct region *region,
                                      struct window window, finding_visit_fn *visit, void *ctx,
                                      struct error *err)
{
    struct search search = {.history = history,
                            .region = region,
                            .window = window,
                            .wanted = WANT_EVERY_PIECE,
                            .visit = visit,
                            .ctx = ctx,
                            .has_edges = true}; /* and none of them */
    return run(&search, err);
}

enum err_code history_search_edge(struct history *history, uint32_t edge, struct spans spans,
                                  struct window window, finding_visit_fn *visit, void *ctx,
                                  struct error *err)
{
    struct search search = {.history = history,
                            .window = window,
                            .wanted = WANT_EVERY_PIECE,
                            .visit = visit,
                            .ctx = ctx,
                            .edge = edge,
                            .spans = spans};
    return run(&search, err);
}
