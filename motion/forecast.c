#include "motion/forecast.h"

#include "motion/search.h"

#define RECENT_MS (15 * MINUTE_MS)

/* After about this long, half of an edge's vehicles have yet to start their trips. */
#define RENEWAL_S 180.0

#define QUEUE_SPACING_M 7.5 /* from one vehicle's front to the next one's, at a standstill */

enum {
    SAMPLES_PER_STEP = 3
};

double motion_travel_s(const struct motion *motion, uint32_t edge, int64_t time_ms)
{
    return flows_travel_s(&motion->flows, edge, time_ms);
}

bool motion_has_recent_data(const struct motion *motion, uint32_t edge, int64_t now_ms)
{
    const struct flow *flow = flows_find(&motion->flows, edge);
    return flow && flow->heard_ms != TIME_NONE && now_ms - flow->heard_ms <= RECENT_MS;
}

/* The time that the live vehicles will spend on each edge of the region, by step. */
struct bookings {
    const struct forecast_query *query;
    struct predictor *predictor;
    bool everyone;
    struct id_set edges, booked;
    struct map by_cell; /* an edge over a step, to an index into `seconds` */
    ARRAY(float) seconds;
};

static uint64_t cell_of(uint32_t edge, int64_t step)
{
    return (uint64_t)edge << 32 | (uint32_t)step;
}

static void book(struct bookings *bookings, uint32_t edge, int64_t step, float seconds)
{
    uint32_t *index = map_put(&bookings->by_cell, cell_of(edge, step));
    if (*index == MAP_NONE) {
        *index = (uint32_t)bookings->seconds.count;
        ARRAY_PUSH(&bookings->seconds, 0);
        id_set_add(&bookings->booked, edge);
    }
    bookings->seconds.items[*index] += seconds;
}

static bool book_stage(const struct stage *stage, struct window window, void *ctx)
{
    struct bookings *bookings = ctx;
    const struct forecast_query *query = bookings->query;
    const struct piece *piece = &stage->piece;
    bool at_rest = stage->speed_mps == 0 && piece->end_ms > query->now_ms + 1;
    if (at_rest || !id_set_has(&bookings->edges, piece->edge))
        return true;
    int64_t to_ms = MIN(piece->end_ms, window.to_ms);
    for (int64_t from_ms = MAX(piece->start_ms, query->from_ms); from_ms < to_ms;) {
        int64_t step = (from_ms - query->from_ms) / query->step_ms;
        int64_t end_ms = MIN(query->from_ms + (step + 1) * query->step_ms, to_ms);
        book(bookings, piece->edge, step, (float)(end_ms - from_ms) / 1e3F);
        from_ms = end_ms;
    }
    return true;
}

static void book_vehicle(struct predictor *predictor, const struct vehicle *vehicle, void *ctx)
{
    struct outlook outlook = search_outlook(predictor);
    walk(&outlook, &vehicle->course, book_stage, ctx);
}

static bool add_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)spans;
    struct bookings *bookings = ctx;
    struct predictor *predictor = bookings->predictor;
    if (predictor->outlook.flows->edges[edge].retired)
        return true;
    predictor->effort->edges++;
    id_set_add(&bookings->edges, edge);
    if (!bookings->everyone && !bookings->query->given)
        search_add_edge(predictor, edge);
    return search_go_on(predictor, 4);
}

static enum err_code take_bookings(struct motion *motion, const struct region *region,
                                   struct bookings *bookings, struct effort *effort,
                                   struct error *err)
{
    const struct forecast_query *query = bookings->query;
    struct predict_query trips = {
        .now_ms = query->now_ms, .model = MODEL_TRAFFIC, .window = {query->from_ms, query->to_ms}};
    bookings->predictor = predictor_open(motion, &trips, effort);
    search_begin(bookings->predictor, true);
    bookings->everyone = !query->given && search_takes_everyone(bookings->predictor, region);
    region_visit_edges(region, add_edge, bookings);
    enum err_code code = search_finish(bookings->predictor, book_vehicle, bookings, err);
    predictor_close(bookings->predictor);
    for (size_t i = 0; query->given && i < query->given->count; i++) {
        const struct booking *booking = &query->given->items[i];
        book(bookings, booking->edge, (booking->from_ms - query->from_ms) / query->step_ms,
             (float)booking->seconds);
    }
    return code;
}

