#include "api/query/backtest.h"

#include "api/query/track.h"
#include "motion/forecast.h"

#define WARM_UP_MS (15 * MINUTE_MS)
#define STEP_MS (5 * MINUTE_MS)
#define LONGEST_TRIP_MS (30 * MINUTE_MS)
#define LEAST_SPENT_S 60 /* with less traffic, an edge's speed is mostly chance */
#define CRAWL_MPS 1.0    /* so that the last speed of a standing vehicle gives an arrival */

/* Forecasts are for moments between updates, where a vehicle is on one edge only. */
#define OFF_BEAT_MS 250

enum {
    MAX_MOMENTS = 48,
    MAX_VEHICLES = 1000,
    MAX_EDGES = 2000,
    BATCH_UPDATES = 8192
};

static const int64_t horizons[BACKTEST_SUBJECTS][BACKTEST_HORIZONS] = {
    [BACKTEST_POSITION] = {30, 60, 180},
    [BACKTEST_ETA] = {250, 500, 1000},
    [BACKTEST_SPEED] = {300, 600, 900}};

struct backtest {
    struct engine *truth, *pupil;
    const struct batch *feed;
    uint32_t *order; /* of the feed's updates, by time */
    int64_t cut_ms, end_ms;
    struct backtest_report *report;
    struct effort effort;
    struct names vehicles; /* that are live at the cut */
    ARRAY(struct forecast) forecasts;
    struct predicted_path path;
    struct track track;
};

static int compare_updates(const void *first, const void *second, void *updates)
{
    uint32_t a = *(const uint32_t *)first, b = *(const uint32_t *)second;
    const struct update *all = updates;
    return all[a].mark.time_ms != all[b].mark.time_ms
               ? COMPARE(all[a].mark.time_ms, all[b].mark.time_ms)
               : COMPARE(a, b);
}

/* Submits the updates from *sent on, up to the cut. */
static enum err_code tell(const struct backtest *test, struct engine *engine, size_t *sent,
                          struct error *err)
{
    const struct batch *feed = test->feed;
    struct batch batch = {0};
    enum err_code code = ERR_OK;
    do {
        batch_clear(&batch);
        for (; *sent < feed->updates.count && batch.updates.count < BATCH_UPDATES; ++*sent) {
            const struct update *update = &feed->updates.items[test->order[*sent]];
            if (update->mark.time_ms > test->cut_ms)
                break;
            batch_add(&batch, feed->vehicles.items[update->vehicle], &update->mark);
        }
    } while (batch.updates.count && !(code = engine_submit(engine, &batch, err)));
    batch_free(&batch);
    return code;
}

static void add_case(struct backtest_score *score, double error, double first, double second)
{
    score->cases++;
    score->error += fabs(error);
    score->baseline_errors[0] += fabs(first);
    score->baseline_errors[1] += fabs(second);
}

static struct point place_at(const struct network *network, const struct piece *piece,
                             int64_t time_ms)
{
    double share = piece_share_at(piece, (double)time_ms);
    return piece->edge != EDGE_NONE
               ? network_point(network, piece->edge, piece_pos(piece, share))
               : geo_between(point_of(piece->from_spot), point_of(piece->to_spot), share);
}

static struct predictor *open_pupil(struct backtest *test, enum model model, int64_t to_ms)
{
    struct predict_query query = {test->cut_ms, model, {0, to_ms}, TEXT("")};
    return predictor_open(engine_motion(test->pupil), &query, &test->effort);
}

/* Leaves the vehicle's path in test->path, and gives its place at a time or where the path ends. */
static bool foresee(struct backtest *test, struct text vehicle, enum model model, int64_t time_ms,
                    struct point *place)
{
    struct predictor *predictor = open_pupil(test, model, time_ms);
    bool found = predict_path(predictor, vehicle, &test->path);
    predictor_close(predictor);
    if (found)
        *place = place_at(engine_network(test->pupil), &ARRAY_LAST(&test->path).piece, time_ms);
    return found;
}

/* The time for the next so many metres of the way that the vehicle did drive, if that is known all
 * along and on the roads. */
static void score_eta(struct backtest *test, double metres, double last_mps,
                      struct backtest_score *score)
{
    const struct edge *edges = network_edges(engine_network(test->pupil));
    double took_s = 0, expected_s = 0, at_limits_s = 0, left_m = metres;
    int64_t reached_ms = test->cut_ms;
    for (size_t i = 0; i < test->track.count && left_m > 0; i++) {
        struct piece piece =
            track_step_clipped(&test->track.items[i], (struct window){test->cut_ms, TIME_MAX});
        if (piece.edge == EDGE_NONE || piece.start_ms != reached_ms)
            return;
        reached_ms = piece.end_ms;
        const struct edge *edge = &edges[piece.edge];
        double whole = fabs(pos_fraction(piece.to_pos) - pos_fraction(piece.from_pos));
        double part = whole * edge->length_m > left_m ? left_m / (whole * edge->length_m) : 1;
        took_s += part * (double)(piece.end_ms - piece.start_ms) / 1e3;
        expected_s += part * whole *
                      motion_travel_s(engine_motion(test->pupil), piece.edge,
                                      test->cut_ms + (int64_t)(expected_s * 1e3));
        at_limits_s += part * whole * edge->length_m / edge->limit_mps;
        left_m -= whole * edge->length_m;
    }
    if (left_m <= 0)
        add_case(score, expected_s - took_s, at_limits_s - took_s,
                 metres / fmax(last_mps, CRAWL_MPS) - took_s);
}

