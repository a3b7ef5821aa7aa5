/* The part of the world that a query asks about, and which stretches of which edges lie in it.
 * Regions are closed and immutable. They borrow the network they were made for. */
#ifndef NETWORK_REGION_H
#define NETWORK_REGION_H

#include "base/array.h"
#include "network/merged_tree.h"
#include "network/network.h"

#define REGION_MAX_CORNERS 1000

struct region;

/* Room for the spans that a clip returns; reuse it between calls, and release with ARRAY_FREE. */
struct span_list {
    ARRAY_OF(struct span);
};

/* Each returns a region that the caller owns, or NULL with err saying what is wrong with the shape
 * and how to mend it: ERR_INVALID, ERR_TOO_LARGE, or ERR_NOT_FOUND for an unknown edge. */
struct region *region_everywhere(const struct network *network);
struct region *region_box(const struct network *network, struct box box, struct error *err);
struct region *region_circle(const struct network *network, struct point centre, double radius_m,
                             struct error *err);
struct region *region_polygon(const struct network *network, const struct point *corners,
                              size_t count, struct error *err);

/* One span of every version of the edge with this id. */
struct region *region_edge(const struct network *network, struct text id, struct span span,
                           struct error *err);

/* Accepts NULL. */
void region_free(struct region *region);

bool region_is_edge(const struct region *region);

/* A box around the region. */
struct box region_bounds(const struct region *region);

/* The same in the units of a spot, and the box around one edge. */
struct extent region_extent(const struct region *region);
const struct extent *region_extent_of_edge(const struct network *network, uint32_t edge);

/* Where an extent lies. It may say SIDE_BOTH when in doubt, and always does for an edge region. */
enum side region_side(const struct region *region, const struct extent *extent);

/* Is it sure that every edge lies wholly within the region? */
bool region_holds_map(const struct region *region);

/* Never true for an edge region, which holds nothing off the roads. */
bool region_contains(const struct region *region, struct point point);

/* Return false to stop. The spans are valid only during the call. */
typedef bool region_visit_fn(uint32_t edge, struct spans spans, void *ctx);

/* Visits each edge that meets the region once, retired ones too, by way of the strip trees.
 * Returns false only if visit stopped it. */
bool region_visit_edges(const struct region *region, region_visit_fn *visit, void *ctx);

/* About how many edges region_visit_edges would visit, in near-constant time. */
size_t region_estimate_edges(const struct region *region);

/* The fractions of one edge, or of the line between two points, that lie in the region. They are
 * valid until `room` is used again. A few nanoseconds for an edge well inside or outside. */
struct spans region_clip_edge(const struct region *region, uint32_t edge, struct span_list *room);
struct spans region_clip_line(const struct region *region, struct point from, struct point to,
                              struct span_list *room);

/* As in base/prefetch.h, to a depth of 1, for region_clip_edge. */
void region_prefetch_edge(const struct region *region, uint32_t edge, unsigned depth);

#endif
