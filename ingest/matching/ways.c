#include "ingest/matching/ways.h"

#include "network/route.h"

#define TOP_SPEED_MPS 70
#define FIX_ERROR_M 100
#define DETOUR_FACTOR 2
#define DETOUR_M 300

#define JUNCTION_M 5
#define RIGHT_ANGLE_M 20
#define U_TURN_M 100         /* at a junction */
#define MID_ROAD_TURN_M 120  /* between two */
#define LONGEST_REVERSE_M 60 /* further back on one edge, the vehicle has come round again */

#define REMEMBERED_BITS 17

/* The drive from the end of one edge to the start of another. */
struct link {
    uint32_t from_plus_one, to;
    float cost_m;    /* its length and its turning */
    float turning_m; /* negative if no drive was found, and so any costs more than cost_m */
};

/* An edge's headings, in 256ths of a full turn. */
struct ends {
    uint8_t start, end;
    bool known;
};

struct ways {
    const struct network *network;
    struct ends *ends;
    const struct edge *edges;
    struct router *router;
    uint32_t router_origin; /* the edge from which the router is searching */
    struct link *links;
    struct way way;
};

struct ways *ways_new(const struct network *network)
{
    struct ways *ways = memory_zeroed(1, sizeof *ways);
    ways->network = network;
    ways->ends = memory_zeroed(network_edge_count(network), sizeof *ways->ends);
    ways->edges = network_edges(network);
    ways->router = router_new(network);
    ways->router_origin = EDGE_NONE;
    ways->links = memory_zeroed((size_t)1 << REMEMBERED_BITS, sizeof *ways->links);
    return ways;
}

void ways_free(struct ways *ways)
{
    router_free(ways->router);
    free(ways->links);
    free(ways->ends);
    ARRAY_FREE(&ways->way);
    free(ways);
}

double ways_reach_m(int64_t elapsed_ms)
{
    return TOP_SPEED_MPS * (double)elapsed_ms / SECOND_MS + FIX_ERROR_M;
}

double ways_longest_drive_m(double straight_m, int64_t elapsed_ms)
{
    return fmin(DETOUR_FACTOR * straight_m + DETOUR_M, ways_reach_m(elapsed_ms));
}

static struct ends ends_of(struct ways *ways, uint32_t edge)
{
    struct ends *ends = &ways->ends[edge];
    if (!ends->known)
        *ends = (struct ends){(uint8_t)lrint(network_heading(ways->network, edge, 0) * 256 / 360),
                              (uint8_t)lrint(network_heading(ways->network, edge, 1) * 256 / 360),
                              true};
    return *ends;
}

static double turn_cost(uint32_t from, uint32_t to, void *ctx)
{
    struct ways *ways = ctx;
    if (ways->edges[from].reverse == to)
        return U_TURN_M;
    const struct edge *edge = &ways->edges[from];
    if (network_leaving(ways->network, edge->to).count <= 1U + (edge->reverse != EDGE_NONE))
        return 0; /* the road just goes on */
    double right_angles =
        (int8_t)(uint8_t)(ends_of(ways, to).start - ends_of(ways, from).end) / 64.0;
    return JUNCTION_M + RIGHT_ANGLE_M * fabs(right_angles);
}

/* Searches on from where the last search stopped, if that was from the same edge. */
static double search(struct ways *ways, uint32_t from, uint32_t to, double longest_m)
{
    if (ways->router_origin != from) {
        router_start(ways->router, (struct route_search){.turn_cost = turn_cost, .ctx = ways});
        router_add_place(ways->router, from, 1, 0);
        ways->router_origin = from;
    }
    double length_m = router_cost(ways->router, to);
    for (struct route_step step; isinf(length_m) && router_peek(ways->router) <= longest_m &&
                                 router_next(ways->router, &step);)
        if (step.edge == to)
            length_m = step.cost;
    return length_m;
}

static struct link find_link(struct ways *ways, uint32_t from, uint32_t to, float longest_m)
{
    double cost_m = search(ways, from, to, longest_m), turning_m = 0;
    if (isinf(cost_m))
        return (struct link){from + 1, to, longest_m, -1};
    struct edge_list path = router_path(ways->router, to);
    for (size_t i = 1; i < path.count; i++)
        turning_m += turn_cost(path.items[i - 1], path.items[i], ways);
    return (struct link){from + 1, to, (float)cost_m, (float)turning_m};
}