static void score_position(struct backtest *test, struct text vehicle, int64_t time_ms,
                           struct backtest_score *score)
{
    const struct network *network = engine_network(test->truth);
    const struct piece *then = NULL;
    for (size_t i = 0; i < test->track.count && test->track.items[i].piece.start_ms <= time_ms; i++)
        then = &test->track.items[i].piece;
    struct point traffic, linear;
    if (!then || then->end_ms < time_ms ||
        !foresee(test, vehicle, MODEL_TRAFFIC, time_ms, &traffic))
        return;
    struct point truth = place_at(network, then, time_ms);
    struct point last = place_at(network, &test->path.items[0].piece, 0);
    if (!foresee(test, vehicle, MODEL_LINEAR, time_ms, &linear))
        linear = last;
    add_case(score, geo_distance_m(truth, traffic), geo_distance_m(truth, linear),
             geo_distance_m(truth, last));
}

static enum err_code score_vehicle(struct backtest *test, struct text vehicle, struct error *err)
{
    struct query query = {.engine = test->truth,
                          .effort = &test->effort,
                          .now_ms = test->end_ms,
                          .window = {test->cut_ms, test->cut_ms + LONGEST_TRIP_MS},
                          .basis = BASIS_OBSERVED};
    if (track_read(&query, vehicle, SIZE_MAX, &test->track, err))
        return err->code;
    struct point place;
    double last_mps = foresee(test, vehicle, MODEL_LINEAR, test->cut_ms + 1, &place)
                          ? test->path.items[0].speed_mps
                          : 0;
    for (size_t i = 0; i < BACKTEST_HORIZONS; i++) {
        int64_t time_ms = test->cut_ms + horizons[BACKTEST_POSITION][i] * SECOND_MS + OFF_BEAT_MS;
        score_position(test, vehicle, time_ms, &test->report->scores[BACKTEST_POSITION][i]);
        score_eta(test, (double)horizons[BACKTEST_ETA][i], last_mps,
                  &test->report->scores[BACKTEST_ETA][i]);
    }
    return ERR_OK;
}

static bool note_vehicle(const struct prediction *prediction, void *vehicles)
{
    names_add(vehicles, prediction->vehicle);
    return true;
}

static enum err_code score_vehicles(struct backtest *test, const struct region *everywhere,
                                    struct error *err)
{
    names_clear(&test->vehicles);
    struct predictor *predictor = open_pupil(test, MODEL_TRAFFIC, test->cut_ms + 1);
    enum err_code code = predict_range(predictor, everywhere, note_vehicle, &test->vehicles, err);
    predictor_close(predictor);
    size_t stride = test->vehicles.count / MAX_VEHICLES + 1;
    for (size_t i = 0; !code && i < test->vehicles.count; i += stride)
        code = score_vehicle(test, test->vehicles.items[i], err);
    return code;
}

struct measure {
    struct window window;
    double driven, spent_s; /* in lengths of the edge */
};

static bool measure_piece(const struct finding *finding, void *ctx)
{
    struct measure *measure = ctx;
    const struct piece *piece = &finding->piece;
    double from_ms = (double)MAX(piece->start_ms, measure->window.from_ms);
    double to_ms = (double)MIN(piece->end_ms, measure->window.to_ms);
    measure->driven += fabs(piece_pos(piece, piece_share_at(piece, to_ms)) -
                            piece_pos(piece, piece_share_at(piece, from_ms)));
    measure->spent_s += (to_ms - from_ms) / 1e3;
    return true;
}

/* Leaves *speed_mps as it is unless vehicles spent more than `least_s` on the edge. */
static enum err_code measure_speed(struct backtest *test, struct engine *engine, uint32_t edge,
                                   struct window window, double least_s, double *speed_mps,
                                   struct error *err)
{
    struct measure measure = {.window = window};
    struct history *history = history_open(engine_store(engine), &test->effort);
    enum err_code code = history_search_edge(history, edge, (struct spans){&(struct span){0, 1}, 1},
                                             window, measure_piece, &measure, err);
    history_close(history);
    if (measure.spent_s > least_s)
        *speed_mps =
            measure.driven * network_edges(engine_network(engine))[edge].length_m / measure.spent_s;
    return code;
}

