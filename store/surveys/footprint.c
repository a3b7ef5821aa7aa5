/* Encoded, a footprint is a signed varint lon and lat for each corner of its convex hull,
 * anticlockwise from the least. */
#include "store/surveys/footprint.h"

#include <stdlib.h>

#include "base/memory.h"

/* A dent no deeper than this, about 11 cm, is what rounding to six decimals does to a straight
 * side.
 */
#define ROUNDING_DENT 10.0

static struct footprint *footprint_of(const struct xy *corners, size_t count)
{
    struct footprint *footprint =
        memory_new(1, sizeof *footprint + count * sizeof(struct footprint_side));
    struct rectangle bounds = {{INT64_MAX, INT64_MAX}, {INT64_MIN, INT64_MIN}};
    for (size_t i = 0; i < count; i++) {
        struct xy from = corners[i], to = corners[(i + 1) % count];
        double length = fmax(hypot(to.x - from.x, to.y - from.y), 1);
        footprint->sides[i] =
            (struct footprint_side){from, {(from.y - to.y) / length, (to.x - from.x) / length}};
        int64_t place[2] = {(int64_t)from.x, (int64_t)from.y};
        for (int axis = 0; axis < 2; axis++) {
            bounds.low[axis] = MIN(bounds.low[axis], place[axis] - FOOTPRINT_SLACK);
            bounds.high[axis] = MAX(bounds.high[axis], place[axis] + FOOTPRINT_SLACK);
        }
    }
    footprint->bounds = bounds;
    footprint->count = count;
    return footprint;
}

/* How far inside the footprint a place lies; negative outside. */
static double depth_in(const struct footprint *footprint, struct xy place)
{
    double depth = INFINITY;
    for (size_t i = 0; i < footprint->count; i++)
        depth = MIN(depth, side_depth(footprint->sides[i], place));
    return depth;
}

/* Takes each side the short way round, and moves the westernmost corner into -180..180. */
static enum err_code unroll(const struct point *corners, size_t count, struct xy *ring,
                            struct error *err)
{
    const double turn = (double)FOOTPRINT_TURN;
    double west = INFINITY, east = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(corners[i].lon) <= 180 && fabs(corners[i].lat) <= 90))
            return error_set(err, ERR_INVALID,
                             "region: corner %zu, %g,%g, is not on the earth; write [lon,lat] in "
                             "degrees",
                             i + 1, corners[i].lon, corners[i].lat);
        struct spot spot = spot_of(corners[i]);
        ring[i] = (struct xy){spot.lon, spot.lat};
        if (i)
            ring[i].x -= turn * rint((ring[i].x - ring[i - 1].x) / turn);
        west = MIN(west, ring[i].x);
        east = MAX(east, ring[i].x);
    }
    if (east - west >= turn / 2)
        return error_set(err, ERR_TOO_LARGE,
                         "region: it spans 180 degrees of longitude or more; send it as several "
                         "narrower surveys");
    double shift = turn * floor(west / turn + 0.5);
    for (size_t i = 0; i < count; i++)
        ring[i].x -= shift;
    return ERR_OK;
}

static int compare_vertices(const void *a, const void *b)
{
    const struct xy *first = a, *second = b;
    return first->x != second->x ? COMPARE(first->x, second->x) : COMPARE(first->y, second->y);
}

/* Exact, since no difference of coordinates reaches 2^31. */
static bool turns_left(struct xy a, struct xy b, struct xy c)
{
    return (int64_t)(b.x - a.x) * (int64_t)(c.y - a.y) >
           (int64_t)(b.y - a.y) * (int64_t)(c.x - a.x);
}

/* The monotone chain: west to east along the bottom, and back along the top. */
static struct footprint *convex_hull(const struct xy *ring, size_t count)
{
    struct xy *sorted = memory_copy(ring, count, sizeof *ring);
    qsort(sorted, count, sizeof *sorted, compare_vertices);
    struct xy *hull = memory_new(2 * count, sizeof *hull);
    size_t size = 0;
    for (int top = 0; top < 2; top++) {
        size_t first = size;
        for (size_t i = 0; i < count; i++) {
            struct xy next = sorted[top ? count - 1 - i : i];
            while (size >= first + 2 && !turns_left(hull[size - 2], hull[size - 1], next))
                size--;
            hull[size++] = next;
        }
        size--;
    }
    struct footprint *footprint = footprint_of(hull, size);
    free(hull);
    free(sorted);
    return footprint;
}

