#include "store/search/search.h"

#define FIRST_WORDS 64

void bits_set(struct bits *bits, uint32_t number)
{
    size_t need = number / 64 + 1;
    if (need > bits->count) {
        need = MAX(2 * need, FIRST_WORDS);
        ARRAY_RESERVE(bits, need);
        memset(bits->items + bits->count, 0, (need - bits->count) * sizeof *bits->items);
        bits->count = need;
    }
    bits->items[number / 64] |= UINT64_C(1) << number % 64;
}

bool search_report(struct search *search, uint32_t vehicle, struct finding *finding)
{
    if (search->wanted == WANT_VEHICLES)
        bits_set(&search->reported, vehicle);
    if (!finding->vehicle.data &&
        !segment_vehicle_name(&search->reader, vehicle, &finding->vehicle))
        return false;
    search->stopped |= !search->visit(finding, search->ctx);
    return search_step(search);
}

bool search_meets_region(struct search *search, struct finding *finding)
{
    const struct piece *piece = &finding->piece;
    search->history->view.effort->candidates++;
    struct spans spans = piece->edge == EDGE_NONE
                             ? region_clip_line(search->region, point_of(piece->from_spot),
                                                point_of(piece->to_spot), &search->room)
                             : region_clip_edge(search->region, piece->edge, &search->room);
    return spans.count && piece_meets(piece, search->window, spans, &finding->first);
}

/* Tests the piece. Returns whether the rest of its leg is still of interest. */
static bool try_piece(struct search *search, enum surface surface, uint32_t vehicle,
                      struct finding *finding)
{
    const struct piece *piece = &finding->piece;
    if (!window_meets(search->window, piece->start_ms, piece->end_ms) ||
        (surface == OFF_ROAD_ONLY && piece->edge != EDGE_NONE) ||
        !search_meets_region(search, finding))
        return piece->start_ms <= search->window.to_ms;
    return search_report(search, vehicle, finding) && search->wanted == WANT_EVERY_PIECE;
}

static struct piece sighting_at_end(const struct piece *piece)
{
    return (struct piece){piece->end_ms, piece->end_ms,  piece->edge,   piece->to_pos,
                          piece->to_pos, piece->to_spot, piece->to_spot};
}

/* Walks a leg's pieces, those of stretch_piece, decoding no further than it must. */
bool search_leg(struct search *search, struct text bytes, enum surface surface, uint32_t vehicle,
                struct text name)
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

double search_marks(struct search *search, struct leg_skimmer *marks, uint32_t vehicle,
                    bool are_inside)
{
    static const struct span whole = {0, 1};
    struct window window = search->window;
    double first_ms = INFINITY;
    for (struct finding finding = {0}; leg_skim(marks, window, &finding.piece);) {
        search->history->view.effort->candidates++;
        struct spans spans =
            are_inside ? (struct spans){&whole, 1}
                       : region_clip_edge(search->region, finding.piece.edge, &search->room);
        if (!spans.count || !piece_meets(&finding.piece, search->window, spans, &finding.first))
            continue;
        first_ms = MIN(first_ms, finding.first.time_ms);
        if (!search_report(search, vehicle, &finding) || search->wanted == WANT_VEHICLES)
            break;
        if (search->wanted == WANT_EARLIEST_PIECE)
            window.to_ms = (int64_t)ceil(first_ms);
    }
    return first_ms;
}

size_t search_estimate_edges(struct search *search)
{
    if (!search->has_estimate && search->region)
        search->estimated_edges = region_estimate_edges(search->region);
    search->has_estimate = true;
    return search->estimated_edges;
}

static bool keep_edge(uint32_t edge, struct spans spans, void *ctx)
{
    struct search *search = ctx;
    ARRAY_PUSH(&search->edges, (struct clipped_edge){edge, (uint32_t)search->edge_spans.count,
                                                     (uint32_t)spans.count});
    for (size_t i = 0; i < spans.count; i++)
        ARRAY_PUSH(&search->edge_spans, spans.items[i]);
    return search_step(search);
}

bool search_take_edge(struct search *search, size_t i)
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
    return search_step(search);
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
                            .ctx = ctx};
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
                            .has_estimate = true,
                            .has_edges = true, /* and none of them */
                            .off_road_only = true};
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
