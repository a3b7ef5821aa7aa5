/* Places and distances on the WGS84 ellipsoid. A line between two places is straight in lon,lat
 * and takes the short way round, across the 180th meridian if that is shorter. */
#ifndef BASE_GEO_H
#define BASE_GEO_H

#include <math.h>
#include <stdint.h>

/* Degrees. */
struct point {
    double lon, lat;
};

/* A point as it is stored: in ten-millionths of a degree, about a centimetre. */
struct spot {
    int32_t lon, lat;
};

#define SPOT_SCALE 1e7

/* Degrees. west > east crosses the 180th meridian. */
struct box {
    double west, south, east, north;
};

/* Metres in one degree. */
struct scale {
    double east, north;
};

static inline struct point point_of(struct spot spot)
{
    return (struct point){spot.lon / SPOT_SCALE, spot.lat / SPOT_SCALE};
}

static inline struct spot spot_of(struct point point)
{
    return (struct spot){(int32_t)lrint(point.lon * SPOT_SCALE),
                         (int32_t)lrint(point.lat * SPOT_SCALE)};
}

/* Brings a longitude, or a difference of two, into -180..180. */
static inline double geo_wrap(double lon)
{
    return lon > 180 ? lon - 360 : lon < -180 ? lon + 360 : lon;
}

/* The place that lies `share` (0..1) of the way from a to b. */
static inline struct point geo_between(struct point a, struct point b, double share)
{
    return (struct point){geo_wrap(a.lon + geo_wrap(b.lon - a.lon) * share),
                          a.lat + (b.lat - a.lat) * share};
}

struct scale geo_scale(double lat);

/* The geodesic distance, to a centimetre. */
double geo_distance_m(struct point a, struct point b);

#endif
