/* Forbidden chains of edges: in routes, in the recorded roads and across a change of map. */
#include "tests/support/testing.h"

#include "base/array.h"
#include "base/map.h"
#include "base/random.h"
#include "network/builder.h"
#include "network/route.h"
#include "tests/support/roads.h"

#define LONGEST_RULE 5
#define RULES 24
#define MAX_EDGES 32
#define POS 0.25

static const struct point origin = {13.4, 52.5};

struct rule {
    uint32_t edges[LONGEST_RULE];
    size_t count;
    bool required;
};

/* So many rules on so few edges overlap in every way. */
struct town {
    struct network *network;
    struct rule rules[RULES];
};

/* The same roads again, perhaps numbered from the other end. */
static struct builder *copy_roads(const struct network *network, bool reversed)
{
    struct error err;
    struct builder *builder = builder_new();
    for (uint32_t i = 0, count = network_edge_count(network); i < count; i++) {
        uint32_t edge = reversed ? count - 1 - i : i;
        struct point points[16];
        struct road road = {.id = network_edge_id(network, edge), .points = points, .oneway = true};
        for (; road.point_count < network_vertex_count(network, edge); road.point_count++)
            points[road.point_count] =
                network_vertex(network, edge, (uint32_t)road.point_count).point;
        assert_ok(builder_add_road(builder, &road, &err));
    }
    return builder;
}

static struct rule random_rule(const struct network *network, struct random *random)
{
    struct rule rule = {.edges = {random_below(random, network_edge_count(network))},
                        .count = 2 + random_below(random, LONGEST_RULE - 1),
                        .required = random_below(random, 6) == 0};
    for (size_t i = 1; i < rule.count; i++) {
        struct edge_list onward =
            network_leaving(network, network_edges(network)[rule.edges[i - 1]].to);
        rule.edges[i] = onward.items[random_below(random, (uint32_t)onward.count)];
    }
    return rule;
}

/* Its rules come as they do to an old data folder: from a map whose edges have other numbers, and
 * then from the recorded roads. */
static struct town random_town(uint64_t seed)
{
    struct error err;
    struct town town;
    struct random random = {seed};
    struct network *plain = roads_random(seed, origin, 3);
    struct builder *builder = copy_roads(plain, true);
    for (size_t i = 0; i < RULES; i++) {
        struct rule rule = town.rules[i] = random_rule(plain, &random);
        for (size_t j = 0; j < rule.count; j++)
            rule.edges[j] = builder_find(builder, network_edge_id(plain, rule.edges[j]));
        struct edge_list chain = {rule.edges, rule.count};
        assert_true(rule.required ? builder_require_chain(builder, chain)
                                  : builder_forbid_chain(builder, chain));
    }
    struct network *map = builder_finish(builder), *evolved = network_evolve(plain, map, 0);
    assert_int_equal(network_edge_count(evolved), network_edge_count(plain));
    struct buffer bytes = {0};
    network_encode(evolved, &bytes);
    assert_ok(network_decode(buffer_text(&bytes), &town.network, &err));
    buffer_free(&bytes);
    network_free(evolved);
    network_free(map);
    network_free(plain);
    return town;
}

static bool begins_with(const struct rule *rule, const uint32_t *edges, size_t count)
{
    return count <= rule->count && memcmp(rule->edges, edges, count * sizeof *edges) == 0;
}

/* Do just these edges make a forbidden chain, or leave the required ones by their last turn? */
static bool breaks_a_rule(const struct town *town, const uint32_t *edges, size_t count)
{
    bool bound = false, follows = false;
    for (const struct rule *rule = town->rules; rule < town->rules + RULES; rule++) {
        if (!rule->required && rule->count == count && begins_with(rule, edges, count))
            return true;
        bound |= rule->required && rule->count >= count && begins_with(rule, edges, count - 1);
        follows |= rule->required && begins_with(rule, edges, count);
    }
    return bound && !follows;
}

static bool is_legal(const struct town *town, const uint32_t *way, size_t count)
{
    const struct edge *edges = network_edges(town->network);
    for (size_t last = 1; last < count; last++) {
        if (edges[way[last - 1]].to != edges[way[last]].from)
            return false;
        for (size_t first = 0; first < last; first++)
            if (breaks_a_rule(town, way + first, last - first + 1))
                return false;
    }
    return true;
}

