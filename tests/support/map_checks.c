#include "tests/support/map_checks.h"

#include <assert.h>

#include "network/load.h"
#include "network/region.h"

static bool count_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)edge;
    assert(spans.count == 1 && spans.items[0].low == 0 && spans.items[0].high == 1);
    ++*(uint32_t *)ctx;
    return true;
}

void map_check_network(const struct network *network)
{
    const struct edge *edges = network_edges(network);
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        assert(edges[edge].length_m > 0 && edges[edge].limit_mps > 0 && edges[edge].lanes > 0);
        assert(edges[edge].reverse == EDGE_NONE || edges[edges[edge].reverse].reverse == edge);
        assert(edges[edge].retired ||
               network_find(network, network_edge_id(network, edge)) == edge);
    }
    struct error err;
    uint32_t visited = 0;
    struct region *globe = region_box(network, (struct box){-180, -90, 180, 90}, &err);
    region_visit_edges(globe, count_edge, &visited);
    assert(visited == network_edge_count(network));
    region_free(globe);

    struct buffer bytes = {0};
    struct network *decoded;
    network_encode(network, &bytes);
    if (network_decode(buffer_text(&bytes), &decoded, &err))
        abort();
    network_free(decoded);
    buffer_free(&bytes);
}

bool map_check_file(const void *bytes, size_t size)
{
    struct error err = {0};
    struct network *network;
    if (network_load_bytes((struct text){bytes, size}, NULL, &network, NULL, &err)) {
        assert(!network && err.message[0]);
        return false;
    }
    map_check_network(network);
    network_free(network);
    return true;
}
