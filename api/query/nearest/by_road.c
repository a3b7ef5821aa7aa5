#include "api/query/nearest/by_road.h"

#include "api/query/track.h"
#include "base/map.h"
#include "motion/forecast.h"
#include "network/route.h"
#include "network/snap.h"

#define FIRST_ROUND_STAGES 64
#define MAX_ROUND_STAGES 65536 /* the deadline is checked between rounds */
#define VEHICLES_PER_STAGE 8   /* that can be counted for the cost of one */
#define STAGE_NONE UINT32_MAX

/* A vehicle that rounding puts this far past the target need not drive round the block. */
#define OVERSHOOT_M 0.01

/* An edge from which the target can be reached. The first feeders are the target's own edges, up to
 * the target. The others are whole, in the order in which they were settled. */
struct feeder {
    uint32_t edge;
    double end_pos;
    double cost;  /* from end_pos to the target */
    double whole; /* of driving all of the edge */
};

struct walk {
    struct sweep *sweep;
    struct router *router;
    int64_t traffic_ms; /* the moment whose travel times count */
    ARRAY(struct feeder) feeders;
    uint32_t target_count;
    uint32_t first, end; /* the feeders of this round */
    uint32_t current;    /* the feeder in hand */
    bool finished, counted;

    /* For vehicles off the roads. */
    double metres_per_cost; /* the most on any feeder */
    double target_spread_m; /* how far the targets lie from sweep->target */
    struct map settled;     /* from edge to feeder, filled when one is first met */
    struct snap_list snaps;
};

static double edge_cost(uint32_t edge, void *ctx)
{
    const struct walk *walk = ctx;
    const struct sweep *sweep = walk->sweep;
    return sweep->question->by == NEAREST_BY_ETA
               ? motion_travel_s(engine_motion(sweep->query->engine), edge, walk->traffic_ms)
               : network_edges(sweep->network)[edge].length_m;
}

static double off_road_metres_per_cost(const struct sweep *sweep)
{
    return sweep->question->by == NEAREST_BY_ETA ? NEAREST_OFF_ROAD_MPS : 1;
}

static double length_of(const struct walk *walk, uint32_t edge)
{
    return network_edges(walk->sweep->network)[edge].length_m;
}

static void add_feeder(struct walk *walk, uint32_t edge, double end_pos, double cost)
{
    double whole = edge_cost(edge, walk);
    ARRAY_PUSH(&walk->feeders, (struct feeder){edge, end_pos, cost, whole});
    walk->metres_per_cost = MAX(walk->metres_per_cost, length_of(walk, edge) / whole);
}

static struct span span_of(const struct walk *walk, const struct feeder *feeder)
{
    return (struct span){0, MIN(feeder->end_pos + OVERSHOOT_M / length_of(walk, feeder->edge), 1)};
}

/* Where a point joins the roads: on each edge that is as near as the nearest, as at a junction,
 * and on the other direction of that one. */
static void find_entries(const struct network *network, struct point point, struct snap_list *snaps)
{
    struct snap nearest;
    snaps->count = 0;
    if (!snap_nearest(network, point, INFINITY, &nearest))
        return;
    snap_within(network, point, nearest.distance_m + OVERSHOOT_M / 10, snaps);
    uint32_t reverse = network_edges(network)[nearest.edge].reverse;
    for (size_t i = 0; i < snaps->count; i++)
        if (snaps->items[i].edge == reverse)
            return;
    if (reverse != EDGE_NONE)
        ARRAY_PUSH(snaps, snap_to_span(network, reverse, (struct span){0, 1}, point));
}

static void add_targets(struct walk *walk)
{
    struct sweep *sweep = walk->sweep;
    const struct nearest_question *question = sweep->question;
    if (question->edge == EDGE_NONE)
        find_entries(sweep->network, question->point, &walk->snaps);
    else
        ARRAY_PUSH(&walk->snaps, (struct snap){question->edge, question->pos, 0});
    for (size_t i = 0; i < walk->snaps.count; i++) {
        struct snap snap = walk->snaps.items[i];
        add_feeder(walk, snap.edge, snap.pos, 0);
        router_add_place(walk->router, snap.edge, snap.pos, 0);
        struct point point = network_point(sweep->network, snap.edge, snap.pos);
        if (i == 0)
            sweep->target = point;
        else
            walk->target_spread_m =
                MAX(walk->target_spread_m, geo_distance_m(sweep->target, point));
    }
    walk->target_count = (uint32_t)walk->feeders.count;
}