static bool has_area(const struct footprint *hull)
{
    struct xy centre = {0, 0};
    for (size_t i = 0; i < hull->count; i++) {
        centre.x += hull->sides[i].start.x / (double)hull->count;
        centre.y += hull->sides[i].start.y / (double)hull->count;
    }
    return hull->count >= 3 && depth_in(hull, centre) > ROUNDING_DENT;
}

/* A ring is convex if it keeps to the border of its hull. */
static enum err_code check_convex(const struct footprint *hull, const struct xy *ring, size_t count,
                                  struct error *err)
{
    if (!has_area(hull))
        return error_set(err, ERR_INVALID,
                         "region: its corners lie on one line; give the corners of an area");
    for (size_t i = 0; i < count; i++)
        if (depth_in(hull, ring[i]) > ROUNDING_DENT)
            return error_set(err, ERR_INVALID,
                             "region: it is concave at corner %zu; leave that corner out, or send "
                             "the area as several convex surveys",
                             i + 1);
    for (size_t i = 0; i < count; i++) {
        struct xy from = ring[i], to = ring[(i + 1) % count];
        struct xy middle = {(from.x + to.x) / 2, (from.y + to.y) / 2};
        if (depth_in(hull, middle) > ROUNDING_DENT)
            return error_set(err, ERR_INVALID,
                             "region: it is not convex, as the side after corner %zu cuts across "
                             "it; list the corners in their order round the area",
                             i + 1);
    }
    return ERR_OK;
}

struct footprint *footprint_new(const struct point *corners, size_t count, struct error *err)
{
    if (count > 1 && corners[0].lon == corners[count - 1].lon &&
        corners[0].lat == corners[count - 1].lat)
        count--;
    if (count < 3 || count > FOOTPRINT_MAX_CORNERS) {
        error_format(err, count < 3 ? ERR_INVALID : ERR_TOO_LARGE,
                     "region: it has %zu corners; give 3 to %d", count, FOOTPRINT_MAX_CORNERS);
        return NULL;
    }
    struct xy ring[FOOTPRINT_MAX_CORNERS];
    if (unroll(corners, count, ring, err))
        return NULL;
    struct footprint *hull = convex_hull(ring, count);
    if (!check_convex(hull, ring, count, err))
        return hull;
    free(hull);
    return NULL;
}

void footprint_encode(const struct footprint *footprint, struct buffer *out)
{
    for (size_t i = 0; i < footprint->count; i++) {
        buffer_put_signed(out, (int64_t)footprint->sides[i].start.x);
        buffer_put_signed(out, (int64_t)footprint->sides[i].start.y);
    }
}

struct footprint *footprint_decode(struct text bytes)
{
    struct xy corners[FOOTPRINT_MAX_CORNERS];
    size_t count = 0;
    struct cursor cursor = cursor_over(bytes);
    while (cursor_left(&cursor) && count < FOOTPRINT_MAX_CORNERS) {
        int64_t lon = cursor_signed(&cursor), lat = cursor_signed(&cursor);
        if (lon < -FOOTPRINT_TURN / 2 || lon > FOOTPRINT_TURN || lat < -FOOTPRINT_TURN / 4 ||
            lat > FOOTPRINT_TURN / 4)
            return NULL;
        corners[count++] = (struct xy){(double)lon, (double)lat};
    }
    return cursor.failed || cursor_left(&cursor) || count < 3 ? NULL : footprint_of(corners, count);
}

bool footprint_locate(const struct footprint *footprint, struct spot spot, int64_t *lon)
{
    const struct rectangle *bounds = &footprint->bounds;
    *lon = spot.lon < bounds->low[0] ? spot.lon + FOOTPRINT_TURN : spot.lon;
    if (*lon > bounds->high[0])
        *lon -= FOOTPRINT_TURN;
    return *lon >= bounds->low[0] && *lon <= bounds->high[0] && spot.lat >= bounds->low[1] &&
           spot.lat <= bounds->high[1] &&
           depth_in(footprint, (struct xy){(double)*lon, spot.lat}) >= -FOOTPRINT_SLACK;
}

bool frames_meet(const struct rectangle *a, const struct rectangle *b)
{
    if (a->low[1] > b->high[1] || a->high[1] < b->low[1])
        return false;
    for (int64_t shift = -FOOTPRINT_TURN; shift <= FOOTPRINT_TURN; shift += FOOTPRINT_TURN)
        if (a->low[0] + shift <= b->high[0] && a->high[0] + shift >= b->low[0])
            return true;
    return false;
}