/* Greenshields: speed falls in proportion as the road fills. */
static double room_left(const struct edge *edge, double vehicles)
{
    return fmax(1 - vehicles * QUEUE_SPACING_M / (edge->length_m * edge->lanes + QUEUE_SPACING_M),
                0.25);
}

static void fill(const struct flows *flows, int64_t now_ms, double booked_s,
                 struct forecast *forecast)
{
    const struct edge *edge = &flows->edges[forecast->edge];
    const struct flow *flow = flows_find(flows, forecast->edge);
    int64_t length_ms = forecast->to_ms - forecast->from_ms;
    double speed_mps = 0;
    for (int64_t i = 0; i < SAMPLES_PER_STEP; i++) {
        int64_t time_ms = forecast->from_ms + length_ms * (2 * i + 1) / (2 * SAMPLES_PER_STEP);
        speed_mps += edge->length_m / flows_travel_s(flows, forecast->edge, time_ms);
    }
    speed_mps /= SAMPLES_PER_STEP;

    double load = flow ? flow_load(flow, now_ms) : 0;
    double lead_s = fmax(((double)(forecast->from_ms - now_ms) + (double)length_ms / 2) / 1e3, 0);
    double coming = booked_s / ((double)length_ms / 1e3);
    forecast->booked_s = booked_s;
    forecast->vehicles = coming + fmax(load - coming, 0) * lead_s / (lead_s + RENEWAL_S);
    /* Its present speed already reflects its present load; only more than that slows it. */
    forecast->speed_mps =
        speed_mps * room_left(edge, fmax(coming - 2 * sqrt(coming), load)) / room_left(edge, load);
}

static int compare_edges(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bool visit_steps(const struct motion *motion, const struct bookings *bookings, uint32_t edge,
                        forecast_fn *visit, void *ctx)
{
    const struct forecast_query *query = bookings->query;
    struct forecast forecast = {.edge = edge,
                                .to_ms = query->from_ms,
                                .recent = motion_has_recent_data(motion, edge, query->now_ms)};
    for (int64_t step = 0; forecast.to_ms < query->to_ms; step++) {
        forecast.from_ms = forecast.to_ms;
        forecast.to_ms = MIN(forecast.from_ms + query->step_ms, query->to_ms);
        uint32_t index = map_get(&bookings->by_cell, cell_of(edge, step));
        fill(&motion->flows, query->now_ms, index == MAP_NONE ? 0 : bookings->seconds.items[index],
             &forecast);
        if (!visit(&forecast, ctx))
            return false;
    }
    return true;
}

enum err_code motion_forecast(struct motion *motion, const struct forecast_query *query,
                              const struct region *region, forecast_fn *visit, void *ctx,
                              struct effort *effort, struct error *err)
{
    struct bookings bookings = {.query = query};
    enum err_code code = take_bookings(motion, region, &bookings, effort, err);
    struct ids *edges = &bookings.edges.members;
    ARRAY_SORT(edges, compare_edges);
    for (size_t i = 0; !code && i < edges->count; i++) {
        uint32_t edge = edges->items[i];
        if (!flows_find(&motion->flows, edge) && !id_set_has(&bookings.booked, edge))
            continue;
        if (deadline_passed(effort->deadline_s))
            code = error_set(err, ERR_TIMEOUT,
                             "the forecast took too long; ask for a smaller region or fewer steps");
        else if (!visit_steps(motion, &bookings, edge, visit, ctx))
            break;
    }
    id_set_free(&bookings.edges);
    id_set_free(&bookings.booked);
    map_free(&bookings.by_cell);
    ARRAY_FREE(&bookings.seconds);
    return code;
}
