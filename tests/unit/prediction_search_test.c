/* Searches through the indexes against a scan of every vehicle's own path. */
#include <pthread.h>
#include <stdatomic.h>

#include "motion/predict.h"
#include "tests/support/drivers.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

enum {
    MAX_VEHICLES = 3000
};

static const struct point centre = {13.4, 52.5};

/* By vehicle: the first moment, or 0. */
struct answer {
    double time_ms[MAX_VEHICLES];
    size_t count;
};

static bool note(const struct prediction *prediction, void *ctx)
{
    struct answer *answer = ctx;
    uint32_t vehicle = 0;
    for (size_t i = 1; i < prediction->vehicle.size; i++)
        vehicle = vehicle * 10 + (uint32_t)(prediction->vehicle.data[i] - '0');
    answer->time_ms[vehicle] = prediction->time_ms;
    answer->count++;
    return true;
}

/* With no region, it looks at the span of one edge. */
static void scan(const struct drivers *drivers, struct predictor *predictor, struct window window,
                 const struct region *region, uint32_t edge, struct span span,
                 struct answer *answer)
{
    struct predicted_path path = {0};
    struct span_list room = {0};
    for (uint32_t vehicle = 0; vehicle < drivers->count; vehicle++) {
        predict_path(predictor, text_of(driver_name(vehicle).string), &path);
        struct window own = {MAX(window.from_ms, path.updated_ms + 1), window.to_ms};
        for (size_t i = 0; i < path.count; i++) {
            const struct piece *piece = &path.items[i].piece;
            struct spans spans = {&span, piece->edge == edge};
            if (region)
                spans = piece->edge != EDGE_NONE
                            ? region_clip_edge(region, piece->edge, &room)
                            : region_clip_line(region, point_of(piece->from_spot),
                                               point_of(piece->to_spot), &room);
            struct contact contact;
            if (piece_meets(piece, own, spans, &contact)) {
                answer->time_ms[vehicle] = contact.time_ms;
                answer->count++;
                break;
            }
        }
    }
    ARRAY_FREE(&path);
    ARRAY_FREE(&room);
}

static void assert_same(const struct answer *found, const struct answer *expected)
{
    for (size_t i = 0; i < MAX_VEHICLES; i++)
        if (found->time_ms[i] != expected->time_ms[i])
            fail_test("v%zu: %.3f, not %.3f", i, found->time_ms[i], expected->time_ms[i]);
    assert_int_equal(found->count, expected->count);
}

static struct predict_query random_query(struct random *random, int64_t now_ms)
{
    static const int64_t leads_ms[] = {-20000, 0, 0, 1, 3000, 20000, 90000};
    static const int64_t lengths_ms[] = {0, 0, 2000, 60000};
    int64_t from_ms = now_ms + leads_ms[random_below(random, COUNT_OF(leads_ms))];
    return (struct predict_query){
        now_ms,
        random_below(random, 2) ? MODEL_LINEAR : MODEL_TRAFFIC,
        {from_ms, from_ms + lengths_ms[random_below(random, COUNT_OF(lengths_ms))]},
        random_below(random, 5) ? TEXT("") : drivers_taxi_tags()};
}

static size_t compare(struct drivers *drivers, int64_t now_ms, struct effort *effort)
{
    struct random *random = &drivers->random;
    struct error err;
    struct predict_query query = random_query(random, now_ms);
    uint32_t edge = random_below(random, network_edge_count(drivers->network));
    struct point spot = network_point(drivers->network, edge, random_between(random, 0, 1));
    struct region *region =
        region_circle(drivers->network, spot, random_below(random, 2) ? 12 : 150, &err);
    struct predictor *predictor = predictor_open(drivers->motion, &query, effort);

    struct answer expected = {0}, found = {0};
    scan(drivers, predictor, query.window, region, EDGE_NONE, (struct span){0}, &expected);
    assert_ok(predict_range(predictor, region, note, &found, &err));
    assert_same(&found, &expected);
    /* Repeats make a crowded edge build each of its indexes in turn. */
    size_t count = 0;
    for (int i = 0; i < 5; i++) {
        assert_ok(predict_count(predictor, region, &count, &err));
        assert_int_equal(count, expected.count);
    }
    for (int i = 0; i < 2; i++) {
        struct span span = {i ? 0 : 0.4, 1};
        edge = (edge + 7) % network_edge_count(drivers->network);
        expected = found = (struct answer){0};
        scan(drivers, predictor, query.window, NULL, edge, span, &expected);
        assert_ok(predict_edge(predictor, edge, (struct spans){&span, 1}, note, &found, &err));
        assert_same(&found, &expected);
    }
    predictor_close(predictor);
    region_free(region);
    return count;
}

