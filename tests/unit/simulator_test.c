#include "ingest/simulator/feed.h"
#include "ingest/simulator/town.h"
#include "network/builder.h"
#include "network/route.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define START_MS INT64_C(1772438400000)
#define FLEET 200

/* Follows each vehicle, and fails on anything that a real one could not report. */
struct audit {
    const struct network *network;
    struct simulated_update last[FLEET];
    struct edge_list promised[FLEET];
    bool declares[FLEET];
    int64_t time_ms;
    size_t updates, stops, status_changes, jumps;
};

static void audit_enter(struct audit *audit, const struct simulated_update *update)
{
    const struct simulated_update *last = &audit->last[update->number];
    const struct edge *edges = network_edges(audit->network);
    struct edge_list *promised = &audit->promised[update->number];
    assert_int_equal(last->event, EVENT_EXIT);
    if (update->time_ms > last->time_ms) {
        audit->jumps++;
        assert_int_equal(promised->count, 0);
        return;
    }
    assert_int_equal(edges[last->edge].to, edges[update->edge].from);
    if (promised->count) {
        assert_int_equal(update->edge, promised->items[0]);
        *promised = (struct edge_list){promised->items + 1, promised->count - 1};
    }
}

static void audit_piece(struct audit *audit, const struct simulated_update *update)
{
    const struct simulated_update *last = &audit->last[update->number];
    assert_int_not_equal(last->event, EVENT_EXIT);
    assert_int_equal(update->edge, last->edge);
    assert_in_range(update->time_ms - last->time_ms, 1, 20 * SECOND_MS);
    double length_m = network_edges(audit->network)[update->edge].length_m;
    assert_near((update->pos - last->pos) * length_m,
                last->speed_mps * (double)(update->time_ms - last->time_ms) / 1e3, 0.05);
    audit->stops += update->event == EVENT_MOVE && update->speed_mps == 0 && last->speed_mps > 0;
}

static bool audit_update(const struct simulated_update *update, void *ctx)
{
    struct audit *audit = ctx;
    assert_true(update->time_ms >= audit->time_ms);
    assert_true(update->pos >= 0 && update->pos <= 1);
    if (audit->last[update->number].time_ms == 0) {
        assert_int_equal(update->event, EVENT_ENTER);
        assert_true(update->time_ms <= START_MS + SECOND_MS && update->kind && update->status);
    } else {
        (update->event == EVENT_ENTER ? audit_enter : audit_piece)(audit, update);
        audit->status_changes += update->status != NULL;
    }
    if (update->route.count) {
        audit->promised[update->number] = update->route;
        audit->declares[update->number] = true;
    }
    audit->last[update->number] = *update;
    audit->time_ms = update->time_ms;
    audit->updates++;
    return true;
}

static struct simulator *new_simulator(const struct network *network,
                                       struct simulator_settings settings)
{
    struct simulator *simulator;
    struct error err;
    settings.start_ms = START_MS;
    assert_ok(simulator_new(network, &settings, &simulator, &err));
    return simulator;
}

/* Frees the network. */
static void audit_half_an_hour(struct network *network, struct audit *audit)
{
    *audit = (struct audit){.network = network};
    struct simulator *simulator =
        new_simulator(network, (struct simulator_settings){.vehicles = FLEET, .seed = 5});
    assert_true(simulator_run(simulator, START_MS + 30 * MINUTE_MS, audit_update, audit));
    for (size_t i = 0; i < FLEET; i++)
        assert_true(audit->last[i].time_ms >= START_MS + 30 * MINUTE_MS - 20 * SECOND_MS);
    simulator_free(simulator);
    network_free(network);
}

static void journeys_in_the_town_are_possible_and_varied(void **state)
{
    (void)state;
    static struct audit audit;
    audit_half_an_hour(town_generate(), &audit);
    assert_int_equal(audit.jumps, 0);
    assert_true(audit.stops > 10 * FLEET && audit.status_changes > FLEET);
    size_t declaring = 0;
    for (size_t i = 0; i < FLEET; i++)
        declaring += audit.declares[i];
    assert_in_range(declaring, FLEET / 3, FLEET * 2 / 3);
}

static void journeys_keep_to_one_way_roads(void **state)
{
    (void)state;
    static struct audit audit;
    audit_half_an_hour(roads_random(7, (struct point){179.999, -65}, 9), &audit);
    assert_int_equal(audit.jumps, 0);
}

static struct network *one_road(const char *id)
{
    struct builder *builder = builder_new();
    struct error err;
    struct point ends[] = {{8, 50}, {8.01, 50}};
    struct road road = {.id = text_of(id), .points = ends, .point_count = 2, .oneway = true};
    assert_ok(builder_add_road(builder, &road, &err));
    return builder_finish(builder);
}

static void vehicles_at_a_dead_end_start_again(void **state)
{
    (void)state;
    static struct audit audit;
    audit_half_an_hour(one_road("a"), &audit);
    assert_true(audit.jumps > FLEET);
}

static void a_network_without_roads_is_refused(void **state)
{
    (void)state;
    struct network *network = builder_finish(builder_new());
    struct simulator *simulator;
    struct error err;
    assert_int_equal(
        simulator_new(network, &(struct simulator_settings){.vehicles = 1}, &simulator, &err),
        ERR_INVALID);
    network_free(network);
}

static void every_edge_of_the_town_reaches_every_other(void **state)
{
    (void)state;
    struct network *town = town_generate();
    struct router *router = router_new(town);
    for (enum route_direction way = ROUTE_FORWARD; way <= ROUTE_BACKWARD; way++) {
        router_start(router, (struct route_search){.direction = way});
        router_add_node(router, 0, 0);
        for (uint32_t edge = 0; edge < network_edge_count(town); edge++)
            assert_true(isfinite(router_reach(router, edge)) && network_edge_name(town, edge).size);
    }
    router_free(router);
    network_free(town);
}

