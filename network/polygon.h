/* A closed polygon in the plane of lon and lat, concave or not. Where it crosses itself, the
 * even-odd rule says what is inside. Nothing here knows of the 180th meridian: longitudes run on
 * past it. */
#ifndef NETWORK_POLYGON_H
#define NETWORK_POLYGON_H

#include "network/segment.h"
#include "network/strip.h"

struct polygon;

/* Copies 3 to REGION_MAX_CORNERS corners. Release with free(). */
struct polygon *polygon_new(const struct point *corners, size_t count);

bool polygon_contains(const struct polygon *polygon, struct point point);
enum side polygon_side(const struct polygon *polygon, const struct strip *strip);

/* Adds the parts of the segment that are in the polygon. */
void polygon_clip(const struct polygon *polygon, const struct segment *segment,
                  struct span_list *spans);

#endif
