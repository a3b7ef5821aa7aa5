#include "api/query/nearest/sweep.h"

#include "api/query/range.h"
#include "base/tags.h"
#include "network/focus.h"
#include "network/snap.h"

/* Costs are compared as they are shown, so that equal ones are in the order of their ids and the
 * lists of several nodes merge into the list of one. */
#define COST_SCALE 1000.0

/* A larger circle is no cheaper to search than the whole globe. */
#define MAX_CIRCLE_M 1e6

double sweep_bound(const struct sweep *sweep)
{
    const struct nearest *nearest = sweep->nearest;
    bool full = nearest->count == sweep->k;
    return (full ? ARRAY_LAST(nearest).cost : sweep->question->max_cost) + 1 / COST_SCALE;
}

static bool ranks_before(const struct neighbour *a, const struct neighbour *b)
{
    if (a->cost != b->cost)
        return a->cost < b->cost;
    int order = text_compare(a->state.vehicle, b->state.vehicle);
    return order ? order < 0 : state_precedes(&a->state, &b->state);
}

/* Prices the neighbour. Returns whether it beats the last of the ranking. */
static bool qualifies(struct sweep *sweep, struct neighbour *neighbour)
{
    sweep->gauge->price(sweep, neighbour);
    neighbour->cost = rint(neighbour->cost * COST_SCALE) / COST_SCALE;
    if (sweep->nearest->count == sweep->k)
        return ranks_before(neighbour, &ARRAY_LAST(sweep->nearest));
    return neighbour->cost <= sweep->question->max_cost && neighbour->cost < INFINITY;
}

/* Puts a neighbour that qualifies in its place, unless its vehicle has a better one. */
static void rank(struct sweep *sweep, struct neighbour *neighbour)
{
    struct nearest *nearest = sweep->nearest;
    size_t slot = 0;
    while (slot < nearest->count &&
           !text_equal(nearest->items[slot].state.vehicle, neighbour->state.vehicle))
        slot++;
    if (slot < nearest->count) {
        if (!ranks_before(neighbour, &nearest->items[slot]))
            return;
        neighbour->state.vehicle = nearest->items[slot].state.vehicle;
    } else {
        neighbour->state.vehicle = arena_copy(&nearest->ids, neighbour->state.vehicle);
        nearest->count = MIN(nearest->count + 1, sweep->k);
        slot = nearest->count - 1;
    }
    for (; slot > 0 && ranks_before(neighbour, &nearest->items[slot - 1]); slot--)
        nearest->items[slot] = nearest->items[slot - 1];
    nearest->items[slot] = *neighbour;
}

double sweep_aim_by_line(const struct sweep *sweep, const struct piece *piece, struct span covered)
{
    if (covered.low == covered.high)
        return covered.low;
    if (piece->edge != EDGE_NONE)
        return snap_to_span(sweep->network, piece->edge, covered, sweep->target).pos;
    struct focus focus = focus_on(sweep->target);
    struct segment part = {piece_point(sweep->network, piece, covered.low),
                           piece_point(sweep->network, piece, covered.high), covered};
    struct approach best = {covered.low, geo_distance_m(sweep->target, part.from)};
    focus_approach(&focus, part, &best);
    return MIN(MAX(best.pos, covered.low), covered.high);
}

/* Finds the piece's first moment at its best place within the window, if it has one. */
static bool approach(const struct sweep *sweep, struct text vehicle, const struct piece *piece,
                     struct window window, struct state *state)
{
    if (window.from_ms > window.to_ms || !window_meets(window, piece->start_ms, piece->end_ms))
        return false;
    double from =
        piece->start_ms == piece->end_ms ? 0 : piece_share_at(piece, (double)window.from_ms);
    double to = piece_share_at(piece, (double)window.to_ms);
    if (piece->edge != EDGE_NONE) {
        from = piece_pos(piece, from);
        to = piece_pos(piece, to);
    }
    double place = sweep->gauge->aim(sweep, piece, (struct span){MIN(from, to), MAX(from, to)});
    struct contact contact;
    if (isnan(place) ||
        !piece_meets(piece, window, (struct spans){&(struct span){place, place}, 1}, &contact))
        return false;
    *state = state_on_piece(sweep->network, vehicle, piece, contact);
    return true;
}

static void take_path(struct sweep *sweep, struct text vehicle)
{
    if (!predict_path(sweep->predictor, vehicle, &sweep->path))
        return;
    for (size_t i = 0; i < sweep->path.count; i++) {
        const struct stage *stage = &sweep->path.items[i];
        struct neighbour neighbour = {0};
        struct state *state = &neighbour.state;
        if (!approach(sweep, vehicle, &stage->piece, sweep->query->window, state))
            continue;
        state->basis = BASIS_PREDICTED;
        state->evidence = EVIDENCE_PREDICTION;
        state->speed_mps = stage->speed_mps;
        state->probability = stage->probability;
        if (qualifies(sweep, &neighbour))
            rank(sweep, &neighbour);
    }
}

