/* Searches of sealed history by the stride tree, against a linear scan of every vehicle's marks. */
#include <stdio.h>

#include "store/history.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define DRIVERS 120
#define ODD_VEHICLES 30
#define VEHICLES (DRIVERS + ODD_VEHICLES)
#define CENTRE ((struct point){13.4, 52.5})
#define REACH_M 800
#define FEED_SECONDS 1800

struct world {
    struct engine *engine;
    const struct network *network;
    struct random random;
    struct feed_pieces pieces; /* with the sightings */
    uint32_t vehicle;          /* the one being read */
};

/* What is found of one vehicle. Sightings may repeat, so `pieces` leaves them out. */
struct tally {
    double first_ms;
    size_t pieces;
};

static struct point random_point(struct world *world)
{
    return roads_offset(CENTRE, random_between(&world->random, -REACH_M, REACH_M),
                        random_between(&world->random, -REACH_M, REACH_M));
}

/* A third of these are only ever glimpsed, a third stand for minutes, and a third send fixes that
 * are near the roads or far from them. */
static void add_odd_vehicle(struct world *world, struct feed *feed, uint32_t vehicle)
{
    struct random *random = &world->random;
    struct mark mark = {.time_ms = FEED_START_MS, .speed = SPEED_UNKNOWN};
    while (mark.time_ms < FEED_START_MS + FEED_SECONDS * SECOND_MS) {
        mark.edge = random_below(random, network_edge_count(world->network));
        mark.time_ms += (1 + random_below(random, 90)) * SECOND_MS;
        if (vehicle % 3 == 0) {
            mark.event = EVENT_EXIT;
            mark.pos = POS_END;
        } else if (vehicle % 3 == 1) {
            mark.event = EVENT_MOVE;
            mark.pos = random_below(random, POS_END);
            ARRAY_PUSH(&feed->updates, (struct update){vehicle, mark});
            mark.time_ms += random_below(random, 5) * MINUTE_MS + SECOND_MS;
        } else {
            struct point place =
                roads_offset(random_point(world), 0, random_below(random, 2) * 900);
            mark.event = EVENT_FIX;
            mark.edge = EDGE_NONE;
            mark.fix = (struct fix){spot_of(place), FIX_UNKNOWN, FIX_UNKNOWN};
        }
        ARRAY_PUSH(&feed->updates, (struct update){vehicle, mark});
    }
}

static bool keep_pieces(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct world *world = ctx;
    struct piece piece;
    for (size_t i = 0; i < stretch.count; i++)
        if (stretch_piece(stretch, i, &piece))
            ARRAY_PUSH(&world->pieces, (struct feed_piece){world->vehicle, piece});
    return true;
}

static void read_pieces(struct world *world)
{
    struct effort effort = {0};
    struct error err;
    struct history *history = history_open(engine_store(world->engine), &effort);
    for (world->vehicle = 0; world->vehicle < VEHICLES; world->vehicle++) {
        char id[16];
        snprintf(id, sizeof id, "v%u", world->vehicle);
        assert_ok(history_read_vehicle(history, text_of(id), (struct window){0, TIME_MAX},
                                       keep_pieces, world, &err));
    }
    history_close(history);
}

/* The last few updates come after the seal and out of turn, so some of the tree's legs are dead. */
static struct world world_new(uint64_t seed)
{
    struct engine_settings settings = feed_engine_settings();
    struct world world = {feed_open_engine(&settings, roads_random(seed, CENTRE, 16)),
                          .random = {seed}};
    world.network = engine_network(world.engine);
    struct feed feed = feed_generate(world.network, seed, DRIVERS, 80);
    for (uint32_t vehicle = DRIVERS; vehicle < VEHICLES; vehicle++)
        add_odd_vehicle(&world, &feed, vehicle);
    feed_shuffle(&feed, &world.random, 0);

    struct error err;
    size_t late = 30, early = feed.updates.count - late;
    assert_ok(feed_submit(world.engine, feed.updates.items, early, &err));
    assert_ok(store_compact(engine_store(world.engine), &err));
    assert_ok(feed_submit(world.engine, feed.updates.items + early, late, &err));
    feed_free(&feed);
    read_pieces(&world);
    return world;
}

