#include "api/query/incident/relation.h"

#define ALIGNED_DEGREES 45
#define OPPOSED_DEGREES 150

const char *relation_name(enum relation relation)
{
    static const char *const names[RELATION_COUNT] = {
        "same_road", "junction", "off_road", "opposite", "different_level", "separate_roads"};
    return names[relation];
}

/* Is `ahead` reached from `behind` by a drive hardly longer than the straight line? */
static bool follows(const struct network *network, struct router *router, struct road_place behind,
                    struct road_place ahead, double distance_m)
{
    double longest_m = 1.5 * distance_m + 1;
    router_start(router, (struct route_search){.max_cost = longest_m});
    router_add_place(router, behind.edge, behind.pos, 0);
    double onward_m = ahead.pos * network_edges(network)[ahead.edge].length_m;
    return router_reach(router, ahead.edge) + onward_m <= longest_m;
}

/* Which side of the line from a to b the point is on. */
static double side_of(struct point a, struct point b, struct point point)
{
    return geo_wrap(b.lon - a.lon) * (point.lat - a.lat) -
           (b.lat - a.lat) * geo_wrap(point.lon - a.lon);
}

static bool lines_cross(const struct network *network, uint32_t first, uint32_t second)
{
    for (uint32_t i = 1; i < network_vertex_count(network, first); i++) {
        struct point a = network_vertex(network, first, i - 1).point;
        struct point b = network_vertex(network, first, i).point;
        for (uint32_t j = 1; j < network_vertex_count(network, second); j++) {
            struct point c = network_vertex(network, second, j - 1).point;
            struct point d = network_vertex(network, second, j).point;
            if ((side_of(a, b, c) > 0) != (side_of(a, b, d) > 0) &&
                (side_of(c, d, a) > 0) != (side_of(c, d, b) > 0))
                return true;
        }
    }
    return false;
}

enum relation relation_between(const struct network *network, struct router *router,
                               struct road_place a, struct road_place b, double distance_m)
{
    if (a.edge == EDGE_NONE || b.edge == EDGE_NONE)
        return RELATION_OFF_ROAD;
    const struct edge *x = &network_edges(network)[a.edge], *y = &network_edges(network)[b.edge];
    if (x->lineage == y->lineage)
        return RELATION_SAME_ROAD;
    if (x->reverse == b.edge)
        return RELATION_OPPOSITE;

    double angle = fabs(geo_wrap(network_heading(network, a.edge, a.pos) -
                                 network_heading(network, b.edge, b.pos)));
    if (angle < ALIGNED_DEGREES &&
        (follows(network, router, a, b, distance_m) || follows(network, router, b, a, distance_m)))
        return RELATION_SAME_ROAD;

    /* Many maps have no layers, but roads that cross without a junction are on two levels too. */
    bool meet = x->from == y->from || x->from == y->to || x->to == y->from || x->to == y->to;
    if (!meet && (x->layer != y->layer || lines_cross(network, a.edge, b.edge)))
        return RELATION_DIFFERENT_LEVEL;
    if (angle > OPPOSED_DEGREES)
        return RELATION_OPPOSITE;
    return meet ? RELATION_JUNCTION : RELATION_SEPARATE_ROADS;
}
