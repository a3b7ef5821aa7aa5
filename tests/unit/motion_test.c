/* What the two models predict, and what the fleet teaches. */
#include "motion/forecast.h"
#include "motion/predict.h"
#include "tests/support/drivers.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define NO_SPEED (-1)
#define LIMIT_MPS (50 / 3.6)

static struct drivers town;
static uint32_t first, second, third, side; /* three edges eastwards; one north after the first */

static int build_town(void **state)
{
    (void)state;
    town = drivers_new(roads_grid((struct point){11, 44}, 5, 3, 200), 100);
    first = roads_edge(town.network, "e0_0");
    second = roads_edge(town.network, "e1_0");
    third = roads_edge(town.network, "e2_0");
    side = roads_edge(town.network, "n1_0");
    return 0;
}

static int free_town(void **state)
{
    (void)state;
    drivers_free(&town);
    return 0;
}

static int64_t at_s(double seconds)
{
    return DRIVERS_EPOCH_MS + llrint(seconds * 1e3);
}

/* Its edge is EDGE_NONE and its probability 0 if vehicle 0 is not predicted then. */
static struct stage stage_at(enum model model, double now_s, double time_s)
{
    struct predict_query query = {at_s(now_s), model, {at_s(time_s), at_s(time_s)}, TEXT("")};
    struct effort effort = {0};
    struct predicted_path path = {0};
    struct predictor *predictor = predictor_open(town.motion, &query, &effort);
    struct stage stage = {.piece.edge = EDGE_NONE};
    if (predict_path(predictor, TEXT("v0"), &path))
        stage = path.items[0];
    predictor_close(predictor);
    ARRAY_FREE(&path);
    return stage;
}

static void enter_with_route(void)
{
    struct buffer route = {0};
    buffer_put_varint(&route, second);
    buffer_put_varint(&route, third);
    motion_begin(town.motion, at_s(0));
    drivers_apply(&town, 0,
                  (struct mark){at_s(0), first, .speed = 10000000, .route = buffer_text(&route)});
    motion_end(town.motion);
    buffer_free(&route);
}

/* Vehicles from 10 on cross the first edge one after another, and turn. Returns when they end. */
static double drive_through(double from_s, uint32_t count, double takes_s, uint32_t next)
{
    for (uint32_t i = 0; i < count; i++) {
        double time_s = from_s + i * takes_s;
        drivers_report(&town, 10 + i % 90, EVENT_ENTER, first, 0, time_s, NO_SPEED);
        drivers_report(&town, 10 + i % 90, EVENT_EXIT, first, 1, time_s + takes_s, NO_SPEED);
        drivers_report(&town, 10 + i % 90, EVENT_ENTER, next, 0, time_s + takes_s, NO_SPEED);
    }
    return from_s + count * takes_s;
}

static double travel_s(double time_s)
{
    return motion_travel_s(town.motion, first, at_s(time_s));
}

static void speed_is_as_reported_else_the_last_piece_else_the_limit(void **state)
{
    (void)state;
    drivers_report(&town, 0, EVENT_ENTER, first, 0, 0, NO_SPEED);
    assert_near(stage_at(MODEL_LINEAR, 0, 1).speed_mps, LIMIT_MPS, 1e-3);
    drivers_report(&town, 0, EVENT_MOVE, first, 0.5, 20, 7);
    assert_near(stage_at(MODEL_LINEAR, 20, 21).speed_mps, 7, 1e-6);
    drivers_report(&town, 0, EVENT_MOVE, first, 0.6, 20, NO_SPEED);
    assert_near(stage_at(MODEL_LINEAR, 20, 21).speed_mps, 5, 0.05);
    assert_int_equal(stage_at(MODEL_LINEAR, 20, 20).piece.edge, EDGE_NONE);
}

static void a_route_holds_until_the_vehicle_leaves_it(void **state)
{
    (void)state;
    enter_with_route();
    assert_int_equal(stage_at(MODEL_LINEAR, 0, 50).piece.edge, third);
    assert_int_equal(stage_at(MODEL_LINEAR, 0, 70).piece.edge, EDGE_NONE);
    drivers_report(&town, 0, EVENT_EXIT, first, 1, 20, NO_SPEED);
    assert_int_equal(stage_at(MODEL_TRAFFIC, 20, 21).piece.edge, EDGE_NONE);
    drivers_report(&town, 0, EVENT_ENTER, second, 0, 20, 10);
    assert_int_equal(stage_at(MODEL_LINEAR, 20, 50).piece.edge, third);

    enter_with_route();
    drivers_report(&town, 0, EVENT_ENTER, side, 0, 20, 10);
    assert_int_equal(stage_at(MODEL_LINEAR, 20, 50).piece.edge, EDGE_NONE);
}

