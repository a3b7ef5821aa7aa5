/* Closest approaches and crossings on a random feed, against sampling and a scan of its pieces. */
#include "api/query/crossings.h"
#include "api/query/incident/encounters.h"
#include "api/query/incident/incident.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define CENTRE ((struct point){179.999, -41})
#define WITHIN_M 60
#define SAMPLE_MS 100

static struct engine *engine;
static struct feed feed;

static bool sample(const struct conduct *conduct, const struct region *region, int64_t time_ms,
                   struct point *point)
{
    for (size_t i = 0; i < conduct->steps.count; i++) {
        const struct piece *piece = &conduct->steps.items[i].piece;
        if (piece->start_ms < time_ms && time_ms < piece->end_ms) {
            *point =
                piece_point(engine_network(engine), piece, piece_share_at(piece, (double)time_ms));
            return region_contains(region, *point);
        }
    }
    return false;
}

static void test_no_sampled_moment_is_closer_than_the_encounter(void **state)
{
    (void)state;
    struct effort effort = {0};
    struct error err;
    struct query query = {
        engine, &effort, feed.end_ms,
        .window = {FEED_START_MS + 500 * SECOND_MS, FEED_START_MS + 600 * SECOND_MS}};
    struct region *region = region_circle(engine_network(engine), CENTRE, 180, &err);
    struct incident incident;
    assert_ok(incident_read(&query, region, 3, &incident, &err));
    size_t count = incident.range.count;
    struct encounters encounters = {0};
    struct encounter_search search = {engine_network(engine), region, WITHIN_M, SIZE_MAX, 0};
    assert_ok(encounters_find(&search, incident.conducts, count, &encounters, &err));
    assert_true(encounters.count > 30);

    double *closest_m = memory_new(count * count, sizeof *closest_m);
    for (size_t i = 0; i < count * count; i++)
        closest_m[i] = WITHIN_M;
    for (const struct encounter *next = encounters.items; next <= &ARRAY_LAST(&encounters);
         next++) {
        struct point places[2];
        for (size_t i = 0; i < 2; i++)
            places[i] = network_point(search.network, next->places[i].edge, next->places[i].pos);
        assert_near(geo_distance_m(places[0], places[1]), next->distance_m, 0.02);
        closest_m[next->vehicles[0] * count + next->vehicles[1]] = next->distance_m;
    }
    for (int64_t time_ms = query.window.from_ms; time_ms < query.window.to_ms;
         time_ms += SAMPLE_MS) {
        for (size_t a = 0; a < count; a++) {
            struct point here, there;
            for (size_t b = sample(&incident.conducts[a], region, time_ms, &here) ? a + 1 : count;
                 b < count; b++)
                if (sample(&incident.conducts[b], region, time_ms, &there))
                    assert_true(geo_distance_m(here, there) > closest_m[a * count + b] - 0.02);
        }
    }
    free(closest_m);
    ARRAY_FREE(&encounters);
    incident_free(&incident);
    region_free(region);
}

static void test_crossings_equal_a_scan(void **state)
{
    (void)state;
    struct random random = {5};
    size_t total = 0;
    for (int round = 0; round < 200; round++) {
        uint32_t edge = random_below(&random, network_edge_count(engine_network(engine)));
        uint32_t pos = 1 + random_below(&random, POS_END - 1);
        size_t expected = 0;
        for (const struct feed_piece *next = feed.pieces.items; next <= &ARRAY_LAST(&feed.pieces);
             next++)
            expected += next->piece.edge == edge &&
                        (next->piece.from_pos < pos) != (next->piece.to_pos < pos);

        struct effort effort = {0};
        struct error err;
        struct query query = {engine, &effort, feed.end_ms, .window = {0, TIME_MAX}};
        struct crossings crossings;
        assert_ok(crossings_search(&query, network_edge_id(engine_network(engine), edge),
                                   pos_fraction(pos), &crossings, &err));
        assert_int_equal(crossings.count, expected);
        assert_int_equal(effort.candidates, expected); /* the ordered index reads no false ones */
        total += expected;
        crossings_free(&crossings);
    }
    assert_true(total > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_sampled_moment_is_closer_than_the_encounter),
        cmocka_unit_test(test_crossings_equal_a_scan),
    };
    struct engine_settings settings = feed_engine_settings();
    settings.index = INDEX_ORDERED;
    engine = feed_open_engine(&settings, roads_random(3, CENTRE, 5));
    feed = feed_generate(engine_network(engine), 3, 30, 60);
    struct error err;
    assert_ok(feed_submit(engine, feed.updates.items, feed.updates.count, &err));
    assert_ok(store_compact(engine_store(engine), &err));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    feed_free(&feed);
    engine_close(engine);
    return failures;
}
