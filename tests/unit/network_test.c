/* The graph: building, routing, encoding and changes of map. */
#include "tests/support/testing.h"

#include "base/random.h"
#include "network/builder.h"
#include "network/region.h"
#include "network/route.h"
#include "network/snap.h"
#include "tests/support/roads.h"

#define MAX_EDGES 200

static const struct point origin = {13.4, 52.5};

/* A two-way road from one corner of a 100 m grid to another, bent by so many metres. */
static void add_street(struct builder *builder, const char *id, int from, int to, double bend_m)
{
    struct error err;
    struct point points[3] = {roads_offset(origin, from * 100, 0),
                              roads_offset(origin, (from + to) * 50, bend_m),
                              roads_offset(origin, to * 100, 0)};
    struct road road = {
        .id = text_of(id), .points = points, .point_count = 3, .name = TEXT("Main")};
    assert_ok(builder_add_road(builder, &road, &err));
}

static void both_directions_run_along_one_line(void **state)
{
    (void)state;
    struct builder *builder = builder_new();
    add_street(builder, "a", 0, 1, 50);
    struct network *network = builder_finish(builder);
    const struct edge *edges = network_edges(network);
    assert_int_equal(edges[0].reverse, roads_edge(network, "-a"));
    assert_int_equal(edges[0].from, edges[1].to);
    assert_near(edges[1].length_m, 100 * M_SQRT2, 0.02);
    assert_near(geo_distance_m(network_point(network, 0, 0.2), network_point(network, 1, 0.8)), 0,
                1e-6);
    assert_near(network_heading(network, 0, 0.2), 45, 0.02);
    assert_near(network_heading(network, 1, 0.2), 315, 0.02);
    assert_near(network_vertex(network, 1, 2).point.lon, origin.lon, 0);
    assert_near(network_vertex(network, 1, 2).pos, 1, 0);
    network_free(network);
}

static void bad_roads_add_nothing(void **state)
{
    (void)state;
    struct error err;
    struct builder *builder = builder_new();
    add_street(builder, "a", 0, 1, 0);
    struct point line[] = {origin, {13.5, 52.5}}, off[] = {origin, {NAN, 0}};
    struct road roads[] = {
        {.id = TEXT("-a"), .points = line, .point_count = 2},
        {.id = TEXT(""), .points = line, .point_count = 2},
        {.id = TEXT("\xff"), .points = line, .point_count = 2},
        {.id = TEXT("b"), .points = line, .point_count = 1},
        {.id = TEXT("b"), .points = off, .point_count = 2},
    };
    for (size_t i = 0; i < COUNT_OF(roads); i++)
        assert_int_equal(builder_add_road(builder, &roads[i], &err), ERR_INVALID);
    struct network *network = builder_finish(builder);
    assert_int_equal(network_edge_count(network), 2);
    assert_int_equal(network_node_count(network), 2);
    network_free(network);
}

/* A random network again, with a fifth of its turns forbidden. */
static struct network *restricted_network(uint64_t seed)
{
    struct error err;
    struct random random = {seed};
    struct network *plain = roads_random(seed, origin, 6);
    struct builder *builder = builder_new();
    uint32_t count = network_edge_count(plain);
    for (uint32_t edge = 0; edge < count; edge++) {
        struct point points[16];
        struct road road = {.id = network_edge_id(plain, edge), .points = points, .oneway = true};
        for (uint32_t i = 0; i < network_vertex_count(plain, edge); i++)
            points[road.point_count++] = network_vertex(plain, edge, i).point;
        assert_ok(builder_add_road(builder, &road, &err));
    }
    for (uint32_t from = 0; from < count; from++)
        for (uint32_t to = 0; to < count; to++)
            if (random_below(&random, 5) == 0)
                builder_forbid_turn(builder, from, to);
    network_free(plain);
    return builder_finish(builder);
}

/* Relaxes every turn until nothing changes. */
static void scan_costs(const struct network *network, bool forward, uint32_t start, double pos,
                       double *costs)
{
    const struct edge *edges = network_edges(network);
    uint32_t count = network_edge_count(network);
    for (uint32_t edge = 0; edge < MAX_EDGES; edge++)
        costs[edge] = INFINITY;
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t i = 0; i < count * count; i++) {
            uint32_t near = i / count, far = i % count;
            uint32_t from = forward ? near : far, to = forward ? far : near;
            if (edges[from].to != edges[to].from || !network_may_turn(network, from, to))
                continue;
            double cost = near == start ? (forward ? 1 - pos : pos) * edges[near].length_m
                                        : costs[near] + edges[near].length_m;
            changed |= cost < costs[far];
            costs[far] = fmin(costs[far], cost);
        }
    }
}

