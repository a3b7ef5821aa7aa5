/* Nearest searches against every vehicle's track, priced with distances from plain relaxation. */
#include <stdio.h>

#include "api/query/nearest/nearest.h"
#include "api/query/track.h"
#include "base/tags.h"
#include "motion/forecast.h"
#include "network/builder.h"
#include "network/snap.h"
#include "tests/support/feed.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define ON_ROAD 60
#define VEHICLES (ON_ROAD + 6)
#define NOW_MS (FEED_START_MS + 15 * MINUTE_MS)
#define TOLERANCE 0.05
#define TRIALS 150

static const struct point CENTRE = {13.4, 52.5};
static const struct text FREE = {"\6status\5free", 12};

static struct engine *engine;
static const struct network *network;

/* A random town in which one turn in six is forbidden. */
static struct network *restricted_town(struct random *random)
{
    struct network *town = roads_random(4, CENTRE, 7);
    struct builder *builder = builder_new();
    struct error err;
    struct line line = {0};
    uint32_t count = network_edge_count(town);
    for (uint32_t edge = 0; edge < count; edge++) {
        piece_line(town, &(struct piece){.edge = edge, .to_pos = POS_END}, &line);
        struct road road = {network_edge_id(town, edge), line.items, line.count, .oneway = true,
                            .limit_mps = network_edges(town)[edge].limit_mps};
        assert_ok(builder_add_road(builder, &road, &err));
    }
    for (uint32_t edge = 0; edge < count; edge++) {
        struct edge_list onward = network_leaving(town, network_edges(town)[edge].to);
        for (size_t i = 0; i < onward.count; i++)
            if (!random_below(random, 6))
                assert_true(builder_forbid_turn(builder, edge, onward.items[i]));
    }
    ARRAY_FREE(&line);
    network_free(town);
    return builder_finish(builder);
}

static void roam_outside_town(uint32_t vehicle, struct random *random)
{
    struct error err;
    double side = vehicle % 2 ? 1 : -1;
    for (int64_t time_ms = FEED_START_MS; time_ms < NOW_MS; time_ms += 29 * SECOND_MS) {
        struct point point = roads_offset(CENTRE, side * random_between(random, 480, 560),
                                          random_between(random, -100, 100));
        struct update update = {vehicle,
                                {.time_ms = time_ms,
                                 .edge = EDGE_NONE,
                                 .speed = SPEED_UNKNOWN,
                                 .event = EVENT_FIX,
                                 .fix = {spot_of(point), FIX_UNKNOWN, FIX_UNKNOWN},
                                 .tags = vehicle % 3 ? FREE : TEXT("")}};
        assert_ok(feed_submit(engine, &update, 1, &err));
    }
}

static int open_town(void **state)
{
    (void)state;
    struct random random = {1};
    struct error err;
    struct engine_settings settings = feed_engine_settings();
    settings.head_bytes = 64 << 10;
    engine = feed_open_engine(&settings, restricted_town(&random));
    network = engine_network(engine);
    struct feed feed = feed_generate(network, 2, ON_ROAD, 40);
    size_t known = 0;
    while (known < feed.updates.count && feed.updates.items[known].mark.time_ms <= NOW_MS)
        known++;
    for (size_t i = 0; i < known; i += 500)
        assert_ok(feed_submit(engine, feed.updates.items + i, MIN(500, known - i), &err));
    for (uint32_t vehicle = ON_ROAD; vehicle < VEHICLES; vehicle++)
        roam_outside_town(vehicle, &random);
    feed_free(&feed);
    return 0;
}

static int close_town(void **state)
{
    (void)state;
    engine_close(engine);
    return 0;
}

struct trial {
    struct effort effort;
    struct query query;
    struct nearest_question question;
    struct point target;
    struct snap_list targets;
    double *onward; /* by edge: from its end to the target */
};

static double whole_cost(const struct trial *trial, uint32_t edge)
{
    struct window window = trial->query.window;
    int64_t time_ms = MIN(MAX(trial->query.now_ms, window.from_ms), window.to_ms);
    return trial->question.by == NEAREST_BY_ETA
               ? motion_travel_s(engine_motion(engine), edge, time_ms)
               : network_edges(network)[edge].length_m;
}

