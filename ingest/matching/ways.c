#include "ingest/matching/ways.h"

#include "network/route.h"

#define TOP_SPEED_MPS 70
#define FIX_ERROR_M 100
#define DETOUR_FACTOR 2
#define DETOUR_M 300

#define U_TURN_M 60          /* at a junction */
#define MID_ROAD_TURN_M 80   /* between two */
#define LONGEST_REVERSE_M 60 /* further back on one edge, the vehicle has come round again */

#define REMEMBERED_BITS 18

/* The drive from the end of one edge to the start of another. */
struct link {
    uint32_t from_plus_one, to;
    float length_m;
    bool found; /* if not, it is longer than length_m */
};

struct ways {
    const struct edge *edges;
    struct router *router;
    uint32_t router_origin; /* the edge from which the router is searching */
    struct link *links;
    struct way way;
};

struct ways *ways_new(const struct network *network)
{
    struct ways *ways = memory_zeroed(1, sizeof *ways);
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

static double turn_cost(uint32_t from, uint32_t to, void *ctx)
{
    const struct ways *ways = ctx;
    return ways->edges[from].reverse == to ? U_TURN_M : 0;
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

static double link_m(struct ways *ways, uint32_t from, uint32_t to, double longest_m)
{
    uint64_t hash = ((uint64_t)from << 32 | to) * 0x9e3779b97f4a7c15U;
    struct link *link = &ways->links[hash >> (64 - REMEMBERED_BITS)];
    bool known = link->from_plus_one == from + 1 && link->to == to;
    if (!known || (!link->found && link->length_m < longest_m)) {
        float searched_m = (float)longest_m + 1;
        double length_m = search(ways, from, to, searched_m);
        bool found = isfinite(length_m);
        *link = (struct link){from + 1, to, found ? (float)length_m : searched_m, found};
    }
    return link->found ? link->length_m : INFINITY;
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

double ways_drive_m(struct ways *ways, struct place from, struct place to, double longest_m)
{
    double edge_m = ways->edges[from.edge].length_m, drive_m;
    switch (manoeuvre_between(ways, from, to)) {
    case ALONG_THE_EDGE:
        /* Negative when it goes back, which is as far as can be from the distance covered. */
        drive_m = (to.pos - from.pos) * edge_m;
        break;
    case TURN_IN_THE_ROAD:
        drive_m = fabs(1 - to.pos - from.pos) * edge_m +
                  (fmax(from.pos, 1 - to.pos) < 1 ? MID_ROAD_TURN_M : U_TURN_M);
        break;
    default:
        drive_m = (1 - from.pos) * edge_m + to.pos * ways->edges[to.edge].length_m;
        if (drive_m <= longest_m)
            drive_m += link_m(ways, from.edge, to.edge, longest_m - drive_m);
    }
    return drive_m <= longest_m ? drive_m : INFINITY;
}

static void add_portion(struct ways *ways, uint32_t edge, double from, double to)
{
    ARRAY_PUSH(&ways->way, (struct portion){edge, from, to});
    ways->way.length_m += fabs(to - from) * ways->edges[edge].length_m;
}

static void add_junctions(struct ways *ways, struct place from, struct place to)
{
    add_portion(ways, from.edge, from.pos, 1);
    if (link_m(ways, from.edge, to.edge, 0) > 0) {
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
        isinf(ways_drive_m(ways, from, to, longest_m)))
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