static bool take_prediction(const struct prediction *prediction, void *ctx)
{
    struct sweep *sweep = ctx;
    struct neighbour neighbour = {.state = state_of_prediction(prediction)};
    if (sweep->query->window.from_ms < sweep->query->window.to_ms)
        take_path(sweep, prediction->vehicle);
    else if (qualifies(sweep, &neighbour))
        rank(sweep, &neighbour);
    return true;
}

static bool has_tags(struct sweep *sweep, const struct state *state)
{
    if (!sweep->query->tags.size)
        return true;
    struct text tags;
    sweep->code =
        history_tags_at(sweep->history, state->vehicle, (int64_t)state->time_ms, &tags, sweep->err);
    return !sweep->code && tags_include(tags, sweep->query->tags);
}

static void take_part(struct sweep *sweep, const struct finding *finding, struct window window)
{
    struct neighbour neighbour = {0};
    if (!sweep->code &&
        approach(sweep, finding->vehicle, &finding->piece, window, &neighbour.state) &&
        qualifies(sweep, &neighbour) && has_tags(sweep, &neighbour.state))
        rank(sweep, &neighbour);
}

static bool take_finding(const struct finding *finding, void *ctx)
{
    struct sweep *sweep = ctx;
    struct window window = sweep->query->window;
    int64_t end_ms = finding->piece.end_ms;
    /* Tags change only at marks, so a piece has one set up to its end and perhaps another at it. */
    if (sweep->query->tags.size && end_ms <= window.to_ms) {
        take_part(sweep, finding, (struct window){end_ms, end_ms});
        window.to_ms = end_ms - 1;
    }
    take_part(sweep, finding, window);
    return !sweep->code;
}

/* A visitor's failure stops a search, which then returns ERR_OK. */
static void keep_failure(struct sweep *sweep, enum err_code code)
{
    if (code)
        sweep->code = code;
}

/* NULL after a failure. */
static struct region *circle_of(struct sweep *sweep, double radius_m)
{
    if (sweep->code)
        return NULL;
    if (radius_m > MAX_CIRCLE_M)
        return region_everywhere(sweep->network);
    struct region *circle = region_circle(sweep->network, sweep->target, radius_m, sweep->err);
    if (!circle)
        sweep->code = sweep->err->code;
    return circle;
}

void sweep_circle(struct sweep *sweep, double radius_m)
{
    struct region *circle = circle_of(sweep, radius_m);
    if (circle && sweep->predictor)
        sweep->code = predict_range(sweep->predictor, circle, take_prediction, sweep, sweep->err);
    else if (circle)
        keep_failure(sweep, history_search(sweep->history, circle, sweep->query->window,
                                           WANT_EVERY_PIECE, take_finding, sweep, sweep->err));
    region_free(circle);
}

void sweep_off_road(struct sweep *sweep, double radius_m)
{
    struct region *circle = circle_of(sweep, radius_m);
    if (circle && sweep->predictor)
        sweep->code =
            predict_off_road(sweep->predictor, circle, take_prediction, sweep, sweep->err);
    else if (circle)
        keep_failure(sweep, history_search_off_road(sweep->history, circle, sweep->query->window,
                                                    take_finding, sweep, sweep->err));
    region_free(circle);
}

void sweep_edge(struct sweep *sweep, uint32_t edge, struct span span)
{
    struct spans spans = {&span, 1};
    keep_failure(
        sweep, sweep->predictor
                   ? predict_edge(sweep->predictor, edge, spans, take_prediction, sweep, sweep->err)
                   : history_search_edge(sweep->history, edge, spans, sweep->query->window,
                                         take_finding, sweep, sweep->err));
}

bool sweep_count_vehicles(struct sweep *sweep)
{
    struct region *everywhere = region_everywhere(sweep->network);
    struct range range;
    sweep->code = range_search(sweep->query, everywhere, RANGE_COUNT, &range, sweep->err);
    /* A vehicle that is ranked already may have gone since. */
    sweep->k = MIN(sweep->k, MAX(range.count, sweep->nearest->count));
    range_free(&range);
    region_free(everywhere);
    return !sweep->code && sweep->k;
}

void sweep_round(struct sweep *sweep, void (*pass)(struct sweep *sweep))
{
    const struct query *query = sweep->query;
    if (deadline_passed(query->effort->deadline_s))
        sweep->code = error_set(sweep->err, ERR_TIMEOUT, "the query took too long");
    if (!sweep->code && query_needs_motion(query)) {
        sweep->predictor = query_open_predictor(query);
        pass(sweep);
        predictor_close(sweep->predictor);
        sweep->predictor = NULL;
    }
    if (!sweep->code && query_needs_history(query)) {
        sweep->history = query_open_history(query);
        pass(sweep);
        history_close(sweep->history);
        sweep->history = NULL;
    }
}