static void snap_by_scan(struct point point, struct snap_list *snaps)
{
    double least_m = INFINITY;
    for (int listing = 0; listing < 2; listing++)
        for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
            struct snap snap = snap_to_span(network, edge, (struct span){0, 1}, point);
            least_m = MIN(least_m, snap.distance_m);
            if (listing && snap.distance_m <= least_m + 0.001)
                ARRAY_PUSH(snaps, snap);
        }
}

/* The least cost from any place in a span of an edge. */
static double cost_from(const struct trial *trial, uint32_t edge, struct span span)
{
    double whole = whole_cost(trial, edge), cost = (1 - span.high) * whole + trial->onward[edge];
    for (size_t i = 0; i < trial->targets.count; i++) {
        struct snap target = trial->targets.items[i];
        if (target.edge == edge &&
            (span.low - target.pos) * network_edges(network)[edge].length_m <= 0.01)
            cost = MIN(cost, MAX(target.pos - span.high, 0) * whole);
    }
    return cost;
}

static void relax(struct trial *trial)
{
    uint32_t count = network_edge_count(network);
    trial->onward = memory_new(count, sizeof *trial->onward);
    for (uint32_t edge = 0; edge < count; edge++)
        trial->onward[edge] = INFINITY;
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t edge = 0; edge < count; edge++) {
            struct edge_list next = network_leaving(network, network_edges(network)[edge].to);
            for (size_t i = 0; i < next.count; i++) {
                double cost = cost_from(trial, next.items[i], (struct span){0, 0});
                if (cost < trial->onward[edge] && network_may_turn(network, edge, next.items[i])) {
                    trial->onward[edge] = cost;
                    changed = true;
                }
            }
        }
    }
}

static double cost_off_road(const struct trial *trial, const struct piece *piece)
{
    double low = 0, high = 1;
    for (int i = 0; i < 50; i++) {
        double early = (2 * low + high) / 3, late = (low + 2 * high) / 3;
        if (geo_distance_m(trial->target, piece_point(network, piece, early)) <
            geo_distance_m(trial->target, piece_point(network, piece, late)))
            high = late;
        else
            low = early;
    }
    struct point point = piece_point(network, piece, low);
    if (trial->question.by == NEAREST_BY_LINE)
        return geo_distance_m(trial->target, point);
    struct snap_list snaps = {0};
    snap_by_scan(point, &snaps);
    double cost = INFINITY, pace = trial->question.by == NEAREST_BY_ETA ? NEAREST_OFF_ROAD_MPS : 1;
    for (size_t i = 0; i < snaps.count; i++) {
        struct snap snap = snaps.items[i];
        cost = fmin(cost, snap.distance_m / pace +
                              cost_from(trial, snap.edge, (struct span){snap.pos, snap.pos}));
    }
    ARRAY_FREE(&snaps);
    return cost;
}

static double cost_of_part(struct trial *trial, struct text vehicle, const struct track_step *step,
                           struct window part)
{
    struct window window = trial->query.window;
    window = (struct window){MAX(window.from_ms, part.from_ms), MIN(window.to_ms, part.to_ms)};
    if (window.from_ms > window.to_ms)
        return INFINITY;
    struct error err;
    struct text tags;
    struct history *history = query_open_history(&trial->query);
    assert_ok(history_tags_at(history, vehicle, window.from_ms, &tags, &err));
    bool tagged = tags_include(tags, trial->query.tags);
    history_close(history);
    if (!tagged)
        return INFINITY;

    struct piece piece = track_step_clipped(step, window);
    if (piece.edge == EDGE_NONE)
        return cost_off_road(trial, &piece);
    struct span span = {pos_fraction(MIN(piece.from_pos, piece.to_pos)),
                        pos_fraction(MAX(piece.from_pos, piece.to_pos))};
    return trial->question.by == NEAREST_BY_LINE
               ? snap_to_span(network, piece.edge, span, trial->target).distance_m
               : cost_from(trial, piece.edge, span);
}