static struct region *random_region(struct world *world)
{
    static const double sizes_m[] = {20, 100, 300, 600};
    double size_m = sizes_m[random_below(&world->random, COUNT_OF(sizes_m))];
    struct point centre = random_point(world);
    struct point corners[] = {
        roads_offset(centre, -size_m, -size_m), roads_offset(centre, 0, -size_m / 4),
        roads_offset(centre, size_m, -size_m), roads_offset(centre, size_m / 2, size_m)};
    struct box box = {corners[0].lon, corners[0].lat, corners[3].lon, corners[3].lat};
    struct error err;
    switch (random_below(&world->random, 3)) {
    case 0:
        return region_box(world->network, box, &err);
    case 1:
        return region_circle(world->network, centre, size_m, &err);
    default:
        return region_polygon(world->network, corners, COUNT_OF(corners), &err);
    }
}

static void add_to_tally(struct tally *tally, const struct piece *piece, double first_ms)
{
    tally->first_ms = fmin(tally->first_ms, first_ms);
    tally->pieces += !piece_is_sighting(piece);
}

static bool take_finding(const struct finding *finding, void *tallies)
{
    char id[16] = "";
    memcpy(id, finding->vehicle.data, finding->vehicle.size);
    add_to_tally((struct tally *)tallies + strtoul(id + 1, NULL, 10), &finding->piece,
                 finding->first.time_ms);
    return true;
}

static void scan(const struct world *world, const struct region *region, struct window window,
                 struct tally tallies[VEHICLES])
{
    struct span_list room = {0};
    for (size_t i = 0; i < world->pieces.count; i++) {
        const struct piece *piece = &world->pieces.items[i].piece;
        if (!window_meets(window, piece->start_ms, piece->end_ms))
            continue;
        struct spans spans = piece->edge == EDGE_NONE
                                 ? region_clip_line(region, point_of(piece->from_spot),
                                                    point_of(piece->to_spot), &room)
                                 : region_clip_edge(region, piece->edge, &room);
        struct contact contact;
        if (piece_meets(piece, window, spans, &contact))
            add_to_tally(&tallies[world->pieces.items[i].vehicle], piece, contact.time_ms);
    }
    ARRAY_FREE(&room);
}

/* Adds to `hits` the vehicles found: the drivers, then each kind of odd one. */
static void compare_search(struct world *world, struct history *history, enum wanted_pieces wanted,
                           size_t hits[4])
{
    static const int64_t lengths_ms[] = {0, 0, 3000, 60000, 600000};
    struct region *region = random_region(world);
    int64_t from_ms = FEED_START_MS + INT64_C(500) * random_below(&world->random, 2 * FEED_SECONDS);
    struct window window = {from_ms, from_ms + lengths_ms[random_below(&world->random, 5)]};

    struct tally expected[VEHICLES], found[VEHICLES];
    for (size_t i = 0; i < VEHICLES; i++)
        expected[i] = found[i] = (struct tally){.first_ms = INFINITY};
    scan(world, region, window, expected);
    struct error err;
    assert_ok(history_search(history, region, window, wanted, take_finding, found, &err));
    region_free(region);

    for (size_t i = 0; i < VEHICLES; i++) {
        assert_int_equal(isfinite(found[i].first_ms), isfinite(expected[i].first_ms));
        if (!isfinite(found[i].first_ms))
            continue;
        hits[i < DRIVERS ? 0 : 1 + i % 3]++;
        if (wanted != WANT_VEHICLES)
            assert_near(found[i].first_ms, expected[i].first_ms, 0.001);
        if (wanted == WANT_EVERY_PIECE)
            assert_int_equal(found[i].pieces, expected[i].pieces);
    }
}

static void compare_searches(uint64_t seed, enum wanted_pieces wanted)
{
    struct world world = world_new(seed);
    struct effort effort = {0};
    struct history *history = history_open(engine_store(world.engine), &effort);
    size_t hits[4] = {0};
    for (int round = 0; round < 1000; round++)
        compare_search(&world, history, wanted, hits);
    history_close(history);
    assert_true(effort.searches[STRUCTURE_STRIDE_TREE] > 700);
    for (size_t i = 0; i < COUNT_OF(hits); i++)
        assert_true(hits[i] > 100);
    engine_close(world.engine);
    ARRAY_FREE(&world.pieces);
}

static void test_every_piece_is_found_once(void **state)
{
    (void)state;
    compare_searches(1, WANT_EVERY_PIECE);
}

static void test_each_vehicles_first_moment_is_found(void **state)
{
    (void)state;
    compare_searches(2, WANT_EARLIEST_PIECE);
}

static void test_the_vehicles_alone_are_found(void **state)
{
    (void)state;
    compare_searches(3, WANT_VEHICLES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_piece_is_found_once),
        cmocka_unit_test(test_each_vehicles_first_moment_is_found),
        cmocka_unit_test(test_the_vehicles_alone_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
