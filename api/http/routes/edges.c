/* GET /v1/edges: the roads that meet a region, whole. */
#include "api/http/list.h"

#define KMH_PER_MPS 3.6

struct answer {
    const struct network *network;
    bool retired_too;
    double min_limit_kmh;
    uint64_t *found; /* a bit for each edge, which yields them in order with no sort */
    size_t count;
    ARRAY(uint32_t) edges;
};

static void release_answer(void *thing)
{
    struct answer *answer = thing;
    free(answer->found);
    ARRAY_FREE(&answer->edges);
}

static bool take_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)spans;
    struct answer *answer = ctx;
    const struct edge *found = &network_edges(answer->network)[edge];
    if ((answer->retired_too || !found->retired) &&
        round(found->limit_mps * KMH_PER_MPS) >= answer->min_limit_kmh) {
        answer->found[edge / 64] |= UINT64_C(1) << edge % 64;
        answer->count++;
    }
    return true;
}

static struct sort_key key_of(size_t index, void *ctx)
{
    return (struct sort_key){.number = ((struct answer *)ctx)->edges.items[index]};
}

static void write_edge(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    const struct network *network = answer->network;
    uint32_t number = answer->edges.items[index];
    const struct edge *edge = &network_edges(network)[number];
    struct text name = network_edge_name(network, number);
    row_edge(row, network, number);
    row_text(row, name.size ? name : (struct text){0});
    row_integer(row, edge->from);
    row_integer(row, edge->to);
    row_boolean(row, edge->reverse == EDGE_NONE);
    row_number(row, edge->length_m, MEASURE_DECIMALS);
    row_number(row, edge->limit_mps * KMH_PER_MPS, MEASURE_DECIMALS);
    row_integer(row, edge->lanes);
    row_integer(row, edge->layer);
    row_time(row, edge->retired ? MAX(network_retired_ms(network, number), 0) : TIME_NONE);
    for (uint32_t i = 0, count = network_vertex_count(network, number); i < count; i++)
        ARRAY_PUSH(&row->geometry, network_vertex(network, number, i).point);
}

static enum err_code list_edges(struct request *request)
{
    const struct region *region = read_region(request);
    if (request->error.code)
        return request->error.code;
    uint32_t words = network_edge_count(request->network) / 64 + 1;
    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){request->network, read_flag(request, "retired"),
                              read_number(request, "min_maxspeed", 0),
                              .found = memory_zeroed(words, sizeof *answer->found)};
    request_hold(request, release_answer, answer);
    region_visit_edges(region, take_edge, answer);
    request->effort.searches[STRUCTURE_STRIP_TREE]++;
    request->effort.edges = answer->count;

    ARRAY_RESERVE(&answer->edges, answer->count);
    for (uint32_t word = 0; word < words; word++)
        for (uint64_t bits = answer->found[word]; bits; bits &= bits - 1)
            ARRAY_PUSH(&answer->edges, word * 64 + (uint32_t)__builtin_ctzll(bits));
    reply_list(request,
               &(struct list){answer->count, answer->count, write_edge, key_of, .ctx = answer});
    return ERR_OK;
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    {"retired", "Also list the roads of earlier maps", .type = TYPE_BOOLEAN},
    {"min_maxspeed", "Only roads with at least this limit, in whole km/h", TYPE_INTEGER,
     .high = 1000},
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("geojson|csv"),
    EXPLAIN_PARAMETER,
    {0},
};

static const struct field items[] = {
    {"id", "The directed edge", .type = TYPE_STRING},
    {"name", "The street", TYPE_STRING, .nullable = true},
    {"from", "The number of the node where it starts", .type = TYPE_INTEGER},
    {"to", "The number of the node where it ends", .type = TYPE_INTEGER},
    {"oneway", "It has no reverse edge", .type = TYPE_BOOLEAN},
    {"length", "Metres", .type = TYPE_NUMBER},
    {"maxspeed", "The limit in km/h, as in a map file", .type = TYPE_NUMBER},
    {"lanes", "In this direction", .type = TYPE_INTEGER},
    {"layer", "0 on the ground, above on bridges, below in tunnels", .type = TYPE_INTEGER},
    {"retired", "When a newer map replaced it", TYPE_TIME, .nullable = true},
    {0},
};

const struct route edges_route = {
    .method = "GET",
    .path = "/v1/edges",
    .right = RIGHT_READ,
    .summary = "The edges that meet a region, each once and whole",
    .parameters = parameters,
    .handle = list_edges,
    .list = "features",
    .items = items,
};
