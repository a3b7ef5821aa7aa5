#include "network/focus.h"

#define RADIANS_PER_DEGREE (M_PI / 180)
#define LEAST_RADIUS_M 6.3e6     /* of the ellipsoid's curvature */
#define SHORTEST_DEGREE_M 110574 /* of latitude */
#define LONGEST_DEGREE_M 111700
#define GEODESIC_ERROR_M 0.01

/* Along a segment that is short and barely bends on the ground, the square of the distance is a
 * parabola to within millimetres. */
#define FIT_MAX_LENGTH_M 1000
#define FIT_MAX_BEND_M 0.02

/* The square of the distance after a share t of a segment: (a * t + b) * t + c. */
struct parabola {
    double a, b, c;
};

struct focus focus_on(struct point point)
{
    /* A degree of longitude changes by tan(lat) of itself for each radian northward. The constant
     * covers the higher terms and the change in a degree of latitude. */
    double slope = tan(fabs(point.lat) * RADIANS_PER_DEGREE) + 2;
    return (struct focus){point, geo_scale(point.lat), slope / LEAST_RADIUS_M};
}

static struct box box_about(struct point centre, double half_lon, double half_lat)
{
    bool all_round = !(half_lon < 180);
    return (struct box){
        all_round ? -180 : geo_wrap(centre.lon - half_lon), MAX(centre.lat - half_lat, -90),
        all_round ? 180 : geo_wrap(centre.lon + half_lon), MIN(centre.lat + half_lat, 90)};
}

struct box focus_box_around(const struct focus *focus, double radius_m)
{
    double half_lat = radius_m / SHORTEST_DEGREE_M, poleward = fabs(focus->point.lat) + half_lat;
    double half_lon = poleward < 90 ? radius_m / geo_scale(poleward).east : 180;
    return box_about(focus->point, half_lon, half_lat);
}

static double surely_at_least(const struct focus *focus, double flat_m)
{
    return flat_m / (1 + focus->warp * flat_m);
}

static double surely_at_most(const struct focus *focus, double flat_m)
{
    return flat_m * (1 + focus->warp * flat_m);
}

struct box focus_box_within(const struct focus *focus, double radius_m)
{
    double half_m = surely_at_least(focus, radius_m) * M_SQRT1_2;
    return box_about(focus->point, half_m / focus->scale.east, half_m / focus->scale.north);
}

static double length_of(double x, double y)
{
    return sqrt(x * x + y * y);
}

/* In the plane. `offset` is where the strip's centre is, in degrees from the focus. */
static struct distance_range flat_range(const struct focus *focus, const struct strip *strip,
                                        struct point offset, struct point reach)
{
    struct scale scale = focus->scale;
    double gap_east = MAX(fabs(offset.lon) - reach.lon, 0) * scale.east;
    double gap_north = MAX(fabs(offset.lat) - reach.lat, 0) * scale.north;
    struct distance_range range = {length_of(gap_east, gap_north),
                                   length_of((fabs(offset.lon) + reach.lon) * scale.east,
                                             (fabs(offset.lat) + reach.lat) * scale.north)};
    if (strip->north != 0 && fabs(offset.lon) + reach.lon <= 180) {
        double across = fabs(offset.lat * strip->east - offset.lon * strip->north);
        double degrees_per_m = length_of(strip->north / scale.east, strip->east / scale.north);
        range.least_m = MAX(range.least_m, (across - strip->half_width) / degrees_per_m);
    }
    return range;
}

/* No less than the length of a straight step of so many degrees, anywhere within that many degrees
 * of a latitude. */
static double longest_step_m(double lat, struct point degrees)
{
    double equatorward = MAX(fabs(lat) - fabs(degrees.lat), 0);
    return length_of(degrees.lon * cos(equatorward * RADIANS_PER_DEGREE), degrees.lat) *
           LONGEST_DEGREE_M;
}

struct distance_range focus_range(const struct focus *focus, const struct strip *strip)
{
    if (strip_is_vast(strip) || fabs(strip->centre.lat) > 90)
        return (struct distance_range){0, INFINITY};
    struct point reach = strip_reach(strip);
    struct point offset = {geo_wrap(strip->centre.lon - focus->point.lon),
                           strip->centre.lat - focus->point.lat};
    struct distance_range flat = flat_range(focus, strip, offset, reach);
    struct distance_range range = {surely_at_least(focus, flat.least_m),
                                   surely_at_most(focus, flat.most_m)};
    if (range.most_m - flat.most_m < flat.most_m - flat.least_m)
        return range;

