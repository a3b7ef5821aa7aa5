#include "base/geo.h"

#include <geodesic.h>
#include <pthread.h>

#define EQUATOR_RADIUS_M 6378137.0
#define FLATTENING (1 / 298.257223563)
#define ECCENTRICITY_SQUARED (FLATTENING * (2 - FLATTENING))
#define RADIANS_PER_DEGREE (M_PI / 180)

/* Up to this many degrees apart, the plane at the middle latitude is right to a millimetre. */
#define FLAT_DEGREES 0.05

static struct geod_geodesic ellipsoid;

static void prepare_ellipsoid(void)
{
    geod_init(&ellipsoid, EQUATOR_RADIUS_M, FLATTENING);
}

struct scale geo_scale(double lat)
{
    double cosine = cos(lat * RADIANS_PER_DEGREE);
    double squeeze = 1 - ECCENTRICITY_SQUARED * (1 - cosine * cosine);
    double radius = EQUATOR_RADIUS_M * RADIANS_PER_DEGREE / sqrt(squeeze);
    return (struct scale){radius * cosine, radius * (1 - ECCENTRICITY_SQUARED) / squeeze};
}

double geo_distance_m(struct point a, struct point b)
{
    double east = geo_wrap(b.lon - a.lon), north = b.lat - a.lat;
    if (fabs(east) < FLAT_DEGREES && fabs(north) < FLAT_DEGREES) {
        struct scale scale = geo_scale((a.lat + b.lat) / 2);
        east *= scale.east;
        north *= scale.north;
        return sqrt(east * east + north * north);
    }
    static pthread_once_t prepared = PTHREAD_ONCE_INIT;
    pthread_once(&prepared, prepare_ellipsoid);
    double metres;
    geod_inverse(&ellipsoid, a.lat, a.lon, b.lat, b.lon, &metres, NULL, NULL);
    return metres;
}
