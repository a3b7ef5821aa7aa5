#include "tests/support/feed.h"

#include <stdio.h>

#include "store/history.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

struct driver {
    struct feed *feed;
    const struct network *network;
    struct random random;
    uint32_t vehicle, edge, pos;
    int64_t time_ms;
};

static void report(struct driver *driver, enum event event)
{
    static const struct text statuses[] = {{"\6status\5free", 12}, {"\6status\5busy", 12}};
    struct mark mark = {.time_ms = driver->time_ms,
                        .edge = driver->edge,
                        .pos = driver->pos,
                        .speed = event == EVENT_EXIT ? SPEED_UNKNOWN : 8300000,
                        .event = (uint8_t)event};
    if (!random_below(&driver->random, 5))
        mark.tags = statuses[random_below(&driver->random, 2)];
    ARRAY_PUSH(&driver->feed->updates, (struct update){driver->vehicle, mark});
}

static void drive_to(struct driver *driver, uint32_t pos, int64_t seconds)
{
    struct piece piece = {.start_ms = driver->time_ms,
                          .end_ms = driver->time_ms + seconds * SECOND_MS,
                          .edge = driver->edge,
                          .from_pos = driver->pos,
                          .to_pos = pos};
    ARRAY_PUSH(&driver->feed->pieces, (struct feed_piece){driver->vehicle, piece});
    driver->time_ms = piece.end_ms;
    driver->pos = pos;
}

static void drive_edge(struct driver *driver, bool instantly)
{
    while (!instantly && !random_below(&driver->random, 3)) {
        drive_to(driver, 1 + random_below(&driver->random, POS_END - 1),
                 1 + random_below(&driver->random, 20));
        report(driver, EVENT_MOVE);
    }
    drive_to(driver, POS_END, instantly ? 0 : 1 + random_below(&driver->random, 20));
}

static void drive(struct driver *driver, uint32_t edge_count)
{
    struct random *random = &driver->random;
    bool crossed_instantly = true;
    for (uint32_t i = 0; i < edge_count; i++) {
        driver->pos = 0;
        report(driver, EVENT_ENTER);
        crossed_instantly = !crossed_instantly && !random_below(random, 5);
        drive_edge(driver, crossed_instantly);

        bool leaves = i + 1 == edge_count || !random_below(random, 30);
        if (leaves || driver->vehicle % 3)
            report(driver, EVENT_EXIT);
        struct edge_list onward =
            network_leaving(driver->network, network_edges(driver->network)[driver->edge].to);
        driver->edge = onward.items[random_below(random, (uint32_t)onward.count)];
        if (leaves) {
            crossed_instantly = true; /* from nowhere, a U-turn in no time could go either way */
            driver->time_ms += (1 + random_below(random, 300)) * SECOND_MS;
            driver->edge = random_below(random, network_edge_count(driver->network));
        }
    }
}

