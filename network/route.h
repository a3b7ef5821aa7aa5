/* Shortest paths. The search runs over edges, not nodes, so that turn restrictions hold, and
 * settles one edge at a time, so that the caller stops it as soon as it knows enough. A router is
 * for one thread; reuse it, since starting again costs only as much as the last search touched.
 *
 * An edge's cost is counted at its near end, before it is driven:
 *
 *     forward    from the origin to the START of the edge
 *     backward   from the END of the edge to the target
 *
 * So a place at `pos` on a settled edge costs `cost + pos * whole` going forward and
 * `cost + (1 - pos) * whole` going backward, where `whole` is the cost of that edge. The origin's
 * own edge is settled only when a loop leads back to it: a place further along it needs no search,
 * and is the caller's to handle.
 *
 * No path holds a forbidden chain. Nothing is known of what was driven before a path's first edge,
 * so it may begin inside one. A path may take an edge twice to get round a chain, and its parts
 * need not be the paths of the edges on it. Each edge is still settled once, at its least cost. */
#ifndef NETWORK_ROUTE_H
#define NETWORK_ROUTE_H

#include "network/network.h"

struct router;

enum route_direction {
    ROUTE_FORWARD,  /* where can one get to from the origins? */
    ROUTE_BACKWARD, /* from where can one get to them? */
};

/* What driving all of an edge, or making a turn, costs: not negative, INFINITY to forbid it. A
 * turn is given in the order of driving, whichever way the search runs. */
typedef double route_edge_cost_fn(uint32_t edge, void *ctx);
typedef double route_turn_cost_fn(uint32_t from, uint32_t to, void *ctx);

/* A zeroed one searches forward by length, without limit. */
struct route_search {
    enum route_direction direction;
    route_edge_cost_fn *edge_cost; /* NULL: metres */
    route_turn_cost_fn *turn_cost; /* NULL: turns are free */
    void *ctx;
    double max_cost; /* dearer edges are never settled; 0: no limit */
};

struct route_step {
    uint32_t edge;
    uint32_t previous; /* the edge, nearer the origin, from which it was reached; or EDGE_NONE */
    uint32_t origin;   /* which origin, counted from 0 in the order in which they were added */
    double cost;
};

/* Borrows the network. Takes four bytes an edge, and more as its searches grow. */
struct router *router_new(const struct network *network);

/* Accepts NULL. */
void router_free(struct router *router);

/* Forgets the last search and begins one with no origin yet. */
void router_start(struct router *router, struct route_search search);

/* Adds an origin (backward: a target) at a place on an edge, with a cost to begin with. It is left
 * (backward: reached) along that edge, by a permitted turn. */
void router_add_place(struct router *router, uint32_t edge, double pos, double cost);

/* Adds an origin at a node, which may be left (backward: reached) by any edge. */
void router_add_node(struct router *router, uint32_t node, double cost);

/* Settles the cheapest edge that is not yet settled. Returns false if none is left. */
bool router_next(struct router *router, struct route_step *step);

/* The cost of the edge that router_next would settle, or INFINITY. */
double router_peek(struct router *router);

/* An edge's cost if it is settled, else INFINITY. */
double router_cost(const struct router *router, uint32_t edge);

/* Settles edges until this one is settled. Returns its cost, or INFINITY if it is out of reach. */
double router_reach(struct router *router, uint32_t edge);

/* The edges between the origin and a settled edge in the order of driving, that edge and the
 * origin's own included. Empty if the edge is not settled. Valid until the next call. */
struct edge_list router_path(struct router *router, uint32_t edge);

#endif
