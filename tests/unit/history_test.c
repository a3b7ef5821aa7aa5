/* The store behind the whole pipeline, against the feed's own pieces and a linear scan of them. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/tags.h"
#include "store/history.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define VEHICLES 60
#define CENTRE ((struct point){13.4, 52.5})

/* So small that seals and merges run all the time, beside the writes. */
#define TINY_HEAD_BYTES (48 << 10)

struct world {
    struct engine_settings settings;
    struct engine *engine;
    struct feed feed;
    struct random random;
};

static struct world world_new(uint64_t seed, enum index_kind index, size_t head_bytes)
{
    struct world world = {.settings = feed_engine_settings(), .random = {seed}};
    world.settings.index = index;
    world.settings.head_bytes = head_bytes;
    world.engine = feed_open_engine(&world.settings, roads_random(seed, CENTRE, 9));
    world.feed = feed_generate(engine_network(world.engine), seed, VEHICLES, 60);
    return world;
}

static void world_free(struct world *world)
{
    engine_close(world->engine);
    feed_free(&world->feed);
}

static void restart(struct world *world)
{
    engine_close(world->engine);
    world->engine = feed_open_engine(&world->settings, NULL);
}

static void submit(struct world *world, size_t first, size_t end)
{
    struct error err;
    for (size_t count; first < end; first += count) {
        count = 1 + random_below(&world->random, 300);
        count = MIN(count, end - first);
        assert_ok(feed_submit(world->engine, world->feed.updates.items + first, count, &err));
    }
}

static void compact(struct world *world)
{
    struct error err;
    assert_ok(store_compact(engine_store(world->engine), &err));
}

static bool keep_first_moment(const struct finding *finding, void *moments)
{
    char id[16] = "";
    memcpy(id, finding->vehicle.data, finding->vehicle.size);
    double *first = (double *)moments + strtoul(id + 1, NULL, 10);
    *first = fmin(*first, finding->first.time_ms);
    return true;
}

static void scan(const struct feed *feed, const struct region *region, struct window window,
                 double moments[VEHICLES])
{
    struct span_list room = {0};
    for (const struct feed_piece *next = feed->pieces.items;
         next < feed->pieces.items + feed->pieces.count; next++) {
        struct contact contact;
        if (window_meets(window, next->piece.start_ms, next->piece.end_ms) &&
            piece_meets(&next->piece, window, region_clip_edge(region, next->piece.edge, &room),
                        &contact))
            moments[next->vehicle] = fmin(moments[next->vehicle], contact.time_ms);
    }
    ARRAY_FREE(&room);
}

/* Returns what the searches took. */
static struct effort compare_searches(struct world *world)
{
    static const double radii_m[] = {10, 60, 200, 2000};
    static const int64_t lengths_ms[] = {0, 0, 3000, 60000, 900000};
    struct effort effort = {0};
    struct error err;
    struct history *history = history_open(engine_store(world->engine), &effort);
    size_t hits = 0;
    for (int round = 0; round < 150; round++) {
        struct random *random = &world->random;
        struct point centre = roads_offset(CENTRE, random_between(random, -400, 400),
                                           random_between(random, -400, 400));
        struct region *region = region_circle(engine_network(world->engine), centre,
                                              radii_m[random_below(random, 4)], &err);
        int64_t from_ms = FEED_START_MS + INT64_C(500) * random_below(random, 3600);
        struct window window = {from_ms, from_ms + lengths_ms[random_below(random, 5)]};
        enum wanted_pieces wanted = random_below(random, 3);

        double expected[VEHICLES], found[VEHICLES];
        for (size_t i = 0; i < VEHICLES; i++)
            expected[i] = found[i] = INFINITY;
        scan(&world->feed, region, window, expected);
        assert_ok(history_search(history, region, window, wanted, keep_first_moment, found, &err));
        for (size_t i = 0; i < VEHICLES; i++) {
            assert_int_equal(isfinite(found[i]), isfinite(expected[i]));
            if (isfinite(found[i]) && wanted != WANT_VEHICLES)
                assert_near(found[i], expected[i], 0.001);
            hits += isfinite(found[i]) != 0;
        }
        region_free(region);
    }
    history_close(history);
    assert_true(hits > 500);
    return effort;
}

static void test_searches_of_the_head_equal_a_scan(void **state)
{
    (void)state;
    struct world world = world_new(1, INDEX_AUTO, engine_defaults().head_bytes);
    submit(&world, 0, world.feed.updates.count);
    feed_assert_history(world.engine, &world.feed.pieces);
    compare_searches(&world);
    world_free(&world);
}