static void silent_and_erased_vehicles_go(void **state)
{
    (void)state;
    drivers_report(&town, 0, EVENT_MOVE, first, 0.5, 0, 0);
    assert_int_equal(stage_at(MODEL_LINEAR, 600, 4200).piece.edge, first);
    assert_int_equal(stage_at(MODEL_LINEAR, 600.001, 601).piece.edge, EDGE_NONE);
    drivers_report(&town, 1, EVENT_MOVE, first, 0.5, 600, 0);
    assert_int_equal(motion_live_count(town.motion), 2);
    drivers_report(&town, 1, EVENT_MOVE, first, 0.5, 601, 0);
    assert_int_equal(motion_live_count(town.motion), 1);
    motion_begin(town.motion, at_s(601));
    motion_forget(town.motion, TEXT("v1"));
    motion_end(town.motion);
    assert_int_equal(motion_live_count(town.motion), 0);
}

static void traffic_takes_the_likeliest_turn(void **state)
{
    (void)state;
    drivers_report(&town, 0, EVENT_MOVE, first, 0.9, 0, 14);
    assert_int_equal(stage_at(MODEL_TRAFFIC, 0, 8).piece.edge, second);
    double now_s = drive_through(drive_through(0, 30, 15, side), 10, 15, second);
    drivers_report(&town, 0, EVENT_ENTER, first, 0.9, now_s, 14);
    struct stage stage = stage_at(MODEL_TRAFFIC, now_s, now_s + 8);
    assert_int_equal(stage.piece.edge, side);
    assert_near(stage.probability, 0.75, 0.02);
}

static void a_jam_is_learnt_and_comes_back_each_week(void **state)
{
    (void)state;
    assert_near(travel_s(0), 200 / LIMIT_MPS, 0.1);
    assert_false(motion_has_recent_data(town.motion, first, at_s(0)));
    double now_s = drive_through(0, 59, 60, second);
    assert_near(travel_s(now_s), 60, 3);
    assert_true(motion_has_recent_data(town.motion, first, at_s(now_s)));
    now_s = drive_through(3600, 700, 15, second);
    assert_near(travel_s(now_s), 15, 1);
    double week_s = 7 * 24 * 3600;
    assert_near(travel_s(week_s + 1800), 60, 6);
    assert_near(travel_s(week_s + 5400), 15, 2);
}

static void stand(uint32_t vehicles, int from_s, int to_s)
{
    for (int time_s = from_s; time_s <= to_s; time_s += 30)
        for (uint32_t vehicle = 0; vehicle < vehicles; vehicle++)
            drivers_report(&town, vehicle, EVENT_MOVE, first, 0.9 - vehicle * 0.1, time_s, 0);
}

static void a_queue_counts_before_it_leaves(void **state)
{
    (void)state;
    drive_through(0, 20, 15, second);
    stand(4, 300, 540);
    assert_true(travel_s(540) > 60);
}

static void a_parked_vehicle_is_no_jam(void **state)
{
    (void)state;
    drive_through(0, 20, 15, second);
    stand(1, 300, 900);
    assert_near(travel_s(900), 15, 1);
    assert_near(travel_s(90000), 15, 1);
    assert_near(stage_at(MODEL_TRAFFIC, 900, 1200).speed_mps, 0, 0);
}

static void enter_and_fall_silent(uint32_t vehicle)
{
    drivers_report(&town, vehicle, EVENT_ENTER, roads_edge(town.network, "-n0_1"), 0, 0, 14);
    drivers_report(&town, vehicle, EVENT_ENTER, roads_edge(town.network, "-n0_0"), 0, 15, 14);
    drivers_report(&town, vehicle, EVENT_ENTER, first, 0, 30, 14);
}

static void several_overdue_vehicles_are_a_jam_until_they_are_stale(void **state)
{
    (void)state;
    enter_and_fall_silent(0);
    drivers_report(&town, 9, EVENT_MOVE, third, 0, 230, 0);
    assert_near(travel_s(230), 200 / LIMIT_MPS, 0.1);
    assert_int_equal(stage_at(MODEL_TRAFFIC, 230, 230).piece.edge, first);
    enter_and_fall_silent(1);
    drivers_report(&town, 9, EVENT_MOVE, third, 0, 230, 0);
    assert_near(travel_s(230), 200, 1);
    drivers_report(&town, 9, EVENT_MOVE, third, 0, 631, 0);
    assert_near(travel_s(631), 200 / LIMIT_MPS, 0.1);
}

