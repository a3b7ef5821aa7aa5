#include "api/query/traffic/traffic.h"

#include "api/query/order.h"
#include "api/query/state.h"
#include "api/query/traffic/readings.h"
#include "motion/forecast.h"

#define EDGES_BETWEEN_CLOCK_READINGS 64

/* What was measured on one road in one step. */
struct sum {
    double metres;
    int64_t spent_ms;
};

struct outlook {
    double speed_mps, seconds, booked_s;
};

struct tally {
    const struct query *query;
    const struct traffic_question *question;
    const struct network *network;
    struct steps steps;
    size_t step_count;
    ARRAY(uint32_t) edges;

    ARRAY(struct outlook) outlooks;
    struct map outlook_of; /* by edge and step */
    struct readings readings;
    struct sum *sums; /* by step, for the road at hand */

    struct traffic_sums *measured; /* if not NULL, sums are wanted instead of rows */
    struct traffic_sums given;     /* the question's, added up */
    struct map given_of;           /* by the road's newest version, and step */
};

double traffic_congestion(const struct network *network, const struct traffic_row *row)
{
    double congestion = 1 - row->speed_mps / network_edges(network)[row->edge].limit_mps;
    return congestion < 0 ? 0 : congestion;
}

static uint64_t cell_of(uint32_t edge, size_t step)
{
    return (uint64_t)edge << 32 | step;
}

static uint32_t newest_version(const struct network *network, uint32_t edge)
{
    return network_edges(network)[edge].retired
               ? network_find(network, network_edge_id(network, edge))
               : edge;
}

static void add_up_given(struct tally *tally)
{
    const struct traffic_sums *sums = tally->question->sums;
    for (size_t i = 0; sums && i < sums->count; i++) {
        struct traffic_sum sum = sums->items[i];
        sum.edge = newest_version(tally->network, sum.edge);
        uint32_t *index = map_put(&tally->given_of, cell_of(sum.edge, sum.step));
        if (*index == MAP_NONE) {
            *index = (uint32_t)tally->given.count;
            ARRAY_PUSH(&tally->given, (struct traffic_sum){.edge = sum.edge, .step = sum.step});
        }
        tally->given.items[*index].spent_ms += sum.spent_ms;
        tally->given.items[*index].metres += sum.metres;
        tally->given.items[*index].booked_s += sum.booked_s;
    }
}

static bool take_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)spans;
    struct tally *tally = ctx;
    ARRAY_PUSH(&tally->edges, edge);
    return tally->edges.count * tally->step_count <= TRAFFIC_MAX_CELLS;
}

static enum err_code find_edges(struct tally *tally, struct error *err)
{
    const struct query *query = tally->query;
    if (query->window.to_ms > query_horizon_ms(query))
        return error_set(err, ERR_INVALID,
                         "%s is beyond the horizon: forecasts reach to %s; ask for an earlier "
                         "time, or raise --horizon",
                         time_format(query->window.to_ms).string,
                         time_format(query_horizon_ms(query)).string);
    if (tally->step_count > TRAFFIC_MAX_STEPS)
        return error_set(err, ERR_INVALID,
                         "that makes %zu steps, and the most is %d; ask for a longer step or a "
                         "shorter time",
                         tally->step_count, TRAFFIC_MAX_STEPS);
    if (!region_visit_edges(tally->question->region, take_edge, tally))
        return error_set(err, ERR_INVALID,
                         "edges times steps may be %d at most, and the region has over %zu edges "
                         "for %zu steps; ask for a smaller region, a longer step or a shorter time",
                         TRAFFIC_MAX_CELLS, tally->edges.count - 1, tally->step_count);
    query->effort->searches[STRUCTURE_STRIP_TREE]++;
    query->effort->edges += tally->edges.count;
    return ERR_OK;
}

static bool take_forecast(const struct forecast *forecast, void *ctx)
{
    struct tally *tally = ctx;
    uint64_t cell = cell_of(forecast->edge, steps_index(tally->steps, forecast->from_ms));
    double seconds = forecast->vehicles * (double)(forecast->to_ms - forecast->from_ms) / SECOND_MS;
    *map_put(&tally->outlook_of, cell) = (uint32_t)tally->outlooks.count;
    ARRAY_PUSH(&tally->outlooks,
               (struct outlook){forecast->speed_mps, seconds, forecast->booked_s});
    return true;
}

