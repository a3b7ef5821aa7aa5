/* Measured traffic against sums over a feed's pieces. */
#include "api/query/state.h"
#include "api/query/traffic/traffic.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

static struct traffic_row sum_pieces(const struct network *network, const struct feed *feed,
                                     struct traffic_row row)
{
    for (size_t i = 0; i < feed->pieces.count; i++) {
        const struct piece *piece = &feed->pieces.items[i].piece;
        if (piece->edge != row.edge || piece->start_ms >= row.to_ms || piece->end_ms < row.from_ms)
            continue;
        double spent_ms =
            (double)(MIN(piece->end_ms, row.to_ms) - MAX(piece->start_ms, row.from_ms));
        double duration_ms = (double)(piece->end_ms - piece->start_ms);
        row.metres +=
            piece_length_m(network, piece) * (duration_ms > 0 ? spent_ms / duration_ms : 1);
        row.seconds += spent_ms / SECOND_MS;
    }
    return row;
}

static const struct traffic_row *find_row(const struct traffic *traffic, struct traffic_row wanted)
{
    for (size_t i = 0; i < traffic->count; i++)
        if (traffic->items[i].edge == wanted.edge && traffic->items[i].from_ms == wanted.from_ms)
            return &traffic->items[i];
    return NULL;
}

/* Returns the number of rows. */
static size_t compare_with_sums(const struct query *query, const struct traffic_question *question,
                                const struct feed *feed)
{
    const struct network *network = engine_network(query->engine);
    struct error err;
    struct traffic traffic;
    struct span_list room = {0};
    size_t count = 0;
    assert_ok(traffic_search(query, question, &traffic, &err));
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        if (!region_clip_edge(question->region, edge, &room).count)
            continue;
        for (int64_t from_ms = query->window.from_ms; from_ms < query->window.to_ms;
             from_ms += question->step_ms) {
            int64_t to_ms = MIN(from_ms + question->step_ms, query->window.to_ms);
            struct traffic_row expected =
                sum_pieces(network, feed, (struct traffic_row){from_ms, to_ms, .edge = edge});
            if (expected.metres == 0 && expected.seconds == 0)
                continue;
            const struct traffic_row *row = find_row(&traffic, expected);
            if (!row)
                fail_test("edge %u has no row from %jd", edge, (intmax_t)from_ms);
            assert_int_equal(row->to_ms, to_ms);
            assert_near(row->metres, expected.metres, 1e-6);
            assert_near(row->seconds, expected.seconds, 1e-6);
            count++;
        }
    }
    assert_int_equal(traffic.count, count);
    ARRAY_FREE(&room);
    traffic_free(&traffic);
    return count;
}

static void test_the_past_is_the_sum_of_its_pieces(void **state)
{
    (void)state;
    struct error err;
    struct random random = {1};
    struct point centre = {13.4, 52.5};
    struct engine_settings settings = feed_engine_settings();
    settings.head_bytes = 32 << 10;
    struct engine *engine = feed_open_engine(&settings, roads_random(1, centre, 5));
    struct feed feed = feed_generate(engine_network(engine), 1, 40, 40);
    for (size_t i = 0; i < feed.updates.count; i += 500)
        assert_ok(
            feed_submit(engine, feed.updates.items + i, MIN(500, feed.updates.count - i), &err));

    size_t rows = 0;
    for (int trial = 0; trial < 60; trial++) {
        int64_t grain_ms = trial % 2 ? SECOND_MS : 1; /* whole seconds fall on the pieces' ends */
        int64_t from_ms = FEED_START_MS + random_below(&random, 600000) / grain_ms * grain_ms;
        int64_t to_ms = from_ms + SECOND_MS + random_below(&random, 400000) / grain_ms * grain_ms;
        struct region *region =
            region_circle(engine_network(engine), centre, random_between(&random, 20, 300), &err);
        struct traffic_question question = {
            region, 10 * SECOND_MS + random_below(&random, 200000) / grain_ms * grain_ms,
            .enough = SIZE_MAX};
        struct query query = {engine, &(struct effort){0}, feed.end_ms, .window = {from_ms, to_ms}};
        rows += compare_with_sums(&query, &question, &feed);
        region_free(region);
    }
    assert_true(rows > 1000);
    feed_free(&feed);
    engine_close(engine);
}

/* Each sum is given in two halves, as if two nodes had the vehicles. */
static void test_sums_make_the_same_rows_as_vehicles(void **state)
{
    (void)state;
    struct error err;
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine =
        feed_open_engine(&settings, roads_random(2, (struct point){13.4, 52.5}, 5));
    struct feed feed = feed_generate(engine_network(engine), 2, 40, 10);
    assert_ok(feed_submit(engine, feed.updates.items, feed.updates.count / 2, &err));
    int64_t now_ms = engine_now_ms(engine);
    struct region *region = region_everywhere(engine_network(engine));
    struct traffic_question question = {region, MINUTE_MS, .min_vehicles = NAN, .enough = SIZE_MAX};
    struct query query = {engine, &(struct effort){0}, now_ms,
                          .window = {now_ms - 90 * SECOND_MS, now_ms + 5 * MINUTE_MS}};
    struct traffic direct, merged;
    struct traffic_sums sums = {0};
    assert_ok(traffic_search(&query, &question, &direct, &err));
    assert_ok(traffic_measure(&query, &question, &sums, &err));
    double booked_s = 0;
    for (size_t i = 0, count = sums.count; i < count; i++) {
        struct traffic_sum *sum = &sums.items[i];
        booked_s += sum->booked_s;
        sum->metres /= 2;
        sum->booked_s /= 2;
        struct traffic_sum half = *sum;
        half.spent_ms /= 2;
        sum->spent_ms -= half.spent_ms;
        ARRAY_PUSH(&sums, half);
    }
    assert_true(booked_s > 0);
    question.sums = &sums;
    assert_ok(traffic_search(&query, &question, &merged, &err));
    assert_int_equal(merged.count, direct.count);
    for (size_t i = 0; i < direct.count; i++) {
        assert_near(merged.items[i].seconds, direct.items[i].seconds, 1e-6);
        assert_near(merged.items[i].speed_mps, direct.items[i].speed_mps, 1e-6);
    }
    ARRAY_FREE(&sums);
    traffic_free(&direct);
    traffic_free(&merged);
    region_free(region);
    feed_free(&feed);
    engine_close(engine);
}

static void test_too_many_edges_times_steps_are_refused(void **state)
{
    (void)state;
    struct error err;
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine =
        feed_open_engine(&settings, roads_grid((struct point){13.4, 52.5}, 10, 10, 100));
    struct region *region = region_everywhere(engine_network(engine));
    struct traffic_question question = {region, SECOND_MS, .enough = SIZE_MAX};
    struct query query = {engine, &(struct effort){0}, FEED_START_MS,
                          .window = {0, TRAFFIC_MAX_STEPS * SECOND_MS}};
    struct traffic traffic;
    assert_int_equal(traffic_search(&query, &question, &traffic, &err), ERR_INVALID);
    assert_contains(err.message, "over 200 edges");
    traffic_free(&traffic);
    region_free(region);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_past_is_the_sum_of_its_pieces),
        cmocka_unit_test(test_sums_make_the_same_rows_as_vehicles),
        cmocka_unit_test(test_too_many_edges_times_steps_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