static double cost_of_vehicle(struct trial *trial, uint32_t number)
{
    char id[16];
    snprintf(id, sizeof id, "v%u", number);
    struct error err;
    struct track track = {0};
    struct query untagged = trial->query;
    untagged.tags = TEXT("");
    assert_ok(track_read(&untagged, text_of(id), 100000, &track, &err));
    double cost = INFINITY;
    for (size_t i = 0; i < track.count; i++) {
        const struct track_step *step = &track.items[i];
        int64_t end_ms = step->piece.end_ms;
        struct window parts[] = {{step->piece.start_ms, end_ms - 1}, {end_ms, end_ms}};
        if (!trial->query.tags.size || step->basis == BASIS_PREDICTED)
            parts[0] = parts[1] = (struct window){step->piece.start_ms, end_ms};
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            cost = fmin(cost, cost_of_part(trial, text_of(id), step, parts[part]));
    }
    ARRAY_FREE(&track);
    return cost;
}

static void draw_trial(struct trial *trial, enum nearness by, struct random *random)
{
    static const size_t sizes[] = {1, 5, 5, 20, NEAREST_MAX_K};
    int64_t now_ms = engine_now_ms(engine);
    int64_t from_ms = now_ms + (int64_t)random_between(random, -400000, 120000);
    if (!random_below(random, 3))
        from_ms = random_below(random, 2) ? now_ms : from_ms / SECOND_MS * SECOND_MS;
    int64_t to_ms = from_ms + (random_below(random, 2) ? random_below(random, 60000) : 0);
    *trial = (struct trial){.query = {engine, &trial->effort, now_ms, .window = {from_ms, to_ms}}};
    trial->query.basis = random_below(random, 2) ? BASIS_ANY : (enum basis)random_below(random, 3);
    trial->query.model = (enum model)random_below(random, 2);
    trial->query.tags = random_below(random, 3) ? TEXT("") : FREE;

    struct nearest_question *question = &trial->question;
    question->by = by;
    question->k = sizes[random_below(random, COUNT_OF(sizes))];
    question->max_cost = random_below(random, 4) ? INFINITY : random_between(random, 0, 400);
    question->with_paths = by != NEAREST_BY_LINE;
    question->edge = EDGE_NONE;
    if (random_below(random, 2)) {
        question->edge = random_below(random, network_edge_count(network));
        question->pos = random_below(random, 11) / 10.0;
        ARRAY_PUSH(&trial->targets, (struct snap){question->edge, question->pos, 0});
    } else {
        question->point = roads_offset(CENTRE, random_between(random, -600, 600),
                                       random_between(random, -400, 400));
        snap_by_scan(question->point, &trial->targets);
    }
    if (!trial->targets.count)
        fail_test("the target is near no road");
    struct snap first = trial->targets.items[0];
    trial->target = question->edge == EDGE_NONE && by == NEAREST_BY_LINE
                        ? question->point
                        : network_point(network, first.edge, first.pos);
    relax(trial);
}

static void check_way(const struct trial *trial, const struct neighbour *neighbour)
{
    const struct way *way = &neighbour->way;
    for (size_t i = 1; i < way->edges.count; i++) {
        uint32_t from = way->edges.items[i - 1], to = way->edges.items[i];
        assert_int_equal(network_edges(network)[from].to, network_edges(network)[to].from);
        assert_true(network_may_turn(network, from, to));
    }
    double length_m = 0;
    for (size_t i = 1; i < way->line.count; i++)
        length_m += geo_distance_m(way->line.items[i - 1], way->line.items[i]);
    assert_near(length_m, neighbour->distance_m, 0.25);
    assert_near(geo_distance_m(way->line.items[0], state_point(network, &neighbour->state)), 0,
                TOLERANCE);
    assert_near(geo_distance_m(ARRAY_LAST(&way->line), trial->target), 0, 1);
}

