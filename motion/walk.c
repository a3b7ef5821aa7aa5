#include "motion/walk.h"

/* Times count from the update and are rounded only for a stage's ends, so no error builds up. */
struct walker {
    const struct outlook *outlook;
    const struct start *start;
    struct window window;
    stage_fn *visit;
    void *ctx;
    double elapsed_ms, probability;
    double unseen_ms; /* a stage that ends before this cannot meet the window */
};

/* No query reaches further. It does not depend on the query, so neither do the stages. */
static double life_ms(const struct outlook *outlook)
{
    return (double)outlook->settings.stale_after_ms + (double)outlook->settings.horizon_ms + 1;
}

static int64_t moment_ms(const struct start *start, double elapsed_ms)
{
    return start->updated_ms + (int64_t)(elapsed_ms + 0.5);
}

/* From a pos to the edge's end, or as far as it gets within its life. */
static struct piece piece_to_end(const struct outlook *outlook, const struct start *start,
                                 uint32_t edge, uint32_t pos, double from_ms, double takes_ms)
{
    double lasts_ms = MIN(takes_ms, MAX(life_ms(outlook) - from_ms, 0));
    uint32_t ahead = POS_END - pos;
    if (lasts_ms < takes_ms)
        ahead = (uint32_t)(ahead * (lasts_ms / takes_ms) + 0.5);
    return (struct piece){.start_ms = moment_ms(start, from_ms),
                          .end_ms = moment_ms(start, from_ms + lasts_ms),
                          .edge = edge,
                          .from_pos = pos,
                          .to_pos = pos + ahead};
}

struct stage walk_first_stage(const struct outlook *outlook, const struct start *start,
                              uint32_t edge)
{
    double takes_ms = start_exit_ms(start, outlook->model, outlook->flows->edges[edge].length_m);
    return (struct stage){piece_to_end(outlook, start, edge, start->pos, 0, takes_ms),
                          start->speed[outlook->model] / SPEED_SCALE, 1};
}

/* Returns false if the walk is over. */
static bool emit(const struct walker *walker, struct piece piece, double speed_mps)
{
    if (piece.start_ms > walker->window.to_ms)
        return false;
    struct stage stage = {piece, speed_mps, walker->probability};
    return piece.end_ms < walker->window.from_ms ||
           walker->visit(&stage, walker->window, walker->ctx);
}

static inline bool drive(struct walker *walker, uint32_t edge, uint32_t pos, double takes_ms,
                         double speed_mps)
{
    double from_ms = walker->elapsed_ms;
    walker->elapsed_ms += takes_ms;
    if (walker->elapsed_ms < walker->unseen_ms)
        return true;
    struct piece piece = piece_to_end(walker->outlook, walker->start, edge, pos, from_ms, takes_ms);
    return emit(walker, piece, speed_mps) && piece.end_ms <= walker->window.to_ms &&
           walker->elapsed_ms < life_ms(walker->outlook);
}

/* Is it worth going on from the end of an edge? */
static inline bool is_in_time(const struct walker *walker, uint32_t edge)
{
    const struct distances *goal = walker->outlook->goal;
    if (!goal)
        return true;
    uint32_t node = walker->outlook->flows->edges[edge].to;
    double distance = id_set_has(&goal->known, node) ? goal->by_node.items[node] : goal->others;
    double left_ms =
        (double)(walker->window.to_ms - walker->start->updated_ms) + SLACK_MS - walker->elapsed_ms;
    return left_ms * start_rate(walker->start, walker->outlook->model) >= distance * 1e3;
}

/* A route ends where its next edge does not join. */
static inline uint32_t next_on_route(const struct outlook *outlook, struct cursor *route,
                                     uint32_t edge)
{
    if (!cursor_left(route))
        return EDGE_NONE;
    const struct edge *edges = outlook->flows->edges;
    uint64_t next = cursor_varint(route);
    if (next < outlook->edge_count && edges[next].from == edges[edge].to && !edges[next].retired)
        return (uint32_t)next;
    cursor_fail(route);
    return EDGE_NONE;
}

static void go_on_linear(struct walker *walker, struct cursor route, uint32_t edge)
{
    const struct edge *edges = walker->outlook->flows->edges;
    double speed_mps = walker->start->speed[MODEL_LINEAR] / SPEED_SCALE;
    do
        edge = is_in_time(walker, edge) ? next_on_route(walker->outlook, &route, edge) : EDGE_NONE;
    while (edge != EDGE_NONE &&
           drive(walker, edge, 0, edges[edge].length_m * 1e3 / speed_mps, speed_mps));
}

static void go_on_in_traffic(struct walker *walker, struct cursor route, uint32_t edge)
{
    const struct outlook *outlook = walker->outlook;
    const struct start *start = walker->start;
    double overdue_ms = (double)(outlook->now_ms + 1 - start->updated_ms) - walker->elapsed_ms;
    if (start->punctual && overdue_ms > 0 && !drive(walker, edge, POS_END, overdue_ms, 0))
        return;
    for (double slowness = (double)VIGOUR_SCALE / start->vigour;;) {
        struct next_turn turn = {next_on_route(outlook, &route, edge), 1};
        if (turn.edge == EDGE_NONE)
            turn = flows_next(outlook->flows, edge);
        walker->probability *= turn.share;
        if (turn.edge == EDGE_NONE) {
            drive(walker, edge, POS_END, INFINITY, 0);
            return;
        }
        if (!is_in_time(walker, edge))
            return;
        edge = turn.edge;
        double takes_s =
            flows_travel_s(outlook->flows, edge, moment_ms(start, walker->elapsed_ms)) * slowness;
        if (!drive(walker, edge, 0, takes_s * 1e3, outlook->flows->edges[edge].length_m / takes_s))
            return;
    }
}

static void walk_off_road(const struct walker *walker, struct drift drift)
{
    struct piece piece = {.start_ms = walker->start->updated_ms,
                          .end_ms = walker->start->updated_ms + DRIFT_MS,
                          .edge = EDGE_NONE,
                          .from_spot = drift.from,
                          .to_spot = drift.to};
    if (drift.from.lon != drift.to.lon || drift.from.lat != drift.to.lat) {
        double metres = geo_distance_m(point_of(drift.from), point_of(drift.to));
        if (!emit(walker, piece, metres / (DRIFT_MS / 1e3)))
            return;
        piece.start_ms = piece.end_ms;
        piece.from_spot = drift.to;
    }
    piece.end_ms = MAX(piece.start_ms, moment_ms(walker->start, life_ms(walker->outlook)));
    emit(walker, piece, 0);
}

void walk(const struct outlook *outlook, const struct course *course, stage_fn *visit, void *ctx)
{
    const struct start *start = &course->start;
    struct walker walker = {outlook, start, .visit = visit, .ctx = ctx, .probability = 1};
    if (!course->present || !outlook_window(outlook, start->updated_ms, &walker.window))
        return;
    if (course->edge == EDGE_NONE) {
        walk_off_road(&walker, course->drift);
        return;
    }
    walker.unseen_ms = (double)(walker.window.from_ms - start->updated_ms) - SLACK_MS;
    enum model model = outlook->model;
    double takes_ms = start_exit_ms(start, model, outlook->flows->edges[course->edge].length_m);
    if (!drive(&walker, course->edge, start->pos, takes_ms, start->speed[model] / SPEED_SCALE))
        return;
    struct cursor route = cursor_over(blob_text(course->route));
    cursor_take(&route, course->route_next);
    (model == MODEL_LINEAR ? go_on_linear : go_on_in_traffic)(&walker, route, course->edge);
}
