#include "network/shape.h"

/* Boxes and polygons are flat, so each test tries its subject a turn of the globe further east,
 * where it is, and a turn further west. */
static const double turns[] = {360, 0, -360};

static enum err_code check_point(struct point point, struct error *err)
{
    if (fabs(point.lon) <= 180 && fabs(point.lat) <= 90)
        return ERR_OK;
    bool swapped = fabs(point.lon) <= 90 && fabs(point.lat) <= 180;
    return error_set(err, ERR_INVALID, "%.10g,%.10g is not on the globe; %s", point.lon, point.lat,
                     swapped ? "longitude and latitude look swapped: longitude comes first"
                             : "give a longitude within -180..180, then a latitude within -90..90");
}

static struct shape shape_within(enum shape_kind kind, struct box bounds)
{
    struct box frame = bounds;
    if (frame.west > frame.east && frame.west + frame.east > 0)
        frame.west -= 360;
    else if (frame.west > frame.east)
        frame.east += 360;
    return (struct shape){.outer = extent_around(bounds),
                          .inner = extent_within((struct box){0}),
                          .kind = kind,
                          .bounds = bounds,
                          .frame = frame};
}

enum err_code shape_box(struct box box, struct shape *shape, struct error *err)
{
    if (check_point((struct point){box.west, box.south}, err) ||
        check_point((struct point){box.east, box.north}, err))
        return err->code;
    if (box.south > box.north)
        return error_set(err, ERR_INVALID,
                         "south (%.10g) is above north (%.10g); the order is west,south,east,north",
                         box.south, box.north);
    *shape = shape_within(SHAPE_BOX, box);
    shape->inner = extent_within(box);
    shape->fills_outer = box.west > -180 && box.west <= box.east && box.east < 180;
    return ERR_OK;
}

enum err_code shape_circle(struct point centre, double radius_m, struct shape *shape,
                           struct error *err)
{
    const double round_the_globe_m = 4e7;
    if (check_point(centre, err))
        return err->code;
    if (!(radius_m >= 0) || isinf(radius_m))
        return error_set(err, ERR_INVALID, "the radius is %g; give it in metres, 0 or more",
                         radius_m);
    struct focus focus = focus_on(centre);
    radius_m = MIN(radius_m, round_the_globe_m);
    *shape = shape_within(SHAPE_CIRCLE, focus_box_around(&focus, radius_m));
    shape->inner = extent_within(focus_box_within(&focus, radius_m));
    shape->centre = focus;
    shape->radius_m = radius_m;
    return ERR_OK;
}

/* The whole turns to add to a longitude so that a side takes the short way round. One from -180 to
 * 180 can only mean the long way. */
static double turn_between(struct point from, struct point to)
{
    double step = to.lon - from.lon;
    return fabs(step) <= 180 || fabs(step) == 360 ? 0 : step > 0 ? -360 : 360;
}

/* Lays the corners out with no jump at the meridian, and their middle within -180..180. Returns
 * false if the ring goes round the globe. */
static bool unroll(const struct point *corners, size_t count, struct point *flat, struct box *frame)
{
    double turn = 0;
    *frame = (struct box){corners[0].lon, corners[0].lat, corners[0].lon, corners[0].lat};
    for (size_t i = 0; i < count; i++) {
        flat[i] = (struct point){corners[i].lon + turn, corners[i].lat};
        *frame = (struct box){MIN(frame->west, flat[i].lon), MIN(frame->south, flat[i].lat),
                              MAX(frame->east, flat[i].lon), MAX(frame->north, flat[i].lat)};
        turn += turn_between(corners[i], corners[(i + 1) % count]);
    }
    double middle = (frame->west + frame->east) / 2;
    double shift = middle > 180 ? -360 : middle < -180 ? 360 : 0;
    for (size_t i = 0; i < count; i++)
        flat[i].lon += shift;
    frame->west += shift;
    frame->east += shift;
    return turn == 0 && frame->east - frame->west <= 360;
}

enum err_code shape_polygon(const struct point *corners, size_t count, struct shape *shape,
                            struct error *err)
{
    if (count > 1 && corners[0].lon == corners[count - 1].lon &&
        corners[0].lat == corners[count - 1].lat)
        count--;
    if (count > REGION_MAX_CORNERS)
        return error_set(err, ERR_TOO_LARGE,
                         "the polygon has %zu corners; simplify it to at most %d", count,
                         REGION_MAX_CORNERS);
    if (count < 3)
        return error_set(err, ERR_INVALID, "a polygon needs at least 3 corners, each as lon,lat");
    for (size_t i = 0; i < count; i++)
        if (check_point(corners[i], err))
            return err->code;

