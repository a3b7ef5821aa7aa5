/* A survey's region: a convex polygon whose sides are straight in lon,lat.
 *
 * Coordinates are in stored units. A footprint that crosses the 180th meridian runs on past it to
 * the east, so it has a frame of its own, in which longitudes may exceed 180 degrees. */
#ifndef STORE_SURVEYS_FOOTPRINT_H
#define STORE_SURVEYS_FOOTPRINT_H

#include "base/geo.h"
#include "store/index/pr_tree.h"

#define FOOTPRINT_MAX_CORNERS 128
#define FOOTPRINT_TURN INT64_C(3600000000) /* 360 degrees */

/* A place this near counts as inside, since a place on a slanted side is rounded off it. */
#define FOOTPRINT_SLACK 2

struct xy {
    double x, y;
};

struct footprint_side {
    struct xy start;
    struct xy inward; /* of length 1 */
};

/* How far inside the side's line a place lies; negative outside. */
static inline double side_depth(struct footprint_side side, struct xy place)
{
    return (place.x - side.start.x) * side.inward.x + (place.y - side.start.y) * side.inward.y;
}

/* One allocation: release it with free(). */
struct footprint {
    struct rectangle bounds; /* with the slack */
    size_t count;
    struct footprint_side sides[]; /* anticlockwise */
};

/* The corners may run either way round, and the first may be repeated at the end. Returns NULL,
 * with ERR_INVALID or ERR_TOO_LARGE, if they are not those of a convex area within the limits. */
struct footprint *footprint_new(const struct point *corners, size_t count, struct error *err);

/* Footprints of one shape get the same bytes, however their corners were given. */
void footprint_encode(const struct footprint *footprint, struct buffer *out);

/* Returns NULL for bytes that make no sense. */
struct footprint *footprint_decode(struct text bytes);

/* If the footprint holds the spot, returns true and sets *lon to its longitude in the frame. */
bool footprint_locate(const struct footprint *footprint, struct spot spot, int64_t *lon);

/* The spot that a place in a frame stands for. */
static inline struct spot spot_from_frame(int64_t lon, int64_t lat)
{
    return (struct spot){(int32_t)(lon > FOOTPRINT_TURN / 2 ? lon - FOOTPRINT_TURN : lon),
                         (int32_t)lat};
}

/* Do two rectangles meet on the globe, whatever their frames? */
bool frames_meet(const struct rectangle *a, const struct rectangle *b);

#endif
