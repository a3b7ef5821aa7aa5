#include "ingest/matching/waypoints.h"

#define USUAL_ERROR_M 5.0
#define SMALLEST_ERROR_M 3.0
#define LARGEST_ERROR_M 50.0

/* In errors of a fix. */
#define STOP_RADIUS 4
#define STOP_DRIFT 2
#define WAYPOINT_SPACING 3

#define SHORTEST_STOP_MS (5 * SECOND_MS)
#define LONGEST_SKIP_MS (10 * SECOND_MS)
#define LONGEST_EXCURSION_MS (2 * MINUTE_MS)
#define WALKING_MPS 1.5

static struct point point_of_fix(const struct mark *fix)
{
    return point_of(fix->fix.spot);
}

static double error_m(const struct mark *fix)
{
    if (fix->fix.accuracy == FIX_UNKNOWN)
        return USUAL_ERROR_M;
    return fmin(fmax(fix->fix.accuracy / 10.0, SMALLEST_ERROR_M), LARGEST_ERROR_M);
}

static double speed_mps(const struct mark *fix)
{
    return fix->speed == SPEED_UNKNOWN ? NAN : fix->speed / SPEED_SCALE;
}

static double distance_m(const struct mark *fix, struct point point)
{
    return geo_distance_m(point_of_fix(fix), point);
}

/* A running mean of places. */
struct middle {
    struct point point;
    size_t count;
};

static void middle_add(struct middle *middle, const struct mark *fix)
{
    middle->point = middle->count++
                        ? geo_between(middle->point, point_of_fix(fix), 1 / (double)middle->count)
                        : point_of_fix(fix);
}

static bool stays_near(const struct mark *fix, struct point middle)
{
    return !(speed_mps(fix) > WALKING_MPS) && distance_m(fix, middle) <= STOP_RADIUS * error_m(fix);
}

/* The middle of those of the fixes that stay near `around`; that itself if none does. */
static struct point middle_of(const struct mark *fixes, size_t count, struct point around)
{
    struct middle middle = {around, 0};
    for (size_t i = 0; i < count; i++)
        if (stays_near(&fixes[i], around))
            middle_add(&middle, &fixes[i]);
    return middle.point;
}

/* How many fixes from the first on stay together. One may stray, if the next is back. */
static size_t count_huddled(const struct mark *fixes, size_t count, struct point *centre)
{
    struct middle middle = {point_of_fix(fixes), 0};
    size_t end = 0;
    for (size_t i = 0; i < count && i <= end + (end > 0); i++) {
        bool strayed_far =
            i > end && fixes[i].time_ms - fixes[i - 2].time_ms > LONGEST_EXCURSION_MS &&
            distance_m(&fixes[i - 1], middle.point) > 3 * STOP_RADIUS * error_m(fixes);
        if (!strayed_far && stays_near(&fixes[i], middle.point)) {
            middle_add(&middle, &fixes[i]);
            end = i + 1;
        }
    }
    *centre = middle.point;
    return end;
}

/* Fixes also stay together for a while when the vehicle crawls; then they drift one way. */
static bool is_stop(const struct mark *fixes, size_t count, struct point centre)
{
    if (count < 2)
        return false;
    const struct mark *last = &fixes[count - 1];
    if (last->time_ms - fixes->time_ms < SHORTEST_STOP_MS && last->speed != 0)
        return false;
    struct point early = middle_of(fixes, count / 2, centre);
    struct point late = middle_of(fixes + count / 2, count - count / 2, centre);
    if (geo_distance_m(early, late) > STOP_DRIFT * error_m(fixes))
        return false;
    double wandered_m = 0, net_m = distance_m(last, point_of_fix(fixes));
    for (size_t i = 1; i < count; i++)
        wandered_m += distance_m(&fixes[i], point_of_fix(&fixes[i - 1]));
    return count < 3 || net_m < SMALLEST_ERROR_M || net_m < 0.9 * wandered_m;
}

/* Gives back to the drive the fixes at either end of a stop that are still rolling. */
static void trim_stop(const struct mark *fixes, size_t count, struct waypoint *stop)
{
    double spread_m = 0;
    for (size_t i = stop->first; i < stop->end; i++)
        spread_m += fmin(distance_m(&fixes[i], stop->point), STOP_RADIUS * stop->error_m);
    double rim_m = 2 * spread_m / (double)(stop->end - stop->first);
    while (stop->first > 0 && stop->first + 1 < stop->end &&
           distance_m(&fixes[stop->first], stop->point) > rim_m)
        stop->first++;
    while (stop->end < count && stop->first + 1 < stop->end &&
           distance_m(&fixes[stop->end - 1], stop->point) > rim_m)
        stop->end--;
    stop->point = middle_of(fixes + stop->first, stop->end - stop->first, stop->point);
    stop->from_ms = fixes[stop->first].time_ms;
    stop->to_ms = fixes[stop->end - 1].time_ms;
}

static struct waypoint waypoint_at(const struct mark *fixes, size_t i)
{
    const struct mark *fix = &fixes[i];
    bool has_heading = fix->fix.heading != FIX_UNKNOWN && !(speed_mps(fix) <= WALKING_MPS);
    return (struct waypoint){.first = i,
                             .end = i + 1,
                             .from_ms = fix->time_ms,
                             .to_ms = fix->time_ms,
                             .point = point_of_fix(fix),
                             .error_m = error_m(fix),
                             .speed_mps = speed_mps(fix),
                             .heading = has_heading ? fix->fix.heading / 10.0 : NAN};
}

static void add_moving(const struct mark *fixes, size_t count, size_t first, size_t end,
                       struct waypoints *out)
{
    for (size_t i = first; i < end; i++) {
        const struct waypoint *last = out->count ? &ARRAY_LAST(out) : NULL;
        if (!last || i + 1 == count || fixes[i].time_ms - last->to_ms >= LONGEST_SKIP_MS ||
            fixes[i + 1].time_ms - fixes[i].time_ms >= LONGEST_SKIP_MS ||
            distance_m(&fixes[i], last->point) >= WAYPOINT_SPACING * error_m(&fixes[i]))
            ARRAY_PUSH(out, waypoint_at(fixes, i));
    }
}

void waypoints_find(const struct mark *fixes, size_t count, struct waypoints *out)
{
    for (size_t i = 0; i < count;) {
        struct point centre;
        size_t huddled = count_huddled(fixes + i, count - i, &centre);
        if (!is_stop(fixes + i, huddled, centre)) {
            size_t end = i + MAX(huddled / 2, 1);
            add_moving(fixes, count, i, end, out);
            i = end;
            continue;
        }
        struct waypoint stop = waypoint_at(fixes, i);
        stop.end = i + huddled;
        stop.point = centre;
        stop.speed_mps = stop.heading = NAN;
        stop.is_stop = true;
        trim_stop(fixes, count, &stop);
        add_moving(fixes, count, i, stop.first, out);
        ARRAY_PUSH(out, stop);
        i = stop.end;
    }
}