struct recording {
    const struct network *network;
    struct buffer lines;
    unsigned until_stop;
};

static bool record(const struct simulated_update *update, void *ctx)
{
    struct recording *recording = ctx;
    feed_put_json(&recording->lines, recording->network, update);
    return ++recording->until_stop % 37 != 0;
}

static uint64_t hash_of_feed(const struct network *network, uint64_t seed, int64_t step_ms)
{
    struct simulator *simulator =
        new_simulator(network, (struct simulator_settings){.vehicles = 30, .seed = seed});
    struct recording recording = {.network = network, .until_stop = (unsigned)step_ms};
    for (int64_t time_ms = 0; time_ms <= 10 * MINUTE_MS; time_ms += step_ms)
        while (!simulator_run(simulator, START_MS + time_ms, record, &recording))
            continue;
    uint64_t hash = text_hash(buffer_text(&recording.lines));
    buffer_free(&recording.lines);
    simulator_free(simulator);
    return hash;
}

static void the_seed_alone_decides_the_feed(void **state)
{
    (void)state;
    struct network *network = roads_random(1, (struct point){10, 50}, 6);
    assert_true(hash_of_feed(network, 1, 10 * MINUTE_MS) == hash_of_feed(network, 1, 250));
    assert_true(hash_of_feed(network, 1, MINUTE_MS) != hash_of_feed(network, 2, MINUTE_MS));
    network_free(network);
}

struct sum {
    const struct network *network;
    double total;
    size_t count;
};

static bool add_speed(const struct simulated_update *update, void *ctx)
{
    struct sum *sum = ctx;
    if (update->event == EVENT_ENTER) {
        sum->total += update->speed_mps;
        sum->count++;
    }
    return true;
}

static struct sum sum_over(const struct network *network, struct simulator_settings settings,
                           simulator_visit_fn *add)
{
    struct simulator *simulator = new_simulator(network, settings);
    struct sum sum = {.network = network};
    simulator_run(simulator, START_MS + 5 * MINUTE_MS, add, &sum);
    simulator_free(simulator);
    return sum;
}

static void a_crowd_is_slower(void **state)
{
    (void)state;
    struct network *grid = roads_grid((struct point){10, 50}, 4, 4, 200);
    struct sum few = sum_over(grid, (struct simulator_settings){.vehicles = 5}, add_speed);
    struct sum many = sum_over(grid, (struct simulator_settings){.vehicles = 700}, add_speed);
    assert_true(many.total / (double)many.count < 0.6 * few.total / (double)few.count);
    network_free(grid);
}

static bool add_squared_error(const struct simulated_update *update, void *ctx)
{
    struct sum *sum = ctx;
    assert_int_equal(update->event, EVENT_FIX);
    struct point truth = network_point(sum->network, update->edge, update->pos);
    sum->total += pow(geo_distance_m(truth, update->point), 2);
    sum->count++;
    return true;
}

static void fixes_come_at_their_period_with_their_noise(void **state)
{
    (void)state;
    struct network *grid = roads_grid((struct point){-70, -33}, 5, 5, 200);
    struct simulator_settings settings = {.vehicles = 50, .fix_period_ms = 5000, .fix_noise_m = 8};
    struct sum sum = sum_over(grid, settings, add_squared_error);
    assert_in_range(sum.count, 50 * 60, 50 * 61);
    assert_near(sqrt(sum.total / (double)sum.count / 2), 8, 0.5);
    network_free(grid);
}

static void assert_json(const struct network *network, struct simulated_update update,
                        const char *expected)
{
    struct buffer out = {0};
    update.vehicle = TEXT("van-1");
    feed_put_json(&out, network, &update);
    buffer_put_u8(&out, 0);
    assert_string_equal(out.data, expected);
    buffer_free(&out);
}

static void updates_are_written_as_json(void **state)
{
    (void)state;
    struct network *network = one_road("a\"b");
    assert_json(network,
                (struct simulated_update){.event = EVENT_MOVE,
                                          .time_ms = START_MS + 50,
                                          .pos = 0.00125,
                                          .route = {(uint32_t[]){0, 0}, 2},
                                          .status = "free"},
                "{\"vehicle\":\"van-1\",\"event\":\"move\",\"edge\":\"a\\u0022b\",\"pos\":0.00125,"
                "\"time\":1772438400.05,\"speed\":0,\"route\":[\"a\\u0022b\",\"a\\u0022b\"],"
                "\"tags\":{\"status\":\"free\"}}");
    assert_json(network,
                (struct simulated_update){.event = EVENT_FIX,
                                          .time_ms = START_MS,
                                          .point = {-0.25, 50},
                                          .heading = 359.8,
                                          .speed_mps = 10},
                "{\"vehicle\":\"van-1\",\"lon\":-0.25,\"lat\":50,\"heading\":0,"
                "\"time\":1772438400,\"speed\":10}");
    network_free(network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(journeys_in_the_town_are_possible_and_varied),
        cmocka_unit_test(journeys_keep_to_one_way_roads),
        cmocka_unit_test(vehicles_at_a_dead_end_start_again),
        cmocka_unit_test(a_network_without_roads_is_refused),
        cmocka_unit_test(every_edge_of_the_town_reaches_every_other),
        cmocka_unit_test(the_seed_alone_decides_the_feed),
        cmocka_unit_test(a_crowd_is_slower),
        cmocka_unit_test(fixes_come_at_their_period_with_their_noise),
        cmocka_unit_test(updates_are_written_as_json),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