    /* The plane's error is larger than the strip, so a geodesic to its centre tells more. */
    double centre_m = geo_distance_m(focus->point, strip->centre);
    double radius_m = longest_step_m(strip->centre.lat, reach) + GEODESIC_ERROR_M;
    return (struct distance_range){MAX(range.least_m, centre_m - radius_m),
                                   MIN(range.most_m, centre_m + radius_m)};
}

static struct strip strip_along(const struct segment *segment)
{
    double east = geo_wrap(segment->to.lon - segment->from.lon);
    double north = segment->to.lat - segment->from.lat, length = length_of(east, north);
    return (struct strip){.centre = geo_between(segment->from, segment->to, 0.5),
                          .east = length > 0 ? east / length : 1,
                          .north = length > 0 ? north / length : 0,
                          .half_length = length / 2};
}

static bool fits_parabola(const struct strip *strip)
{
    struct point reach = strip_reach(strip);
    double length_m = 2 * longest_step_m(strip->centre.lat, reach);
    return length_m <= FIT_MAX_LENGTH_M &&
           length_m * 2 * reach.lon * RADIANS_PER_DEGREE <= FIT_MAX_BEND_M;
}

static double square_to(const struct focus *focus, struct point point)
{
    double distance_m = geo_distance_m(focus->point, point);
    return distance_m * distance_m;
}

static struct parabola fit_parabola(const struct focus *focus, const struct segment *segment)
{
    double start = square_to(focus, segment->from), end = square_to(focus, segment->to);
    double middle = square_to(focus, geo_between(segment->from, segment->to, 0.5));
    double a = 2 * (start + end) - 4 * middle;
    return (struct parabola){a, end - start - a, start};
}

static double clamp_share(double share)
{
    return share > 0 ? MIN(share, 1) : 0;
}

/* Adds where the parabola is not above zero. */
static void add_below_zero(struct parabola p, const struct segment *segment,
                           struct span_list *spans)
{
    double end = p.a + p.b + p.c, discriminant = p.b * p.b - 4 * p.a * p.c;
    bool starts_in = p.c <= 0, ends_in = end <= 0;
    bool dips_in = p.a > 0 && p.b < 0 && -p.b < 2 * p.a && discriminant >= 0;
    if (!starts_in && !ends_in && !dips_in)
        return;
    /* Each root in the form that subtracts no near-equal numbers. */
    double root = sqrt(MAX(discriminant, 0));
    double falling = p.b < 0 ? 2 * p.c / (root - p.b) : -(p.b + root) / (2 * p.a);
    double rising = p.b > 0 ? -2 * p.c / (root + p.b) : (root - p.b) / (2 * p.a);
    spans_add_part(spans, segment, starts_in ? 0 : clamp_share(falling),
                   ends_in ? 1 : clamp_share(rising));
}

void focus_clip(const struct focus *focus, double radius_m, struct segment segment,
                struct span_list *spans)
{
    struct strip strip = strip_along(&segment);
    struct distance_range range = focus_range(focus, &strip);
    if (range.least_m > radius_m + GEODESIC_ERROR_M)
        return;
    if (range.most_m <= radius_m) {
        spans_add_part(spans, &segment, 0, 1);
    } else if (fits_parabola(&strip)) {
        struct parabola parabola = fit_parabola(focus, &segment);
        parabola.c -= radius_m * radius_m;
        add_below_zero(parabola, &segment, spans);
    } else {
        focus_clip(focus, radius_m, segment_part(&segment, 0, 0.5), spans);
        focus_clip(focus, radius_m, segment_part(&segment, 0.5, 1), spans);
    }
}

void focus_approach(const struct focus *focus, struct segment segment, struct approach *best)
{
    struct strip strip = strip_along(&segment);
    if (focus_range(focus, &strip).least_m >= best->distance_m)
        return;
    if (!fits_parabola(&strip)) {
        /* The nearer half first, in the hope that it rules out the other. */
        double near = square_to(focus, segment.from) <= square_to(focus, segment.to) ? 0 : 0.5;
        focus_approach(focus, segment_part(&segment, near, near + 0.5), best);
        focus_approach(focus, segment_part(&segment, 0.5 - near, 1 - near), best);
        return;
    }
    struct parabola p = fit_parabola(focus, &segment);
    double share = p.a > 0 ? clamp_share(-p.b / (2 * p.a)) : p.a + p.b < 0;
    double distance_m = sqrt(MAX((p.a * share + p.b) * share + p.c, 0));
    if (distance_m < best->distance_m)
        *best = (struct approach){segment_pos(&segment, share), distance_m};
}