/* Every fiftieth vehicle falls silent early. */
static void run_round(struct drivers *drivers, int64_t now_ms, uint32_t one_in)
{
    motion_begin(drivers->motion, now_ms);
    for (uint32_t vehicle = 0; vehicle < drivers->count; vehicle++)
        if ((vehicle % 50 || now_ms < DRIVERS_EPOCH_MS + MINUTE_MS) &&
            random_below(&drivers->random, one_in) == 0)
            drivers_step(drivers, vehicle, now_ms - random_below(&drivers->random, 5000));
    motion_end(drivers->motion);
}

static void a_town_agrees_with_a_scan(void **state)
{
    (void)state;
    struct drivers drivers = drivers_new(roads_random(5, centre, 16), 400);
    struct effort effort = {0};
    size_t hits = 0;
    for (int64_t round = 0; round < 120; round++) {
        int64_t now_ms = DRIVERS_EPOCH_MS + round * 6000;
        run_round(&drivers, now_ms, 2);
        for (int i = 0; i < 3; i++)
            hits += compare(&drivers, now_ms, &effort);
    }
    assert_true(hits > 1000);
    assert_true(effort.searches[STRUCTURE_PLANAR_DUALS] > 0);
    drivers_free(&drivers);
}

static void crowded_roads_agree_with_a_scan(void **state)
{
    (void)state;
    struct drivers drivers = drivers_new(roads_grid(centre, 2, 2, 2000), 1200);
    struct effort effort = {0};
    size_t hits = 0;
    for (int64_t round = 0; round < 40; round++) {
        int64_t now_ms = DRIVERS_EPOCH_MS + round * 6000;
        run_round(&drivers, now_ms, round % 10 ? 8 : 1);
        for (int i = 0; i < 5; i++)
            hits += compare(&drivers, now_ms, &effort);
    }
    assert_true(hits > 500);
    for (enum structure used = STRUCTURE_HOUGH_X; used <= STRUCTURE_KINETIC_ORDER; used++)
        assert_true(effort.searches[used] > 0);
    drivers_free(&drivers);
}

static void a_passed_deadline_ends_a_search(void **state)
{
    (void)state;
    struct drivers drivers = drivers_new(roads_grid(centre, 3, 3, 100), 10);
    run_round(&drivers, DRIVERS_EPOCH_MS, 1);
    struct predict_query query = {DRIVERS_EPOCH_MS, .window = {0, TIME_MAX}};
    struct effort effort = {.deadline_s = 1e-9};
    struct region *region = region_everywhere(drivers.network);
    struct predictor *predictor = predictor_open(drivers.motion, &query, &effort);
    struct error err;
    size_t count;
    assert_int_equal(predict_count(predictor, region, &count, &err), ERR_TIMEOUT);
    predictor_close(predictor);
    region_free(region);
    drivers_free(&drivers);
}

struct watcher {
    const struct drivers *drivers;
    atomic_bool *done;
    atomic_uint rounds, wrong;
};

static void *count_fleet(void *ctx)
{
    struct watcher *watcher = ctx;
    struct region *region = region_everywhere(watcher->drivers->network);
    struct predict_query query = {
        DRIVERS_EPOCH_MS + MINUTE_MS,
        .window = {DRIVERS_EPOCH_MS + 2 * MINUTE_MS, DRIVERS_EPOCH_MS + 2 * MINUTE_MS}};
    for (; !*watcher->done; watcher->rounds++) {
        struct effort effort = {0};
        struct error err;
        struct answer answer = {0};
        struct predictor *predictor = predictor_open(watcher->drivers->motion, &query, &effort);
        watcher->wrong += predict_range(predictor, region, note, &answer, &err) != ERR_OK ||
                          answer.count != watcher->drivers->count;
        predictor_close(predictor);
    }
    region_free(region);
    return NULL;
}

static void scatter(struct drivers *drivers, int64_t time_ms)
{
    motion_begin(drivers->motion, time_ms);
    for (uint32_t vehicle = 0; vehicle < drivers->count; vehicle++) {
        uint32_t edge = random_below(&drivers->random, network_edge_count(drivers->network));
        drivers_apply(drivers, vehicle,
                      (struct mark){time_ms, edge, .speed = 9000000, .event = EVENT_MOVE});
    }
    motion_end(drivers->motion);
}

static void no_vehicle_is_lost_or_doubled_beside_the_writer(void **state)
{
    (void)state;
    struct drivers drivers = drivers_new(roads_grid(centre, 4, 4, 300), MAX_VEHICLES);
    scatter(&drivers, DRIVERS_EPOCH_MS);
    atomic_bool done = false;
    struct watcher watcher = {&drivers, &done, 0, 0};
    pthread_t threads[2];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, count_fleet, &watcher), 0);
    for (int64_t round = 1; round < 20 || watcher.rounds < 20; round++)
        scatter(&drivers, DRIVERS_EPOCH_MS + round);
    done = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(watcher.wrong, 0);
    drivers_free(&drivers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_town_agrees_with_a_scan),
        cmocka_unit_test(crowded_roads_agree_with_a_scan),
        cmocka_unit_test(a_passed_deadline_ends_a_search),
        cmocka_unit_test(no_vehicle_is_lost_or_doubled_beside_the_writer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
