/* The indexes of moving points, each against a linear scan. */
#include "base/random.h"
#include "motion/index/hough_y.h"
#include "motion/index/kinetic.h"
#include "motion/index/planar.h"
#include "tests/support/testing.h"

enum {
    LINES = 1500,
    QUERIES = 200
};

#define LENGTH 1000.0
#define EPOCH_S 1772438400.0
#define ROUNDING 1e-3

static struct line random_line(struct random *random, uint32_t id, double now_s, double slowest)
{
    /* Many share a place and a speed, as vehicles that enter a road do. */
    if (random_below(random, 3) == 0)
        return (struct line){floor(now_s), 0, 10, id};
    return (struct line){now_s - random_between(random, 0, 30), random_between(random, 0, LENGTH),
                         random_between(random, slowest, 30), id};
}

static struct line_query random_query(struct random *random, double now_s, bool instant)
{
    double from_s = now_s + random_between(random, 0, 30), low = random_between(random, 0, LENGTH);
    return (struct line_query){from_s, from_s + (instant ? 0 : random_between(random, 0, 10)), low,
                               low + random_between(random, 0, 50)};
}

static void assert_found(const struct line *lines, size_t count, struct line_query query,
                         struct ids *found, bool exact)
{
    struct id_set set = {0};
    for (size_t i = 0; i < found->count; i++)
        assert_true(id_set_add(&set, found->items[i]));
    struct line_query inner = query, outer = query;
    inner.low += ROUNDING, inner.high -= ROUNDING, outer.low -= ROUNDING, outer.high += ROUNDING;
    for (uint32_t id = 0; id < count; id++) {
        if (line_meets(&lines[id], &inner))
            assert_true(id_set_has(&set, id));
        else if (exact && !line_meets(&lines[id], &outer))
            assert_false(id_set_has(&set, id));
    }
    found->count = 0;
    id_set_free(&set);
}

static void hough_x_agrees_with_a_scan_as_origins_rotate(void **state)
{
    (void)state;
    static struct line lines[LINES];
    struct random random = {1};
    struct hough_x index = {.period_s = 60, .coast_s = INFINITY};
    struct ids found = {0};
    size_t looked_at = 0;
    for (uint32_t step = 0; step < LINES + QUERIES * 50; step++) {
        uint32_t id = step % LINES;
        double now_s = EPOCH_S + step * 0.03;
        if (step >= LINES)
            hough_x_remove(&index, &lines[id]);
        lines[id] = random_line(&random, id, now_s, -30);
        hough_x_insert(&index, &lines[id]);
        if (step >= LINES && step % 50 == 0) {
            struct line_query query = random_query(&random, now_s, step % 100 == 0);
            looked_at += hough_x_search(&index, &query, &found);
            assert_found(lines, LINES, query, &found, true);
            assert_true(index.generations.count <= 3);
        }
    }
    assert_true(looked_at < QUERIES * LINES / 2);
    hough_x_free(&index);
    ARRAY_FREE(&found);
}

static void hough_y_misses_nothing(void **state)
{
    (void)state;
    static struct line lines[LINES];
    struct random random = {2};
    struct hough_y index = {.length = LENGTH, .line_count = 6};
    struct ids found = {0};
    for (uint32_t id = 0; id < LINES; id++) {
        lines[id] = random_line(&random, id, EPOCH_S, 5);
        hough_y_insert(&index, &lines[id]);
    }
    for (uint32_t step = 0; step < QUERIES * 20; step++) {
        struct line *line = &lines[step % LINES];
        double now_s = EPOCH_S + step * 0.03;
        hough_y_remove(&index, line);
        *line = random_line(&random, line->id, now_s, 5);
        hough_y_insert(&index, line);
        if (step % 20)
            continue;
        struct line_query query = random_query(&random, now_s, false);
        hough_y_search(&index, &query, &found);
        assert_found(lines, LINES, query, &found, false);
        hough_y_finishers(&index, query.to_s, &found);
        assert_found(lines, LINES, (struct line_query){query.to_s, query.to_s, LENGTH, INFINITY},
                     &found, true);
    }
    hough_y_free(&index);
    ARRAY_FREE(&found);
}

static void the_kinetic_order_follows_overtakings(void **state)
{
    (void)state;
    struct random random = {3};
    struct ids found = {0};
    size_t answered = 0, declined = 0;
    for (uint32_t count = 0; count < 120; count += 7) {
        struct line lines[120];
        for (uint32_t id = 0; id < count; id++)
            lines[id] = random_line(&random, id, EPOCH_S, 0);
        struct kinetic *order = kinetic_build(lines, count, EPOCH_S);
        assert_false(kinetic_search(order, EPOCH_S - 1, 0, LENGTH, &found));
        for (int i = 0; i < QUERIES; i++) {
            struct line_query query = random_query(&random, EPOCH_S, true);
            if (kinetic_search(order, query.from_s, query.low, query.high, &found)) {
                assert_found(lines, count, query, &found, true);
                answered++;
            } else {
                declined++;
            }
        }
        kinetic_free(order);
    }
    assert_true(answered > QUERIES && declined > 0);
    ARRAY_FREE(&found);
}

static struct spot near_the_antimeridian(struct random *random)
{
    return spot_of((struct point){geo_wrap(180 + random_between(random, -0.01, 0.01)),
                                  random_between(random, -0.01, 0.01)});
}

static void two_duals_find_drifting_points_across_the_antimeridian(void **state)
{
    (void)state;
    static struct drift drifts[LINES];
    struct random random = {4};
    struct planar index = planar_new(10 * MINUTE_MS);
    for (uint32_t id = 0; id < LINES; id++) {
        drifts[id].from = near_the_antimeridian(&random);
        drifts[id].to = id % 3 ? near_the_antimeridian(&random) : drifts[id].from;
        planar_insert(&index, id, id * 100, drifts[id]);
    }
    struct id_set room = {0}, set = {0};
    struct ids found = {0};
    size_t inside = 0;
    for (int i = 0; i < QUERIES; i++) {
        int64_t time_ms = LINES * 100 + random_below(&random, 60000);
        struct point corner = point_of(near_the_antimeridian(&random));
        struct box box = {corner.lon, corner.lat, geo_wrap(corner.lon + 0.004), corner.lat + 0.004};
        planar_search(&index, box, (struct window){time_ms, time_ms}, &room, &found);
        id_set_clear(&set);
        for (size_t k = 0; k < found.count; k++)
            id_set_add(&set, found.items[k]);
        for (uint32_t id = 0; id < LINES; id++) {
            struct point at = geo_between(point_of(drifts[id].from), point_of(drifts[id].to),
                                          fmin((double)(time_ms - id * 100) / DRIFT_MS, 1));
            double east = geo_wrap(at.lon - box.west);
            if (east >= 0 && east <= 0.004 && at.lat >= box.south && at.lat <= box.north) {
                assert_true(id_set_has(&set, id));
                inside++;
            }
        }
    }
    assert_true(inside > QUERIES);
    for (uint32_t id = 0; id < LINES; id++)
        planar_remove(&index, id, id * 100, drifts[id]);
    assert_int_equal(index.east.generations.count, 0);
    planar_free(&index);
    id_set_free(&room);
    id_set_free(&set);
    ARRAY_FREE(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hough_x_agrees_with_a_scan_as_origins_rotate),
        cmocka_unit_test(hough_y_misses_nothing),
        cmocka_unit_test(the_kinetic_order_follows_overtakings),
        cmocka_unit_test(two_duals_find_drifting_points_across_the_antimeridian),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