static void test_searches_of_each_index_equal_a_scan(void **state)
{
    (void)state;
    static const enum structure structures[] = {[INDEX_INTERVAL] = STRUCTURE_INTERVAL_TREE,
                                                [INDEX_PRIORITY] = STRUCTURE_PRIORITY_R_TREE,
                                                [INDEX_ORDERED] = STRUCTURE_ORDERED_POLYLINES};
    for (enum index_kind index = INDEX_INTERVAL; index <= INDEX_ORDERED; index++) {
        struct world world = world_new(10 + index, index, TINY_HEAD_BYTES);
        submit(&world, 0, world.feed.updates.count);
        compact(&world);
        feed_assert_history(world.engine, &world.feed.pieces);
        struct effort effort = compare_searches(&world);
        assert_true(effort.searches[structures[index]] > 0);
        assert_true(effort.searches[STRUCTURE_SNAPSHOT_INDEX] > 0);
        world_free(&world);
    }
}

/* The marks of all vehicles, and the tags in force after each, as one number. */
static bool digest_stretch(struct stretch stretch, struct text tags, void *digest)
{
    struct arena arena = {0};
    for (const struct mark *mark = stretch.items; mark < stretch.items + stretch.count; mark++) {
        tags = tags_apply(tags, mark->tags, &arena);
        uint64_t fields[] = {
            *(uint64_t *)digest, (uint64_t)mark->time_ms, mark->edge,  mark->pos,      mark->event,
            mark->linked,        mark->implied,           mark->speed, text_hash(tags)};
        *(uint64_t *)digest = text_hash((struct text){(const char *)fields, sizeof fields});
    }
    arena_free(&arena);
    return true;
}

static uint64_t digest_of(struct world *world)
{
    struct effort effort = {0};
    struct error err;
    struct history *history = history_open(engine_store(world->engine), &effort);
    uint64_t digest = 0;
    for (unsigned vehicle = 0; vehicle < VEHICLES; vehicle++) {
        char id[16];
        snprintf(id, sizeof id, "v%u", vehicle);
        assert_ok(history_read_vehicle(history, text_of(id), (struct window){0, TIME_MAX},
                                       digest_stretch, &digest, &err));
    }
    history_close(history);
    return digest;
}

static void test_history_is_the_same_in_any_order(void **state)
{
    (void)state;
    for (uint64_t seed = 20; seed < 22; seed++) {
        struct world ordered = world_new(seed, INDEX_AUTO, engine_defaults().head_bytes);
        struct world shuffled = world_new(seed, INDEX_AUTO, 4 * TINY_HEAD_BYTES);
        submit(&ordered, 0, ordered.feed.updates.count);
        feed_shuffle(&shuffled.feed, &shuffled.random, 0.1);
        size_t count = shuffled.feed.updates.count;
        submit(&shuffled, 0, count / 2);
        restart(&shuffled);
        submit(&shuffled, count / 2, count);

        feed_assert_history(shuffled.engine, &shuffled.feed.pieces);
        assert_int_equal(digest_of(&shuffled), digest_of(&ordered));
        compare_searches(&shuffled);
        restart(&shuffled);
        compact(&shuffled);
        assert_int_equal(digest_of(&shuffled), digest_of(&ordered));
        world_free(&ordered);
        world_free(&shuffled);
    }
}

static void test_a_late_update_rewrites_only_its_own_leg(void **state)
{
    (void)state;
    struct world world = world_new(30, INDEX_AUTO, engine_defaults().head_bytes);
    size_t late = world.feed.updates.count / 2;
    while (world.feed.updates.items[late].mark.event != EVENT_MOVE ||
           world.feed.updates.items[late].mark.tags.size)
        late++;
    submit(&world, 0, late);
    submit(&world, late + 1, world.feed.updates.count);
    compact(&world);

    uint64_t sealed = store_status(engine_store(world.engine)).pieces;
    submit(&world, 0, late); /* repeats write nothing at all */
    assert_int_equal(store_status(engine_store(world.engine)).pieces, sealed);
    submit(&world, late, late + 1);
    assert_in_range(store_status(engine_store(world.engine)).pieces - sealed, 2, 64);
    feed_assert_history(world.engine, &world.feed.pieces);
    world_free(&world);
}

static bool find_pos(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct mark *wanted = ctx;
    for (size_t i = 0; i < stretch.count; i++)
        if (stretch.items[i].time_ms == wanted->time_ms && stretch.items[i].event == wanted->event)
            wanted->pos = stretch.items[i].pos;
    return true;
}

static uint32_t stored_pos(struct world *world, struct mark mark)
{
    struct effort effort = {0};
    struct error err;
    struct history *history = history_open(engine_store(world->engine), &effort);
    mark.pos = UINT32_MAX;
    assert_ok(history_read_vehicle(history, TEXT("v1"), (struct window){mark.time_ms, mark.time_ms},
                                   find_pos, &mark, &err));
    history_close(history);
    return mark.pos;
}

