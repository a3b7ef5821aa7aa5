#include "tests/support/roads.h"

#include <stdio.h>

#include "base/random.h"
#include "network/builder.h"
#include "tests/support/testing.h"

#define RANDOM_SPACING_M 100.0
#define RANDOM_MAX_SEGMENTS 13

struct point roads_offset(struct point origin, double east_m, double north_m)
{
    struct scale scale = geo_scale(origin.lat);
    return (struct point){geo_wrap(origin.lon + east_m / scale.east),
                          origin.lat + north_m / scale.north};
}

static void add_road(struct builder *builder, struct road road)
{
    struct error err;
    assert_ok(builder_add_road(builder, &road, &err));
}

struct network *roads_grid(struct point origin, uint32_t columns, uint32_t rows, double spacing_m)
{
    struct builder *builder = builder_new();
    for (uint32_t i = 0; i < 2 * columns * rows; i++) {
        uint32_t column = i / 2 % columns, row = i / 2 / columns, north = i % 2, east = 1 - north;
        if (column + east == columns || row + north == rows)
            continue;
        char id[32];
        snprintf(id, sizeof id, "%c%u_%u", north ? 'n' : 'e', column, row);
        struct point ends[] = {
            roads_offset(origin, column * spacing_m, row * spacing_m),
            roads_offset(origin, (column + east) * spacing_m, (row + north) * spacing_m)};
        add_road(builder, (struct road){.id = text_of(id), .points = ends, .point_count = 2});
    }
    return builder_finish(builder);
}

/* The same for every road that ends there. */
static struct point random_node(uint64_t seed, struct point centre, uint32_t side, uint32_t column,
                                uint32_t row)
{
    struct random random = {seed * 1000003 + (uint64_t)row * side + column};
    double east = column - (side - 1) / 2.0 + random_between(&random, -0.25, 0.25);
    double north = row - (side - 1) / 2.0 + random_between(&random, -0.25, 0.25);
    return roads_offset(centre, east * RANDOM_SPACING_M, north * RANDOM_SPACING_M);
}

/* Returns the count of points. */
static size_t wind(struct random *random, struct point from, struct point to, struct point *points)
{
    uint32_t segments = 1 + random_below(random, RANDOM_MAX_SEGMENTS);
    points[0] = from;
    for (uint32_t i = 1; i < segments; i++) {
        double east_m = random_between(random, -15, 15), north_m = random_between(random, -15, 15);
        points[i] = roads_offset(geo_between(from, to, (double)i / segments), east_m, north_m);
    }
    points[segments] = to;
    return segments + 1;
}

struct network *roads_random(uint64_t seed, struct point centre, uint32_t side)
{
    static const float limits_kmh[] = {30, 50, 50, 80};
    struct random random = {seed};
    struct builder *builder = builder_new();
    unsigned count = 0;
    for (uint32_t i = 0; i < 2 * side * side; i++) {
        uint32_t column = i / 2 % side, row = i / 2 / side, north = i % 2, east = 1 - north;
        if (column + east == side || row + north == side)
            continue;
        /* Every row and the first column are two-way, which keeps all nodes within reach. */
        bool oneway = north && column > 0 && random_below(&random, 3) == 0;
        bool flipped = random_below(&random, 2);
        struct point ends[] = {random_node(seed, centre, side, column, row),
                               random_node(seed, centre, side, column + east, row + north)};
        struct point points[RANDOM_MAX_SEGMENTS + 1];
        char id[16];
        snprintf(id, sizeof id, "r%u", count++);
        struct road road = {.id = text_of(id), .points = points, .oneway = oneway};
        road.point_count = wind(&random, ends[flipped], ends[!flipped], points);
        road.limit_mps = limits_kmh[random_below(&random, 4)] / 3.6F;
        add_road(builder, road);
    }
    return builder_finish(builder);
}

uint32_t roads_edge(const struct network *network, const char *id)
{
    uint32_t edge = network_find(network, text_of(id));
    if (edge == EDGE_NONE)
        fail_test("no edge has the id %s", id);
    return edge;
}
