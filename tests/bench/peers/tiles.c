#include "tests/bench/peers/tiles.h"

#include "base/array.h"
#include "cli/map_file.h"
#include "ingest/simulator/town.h"
#include "network/builder.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#define TILE_M 2800

static void add_tile(struct builder *builder, const struct network *town, uint32_t column,
                     uint32_t row)
{
    struct box bounds = network_bounds(town);
    struct scale scale = geo_scale(bounds.south);
    ARRAY(struct point) points = {0};
    for (uint32_t edge = 0; edge < network_edge_count(town); edge++) {
        const struct edge *original = &network_edges(town)[edge];
        if (original->reverse < edge)
            continue;
        points.count = 0;
        for (uint32_t i = 0; i < network_vertex_count(town, edge); i++) {
            struct point point = network_vertex(town, edge, i).point;
            double east = column + (point.lon - bounds.west) / (bounds.east - bounds.west);
            double north = row + (point.lat - bounds.south) / (bounds.north - bounds.south);
            ARRAY_PUSH(&points, (struct point){bounds.west + east * TILE_M / scale.east,
                                               bounds.south + north * TILE_M / scale.north});
        }
        char id[64];
        snprintf(id, sizeof id, "%u.%u#%.*s", column, row, TEXT_ARGS(network_edge_id(town, edge)));
        struct road road = {.id = text_of(id),
                            .points = points.items,
                            .point_count = points.count,
                            .limit_mps = original->limit_mps,
                            .lanes = original->lanes};
        struct error err;
        assert_ok(builder_add_road(builder, &road, &err));
    }
    ARRAY_FREE(&points);
}

struct network *tiles_generate(uint32_t count)
{
    uint32_t side = (uint32_t)ceil(sqrt(count));
    struct network *town = town_generate();
    struct builder *builder = builder_new();
    for (uint32_t tile = 0; tile < count; tile++)
        add_tile(builder, town, tile % side, tile / side);
    network_free(town);
    return builder_finish(builder);
}

const char *network_file(const struct network *network)
{
    const char *path = scratch_path("roads.geojson");
    FILE *file = fopen(path, "we");
    if (!file)
        fail_test("cannot create %s", path);
    map_file_write(network, file);
    if (fclose(file) != 0)
        fail_test("cannot write %s", path);
    return path;
}