/* Keeps the way from a place on a feeder's edge, if that is the neighbour's cheapest so far. */
static void try_feeder(const struct walk *walk, uint32_t number, double pos, double cost_so_far,
                       struct neighbour *neighbour)
{
    const struct feeder *feeder = &walk->feeders.items[number];
    double cost = cost_so_far + feeder->cost + MAX(feeder->end_pos - pos, 0) * feeder->whole;
    if (cost >= neighbour->cost)
        return;
    neighbour->cost = cost;
    neighbour->feeder = number;
    neighbour->pos = pos;
}

static uint32_t settled_feeder(struct walk *walk, uint32_t edge)
{
    for (size_t i = walk->target_count + walk->settled.count; i < walk->feeders.count; i++)
        *map_put(&walk->settled, walk->feeders.items[i].edge) = (uint32_t)i;
    return map_get(&walk->settled, edge);
}

/* A vehicle whose road is not settled yet is met again in a later round. */
static void price_off_road(struct walk *walk, struct neighbour *neighbour)
{
    find_entries(walk->sweep->network, neighbour->state.point, &walk->snaps);
    for (size_t i = 0; i < walk->snaps.count; i++) {
        struct snap snap = walk->snaps.items[i];
        double to_road = snap.distance_m / off_road_metres_per_cost(walk->sweep);
        for (uint32_t target = 0; target < walk->target_count; target++) {
            const struct feeder *feeder = &walk->feeders.items[target];
            if (feeder->edge == snap.edge && snap.pos <= span_of(walk, feeder).high)
                try_feeder(walk, target, snap.pos, to_road, neighbour);
        }
        uint32_t feeder = settled_feeder(walk, snap.edge);
        if (feeder != MAP_NONE)
            try_feeder(walk, feeder, snap.pos, to_road, neighbour);
    }
}

static void price(struct sweep *sweep, struct neighbour *neighbour)
{
    struct walk *walk = sweep->ctx;
    neighbour->cost = INFINITY;
    if (neighbour->state.edge == EDGE_NONE)
        price_off_road(walk, neighbour);
    else
        try_feeder(walk, walk->current, neighbour->state.pos, 0, neighbour);
}

static double aim(const struct sweep *sweep, const struct piece *piece, struct span covered)
{
    const struct walk *walk = sweep->ctx;
    if (walk->current == STAGE_NONE)
        return piece->edge == EDGE_NONE ? sweep_aim_by_line(sweep, piece, covered) : NAN;
    const struct feeder *feeder = &walk->feeders.items[walk->current];
    if (piece->edge != feeder->edge || covered.low > span_of(walk, feeder).high)
        return NAN;
    return MAX(covered.low, MIN(covered.high, feeder->end_pos));
}

/* Settles the feeder if need be. Returns false if no vehicle on it or beyond it can rank. */
static bool reach_feeder(struct walk *walk, uint32_t number)
{
    struct route_step step;
    if (number == walk->feeders.count) {
        if (!router_next(walk->router, &step))
            return false;
        add_feeder(walk, step.edge, 1, step.cost);
    }
    return walk->feeders.items[number].cost <= sweep_bound(walk->sweep);
}

static void pass(struct sweep *sweep)
{
    struct walk *walk = sweep->ctx;
    for (walk->current = walk->first; walk->current < walk->end && !sweep->code; walk->current++) {
        if (!reach_feeder(walk, walk->current)) {
            walk->finished = true;
            break;
        }
        const struct feeder *feeder = &walk->feeders.items[walk->current];
        sweep_edge(sweep, feeder->edge, span_of(walk, feeder));
    }
    /* No way is shorter than the straight line. A later pass may yet finish the search, with a
     * bound no higher than the cost of this round's last feeder. */
    double cost = sweep_bound(sweep);
    if (!walk->finished)
        cost = MIN(cost, ARRAY_LAST(&walk->feeders).cost);
    walk->current = STAGE_NONE;
    sweep_off_road(sweep, cost * walk->metres_per_cost + walk->target_spread_m + SAME_PLACE_M);
}

