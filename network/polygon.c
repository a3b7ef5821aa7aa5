#include "network/polygon.h"

#include <string.h>

#define RUN_SIDES 16        /* sides that share a box, by which most are skipped */
#define TOUCH_DEGREES 1e-11 /* a micrometre: this near to a side is on it */

struct polygon {
    size_t side_count;
    struct box runs[(REGION_MAX_CORNERS + RUN_SIDES - 1) / RUN_SIDES];
    struct point corners[]; /* the first comes again at the end */
};

static struct box box_between(struct point a, struct point b)
{
    return (struct box){MIN(a.lon, b.lon) - TOUCH_DEGREES, MIN(a.lat, b.lat) - TOUCH_DEGREES,
                        MAX(a.lon, b.lon) + TOUCH_DEGREES, MAX(a.lat, b.lat) + TOUCH_DEGREES};
}

static bool boxes_meet(const struct box *a, const struct box *b)
{
    return a->south <= b->north && a->north >= b->south && a->west <= b->east && a->east >= b->west;
}

struct polygon *polygon_new(const struct point *corners, size_t count)
{
    struct polygon *polygon = memory_new(1, sizeof *polygon + (count + 1) * sizeof *corners);
    polygon->side_count = count;
    memcpy(polygon->corners, corners, count * sizeof *corners);
    polygon->corners[count] = corners[0];
    for (size_t i = 0; i < count; i++) {
        struct box side = box_between(polygon->corners[i], polygon->corners[i + 1]);
        struct box *run = &polygon->runs[i / RUN_SIDES];
        *run = i % RUN_SIDES == 0
                   ? side
                   : (struct box){MIN(run->west, side.west), MIN(run->south, side.south),
                                  MAX(run->east, side.east), MAX(run->north, side.north)};
    }
    return polygon;
}

/* The first side from `side` on whose box meets the given one; side_count if there is none. */
static size_t next_side(const struct polygon *polygon, size_t side, const struct box *box)
{
    while (side < polygon->side_count) {
        if (side % RUN_SIDES == 0 && !boxes_meet(&polygon->runs[side / RUN_SIDES], box)) {
            side += RUN_SIDES;
            continue;
        }
        struct box own = box_between(polygon->corners[side], polygon->corners[side + 1]);
        if (boxes_meet(&own, box))
            return side;
        side++;
    }
    return polygon->side_count;
}

static struct point minus(struct point a, struct point b)
{
    return (struct point){a.lon - b.lon, a.lat - b.lat};
}

static double cross(struct point a, struct point b)
{
    return a.lon * b.lat - a.lat * b.lon;
}

static double dot(struct point a, struct point b)
{
    return a.lon * b.lon + a.lat * b.lat;
}

/* How far a point lies to the left of a line, times the line's length. 0 if it touches it. */
static double leftness(struct point from, struct point to, struct point point)
{
    struct point step = minus(to, from);
    double area = cross(step, minus(point, from));
    return fabs(area) <= TOUCH_DEGREES * (fabs(step.lon) + fabs(step.lat)) ? 0 : area;
}

bool polygon_contains(const struct polygon *polygon, struct point point)
{
    struct box eastward = {point.lon, point.lat, INFINITY, point.lat};
    bool inside = false;
    for (size_t i = 0; (i = next_side(polygon, i, &eastward)) < polygon->side_count; i++) {
        struct point from = polygon->corners[i], to = polygon->corners[i + 1];
        double left = leftness(from, to, point);
        if (left == 0 && point.lon >= MIN(from.lon, to.lon) - TOUCH_DEGREES)
            return true;
        if ((from.lat > point.lat) != (to.lat > point.lat))
            inside ^= left == 0 || (left > 0) == (to.lat > from.lat);
    }
    return inside;
}

enum side polygon_side(const struct polygon *polygon, const struct strip *strip)
{
    struct point centre = strip->centre, reach = strip_reach(strip);
    struct point axis = {strip->east, strip->north};
    struct box box = {centre.lon - reach.lon, centre.lat - reach.lat, centre.lon + reach.lon,
                      centre.lat + reach.lat};
    for (size_t i = 0; (i = next_side(polygon, i, &box)) < polygon->side_count; i++) {
        struct point start = minus(polygon->corners[i], centre);
        struct point step = minus(polygon->corners[i + 1], polygon->corners[i]);
        struct span shares = {0, 1};
        if (shares_narrow(&shares, dot(axis, start), dot(axis, step), -strip->half_length,
                          strip->half_length) &&
            shares_narrow(&shares, cross(axis, start), cross(axis, step), -strip->half_width,
                          strip->half_width))
            return SIDE_BOTH;
    }
    return polygon_contains(polygon, centre) ? SIDE_INSIDE : SIDE_OUTSIDE;
}

/* The shares of the way along the segment, between its ends, at which the outline meets it: at
 * most one for each side, since the side's end is the next one's start. */
static size_t find_cuts(const struct polygon *polygon, const struct segment *segment, double *cuts)
{
    struct point step = minus(segment->to, segment->from);
    struct box box = box_between(segment->from, segment->to);
    size_t count = 0;
    if (dot(step, step) == 0)
        return 0;
    for (size_t i = 0; (i = next_side(polygon, i, &box)) < polygon->side_count; i++) {
        struct point from = polygon->corners[i], to = polygon->corners[i + 1];
        double before = leftness(segment->from, segment->to, from);
        double after = leftness(segment->from, segment->to, to);
        if (before != 0 && (after == 0 || (before > 0) == (after > 0)))
            continue;
        double way = before == 0 ? 0 : before / (before - after);
        double share = (dot(minus(from, segment->from), step) + way * dot(minus(to, from), step)) /
                       dot(step, step);
        if (share > 0 && share < 1)
            cuts[count++] = share;
    }
    return count;
}

static int compare_shares(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

void polygon_clip(const struct polygon *polygon, const struct segment *segment,
                  struct span_list *spans)
{
    double cuts[REGION_MAX_CORNERS + 1];
    size_t count = find_cuts(polygon, segment, cuts);
    qsort(cuts, count, sizeof *cuts, compare_shares);
    cuts[count++] = 1;

    struct point from = segment->from, step = minus(segment->to, from);
    double low = 0;
    for (size_t i = 0; i < count; low = cuts[i++]) {
        double middle = (low + cuts[i]) / 2;
        if (polygon_contains(polygon, (struct point){from.lon + step.lon * middle,
                                                     from.lat + step.lat * middle})) {
            spans_add_part(spans, segment, low, cuts[i]);
            continue;
        }
        /* The polygon is closed, so merely touching it counts. */
        if (i == 0 && polygon_contains(polygon, from))
            spans_add_part(spans, segment, 0, 0);
        if (i + 1 < count || polygon_contains(polygon, segment->to))
            spans_add_part(spans, segment, cuts[i], cuts[i]);
    }
}
