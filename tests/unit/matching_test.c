/* GPS fixes through the whole pipeline, on a grid of 200 m blocks. Places are metres east and north
 * of its south-west corner. */
#include <stdio.h>

#include "store/history.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define ORIGIN ((struct point){13.4, 52.5})

struct drive {
    struct engine_settings settings;
    struct engine *engine;
    ARRAY(struct update) fixes;
    struct random random;
    double east_m, north_m, noise_m;
    int64_t time_ms;
};

static struct drive drive_new(double east_m, double north_m, double noise_m)
{
    struct drive drive = {.settings = feed_engine_settings(),
                          .random = {7},
                          .east_m = east_m,
                          .north_m = north_m,
                          .noise_m = noise_m,
                          .time_ms = FEED_START_MS};
    drive.engine = feed_open_engine(&drive.settings, roads_grid(ORIGIN, 14, 4, 200));
    return drive;
}

static void drive_free(struct drive *drive)
{
    engine_close(drive->engine);
    ARRAY_FREE(&drive->fixes);
}

static double noise_m(struct drive *drive)
{
    double radius = sqrt(-2 * log(1 - random_between(&drive->random, 0, 1)));
    return drive->noise_m * radius * cos(random_between(&drive->random, 0, 2 * M_PI));
}

static struct mark *take_fix(struct drive *drive)
{
    double east_m = drive->east_m + noise_m(drive), north_m = drive->north_m + noise_m(drive);
    struct fix fix = {spot_of(roads_offset(ORIGIN, east_m, north_m)), FIX_UNKNOWN, FIX_UNKNOWN};
    ARRAY_PUSH(&drive->fixes, (struct update){1,
                                              {.time_ms = drive->time_ms,
                                               .edge = EDGE_NONE,
                                               .speed = SPEED_UNKNOWN,
                                               .event = EVENT_FIX,
                                               .fix = fix}});
    return &ARRAY_LAST(&drive->fixes).mark;
}

/* Goes straight to a place, with `count` fixes on the way, the last one there. */
static void go(struct drive *drive, double east_m, double north_m, int count, int every_s)
{
    for (; count > 0; count--) {
        drive->east_m += (east_m - drive->east_m) / count;
        drive->north_m += (north_m - drive->north_m) / count;
        drive->time_ms += every_s * SECOND_MS;
        take_fix(drive);
    }
}

static void submit(struct drive *drive, size_t batch_size)
{
    struct error err;
    for (size_t i = 0; i < drive->fixes.count; i += batch_size)
        assert_ok(feed_submit(drive->engine, drive->fixes.items + i,
                              MIN(batch_size, drive->fixes.count - i), &err));
    drive->fixes.count = 0;
}

struct journey {
    char edges[256]; /* in order, "*" for off the roads and "|" for a gap */
    double length_m, top_speed_mps;
};

struct reading {
    const struct network *network;
    struct journey journey;
    uint32_t edge;
};

static bool read_stretch(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct reading *reading = ctx;
    struct journey *journey = &reading->journey;
    for (size_t i = 0; i < stretch.count; i++) {
        const struct mark *mark = &stretch.items[i], *before = i ? mark - 1 : stretch.before;
        char *end = journey->edges + strlen(journey->edges);
        size_t room = sizeof journey->edges - strlen(journey->edges);
        if (!mark->linked) {
            if (before->time_ms != TIME_NONE && mark->time_ms - before->time_ms > 1)
                snprintf(end, room, "| ");
            continue;
        }
        bool on_road = mark->edge != EDGE_NONE;
        if (end == journey->edges || end[-2] == '|' || mark->edge != reading->edge) {
            struct text id = on_road ? network_edge_id(reading->network, mark->edge) : TEXT("*");
            snprintf(end, room, "%.*s ", TEXT_ARGS(id));
        }
        reading->edge = mark->edge;
        double length_m = on_road ? fabs(pos_fraction(mark->pos) - pos_fraction(before->pos)) *
                                        network_edges(reading->network)[mark->edge].length_m
                                  : geo_distance_m(point_of(before->spot), point_of(mark->spot));
        journey->length_m += length_m;
        if (mark->time_ms - before->time_ms > 100)
            journey->top_speed_mps =
                fmax(journey->top_speed_mps,
                     length_m * 1000 / (double)(mark->time_ms - before->time_ms));
    }
    return true;
}

