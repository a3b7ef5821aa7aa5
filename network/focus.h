/* Distances on the ellipsoid from one point to strips and segments. Near the point a flat plane
 * answers, with a known error; geodesics are worked out only where that error matters. */
#ifndef NETWORK_FOCUS_H
#define NETWORK_FOCUS_H

#include "network/segment.h"
#include "network/strip.h"

struct focus {
    struct point point;
    struct scale scale; /* of the plane */
    double warp;        /* the plane's distance d is wrong by at most warp * d * d */
};

/* No part of a shape is nearer than least_m, or further than most_m. */
struct distance_range {
    double least_m, most_m;
};

/* The nearest place found so far. */
struct approach {
    double pos, distance_m;
};

struct focus focus_on(struct point point);

/* A box that holds the circle around the focus, and one that the circle holds. */
struct box focus_box_around(const struct focus *focus, double radius_m);
struct box focus_box_within(const struct focus *focus, double radius_m);

struct distance_range focus_range(const struct focus *focus, const struct strip *strip);

/* Adds the parts of the segment within the radius. */
void focus_clip(const struct focus *focus, double radius_m, struct segment segment,
                struct span_list *spans);

/* Replaces *best if the segment comes nearer. */
void focus_approach(const struct focus *focus, struct segment segment, struct approach *best);

/* In the plane: the square of the distance to a segment, and the share of the way along it at
 * which it is nearest. */
static inline double focus_flat_square(const struct focus *focus, struct point from,
                                       struct point to, double *share)
{
    double x = geo_wrap(from.lon - focus->point.lon) * focus->scale.east;
    double y = (from.lat - focus->point.lat) * focus->scale.north;
    double east = geo_wrap(to.lon - from.lon) * focus->scale.east;
    double north = (to.lat - from.lat) * focus->scale.north;
    double toward = -(x * east + y * north), square = east * east + north * north;
    *share = toward <= 0 ? 0 : toward >= square ? 1 : toward / square;
    x += *share * east;
    y += *share * north;
    return x * x + y * y;
}

#endif