    struct point flat[REGION_MAX_CORNERS];
    struct box frame;
    if (!unroll(corners, count, flat, &frame))
        return error_set(err, ERR_INVALID,
                         "the polygon goes round the globe, since each side takes the short way; "
                         "add corners to sides wider than 180 degrees, or use a bbox or a circle");
    bool all_round = frame.east - frame.west == 360;
    *shape = shape_within(SHAPE_POLYGON,
                          (struct box){all_round ? -180 : geo_wrap(frame.west), frame.south,
                                       all_round ? 180 : geo_wrap(frame.east), frame.north});
    shape->frame = frame;
    shape->polygon = polygon_new(flat, count);
    return ERR_OK;
}

void shape_free(struct shape *shape)
{
    free(shape->polygon);
}

bool shape_contains(const struct shape *shape, struct point point)
{
    const struct box *frame = &shape->frame;
    if (point.lat < frame->south || point.lat > frame->north)
        return false;
    for (size_t i = 0; i < COUNT_OF(turns); i++) {
        struct point turned = {point.lon + turns[i], point.lat};
        if (turned.lon < frame->west || turned.lon > frame->east)
            continue;
        if (shape->kind == SHAPE_CIRCLE)
            return geo_distance_m(shape->centre.point, point) <= shape->radius_m;
        if (shape->kind == SHAPE_BOX || polygon_contains(shape->polygon, turned))
            return true;
    }
    return false;
}

static enum side box_side(const struct box *box, const struct strip *strip)
{
    struct point reach = strip_reach(strip);
    double half_lon = (box->east - box->west) / 2, half_lat = (box->north - box->south) / 2;
    double east = strip->centre.lon - (box->west + half_lon);
    double north = strip->centre.lat - (box->south + half_lat);
    if (fabs(east) > half_lon + reach.lon || fabs(north) > half_lat + reach.lat)
        return SIDE_OUTSIDE;
    if (fabs(east) + reach.lon <= half_lon && fabs(north) + reach.lat <= half_lat)
        return SIDE_INSIDE;
    double across = fabs(north * strip->east - east * strip->north);
    double box_across = half_lon * fabs(strip->north) + half_lat * fabs(strip->east);
    return across > strip->half_width + box_across ? SIDE_OUTSIDE : SIDE_BOTH;
}

enum side shape_side(const struct shape *shape, const struct strip *strip)
{
    if (shape->kind == SHAPE_CIRCLE) {
        struct distance_range range = focus_range(&shape->centre, strip);
        return range.least_m > shape->radius_m   ? SIDE_OUTSIDE
               : range.most_m <= shape->radius_m ? SIDE_INSIDE
                                                 : SIDE_BOTH;
    }
    if (strip_is_vast(strip))
        return SIDE_BOTH;
    enum side verdict = SIDE_OUTSIDE;
    for (size_t i = 0; i < COUNT_OF(turns) && verdict != SIDE_INSIDE; i++) {
        struct strip turned = *strip;
        turned.centre.lon += turns[i];
        enum side side = box_side(&shape->frame, &turned);
        if (side != SIDE_OUTSIDE && shape->kind == SHAPE_POLYGON)
            side = polygon_side(shape->polygon, &turned);
        verdict = side == SIDE_OUTSIDE ? verdict : side;
    }
    return verdict;
}

void shape_clip(const struct shape *shape, struct segment segment, struct span_list *spans)
{
    const struct box *frame = &shape->frame;
    struct point from = segment.from, to = segment.to;
    if (MAX(from.lat, to.lat) < frame->south || MIN(from.lat, to.lat) > frame->north)
        return;
    if (shape->kind == SHAPE_CIRCLE) {
        focus_clip(&shape->centre, shape->radius_m, segment, spans);
        return;
    }
    if (fabs(to.lon - from.lon) > 180)
        to.lon += to.lon > from.lon ? -360 : 360;
    for (size_t i = 0; i < COUNT_OF(turns); i++) {
        /* In the order in which the segment meets them, so that the spans rise. */
        double turn = to.lon >= from.lon ? turns[i] : -turns[i];
        segment.from.lon = from.lon + turn;
        segment.to.lon = to.lon + turn;
        double start = segment.from.lon, end = segment.to.lon;
        struct span shares = {0, 1};
        if (MAX(start, end) < frame->west || MIN(start, end) > frame->east)
            continue;
        if (shape->kind == SHAPE_POLYGON)
            polygon_clip(shape->polygon, &segment, spans);
        else if (shares_narrow(&shares, start, end - start, frame->west, frame->east) &&
                 shares_narrow(&shares, from.lat, to.lat - from.lat, frame->south, frame->north))
            spans_add_part(spans, &segment, shares.low, shares.high);
    }
}