static struct journey journey_of(struct drive *drive)
{
    struct effort effort = {0};
    struct error err;
    struct reading reading = {.network = engine_network(drive->engine)};
    struct history *history = history_open(engine_store(drive->engine), &effort);
    assert_ok(history_read_vehicle(history, TEXT("v1"), (struct window){0, TIME_MAX}, read_stretch,
                                   &reading, &err));
    history_close(history);
    return reading.journey;
}

static void assert_journey(struct drive *drive, const char *edges, double length_m, double within_m)
{
    struct journey journey = journey_of(drive);
    assert_string_equal(journey.edges, edges);
    assert_near(journey.length_m, length_m, within_m);
}

static void test_a_noisy_drive_is_the_same_streamed_and_at_once(void **state)
{
    (void)state;
    for (size_t batch_size = 1; batch_size <= 1000; batch_size *= 1000) {
        struct drive drive = drive_new(50, 0, 5);
        take_fix(&drive);
        go(&drive, 400, 0, 35, 1);
        go(&drive, 400, 400, 40, 1);
        go(&drive, 100, 400, 30, 1);
        submit(&drive, batch_size);
        assert_journey(&drive, "e0_0 e1_0 n2_0 n2_1 -e1_2 -e0_2 ", 1050, 25);
        drive_free(&drive);
    }
}

static void test_fixes_far_apart_get_the_edges_between(void **state)
{
    (void)state;
    struct drive drive = drive_new(100, 0, 3);
    take_fix(&drive);
    go(&drive, 2100, 0, 1, 60);
    submit(&drive, 1);
    assert_journey(&drive, "e0_0 e1_0 e2_0 e3_0 e4_0 e5_0 e6_0 e7_0 e8_0 e9_0 e10_0 ", 2000, 20);
    drive_free(&drive);
}

static void test_jitter_while_parked_invents_no_driving(void **state)
{
    (void)state;
    static const double places[][2] = {{100, 6}, {195, 3}, {100, 100}};
    for (size_t i = 0; i < 2 * COUNT_OF(places); i++) {
        struct drive drive = drive_new(places[i / 2][0], places[i / 2][1], 5);
        go(&drive, drive.east_m, drive.north_m, 300, i % 2 ? 30 : 1);
        submit(&drive, 3);
        assert_near(journey_of(&drive).length_m, 0, 15);
        drive_free(&drive);
    }
}

static void test_one_wild_fix_is_ignored(void **state)
{
    (void)state;
    static const double jumps_m[] = {200, 400, 90000};
    for (size_t i = 0; i < COUNT_OF(jumps_m); i++) {
        struct drive drive = drive_new(20, 0, 2);
        take_fix(&drive);
        go(&drive, 580, 0, 14, 4);
        drive.fixes.items[7].mark.fix.spot = spot_of(roads_offset(ORIGIN, 300, jumps_m[i]));
        submit(&drive, 1);
        assert_journey(&drive, "e0_0 e1_0 e2_0 ", 560, 10);
        assert_true(journey_of(&drive).top_speed_mps < 15);
        drive_free(&drive);
    }
}

static void test_a_long_silence_is_a_gap(void **state)
{
    (void)state;
    struct drive drive = drive_new(20, 0, 0);
    take_fix(&drive);
    go(&drive, 180, 0, 4, 4);
    go(&drive, 420, 0, 1, 1800);
    go(&drive, 580, 0, 4, 4);
    submit(&drive, 1);
    assert_journey(&drive, "e0_0 | e2_0 ", 320, 1);
    drive_free(&drive);
}

static void test_a_depot_is_free_movement(void **state)
{
    (void)state;
    struct drive drive = drive_new(20, 0, 1);
    take_fix(&drive);
    go(&drive, 100, 0, 4, 3);
    go(&drive, 100, -300, 10, 5);
    go(&drive, 300, -300, 5, 5);
    go(&drive, 300, 0, 10, 5);
    go(&drive, 390, 0, 4, 3);
    submit(&drive, 2);
    assert_journey(&drive, "e0_0 * e1_0 ", 970, 30);
    assert_true(engine_counts(drive.engine).fixes_off_road > 20);
    drive_free(&drive);
}