static struct drive measure_link(struct ways *ways, uint32_t from, uint32_t to, double longest_m)
{
    uint64_t hash = ((uint64_t)from << 32 | to) * 0x9e3779b97f4a7c15U;
    struct link *link = &ways->links[hash >> (64 - REMEMBERED_BITS)];
    bool known = link->from_plus_one == from + 1 && link->to == to;
    if (!known || (link->turning_m < 0 && link->cost_m < longest_m))
        *link = find_link(ways, from, to, (float)longest_m + 1);
    if (link->turning_m < 0 || link->cost_m > longest_m)
        return (struct drive){INFINITY, 0};
    return (struct drive){link->cost_m - link->turning_m, link->turning_m};
}

enum manoeuvre {
    ALONG_THE_EDGE,
    TURN_IN_THE_ROAD,
    THROUGH_JUNCTIONS
};

static enum manoeuvre manoeuvre_between(const struct ways *ways, struct place from, struct place to)
{
    const struct edge *edge = &ways->edges[from.edge];
    if (to.edge == from.edge && (from.pos - to.pos) * edge->length_m <= LONGEST_REVERSE_M)
        return ALONG_THE_EDGE;
    return to.edge == edge->reverse ? TURN_IN_THE_ROAD : THROUGH_JUNCTIONS;
}

struct drive ways_measure(struct ways *ways, struct place from, struct place to, double longest_m)
{
    double edge_m = ways->edges[from.edge].length_m;
    double ends_m = (1 - from.pos) * edge_m + to.pos * ways->edges[to.edge].length_m;
    struct drive drive = {INFINITY, 0};
    switch (manoeuvre_between(ways, from, to)) {
    case ALONG_THE_EDGE:
        drive.length_m = (to.pos - from.pos) * edge_m;
        break;
    case TURN_IN_THE_ROAD:
        drive = (struct drive){fabs(1 - to.pos - from.pos) * edge_m,
                               MAX(from.pos, 1 - to.pos) < 1 ? MID_ROAD_TURN_M : U_TURN_M};
        break;
    default:
        if (ends_m <= longest_m)
            drive = measure_link(ways, from.edge, to.edge, longest_m - ends_m + U_TURN_M);
        drive.length_m += ends_m;
    }
    return drive.length_m <= longest_m ? drive : (struct drive){INFINITY, 0};
}

static void add_portion(struct ways *ways, uint32_t edge, double from, double to)
{
    ARRAY_PUSH(&ways->way, (struct portion){edge, from, to});
    ways->way.length_m += fabs(to - from) * ways->edges[edge].length_m;
}

static void add_junctions(struct ways *ways, struct place from, struct place to)
{
    add_portion(ways, from.edge, from.pos, 1);
    if (ways->edges[from.edge].to != ways->edges[to.edge].from ||
        !network_may_turn(ways->network, from.edge, to.edge)) {
        search(ways, from.edge, to.edge, INFINITY);
        struct edge_list path = router_path(ways->router, to.edge);
        for (size_t i = 1; i + 1 < path.count; i++)
            add_portion(ways, path.items[i], 0, 1);
    }
    add_portion(ways, to.edge, 0, to.pos);
}

const struct way *ways_drive(struct ways *ways, struct place from, struct place to,
                             double longest_m)
{
    if (from.edge == EDGE_NONE || to.edge == EDGE_NONE ||
        isinf(ways_measure(ways, from, to, longest_m).length_m))
        return NULL;
    ways->way.count = 0;
    ways->way.length_m = 0;
    double turn = fmax(from.pos, 1 - to.pos);
    switch (manoeuvre_between(ways, from, to)) {
    case ALONG_THE_EDGE:
        add_portion(ways, from.edge, from.pos, to.pos);
        break;
    case TURN_IN_THE_ROAD:
        add_portion(ways, from.edge, from.pos, turn);
        add_portion(ways, to.edge, fmin(1 - turn, to.pos), to.pos);
        break;
    default:
        add_junctions(ways, from, to);
    }
    return &ways->way;
}