static enum err_code forecast_between(struct tally *tally, int64_t from_ms, int64_t to_ms,
                                      struct error *err)
{
    const struct query *query = tally->query;
    if (from_ms >= to_ms)
        return ERR_OK;
    struct booking_list bookings = {0};
    for (size_t i = 0; i < tally->given.count; i++) {
        const struct traffic_sum *sum = &tally->given.items[i];
        int64_t start_ms = MAX(steps_start_ms(tally->steps, sum->step), query->now_ms);
        if (sum->booked_s > 0 && start_ms >= from_ms && start_ms < to_ms)
            ARRAY_PUSH(&bookings, (struct booking){sum->edge, start_ms, sum->booked_s});
    }
    struct forecast_query asked = {query->now_ms, from_ms, to_ms, tally->steps.step_ms,
                                   tally->question->sums ? &bookings : NULL};
    enum err_code code =
        motion_forecast(engine_motion(query->engine), &asked, tally->question->region,
                        take_forecast, tally, query->effort, err);
    ARRAY_FREE(&bookings);
    return code;
}

/* The rest of a step that spans now is shorter than the steps after it, so it is asked for alone.
 */
static enum err_code find_outlooks(struct tally *tally, struct error *err)
{
    struct steps steps = tally->steps;
    int64_t from_ms = MAX(steps.from_ms, tally->query->now_ms), whole_ms = from_ms;
    if ((from_ms - steps.from_ms) % steps.step_ms)
        whole_ms = steps_start_ms(steps, steps_index(steps, from_ms) + 1);
    if (forecast_between(tally, from_ms, whole_ms, err))
        return err->code;
    return forecast_between(tally, whole_ms, steps.to_ms, err);
}

static bool take_piece(const struct finding *finding, void *ctx)
{
    struct tally *tally = ctx;
    const struct piece *piece = &finding->piece;
    struct steps steps = tally->steps;
    double length_m = piece_length_m(tally->network, piece);
    int64_t duration_ms = piece->end_ms - piece->start_ms;
    int64_t from_ms = MAX(piece->start_ms, steps.from_ms);
    int64_t to_ms = MIN(piece->end_ms, MIN(steps.to_ms, tally->query->now_ms));
    size_t step = steps_index(steps, from_ms);
    /* A feed with whole seconds gives some crossings of a short edge no time, and others too much.
     * Without the metres of the first kind, every such edge would look jammed. */
    if (duration_ms == 0)
        tally->sums[step].metres += length_m;
    for (; from_ms < to_ms; step++) {
        int64_t part_ms = MIN(to_ms, steps_start_ms(steps, step + 1)) - from_ms;
        tally->sums[step].metres += length_m * (double)part_ms / (double)duration_ms;
        tally->sums[step].spent_ms += part_ms;
        from_ms += part_ms;
    }
    return true;
}

static enum err_code measure(struct tally *tally, struct history *history, uint32_t edge,
                             struct error *err)
{
    static const struct span whole = {0, 1};
    struct window past = {tally->steps.from_ms, MIN(tally->steps.to_ms - 1, tally->query->now_ms)};
    if (past.from_ms >= tally->query->now_ms || tally->question->sums)
        return ERR_OK;
    return history_search_edge(history, edge, (struct spans){&whole, 1}, past, take_piece, tally,
                               err);
}

/* A survey stands in where the fleet spent no time in the step and, for a forecast, none lately. */
static void consult_surveys(const struct tally *tally, size_t step, struct traffic_row *row)
{
    const struct query *query = tally->query;
    const struct reading *reading = readings_get(&tally->readings, row->edge, step);
    if (!reading || tally->sums[step].spent_ms ||
        (row->to_ms > query->now_ms &&
         motion_has_recent_data(engine_motion(query->engine), row->edge, query->now_ms)))
        return;
    row->survey = reading->survey;
    row->speed_mps = reading->speed_mps;
    row->metres = reading->speed_mps * row->seconds;
}

static struct traffic_row make_row(const struct tally *tally, uint32_t edge, size_t step)
{
    struct traffic_row row = {.from_ms = steps_start_ms(tally->steps, step),
                              .to_ms = steps_start_ms(tally->steps, step + 1),
                              .metres = tally->sums[step].metres,
                              .seconds = (double)tally->sums[step].spent_ms / SECOND_MS,
                              .speed_mps = NAN,
                              .edge = edge,
                              .survey = NAME_NONE};
    uint32_t index = map_get(&tally->outlook_of, cell_of(edge, step));
    if (index != MAP_NONE) {
        struct outlook outlook = tally->outlooks.items[index];
        row.metres += outlook.speed_mps * outlook.seconds;
        row.seconds += outlook.seconds;
        row.speed_mps = outlook.speed_mps;
    }
    if (row.seconds > 0)
        row.speed_mps = row.metres / row.seconds;
    consult_surveys(tally, step, &row);
    return row;
}

static bool is_wanted(const struct traffic_row *row, double min_vehicles)
{
    if (isnan(row->speed_mps))
        return min_vehicles == 0 && row->metres > 0;
    return isnan(min_vehicles) || traffic_vehicles(row) >= min_vehicles;
}