/* `steps` are the forecasts of one edge. */
static enum err_code score_edge(struct backtest *test, const struct forecast *steps,
                                struct error *err)
{
    uint32_t edge = steps->edge;
    struct window ever = {0, test->cut_ms}, lately = {test->cut_ms - STEP_MS, test->cut_ms};
    double mean_mps = network_edges(engine_network(test->pupil))[edge].limit_mps;
    if (measure_speed(test, test->pupil, edge, ever, 0, &mean_mps, err))
        return err->code;
    double last_mps = mean_mps;
    if (measure_speed(test, test->pupil, edge, lately, 0, &last_mps, err))
        return err->code;
    for (size_t i = 0; i < BACKTEST_HORIZONS && steps[i].to_ms <= test->end_ms; i++) {
        struct window window = {steps[i].from_ms, steps[i].to_ms};
        double true_mps = NAN;
        if (measure_speed(test, test->truth, edge, window, LEAST_SPENT_S, &true_mps, err))
            return err->code;
        if (!isnan(true_mps))
            add_case(&test->report->scores[BACKTEST_SPEED][i], steps[i].speed_mps - true_mps,
                     last_mps - true_mps, mean_mps - true_mps);
    }
    return ERR_OK;
}

static bool note_forecast(const struct forecast *forecast, void *ctx)
{
    struct backtest *test = ctx;
    ARRAY_PUSH(&test->forecasts, *forecast);
    return true;
}

static enum err_code score_edges(struct backtest *test, const struct region *everywhere,
                                 struct error *err)
{
    int64_t from_ms = test->cut_ms + SECOND_MS;
    struct forecast_query query = {test->cut_ms, from_ms, from_ms + BACKTEST_HORIZONS * STEP_MS,
                                   .step_ms = STEP_MS};
    test->forecasts.count = 0;
    enum err_code code = motion_forecast(engine_motion(test->pupil), &query, everywhere,
                                         note_forecast, test, &test->effort, err);
    size_t stride = BACKTEST_HORIZONS * (test->forecasts.count / BACKTEST_HORIZONS / MAX_EDGES + 1);
    for (size_t i = 0; !code && i < test->forecasts.count; i += stride)
        code = score_edge(test, &test->forecasts.items[i], err);
    return code;
}

static enum err_code replay(struct backtest *test, struct error *err)
{
    const struct update *updates = test->feed->updates.items;
    size_t count = test->feed->updates.count, sent = 0;
    test->cut_ms = test->end_ms = updates[test->order[count - 1]].mark.time_ms;
    int64_t first_ms = updates[test->order[0]].mark.time_ms / SECOND_MS * SECOND_MS + WARM_UP_MS;
    int64_t last_ms = test->end_ms + SECOND_MS - 2 * STEP_MS;
    if (last_ms < first_ms)
        return error_set(err, ERR_INVALID,
                         "the feed is too short; a backtest needs at least 25 minutes of updates");
    enum err_code code = tell(test, test->truth, &sent, err);

    struct region *everywhere = region_everywhere(engine_network(test->pupil));
    int64_t step_ms = STEP_MS * ((last_ms - first_ms) / STEP_MS / MAX_MOMENTS + 1);
    sent = 0;
    for (test->cut_ms = first_ms; !code && test->cut_ms <= last_ms; test->cut_ms += step_ms) {
        test->report->moments++;
        if (tell(test, test->pupil, &sent, err) || score_vehicles(test, everywhere, err) ||
            score_edges(test, everywhere, err))
            code = err->code;
    }
    region_free(everywhere);
    return code;
}

static void take_means(struct backtest_report *report)
{
    for (size_t subject = 0; subject < BACKTEST_SUBJECTS; subject++) {
        for (size_t horizon = 0; horizon < BACKTEST_HORIZONS; horizon++) {
            struct backtest_score *score = &report->scores[subject][horizon];
            double cases = (double)MAX(score->cases, 1);
            score->ahead = horizons[subject][horizon];
            score->error /= cases;
            for (size_t i = 0; i < BACKTEST_BASELINES; i++)
                score->baseline_errors[i] /= cases;
        }
    }
}

enum err_code backtest_run(struct engine *truth, struct engine *pupil, const struct batch *feed,
                           struct backtest_report *report, struct error *err)
{
    size_t count = feed->updates.count;
    if (!count)
        return error_set(err, ERR_INVALID, "the input holds no updates for this map");
    *report = (struct backtest_report){0};
    struct backtest test = {truth, pupil, feed, memory_new(count, sizeof *test.order),
                            .report = report};
    for (uint32_t i = 0; i < count; i++)
        test.order[i] = i;
    qsort_r(test.order, count, sizeof *test.order, compare_updates, feed->updates.items);
    enum err_code code = replay(&test, err);
    take_means(report);
    free(test.order);
    names_free(&test.vehicles);
    ARRAY_FREE(&test.forecasts);
    ARRAY_FREE(&test.path);
    ARRAY_FREE(&test.track);
    return code;
}