/* As much of a way's growing end as any rule can see, in the order of driving. */
struct tail {
    uint32_t edges[LONGEST_RULE];
    size_t count;
    double cost; /* with its newest edge driven */
};

static struct tail grow(struct tail tail, uint32_t edge, bool forward)
{
    size_t kept = MIN(tail.count, LONGEST_RULE - 1);
    struct tail grown = {.count = kept + 1, .cost = tail.cost};
    memcpy(grown.edges + !forward, tail.edges + (forward ? tail.count - kept : 0),
           kept * sizeof edge);
    grown.edges[forward ? kept : 0] = edge;
    return grown;
}

/* Grows every legal way, unless one with the same tail was no dearer. */
static void scan_costs(const struct town *town, bool forward, uint32_t start, double *costs)
{
    const struct edge *edges = network_edges(town->network);
    ARRAY(struct tail) tails = {0};
    struct map cheapest = {0};
    for (uint32_t edge = 0; edge < MAX_EDGES; edge++)
        costs[edge] = INFINITY;
    ARRAY_PUSH(&tails,
               (struct tail){{start}, 1, (forward ? 1 - POS : POS) * edges[start].length_m});
    for (size_t i = 0; i < tails.count; i++) {
        for (uint32_t edge = 0; edge < network_edge_count(town->network); edge++) {
            struct tail tail = grow(tails.items[i], edge, forward);
            if (!is_legal(town, tail.edges + (forward ? tail.count - 2 : 0), 2) ||
                !is_legal(town, tail.edges, tail.count))
                continue;
            costs[edge] = fmin(costs[edge], tail.cost);
            tail.cost += edges[edge].length_m;
            struct text key = {(const char *)tail.edges, tail.count * sizeof edge};
            uint32_t *known = map_put(&cheapest, text_hash(key));
            if (*known != MAP_NONE && tails.items[*known].cost <= tail.cost)
                continue;
            *known = (uint32_t)tails.count;
            ARRAY_PUSH(&tails, tail);
        }
    }
    ARRAY_FREE(&tails);
    map_free(&cheapest);
}

static void check_path(const struct town *town, struct edge_list path, bool forward, uint32_t start,
                       struct route_step step)
{
    const struct edge *edges = network_edges(town->network);
    assert_true(is_legal(town, path.items, path.count));
    assert_int_equal(path.items[0], forward ? start : step.edge);
    assert_int_equal(path.items[path.count - 1], forward ? step.edge : start);
    double cost = (forward ? 1 - POS : POS) * edges[start].length_m;
    for (size_t i = 1; i + 1 < path.count; i++)
        cost += edges[path.items[i]].length_m;
    assert_near(cost, step.cost, 1e-6);
}

static void check_search(const struct town *town, struct router *router, bool forward,
                         uint32_t start)
{
    double costs[MAX_EDGES];
    scan_costs(town, forward, start, costs);
    router_start(router,
                 (struct route_search){.direction = forward ? ROUTE_FORWARD : ROUTE_BACKWARD});
    router_add_place(router, start, POS, 0);
    double next = router_peek(router);
    for (struct route_step step; router_next(router, &step); next = router_peek(router)) {
        assert_near(step.cost, next, 0);
        assert_near(step.cost, costs[step.edge], 1e-6);
        assert_near(router_cost(router, step.edge), step.cost, 0);
        check_path(town, router_path(router, step.edge), forward, start, step);
        costs[step.edge] = INFINITY; /* it must not come again */
    }
    for (uint32_t edge = 0; edge < MAX_EDGES; edge++)
        assert_true(isinf(costs[edge]));
}

static void routes_match_a_scan_of_all_legal_ways(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct town town = random_town(seed);
        struct router *router = router_new(town.network);
        for (uint32_t start = 0; start < network_edge_count(town.network); start += 3)
            check_search(&town, router, start % 2, start);
        router_free(router);
        network_free(town.network);
    }
}