/* Returns whether the step has a row. */
static bool add_row(struct tally *tally, uint32_t edge, size_t step, struct traffic *traffic)
{
    uint32_t index = map_get(&tally->given_of, cell_of(edge, step));
    if (index != MAP_NONE)
        tally->sums[step] =
            (struct sum){tally->given.items[index].metres, tally->given.items[index].spent_ms};
    struct traffic_row row = make_row(tally, edge, step);
    if (!is_wanted(&row, tally->question->min_vehicles))
        return false;
    ARRAY_PUSH(traffic, row);
    return true;
}

/* Returns whether the step is sure to have a row, whatever other nodes add. */
static bool add_sum(struct tally *tally, uint32_t edge, size_t step)
{
    uint32_t index = map_get(&tally->outlook_of, cell_of(edge, step));
    struct traffic_sum sum = {edge, (uint32_t)step, tally->sums[step].spent_ms,
                              tally->sums[step].metres,
                              index == MAP_NONE ? 0 : tally->outlooks.items[index].booked_s};
    if (sum.spent_ms || sum.metres > 0 || sum.booked_s > 0)
        ARRAY_PUSH(tally->measured, sum);
    struct traffic_row least = {steps_start_ms(tally->steps, step),
                                steps_start_ms(tally->steps, step + 1),
                                .seconds = (double)sum.spent_ms / SECOND_MS};
    return sum.spent_ms && is_wanted(&least, tally->question->min_vehicles);
}

/* Uses the sums up, and clears them for the next road. Returns how many rows they make. */
static size_t finish_road(struct tally *tally, uint32_t version, struct traffic *traffic)
{
    uint32_t edge = newest_version(tally->network, version);
    size_t rows = 0;
    for (size_t step = 0; step < tally->step_count; step++) {
        rows += tally->measured ? add_sum(tally, edge, step) : add_row(tally, edge, step, traffic);
        tally->sums[step] = (struct sum){0};
    }
    return rows;
}

/* Goes through the edges by id, which brings the versions of a redrawn road together. */
static enum err_code tally_roads(struct tally *tally, struct traffic *traffic, struct error *err)
{
    const struct traffic_question *question = tally->question;
    size_t count = tally->edges.count, rows = 0;
    struct text *ids = memory_new(count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        ids[i] = network_edge_id(tally->network, tally->edges.items[i]);
    uint32_t *order = order_texts(ids, count);
    tally->sums = memory_zeroed(tally->step_count, sizeof *tally->sums);
    struct history *history = query_open_history(tally->query);

    enum err_code code = ERR_OK;
    for (size_t i = 0; i < count && !code && rows <= question->enough; i++) {
        struct text id = ids[order[i]];
        uint32_t edge = tally->edges.items[order[i]];
        if (text_compare(id, question->first_id) < 0)
            continue;
        code = measure(tally, history, edge, err);
        if (i + 1 == count || !text_equal(id, ids[order[i + 1]]))
            rows += finish_road(tally, edge, traffic);
        if (text_equal(id, question->first_id))
            rows = 0;
        if (!code && i % EDGES_BETWEEN_CLOCK_READINGS == 0 &&
            deadline_passed(tally->query->effort->deadline_s))
            code = error_set(err, ERR_TIMEOUT,
                             "the query took too long; ask for a smaller region or a shorter time");
    }
    history_close(history);
    free(tally->sums);
    free(order);
    free(ids);
    return code;
}

static enum err_code search(const struct query *query, const struct traffic_question *question,
                            struct traffic_sums *measured, struct traffic *traffic,
                            struct error *err)
{
    *traffic = (struct traffic){0};
    struct steps steps = {query->window.from_ms, query->window.to_ms, question->step_ms};
    struct tally tally = {query,
                          question,
                          engine_network(query->engine),
                          steps,
                          .step_count = steps_count(steps),
                          .measured = measured};
    struct survey_question surveyed = {query->engine, query->effort, question->region,
                                       query->now_ms, question->exclude};
    add_up_given(&tally);
    enum err_code code = find_edges(&tally, err);
    if (!code)
        code = find_outlooks(&tally, err);
    if (!code && !measured)
        code = readings_find(surveyed, steps, &traffic->surveys, &tally.readings, err);
    if (!code)
        code = tally_roads(&tally, traffic, err);
    ARRAY_FREE(&tally.edges);
    ARRAY_FREE(&tally.outlooks);
    map_free(&tally.outlook_of);
    readings_free(&tally.readings);
    ARRAY_FREE(&tally.given);
    map_free(&tally.given_of);
    return code;
}

enum err_code traffic_search(const struct query *query, const struct traffic_question *question,
                             struct traffic *traffic, struct error *err)
{
    return search(query, question, NULL, traffic, err);
}

enum err_code traffic_measure(const struct query *query, const struct traffic_question *question,
                              struct traffic_sums *sums, struct error *err)
{
    struct traffic no_rows;
    return search(query, question, sums, &no_rows, err);
}

void traffic_free(struct traffic *traffic)
{
    ARRAY_FREE(traffic);
    names_free(&traffic->surveys);
}