static void routes_match_a_scan_and_keep_to_the_permitted_turns(void **state)
{
    (void)state;
    struct network *network = restricted_network(3);
    struct router *router = router_new(network);
    const struct edge *edges = network_edges(network);
    for (uint32_t start = 0; start < 30; start++) {
        bool forward = start % 2;
        double costs[MAX_EDGES], max_cost = start % 3 ? 1e9 : 300;
        scan_costs(network, forward, start, 0.25, costs);
        router_start(router,
                     (struct route_search){.max_cost = max_cost,
                                           .direction = forward ? ROUTE_FORWARD : ROUTE_BACKWARD});
        router_add_place(router, start, 0.25, 0);
        for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
            double cost = router_reach(router, edge);
            struct edge_list path = router_path(router, edge);
            if (costs[edge] > max_cost) {
                assert_true(isinf(cost) && path.count == 0);
                continue;
            }
            assert_near(cost, costs[edge], 1e-6);
            assert_int_equal(path.items[0], forward ? start : edge);
            assert_int_equal(path.items[path.count - 1], forward ? edge : start);
            for (size_t i = 1; i < path.count; i++) {
                assert_int_equal(edges[path.items[i - 1]].to, edges[path.items[i]].from);
                assert_true(network_may_turn(network, path.items[i - 1], path.items[i]));
            }
        }
    }
    router_free(router);
    network_free(network);
}

static void assert_same_encoding(const struct network *a, const struct network *b)
{
    struct buffer first = {0}, second = {0};
    network_encode(a, &first);
    network_encode(b, &second);
    assert_true(text_equal(buffer_text(&first), buffer_text(&second)));
    buffer_free(&first);
    buffer_free(&second);
}

static void encoding_keeps_everything_and_damage_is_noticed(void **state)
{
    (void)state;
    struct error err;
    struct network *old = restricted_network(1), *map = restricted_network(2), *decoded;
    struct network *network = network_evolve(old, map, 5000);
    struct buffer bytes = {0};
    network_encode(network, &bytes);
    assert_ok(network_decode(buffer_text(&bytes), &decoded, &err));
    assert_same_encoding(network, decoded);
    assert_int_equal(network_retired_ms(decoded, 0), 5000);
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        const struct edge *was = &network_edges(network)[edge], *is = &network_edges(decoded)[edge];
        assert_near(is->length_m, was->length_m, 0);
        assert_true(is->lineage == was->lineage && is->restricted == was->restricted);
    }
    network_free(decoded);
    for (size_t i = 0; i < bytes.size; i += 7) {
        assert_int_equal(network_decode((struct text){bytes.data, i}, &decoded, &err), ERR_CORRUPT);
        bytes.data[i] ^= 1;
        assert_int_equal(network_decode(buffer_text(&bytes), &decoded, &err), ERR_CORRUPT);
        bytes.data[i] ^= 1;
    }
    buffer_free(&bytes);
    network_free(network);
    network_free(old);
    network_free(map);
}

static bool note_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)spans;
    *(unsigned *)ctx |= 1U << edge;
    return true;
}

static void a_newer_map_retires_what_is_gone_or_redrawn(void **state)
{
    (void)state;
    struct error err;
    struct builder *builder = builder_new();
    add_street(builder, "kept", 0, 1, 0);
    add_street(builder, "redrawn", 1, 2, 0);
    add_street(builder, "gone", 2, 3, 0);
    struct network *old = builder_finish(builder);
    builder = builder_new();
    add_street(builder, "added", -1, 0, 0);
    add_street(builder, "redrawn", 1, 2, 80);
    add_street(builder, "kept", 0, 1, 0);
    assert_true(builder_forbid_turn(builder, 4, 2));
    struct network *map = builder_finish(builder), *network = network_evolve(old, map, 1000);

    const struct edge *edges = network_edges(network);
    uint32_t redrawn = roads_edge(network, "redrawn");
    assert_int_equal(network_current_edge_count(network), 6);
    assert_int_equal(roads_edge(network, "kept"), 0);
    assert_true(edges[2].retired && edges[roads_edge(network, "gone")].retired);
    assert_true(!edges[redrawn].retired && edges[redrawn].lineage == 2);
    assert_int_equal(edges[2].from, edges[0].to);
    assert_int_equal(network_leaving(network, edges[0].to).count, 2);
    assert_false(network_may_turn(network, 0, redrawn));

    unsigned versions = 0;
    struct region *region = region_edge(network, TEXT("redrawn"), (struct span){0, 1}, &err);
    region_visit_edges(region, note_edge, &versions);
    assert_int_equal(versions, 1U << 2 | 1U << redrawn);
    struct snap snap;
    assert_true(snap_nearest(network, roads_offset(origin, 280, 0), INFINITY, &snap));
    assert_near(snap.distance_m, 80, 0.02);

    struct network *again = network_evolve(network, map, 2000);
    assert_same_encoding(network, again);
    region_free(region);
    network_free(again);
    network_free(network);
    network_free(map);
    network_free(old);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_directions_run_along_one_line),
        cmocka_unit_test(bad_roads_add_nothing),
        cmocka_unit_test(routes_match_a_scan_and_keep_to_the_permitted_turns),
        cmocka_unit_test(encoding_keeps_everything_and_damage_is_noticed),
        cmocka_unit_test(a_newer_map_retires_what_is_gone_or_redrawn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