static int compare_updates(const void *a, const void *b)
{
    const struct update *x = a, *y = b;
    int64_t keys[][2] = {{x->mark.time_ms, y->mark.time_ms},
                         {x->vehicle, y->vehicle},
                         {y->mark.event, x->mark.event},
                         {x->mark.edge, y->mark.edge}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (keys[i][0] != keys[i][1])
            return COMPARE(keys[i][0], keys[i][1]);
    return 0;
}

static int compare_pieces(const void *a, const void *b)
{
    const struct feed_piece *x = a, *y = b;
    int64_t keys[][2] = {{x->vehicle, y->vehicle},
                         {x->piece.start_ms, y->piece.start_ms},
                         {x->piece.end_ms, y->piece.end_ms},
                         {x->piece.edge, y->piece.edge},
                         {x->piece.from_pos, y->piece.from_pos},
                         {x->piece.to_pos, y->piece.to_pos}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (keys[i][0] != keys[i][1])
            return COMPARE(keys[i][0], keys[i][1]);
    return 0;
}

void feed_sort_pieces(struct feed_pieces *pieces)
{
    ARRAY_SORT(pieces, compare_pieces);
}

struct feed feed_generate(const struct network *network, uint64_t seed, uint32_t vehicles,
                          uint32_t edges_each)
{
    struct feed feed = {0};
    struct driver driver = {.feed = &feed, .network = network, .random = {seed}};
    for (; driver.vehicle < vehicles; driver.vehicle++) {
        driver.time_ms = FEED_START_MS + random_below(&driver.random, 600) * SECOND_MS;
        driver.edge = random_below(&driver.random, network_edge_count(network));
        drive(&driver, edges_each);
    }
    ARRAY_SORT(&feed.updates, compare_updates);
    feed_sort_pieces(&feed.pieces);
    feed.end_ms = feed.updates.count ? ARRAY_LAST(&feed.updates).mark.time_ms : FEED_START_MS;
    return feed;
}

void feed_free(struct feed *feed)
{
    ARRAY_FREE(&feed->updates);
    ARRAY_FREE(&feed->pieces);
}

void feed_shuffle(struct feed *feed, struct random *random, double repeated_share)
{
    uint32_t count = (uint32_t)feed->updates.count;
    for (uint32_t i = 0; i < count * repeated_share; i++)
        ARRAY_PUSH(&feed->updates, feed->updates.items[random_below(random, count)]);
    for (uint32_t i = (uint32_t)feed->updates.count; i > 1; i--) {
        struct update *other = &feed->updates.items[random_below(random, i)], swapped = *other;
        *other = feed->updates.items[i - 1];
        feed->updates.items[i - 1] = swapped;
    }
}

enum err_code feed_submit(struct engine *engine, const struct update *updates, size_t count,
                          struct error *err)
{
    struct batch batch = {0};
    for (size_t i = 0; i < count; i++) {
        char id[16];
        snprintf(id, sizeof id, "v%u", updates[i].vehicle);
        batch_add(&batch, text_of(id), &updates[i].mark);
    }
    enum err_code code = engine_submit(engine, &batch, err);
    batch_free(&batch);
    return code;
}

static bool keep_piece(const struct finding *finding, void *pieces)
{
    uint32_t vehicle = 0;
    for (size_t i = 1; i < finding->vehicle.size; i++)
        vehicle = vehicle * 10 + (uint32_t)(finding->vehicle.data[i] - '0');
    if (!piece_is_sighting(&finding->piece))
        ARRAY_PUSH((struct feed_pieces *)pieces, (struct feed_piece){vehicle, finding->piece});
    return true;
}

struct feed_pieces feed_read_pieces(struct engine *engine)
{
    struct effort effort = {0};
    struct error err;
    struct feed_pieces pieces = {0};
    struct history *history = history_open(engine_store(engine), &effort);
    struct region *region = region_everywhere(engine_network(engine));
    assert_ok(history_search(history, region, (struct window){0, TIME_MAX}, WANT_EVERY_PIECE,
                             keep_piece, &pieces, &err));
    region_free(region);
    history_close(history);
    feed_sort_pieces(&pieces);
    return pieces;
}

void feed_assert_history(struct engine *engine, const struct feed_pieces *expected)
{
    struct feed_pieces found = feed_read_pieces(engine);
    for (size_t i = 0; i < MAX(found.count, expected->count); i++) {
        int order = i == found.count       ? 1
                    : i == expected->count ? -1
                                           : compare_pieces(&found.items[i], &expected->items[i]);
        const struct feed_piece *odd = order < 0 ? &found.items[i] : &expected->items[i];
        if (order)
            fail_test("%s piece: v%u on edge %u from %jd to %jd", order < 0 ? "extra" : "missing",
                      odd->vehicle, odd->piece.edge, (intmax_t)odd->piece.start_ms,
                      (intmax_t)odd->piece.end_ms);
    }
    ARRAY_FREE(&found);
}

struct engine_settings feed_engine_settings(void)
{
    struct engine_settings settings = engine_defaults();
    settings.folder = scratch_path("data");
    settings.feed_clock = true;
    return settings;
}

struct engine *feed_open_engine(const struct engine_settings *settings, struct network *map)
{
    struct engine *engine;
    struct error err;
    assert_ok(engine_open(settings, map, &engine, &err));
    return engine;
}