static bool keep_forecast(const struct forecast *forecast, void *kept)
{
    *(struct forecast *)kept = *forecast;
    return true;
}

static void vehicles_on_their_way_fill_and_slow_an_edge(void **state)
{
    (void)state;
    for (uint32_t vehicle = 0; vehicle < 40; vehicle++)
        drivers_report(&town, vehicle, EVENT_MOVE, first, 0.99, 0, 14);
    struct error err;
    struct effort effort = {0};
    struct forecast forecast = {0};
    struct region *region = region_edge(town.network, TEXT("e2_0"), (struct span){0, 1}, &err);
    struct forecast_query query = {at_s(0), at_s(10), at_s(40), .step_ms = 30 * SECOND_MS};
    assert_ok(
        motion_forecast(town.motion, &query, region, keep_forecast, &forecast, &effort, &err));
    assert_int_equal(forecast.edge, third);
    assert_near(forecast.vehicles, 40 * (200 / LIMIT_MPS) / 30, 0.5);
    assert_true(forecast.speed_mps < LIMIT_MPS * 0.95);
    region_free(region);
}

static void keep_note(uint32_t number, struct text note, void *kept)
{
    assert_int_equal(number, 0);
    buffer_put_text(kept, note);
}

static void what_was_learnt_survives_in_notes(void **state)
{
    double now_s = drive_through(0, 100, 40, side), live_s = travel_s(now_s);
    double usual_s = travel_s(7 * 24 * 3600);
    struct buffer note = {0}, again = {0};
    motion_save(town.motion, keep_note, &note);
    motion_save(town.motion, keep_note, &again);
    assert_int_equal(again.size, 0);

    free_town(state);
    build_town(state);
    motion_load(town.motion, 0, buffer_text(&note));
    assert_near(travel_s(now_s), live_s, 0);
    assert_near(travel_s(7 * 24 * 3600), usual_s, 0);
    drivers_report(&town, 0, EVENT_MOVE, first, 0.99, now_s, 14);
    assert_int_equal(stage_at(MODEL_TRAFFIC, now_s, now_s + 5).piece.edge, side);

    for (size_t i = 0; i < note.size * 8; i++) {
        note.data[i / 8] = (char)(note.data[i / 8] ^ 1 << i % 8);
        motion_load(town.motion, (uint32_t)i % 2, buffer_text(&note));
        motion_load(town.motion, 0, (struct text){note.data, i / 8});
        note.data[i / 8] = (char)(note.data[i / 8] ^ 1 << i % 8);
        assert_true(travel_s(now_s) > 0 && isfinite(travel_s(now_s)));
    }
    buffer_free(&note);
}

static void off_the_roads_a_vehicle_drifts_and_then_rests(void **state)
{
    (void)state;
    struct spot spot = spot_of((struct point){12, 45});
    motion_begin(town.motion, at_s(0));
    drivers_apply(&town, 0,
                  (struct mark){at_s(0), EDGE_NONE, 0, spot, 5000000, EVENT_FIX,
                                .fix = {spot, 900, FIX_UNKNOWN}});
    motion_end(town.motion);
    assert_near(stage_at(MODEL_TRAFFIC, 0, 10).speed_mps, 5, 0.01);
    struct stage rest = stage_at(MODEL_TRAFFIC, 0, 300);
    assert_near(rest.speed_mps, 0, 0);
    assert_near(geo_distance_m(point_of(rest.piece.to_spot), roads_offset(point_of(spot), 150, 0)),
                0, 0.1);
}

#define IN_TOWN(test) cmocka_unit_test_setup_teardown(test, build_town, free_town)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_TOWN(speed_is_as_reported_else_the_last_piece_else_the_limit),
        IN_TOWN(a_route_holds_until_the_vehicle_leaves_it),
        IN_TOWN(silent_and_erased_vehicles_go),
        IN_TOWN(traffic_takes_the_likeliest_turn),
        IN_TOWN(a_jam_is_learnt_and_comes_back_each_week),
        IN_TOWN(a_queue_counts_before_it_leaves),
        IN_TOWN(a_parked_vehicle_is_no_jam),
        IN_TOWN(several_overdue_vehicles_are_a_jam_until_they_are_stale),
        IN_TOWN(vehicles_on_their_way_fill_and_slow_an_edge),
        IN_TOWN(what_was_learnt_survives_in_notes),
        IN_TOWN(off_the_roads_a_vehicle_drifts_and_then_rests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
