/* Passages on a random feed, against the time that a scan of its pieces spends in each region. */
#include "api/query/watch/fences.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define CENTRE ((struct point){13.4, 52.5})
#define VEHICLES 20
#define REGIONS 12

static double scanned_inside_ms(const struct feed *feed, const struct region *region)
{
    double inside_ms = 0;
    struct span_list room = {0};
    for (const struct feed_piece *next = feed->pieces.items; next <= &ARRAY_LAST(&feed->pieces);
         next++) {
        const struct piece *piece = &next->piece;
        double low = pos_fraction(MIN(piece->from_pos, piece->to_pos));
        double high = pos_fraction(MAX(piece->from_pos, piece->to_pos));
        struct spans spans = region_clip_edge(region, piece->edge, &room);
        for (size_t i = 0; i < spans.count; i++)
            inside_ms += fmax(fmin(high, spans.items[i].high) - fmax(low, spans.items[i].low), 0) /
                         (high - low) * (double)(piece->end_ms - piece->start_ms);
    }
    ARRAY_FREE(&room);
    return inside_ms;
}

/* Also holds that each vehicle enters and leaves in turn. */
static double announced_inside_ms(struct fence *fence)
{
    struct passages passages = {0};
    mailbox_collect(fence_mailbox(fence), (struct mailbox_wait){0}, &passages);
    struct names vehicles = {0};
    bool inside[VEHICLES] = {0};
    double inside_ms = 0;
    struct cursor packed = cursor_over(buffer_text(&passages.packed));
    for (struct passage passage; passages_next(&packed, &passage);) {
        bool *was_inside = &inside[names_add(&vehicles, passage.state.vehicle)];
        assert_true(*was_inside != passage.inward);
        *was_inside = passage.inward;
        inside_ms += (passage.inward ? -1 : 1) * (passage.state.time_ms - FEED_START_MS);
    }
    names_free(&vehicles);
    passages_free(&passages);
    return inside_ms;
}

static void test_passages_bound_the_time_inside(void **state)
{
    (void)state;
    struct error err;
    struct random random = {9};
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine = feed_open_engine(&settings, roads_random(9, CENTRE, 28));
    struct feed feed = feed_generate(engine_network(engine), 9, VEHICLES, 100);
    struct fences *fences = fences_new(engine);
    struct region *regions[REGIONS];
    struct fence *listed[REGIONS];
    for (size_t i = 0; i < REGIONS; i++) {
        struct point centre = roads_offset(CENTRE, random_between(&random, -600, 600),
                                           random_between(&random, -600, 600));
        regions[i] = region_circle(engine_network(engine), centre, 200 + 150.0 * (double)i, &err);
        listed[i] = fence_add(fences, regions[i], TEXT(""), i % 2);
    }

    const struct update *updates = feed.updates.items;
    for (size_t first = 0, end = 0; first < feed.updates.count; first = end) {
        while (end < feed.updates.count &&
               updates[end].mark.time_ms < updates[first].mark.time_ms + 10 * SECOND_MS)
            end++;
        assert_ok(feed_submit(engine, updates + first, end - first, &err));
    }
    for (size_t i = 0; i < REGIONS; i++) {
        assert_near(announced_inside_ms(listed[i]), scanned_inside_ms(&feed, regions[i]), 1);
        fence_remove(listed[i]);
        region_free(regions[i]);
    }
    fences_free(fences);
    feed_free(&feed);
    engine_close(engine);
}

static void test_passages_that_nobody_collects_are_dropped_and_counted(void **state)
{
    (void)state;
    struct error err;
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine = feed_open_engine(&settings, roads_grid(CENTRE, 2, 2, 100));
    struct fences *fences = fences_new(engine);
    struct region *region =
        region_edge(engine_network(engine), TEXT("e0_0"), (struct span){0.4, 0.6}, &err);
    struct fence *fence = fence_add(fences, region, TEXT(""), false);

    size_t count = MAILBOX_MAX_WAITING / 2 + 11;
    struct update *updates = memory_zeroed(count, sizeof *updates);
    for (size_t i = 0; i < count; i++)
        updates[i].mark = (struct mark){.time_ms = FEED_START_MS + (int64_t)i,
                                        .edge = roads_edge(engine_network(engine), "e0_0"),
                                        .pos = i % 2 ? POS_END : 0,
                                        .event = EVENT_MOVE};
    assert_ok(feed_submit(engine, updates, count, &err));
    struct passages passages = {0};
    mailbox_collect(fence_mailbox(fence), (struct mailbox_wait){0}, &passages);
    assert_int_equal(passages.count, MAILBOX_MAX_WAITING);
    assert_int_equal(passages.dropped, 20);

    passages_free(&passages);
    free(updates);
    fence_remove(fence);
    region_free(region);
    fences_free(fences);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_passages_bound_the_time_inside),
        cmocka_unit_test(test_passages_that_nobody_collects_are_dropped_and_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