/* Edges 0, 2 and 4 follow each other, and 1, 3 and 5 are their reverses. */
static struct builder *street(void)
{
    struct network *grid = roads_grid(origin, 4, 1, 100);
    struct builder *builder = copy_roads(grid, false);
    network_free(grid);
    return builder;
}

static void only_joined_chains_of_a_sound_length_are_taken(void **state)
{
    (void)state;
    struct builder *builder = street();
    uint32_t to_and_fro[CHAIN_MAX_EDGES + 1];
    for (uint32_t i = 0; i < COUNT_OF(to_and_fro); i++)
        to_and_fro[i] = i % 2;
    struct edge_list bad[] = {{to_and_fro, 1},
                              {to_and_fro, CHAIN_MAX_EDGES + 1},
                              {(uint32_t[]){0, 2, 5}, 3},
                              {(uint32_t[]){0, 2, EDGE_NONE}, 3}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(builder_forbid_chain(builder, bad[i]) ||
                     builder_require_chain(builder, bad[i]));
    for (int repeat = 0; repeat < 2; repeat++)
        assert_true(builder_forbid_chain(builder, (struct edge_list){to_and_fro, CHAIN_MAX_EDGES}));
    struct network *network = builder_finish(builder);
    assert_int_equal(network_forbidden_chains(network, 0).count, 1);
    assert_int_equal(network_forbidden_chains(network, 1).count, 0);
    network_free(network);
}

/* The recorded roads with these bytes before a checksum that is right. */
static struct buffer with_trailer(const struct network *network, struct text trailer)
{
    struct buffer bytes = {0};
    network_encode(network, &bytes);
    bytes.size -= sizeof(uint64_t);
    buffer_put_text(&bytes, trailer);
    buffer_put_u64(&bytes, text_hash(buffer_text(&bytes)));
    return bytes;
}

static void chains_are_a_trailer_to_the_recorded_roads(void **state)
{
    (void)state;
    struct error err;
    struct builder *builder = street();
    assert_true(builder_forbid_chain(builder, (struct edge_list){(uint32_t[]){0, 2, 4}, 3}));
    struct network *network = builder_finish(builder), *plain = builder_finish(street()), *decoded;
    struct buffer expected = with_trailer(plain, TEXT("\1\3\0\2\4")), bytes = {0};
    network_encode(network, &bytes);
    assert_true(text_equal(buffer_text(&bytes), buffer_text(&expected)));
    assert_ok(network_decode(buffer_text(&bytes), &decoded, &err));
    struct network *again = network_evolve(decoded, network, 0);
    bytes.size = 0;
    network_encode(again, &bytes);
    assert_true(text_equal(buffer_text(&bytes), buffer_text(&expected)));
    buffer_free(&bytes);
    buffer_free(&expected);
    network_free(again);
    network_free(decoded);
    network_free(network);
    network_free(plain);
}

static void a_damaged_trailer_is_refused(void **state)
{
    (void)state;
    const struct text trailers[] = {
        TEXT("\0"),                           /* no chains */
        TEXT("\1\3\0\2"),                     /* cut short */
        TEXT("\2\3\0\2\4"),                   /* a chain too few */
        TEXT("\1\3\0\2\4\0"),                 /* a byte too many */
        TEXT("\1\2\0\2"),                     /* a mere turn */
        TEXT("\1\x7f\0\2\4"),                 /* too long */
        TEXT("\1\3\0\2\5"),                   /* not joined */
        TEXT("\1\3\0\2\6"),                   /* no such edge */
        TEXT("\1\3\0\2\x84\x80\x80\x80\x10"), /* edge 4, but for the 33rd bit */
    };
    struct network *plain = builder_finish(street()), *decoded;
    for (size_t i = 0; i < COUNT_OF(trailers); i++) {
        struct error err;
        struct buffer bytes = with_trailer(plain, trailers[i]);
        assert_int_equal(network_decode(buffer_text(&bytes), &decoded, &err), ERR_CORRUPT);
        buffer_free(&bytes);
    }
    network_free(plain);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(routes_match_a_scan_of_all_legal_ways),
        cmocka_unit_test(only_joined_chains_of_a_sound_length_are_taken),
        cmocka_unit_test(chains_are_a_trailer_to_the_recorded_roads),
        cmocka_unit_test(a_damaged_trailer_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
