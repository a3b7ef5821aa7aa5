/* The road graph. Immutable once built, so any number of threads may read it.
 *
 * Edges are numbered from 0, and stored history refers to those numbers. When the map changes, an
 * edge that is gone or redrawn keeps its number and its line, and is retired: regions still find
 * it, but no route, snap or new update uses it. */
#ifndef NETWORK_NETWORK_H
#define NETWORK_NETWORK_H

#include "base/buffer.h"
#include "base/error.h"
#include "base/piece.h"
#include "base/text.h"

#define CHAIN_MAX_EDGES 64

struct network;

struct edge {
    double length_m; /* at least a millimetre */
    float limit_mps;
    uint32_t from, to; /* nodes */
    uint32_t reverse;  /* the other direction of a two-way road, or EDGE_NONE */
    uint32_t lineage;  /* the first edge that had this id: equal for all versions of a road */
    uint8_t lanes;     /* in this direction; at least 1 */
    int8_t layer;      /* 0 on the ground, above on bridges, below in tunnels */
    bool retired;
    bool restricted : 1; /* the map forbids some turn at its end */
    bool chained : 1;    /* it is part of a forbidden chain */
};

/* Edge numbers. Borrowed from the network. */
struct edge_list {
    const uint32_t *items;
    size_t count;
};

/* Chains of edges, each in the order of driving. Borrowed from the network. */
struct chain_list {
    const struct edge_list *items;
    size_t count;
};

/* Accepts NULL. */
void network_free(struct network *network);

/* Retired edges included. */
uint32_t network_edge_count(const struct network *network);
uint32_t network_current_edge_count(const struct network *network);
uint32_t network_node_count(const struct network *network);

/* All edges, by number. */
const struct edge *network_edges(const struct network *network);
struct text network_edge_id(const struct network *network, uint32_t edge);

/* The street's name; empty if it has none. */
struct text network_edge_name(const struct network *network, uint32_t edge);

/* The map's id for a node; empty if it gives none. */
struct text network_node_id(const struct network *network, uint32_t node);

/* The current edge with this id; else the last retired one; else EDGE_NONE. */
uint32_t network_find(const struct network *network, struct text id);

/* As in base/prefetch.h, to a depth of 1, for network_find. */
void network_prefetch_id(const struct network *network, struct text id, unsigned depth);

/* For a retired edge, the `time_ms` of the network_evolve that retired it. */
int64_t network_retired_ms(const struct network *network, uint32_t edge);

/* The current edges that start, or end, at a node. */
struct edge_list network_leaving(const struct network *network, uint32_t node);
struct edge_list network_arriving(const struct network *network, uint32_t node);

/* May a vehicle go on from one edge to another that starts where it ends? Every turn is allowed,
 * U-turns too, unless the map forbids it. */
bool network_may_turn(const struct network *network, uint32_t from, uint32_t to);

/* The forbidden chains that begin with this edge. Each is 3 to CHAIN_MAX_EDGES edges that may not
 * all be driven in a row, though any shorter part may. network_may_turn knows nothing of them. */
struct chain_list network_forbidden_chains(const struct network *network, uint32_t edge);

/* The place at the fraction pos of an edge. */
struct point network_point(const struct network *network, uint32_t edge, double pos);

/* The direction of travel there, in degrees clockwise from north. */
double network_heading(const struct network *network, uint32_t edge, double pos);

/* The corners of an edge's line, both ends included, in the direction of travel. */
struct vertex {
    struct point point;
    double pos;
};
uint32_t network_vertex_count(const struct network *network, uint32_t edge);
struct vertex network_vertex(const struct network *network, uint32_t edge, uint32_t index);

/* The box around all edges. */
struct box network_bounds(const struct network *network);

/* Returns a network in which every edge of `old` keeps its number and the edges of `map` are the
 * current ones. An old edge stays current, with the map's limit, lanes and name, if the map has
 * its id with the same line and nodes; the others are retired at time_ms. Evolving again with the
 * same map gives a network with the same encoding. */
struct network *network_evolve(const struct network *old, const struct network *map,
                               int64_t time_ms);

/* The roads as recorded in a data folder. Decoding copies what it needs, and gives ERR_CORRUPT
 * for bytes that encoding cannot have made. */
void network_encode(const struct network *network, struct buffer *out);
enum err_code network_decode(struct text bytes, struct network **out, struct error *err);

#endif
