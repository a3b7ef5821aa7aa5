#include "ingest/simulator/trips.h"

#include "base/arena.h"
#include "base/array.h"
#include "base/map.h"
#include "network/route.h"

#define MIN_STOP_SPACING 6 /* edges for each stop */
#define MAX_STOPS 8192
#define MIN_SEARCH_EDGES 3000
#define MAX_SEARCH_EDGES 10000 /* which also keeps a route within what an update may declare */
#define TRIPS_PER_STOP 24
#define POCKET_EDGES 100 /* a part of the network this small would trap vehicles */
#define U_TURN_S 40
#define TRIES_TO_START 30

struct departures {
    struct edge_list trips[TRIPS_PER_STOP];
    uint32_t count;
    bool in_pocket;
};

struct trips {
    const struct edge *edges;
    struct router *router;
    size_t search_edges, pocket_edges;
    ARRAY(uint32_t) stops;
    bool *is_stop;    /* by edge */
    struct map known; /* from an edge to its place in `departures` */
    ARRAY(struct departures) departures;
    struct arena paths;
};

struct trips *trips_new(const struct network *network, struct random *random)
{
    struct trips *trips = memory_zeroed(1, sizeof *trips);
    uint32_t count = network_current_edge_count(network);
    uint32_t spacing = MAX(MIN_STOP_SPACING, count / MAX_STOPS);
    trips->edges = network_edges(network);
    trips->router = router_new(network);
    trips->search_edges = MIN(MAX(MIN_SEARCH_EDGES, spacing * TRIPS_PER_STOP), MAX_SEARCH_EDGES);
    trips->pocket_edges = MIN(POCKET_EDGES, count / 4);
    trips->is_stop = memory_zeroed(network_edge_count(network), sizeof *trips->is_stop);
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        if (trips->edges[edge].retired)
            continue;
        if (count <= POCKET_EDGES || trips->stops.count == 0 || !random_below(random, spacing)) {
            trips->is_stop[edge] = true;
            ARRAY_PUSH(&trips->stops, edge);
        }
    }
    return trips;
}

void trips_free(struct trips *trips)
{
    router_free(trips->router);
    ARRAY_FREE(&trips->stops);
    free(trips->is_stop);
    map_free(&trips->known);
    ARRAY_FREE(&trips->departures);
    arena_free(&trips->paths);
    free(trips);
}

static double driving_time_s(uint32_t edge, void *ctx)
{
    const struct trips *trips = ctx;
    return trips->edges[edge].length_m / trips->edges[edge].limit_mps;
}

static double turning_time_s(uint32_t from, uint32_t to, void *ctx)
{
    const struct trips *trips = ctx;
    return trips->edges[from].reverse == to ? U_TURN_S : 0;
}

static struct edge_list keep_path(struct trips *trips, uint32_t destination)
{
    struct edge_list path = router_path(trips->router, destination);
    uint32_t *copy = arena_new(&trips->paths, path.count * sizeof *copy);
    memcpy(copy, path.items, path.count * sizeof *copy);
    return (struct edge_list){copy, path.count};
}

/* Picks evenly among the stops that the search reaches or, if there are none, its farthest edge. */
static struct departures search(struct trips *trips, uint32_t origin, struct random *random)
{
    router_start(trips->router, (struct route_search){.edge_cost = driving_time_s,
                                                      .turn_cost = turning_time_s,
                                                      .ctx = trips});
    router_add_place(trips->router, origin, 1, 0);
    uint32_t chosen[TRIPS_PER_STOP], stops_reached = 0, farthest = EDGE_NONE;
    size_t settled = 0;
    for (struct route_step step; settled < trips->search_edges && router_next(trips->router, &step);
         settled++) {
        if (step.edge == origin)
            continue;
        farthest = step.edge;
        if (!trips->is_stop[step.edge])
            continue;
        uint32_t slot = stops_reached++;
        if (slot >= TRIPS_PER_STOP)
            slot = random_below(random, stops_reached);
        if (slot < TRIPS_PER_STOP)
            chosen[slot] = step.edge;
    }
    if (stops_reached == 0 && farthest != EDGE_NONE)
        chosen[stops_reached++] = farthest;

    struct departures departures = {.count = MIN(stops_reached, TRIPS_PER_STOP),
                                    .in_pocket = settled < trips->pocket_edges};
    for (uint32_t i = 0; i < departures.count; i++)
        departures.trips[i] = keep_path(trips, chosen[i]);
    return departures;
}

static const struct departures *departures_from(struct trips *trips, uint32_t edge,
                                                struct random *random)
{
    uint32_t *place = map_put(&trips->known, edge);
    if (*place == MAP_NONE) {
        *place = (uint32_t)trips->departures.count;
        ARRAY_PUSH(&trips->departures, search(trips, edge, random));
    }
    return &trips->departures.items[*place];
}

struct edge_list trips_any(struct trips *trips, struct random *random)
{
    struct edge_list trip = {0};
    for (int tries = 0; tries < TRIES_TO_START; tries++) {
        const uint32_t *stop =
            &trips->stops.items[random_below(random, (uint32_t)trips->stops.count)];
        const struct departures *departures = departures_from(trips, *stop, random);
        if (departures->count == 0) {
            trip = trip.count ? trip : (struct edge_list){stop, 1};
            continue;
        }
        trip = departures->trips[random_below(random, departures->count)];
        if (!departures->in_pocket)
            break;
    }
    return trip;
}

struct edge_list trips_from(struct trips *trips, uint32_t edge, struct random *random)
{
    const struct departures *departures = departures_from(trips, edge, random);
    if (departures->count == 0 || departures->in_pocket)
        return (struct edge_list){0};
    return departures->trips[random_below(random, departures->count)];
}