static void extend_line(struct line *line, struct point point)
{
    if (!line->count || geo_distance_m(ARRAY_LAST(line), point) > OVERSHOOT_M)
        ARRAY_PUSH(line, point);
}

static void extend_way(const struct network *network, uint32_t edge, struct span span,
                       struct way *way)
{
    struct piece piece = {
        .edge = edge, .from_pos = pos_stored(span.low), .to_pos = pos_stored(span.high)};
    struct line part = {0};
    piece_line(network, &piece, &part);
    for (size_t i = 0; i < part.count; i++)
        extend_line(&way->line, part.items[i]);
    ARRAY_FREE(&part);
    ARRAY_PUSH(&way->edges, edge);
}

static double target_pos(const struct walk *walk, uint32_t edge)
{
    const struct feeder *feeder = walk->feeders.items;
    while (feeder->edge != edge)
        feeder++;
    return feeder->end_pos;
}

/* Follows the neighbour's way to the target, for its length and perhaps its path. */
static void trace(const struct walk *walk, struct neighbour *neighbour)
{
    const struct network *network = walk->sweep->network;
    bool with_path = walk->sweep->question->with_paths;
    const uint32_t *first = &walk->feeders.items[neighbour->feeder].edge;
    struct edge_list edges = neighbour->feeder < walk->target_count
                                 ? (struct edge_list){first, 1}
                                 : router_path(walk->router, *first);
    struct line *line = &neighbour->way.line;
    if (neighbour->state.edge == EDGE_NONE) {
        struct point entry = network_point(network, *first, neighbour->pos);
        neighbour->distance_m = geo_distance_m(neighbour->state.point, entry);
        if (with_path)
            extend_line(line, neighbour->state.point);
    }
    for (size_t i = 0; i < edges.count; i++) {
        uint32_t edge = edges.items[i];
        double low = i == 0 ? neighbour->pos : 0;
        double high = i + 1 == edges.count ? MAX(low, target_pos(walk, edge)) : 1;
        neighbour->distance_m += (high - low) * length_of(walk, edge);
        if (with_path)
            extend_way(network, edge, (struct span){low, high}, &neighbour->way);
    }
    if (line->count == 1) { /* a line needs two points */
        struct point only = line->items[0];
        ARRAY_PUSH(line, only);
    }
    if (walk->sweep->question->by == NEAREST_BY_ROAD)
        neighbour->distance_m = neighbour->cost;
}

/* With fewer than k vehicles to find, the walk would cover the whole map. So they are counted once
 * it has cost as much as that does. For the past the cost of a count is not known. */
static void look_for_shortage(struct walk *walk)
{
    struct sweep *sweep = walk->sweep;
    const struct query *query = sweep->query;
    if (walk->counted || walk->finished || sweep->code || sweep->nearest->count == sweep->k ||
        query->window.from_ms < query->now_ms ||
        walk->feeders.count * VEHICLES_PER_STAGE < motion_live_count(engine_motion(query->engine)))
        return;
    walk->counted = true;
    walk->finished = !sweep_count_vehicles(sweep);
}

void nearest_by_road(struct sweep *sweep)
{
    static const struct gauge gauge = {aim, price};
    const struct query *query = sweep->query;
    struct walk walk = {
        .sweep = sweep,
        .router = engine_borrow_router(query->engine),
        .traffic_ms = MIN(MAX(query->now_ms, query->window.from_ms), query->window.to_ms),
        .metres_per_cost = off_road_metres_per_cost(sweep),
    };
    sweep->gauge = &gauge;
    sweep->ctx = &walk;
    router_start(walk.router, (struct route_search){ROUTE_BACKWARD, edge_cost, .ctx = &walk});
    add_targets(&walk);
    while (walk.target_count && !walk.finished && !sweep->code) {
        walk.first = walk.end;
        walk.end += MIN(3 * walk.end + FIRST_ROUND_STAGES, MAX_ROUND_STAGES);
        sweep_round(sweep, pass);
        look_for_shortage(&walk);
    }
    query->effort->edges += walk.feeders.count;
    for (size_t i = 0; i < sweep->nearest->count; i++)
        trace(&walk, &sweep->nearest->items[i]);

    sweep->ctx = NULL;
    engine_return_router(query->engine, walk.router);
    ARRAY_FREE(&walk.feeders);
    ARRAY_FREE(&walk.snaps);
    map_free(&walk.settled);
}