static void test_the_later_of_two_corrections_stands(void **state)
{
    (void)state;
    struct world world = world_new(31, INDEX_AUTO, TINY_HEAD_BYTES);
    submit(&world, 0, world.feed.updates.count);
    compact(&world);
    const struct update *first = world.feed.updates.items;
    while (first->vehicle != 1 || first->mark.event != EVENT_MOVE)
        first++;
    struct update corrections[] = {*first, *first};
    corrections[0].mark.pos = 1111111;
    corrections[1].mark.pos = 2222222;

    struct error err;
    assert_ok(feed_submit(world.engine, corrections, 2, &err));
    assert_int_equal(stored_pos(&world, first->mark), 2222222);
    restart(&world);
    assert_int_equal(stored_pos(&world, first->mark), 2222222);
    assert_ok(feed_submit(world.engine, first, 1, &err)); /* though it was seen before */
    feed_assert_history(world.engine, &world.feed.pieces);
    world_free(&world);
}

static void test_a_late_tag_holds_through_sealed_history(void **state)
{
    (void)state;
    struct world world = world_new(32, INDEX_AUTO, TINY_HEAD_BYTES);
    submit(&world, 0, world.feed.updates.count);
    compact(&world);
    struct text taxi = TEXT("\4kind\5taxi"), tags;
    struct update early = {1,
                           {.time_ms = FEED_START_MS - DAY_MS, .event = EVENT_EXIT, .tags = taxi}};
    struct error err;
    assert_ok(feed_submit(world.engine, &early, 1, &err));

    struct effort effort = {0};
    struct history *history = history_open(engine_store(world.engine), &effort);
    for (int64_t time_ms = FEED_START_MS; time_ms < world.feed.end_ms + HOUR_MS; time_ms += 60001) {
        assert_ok(history_tags_at(history, TEXT("v1"), time_ms, &tags, &err));
        assert_true(tags_include(tags, taxi));
    }
    assert_ok(history_tags_at(history, TEXT("v1"), early.mark.time_ms - 1, &tags, &err));
    assert_int_equal(tags.size, 0);
    history_close(history);
    world_free(&world);
}

struct watcher {
    struct world *world;
    _Atomic bool done;
    size_t reads, torn;
};

static bool add_duration(const struct finding *finding, void *total_ms)
{
    *(int64_t *)total_ms += finding->piece.end_ms - finding->piece.start_ms;
    return true;
}

static int64_t driven_ms(struct world *world)
{
    struct effort effort = {0};
    struct error err;
    int64_t total_ms = 0;
    struct region *region = region_everywhere(engine_network(world->engine));
    struct history *history = history_open(engine_store(world->engine), &effort);
    if (history_search(history, region, (struct window){0, TIME_MAX}, WANT_EVERY_PIECE,
                       add_duration, &total_ms, &err))
        total_ms = -1;
    history_close(history);
    region_free(region);
    return total_ms;
}

static void *watch(void *ctx)
{
    struct watcher *watcher = ctx;
    int64_t expected_ms = driven_ms(watcher->world);
    for (; !watcher->done || !watcher->reads; watcher->reads++)
        watcher->torn += driven_ms(watcher->world) != expected_ms;
    return NULL;
}

/* Corrected speeds replace legs all over history, but never change the time that it covers. */
static void test_a_reader_never_sees_half_a_replacement(void **state)
{
    (void)state;
    struct world world = world_new(33, INDEX_AUTO, 4 * TINY_HEAD_BYTES);
    submit(&world, 0, world.feed.updates.count);
    feed_shuffle(&world.feed, &world.random, 0);
    for (size_t i = 0; i < world.feed.updates.count; i++)
        world.feed.updates.items[i].mark.speed = 1;

    struct watcher watcher = {.world = &world};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, watch, &watcher), 0);
    submit(&world, 0, world.feed.updates.count / 2);
    compact(&world);
    watcher.done = true;
    pthread_join(thread, NULL);
    assert_int_equal(watcher.torn, 0);
    assert_true(store_status(engine_store(world.engine)).merges > 0);
    world_free(&world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_searches_of_the_head_equal_a_scan),
        cmocka_unit_test(test_searches_of_each_index_equal_a_scan),
        cmocka_unit_test(test_history_is_the_same_in_any_order),
        cmocka_unit_test(test_a_late_update_rewrites_only_its_own_leg),
        cmocka_unit_test(test_the_later_of_two_corrections_stands),
        cmocka_unit_test(test_a_late_tag_holds_through_sealed_history),
        cmocka_unit_test(test_a_reader_never_sees_half_a_replacement),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
