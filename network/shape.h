/* The outline of a region: a box, a circle or a polygon on the globe. Shapes are closed, and may
 * cross the 180th meridian. */
#ifndef NETWORK_SHAPE_H
#define NETWORK_SHAPE_H

#include "network/focus.h"
#include "network/merged_tree.h"
#include "network/polygon.h"

enum shape_kind {
    SHAPE_BOX,
    SHAPE_CIRCLE,
    SHAPE_POLYGON,
};

struct shape {
    struct extent outer, inner; /* around it and within it, for quick verdicts */
    bool fills_outer;           /* so there is nothing more to learn about an extent */
    enum shape_kind kind;
    struct box bounds;
    struct box frame; /* the bounds with west <= east, which may then lie past the meridian */
    struct focus centre;
    double radius_m;
    struct polygon *polygon;
};

/* Each fills *shape, or says what is wrong and how to mend it. Release with shape_free. */
enum err_code shape_box(struct box box, struct shape *shape, struct error *err);
enum err_code shape_circle(struct point centre, double radius_m, struct shape *shape,
                           struct error *err);
enum err_code shape_polygon(const struct point *corners, size_t count, struct shape *shape,
                            struct error *err);
void shape_free(struct shape *shape);

bool shape_contains(const struct shape *shape, struct point point);
enum side shape_side(const struct shape *shape, const struct strip *strip);

static inline enum side shape_side_of_extent(const struct shape *shape, const struct extent *extent)
{
    if (!extent_meets(&shape->outer, extent))
        return SIDE_OUTSIDE;
    if (extent_holds(&shape->inner, extent))
        return SIDE_INSIDE;
    if (shape->fills_outer || extent_holds(extent, &shape->outer))
        return SIDE_BOTH;
    struct strip strip = extent_strip(extent);
    return shape_side(shape, &strip);
}

/* Adds the parts of the segment that are in the shape. */
void shape_clip(const struct shape *shape, struct segment segment, struct span_list *spans);

#endif