static void test_a_dense_stream_finds_the_road_again(void **state)
{
    (void)state;
    struct drive drive = drive_new(100, -300, 1);
    take_fix(&drive);
    go(&drive, 100, 0, 15, 1);
    go(&drive, 580, 0, 24, 1);
    submit(&drive, 1);
    assert_journey(&drive, "* e0_0 e1_0 e2_0 ", 780, 30);
    drive_free(&drive);
}

static void test_a_late_fix_matches_its_stretch_again(void **state)
{
    (void)state;
    struct drive drive = drive_new(20, 0, 0);
    take_fix(&drive);
    go(&drive, 180, 0, 3, 5);
    go(&drive, 300, 200, 1, 30);
    struct update late = drive.fixes.items[--drive.fixes.count];
    go(&drive, 420, 0, 1, 30);
    go(&drive, 580, 0, 3, 5);
    submit(&drive, 1);
    assert_journey(&drive, "e0_0 e1_0 e2_0 ", 560, 1);

    engine_close(drive.engine);
    drive.engine = feed_open_engine(&drive.settings, NULL);
    ARRAY_PUSH(&drive.fixes, late);
    submit(&drive, 1);
    assert_journey(&drive, "e0_0 n1_0 e1_1 -n2_0 e2_0 ", 960, 1);
    drive_free(&drive);
}

static void test_a_fix_from_1024_weeks_ago_joins_no_journey(void **state)
{
    (void)state;
    struct drive drive = drive_new(20, 0, 0);
    take_fix(&drive);
    go(&drive, 180, 0, 4, 4);
    take_fix(&drive)->time_ms -= 1024 * 7 * DAY_MS;
    submit(&drive, 1);
    assert_journey(&drive, "| e0_0 ", 160, 1);
    assert_int_equal(engine_now_ms(drive.engine), drive.time_ms);
    drive_free(&drive);
}

static uint32_t edge_of_one_fix(double north_m, uint16_t heading, uint16_t accuracy)
{
    struct drive drive = drive_new(100, north_m, 0);
    struct mark *fix = take_fix(&drive), last;
    fix->fix.heading = heading;
    fix->fix.accuracy = accuracy;
    submit(&drive, 1);
    struct effort effort = {0};
    struct error err;
    struct history *history = history_open(engine_store(drive.engine), &effort);
    assert_ok(history_last_mark(history, TEXT("v1"), &last, &err));
    history_close(history);
    drive_free(&drive);
    return last.edge;
}

static void test_heading_and_accuracy_place_a_first_fix(void **state)
{
    (void)state;
    struct network *network = roads_grid(ORIGIN, 14, 4, 200);
    assert_int_equal(edge_of_one_fix(3, 900, FIX_UNKNOWN), roads_edge(network, "e0_0"));
    assert_int_equal(edge_of_one_fix(3, 2700, FIX_UNKNOWN), roads_edge(network, "-e0_0"));
    assert_int_equal(edge_of_one_fix(-60, 900, 50), EDGE_NONE);
    assert_int_equal(edge_of_one_fix(-60, 900, 400), roads_edge(network, "e0_0"));
    network_free(network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_noisy_drive_is_the_same_streamed_and_at_once),
        cmocka_unit_test(test_fixes_far_apart_get_the_edges_between),
        cmocka_unit_test(test_jitter_while_parked_invents_no_driving),
        cmocka_unit_test(test_one_wild_fix_is_ignored),
        cmocka_unit_test(test_a_long_silence_is_a_gap),
        cmocka_unit_test(test_a_depot_is_free_movement),
        cmocka_unit_test(test_a_dense_stream_finds_the_road_again),
        cmocka_unit_test(test_a_late_fix_matches_its_stretch_again),
        cmocka_unit_test(test_a_fix_from_1024_weeks_ago_joins_no_journey),
        cmocka_unit_test(test_heading_and_accuracy_place_a_first_fix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