/* Returns how many of the vehicles found were off the roads. */
static size_t check_trial(struct trial *trial)
{
    struct error err;
    struct nearest nearest;
    assert_ok(nearest_search(&trial->query, &trial->question, &nearest, &err));
    assert_true(nearest.count <= trial->question.k);
    bool listed[VEHICLES] = {0};
    size_t off_road = 0;
    for (size_t i = 0; i < nearest.count; i++) {
        const struct neighbour *neighbour = &nearest.items[i];
        const char *id = kept_printf("%.*s", TEXT_ARGS(neighbour->state.vehicle));
        uint32_t number = (uint32_t)strtoul(id + 1, NULL, 10);
        assert_false(listed[number]);
        listed[number] = true;
        assert_near(neighbour->cost, cost_of_vehicle(trial, number), TOLERANCE);
        assert_true(neighbour->cost <= trial->question.max_cost);
        assert_true(i == 0 || neighbour[-1].cost <= neighbour->cost);
        assert_in_range(llround(neighbour->state.time_ms), trial->query.window.from_ms,
                        trial->query.window.to_ms);
        if (trial->question.with_paths)
            check_way(trial, neighbour);
        off_road += neighbour->state.edge == EDGE_NONE;
    }
    bool full = nearest.count == trial->question.k;
    double bound = full ? ARRAY_LAST(&nearest).cost : trial->question.max_cost;
    for (uint32_t number = 0; number < VEHICLES; number++)
        if (!listed[number] && cost_of_vehicle(trial, number) < bound - TOLERANCE)
            fail_test("v%u costs %g, but is left out below %g", number,
                      cost_of_vehicle(trial, number), bound);
    nearest_free(&nearest);
    return off_road;
}

static void compare_with_scan(enum nearness by)
{
    struct random random = {by};
    size_t off_road = 0;
    for (int i = 0; i < TRIALS; i++) {
        struct trial trial;
        draw_trial(&trial, by, &random);
        off_road += check_trial(&trial);
        free(trial.onward);
        ARRAY_FREE(&trial.targets);
    }
    assert_true(off_road > 0);
}

static void test_by_line_agrees_with_a_scan(void **state)
{
    (void)state;
    compare_with_scan(NEAREST_BY_LINE);
}

static void test_by_road_agrees_with_a_scan(void **state)
{
    (void)state;
    compare_with_scan(NEAREST_BY_ROAD);
}

static void test_by_eta_agrees_with_a_scan(void **state)
{
    (void)state;
    compare_with_scan(NEAREST_BY_ETA);
}

static void test_a_search_stops_at_k_and_at_the_deadline(void **state)
{
    (void)state;
    struct error err;
    struct effort effort = {0};
    struct nearest nearest;
    struct query query = {engine, &effort, NOW_MS, .window = {NOW_MS - MINUTE_MS, NOW_MS}};
    struct nearest_question question = {NEAREST_BY_ROAD, 1, INFINITY, EDGE_NONE, .point = CENTRE};
    assert_ok(nearest_search(&query, &question, &nearest, &err));
    assert_int_equal(nearest.count, 1);
    assert_true(effort.edges < network_edge_count(network) / 4);
    nearest_free(&nearest);

    effort.deadline_s = clock_steady_s() / 2;
    assert_int_equal(nearest_search(&query, &question, &nearest, &err), ERR_TIMEOUT);
    assert_contains(err.message, "max_distance");
    nearest_free(&nearest);
}

static void test_a_search_stops_when_no_vehicle_is_left(void **state)
{
    (void)state;
    struct error err;
    struct engine_settings settings = feed_engine_settings();
    struct engine *city = feed_open_engine(&settings, roads_grid(CENTRE, 50, 50, 100));
    struct update update = {0, {FEED_START_MS, 0, .speed = SPEED_UNKNOWN, .event = EVENT_MOVE}};
    assert_ok(feed_submit(city, &update, 1, &err));
    int64_t now_ms = engine_now_ms(city);
    struct nearest_question question = {NEAREST_BY_ETA, 5, INFINITY, 0, .pos = 0.5};
    for (size_t matching = 0; matching <= 1; matching++) {
        struct effort effort = {0};
        struct query query = {city, &effort, now_ms, .window = {now_ms, now_ms},
                              .tags = matching ? TEXT("") : FREE};
        struct nearest nearest;
        assert_ok(nearest_search(&query, &question, &nearest, &err));
        assert_int_equal(nearest.count, matching);
        assert_true(effort.edges < network_edge_count(engine_network(city)) / 10);
        nearest_free(&nearest);
    }
    engine_close(city);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_by_line_agrees_with_a_scan),
        cmocka_unit_test(test_by_road_agrees_with_a_scan),
        cmocka_unit_test(test_by_eta_agrees_with_a_scan),
        cmocka_unit_test(test_a_search_stops_at_k_and_at_the_deadline),
        cmocka_unit_test(test_a_search_stops_when_no_vehicle_is_left),
    };
    return cmocka_run_group_tests(tests, open_town, close_town);
}
