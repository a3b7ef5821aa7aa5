/* From a point to the roads near it, by way of the strip trees. Any number of threads may search
 * one network, each with its own list or walk. */
#ifndef NETWORK_SNAP_H
#define NETWORK_SNAP_H

#include "base/array.h"
#include "network/network.h"

/* The place on an edge that is nearest to a point. */
struct snap {
    uint32_t edge;
    double pos;        /* the fraction 0..1 */
    double distance_m; /* from the point, on the ellipsoid */
};

/* Reuse it between calls, and release with ARRAY_FREE. */
struct snap_list {
    ARRAY_OF(struct snap);
};

/* Replaces the list with the nearest place on each current edge within radius_m, nearest first,
 * equals by edge number. Both directions of a two-way road are listed. */
void snap_within(const struct network *network, struct point point, double radius_m,
                 struct snap_list *snaps);

/* The nearest place on any current edge. Returns false if there is none within radius_m, which may
 * be INFINITY. */
bool snap_nearest(const struct network *network, struct point point, double radius_m,
                  struct snap *nearest);

/* The closest approach to a point of one span of an edge, which may be retired. */
struct snap snap_to_span(const struct network *network, uint32_t edge, struct span span,
                         struct point point);

/* Yields every edge once, retired ones too, nearest first. Borrows the network. */
struct snap_walk;

struct snap_walk *snap_walk_new(const struct network *network);

/* Accepts NULL. */
void snap_walk_free(struct snap_walk *walk);

/* Begins, or begins again, at a point. */
void snap_walk_start(struct snap_walk *walk, struct point point);

/* Returns false when no edge is left within radius_m, which may be INFINITY and may differ from
 * call to call. */
bool snap_walk_next(struct snap_walk *walk, double radius_m, struct snap *next);

#endif
