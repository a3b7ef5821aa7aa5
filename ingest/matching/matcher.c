#include "ingest/matching/matcher.h"

#include "ingest/matching/lattice.h"
#include "ingest/pairing.h"
#include "network/snap.h"

/* In errors of a fix: a stop this near the last one is the same stop, and a step back of up to
 * this length is noise. */
#define SAME_STOP_ERRORS 2
#define NOISE_ERRORS 5

/* Places lie further apart than their fixes by up to this, so their drive may be that much longer
 * than the one that the lattice allowed. */
#define SNAPPING_M 200

#define SHORT_LOOK_FIXES 1
#define SHORT_LOOK_M 40
#define SURPRISE_COST 3.0

struct matcher {
    const struct network *network;
    struct ways *ways; /* made, with the lattice, for the first fix */
    struct lattice *lattice;
    struct waypoints waypoints;
};

struct matcher *matcher_new(const struct network *network)
{
    struct matcher *matcher = memory_zeroed(1, sizeof *matcher);
    matcher->network = network;
    return matcher;
}

static void prepare(struct matcher *matcher)
{
    if (matcher->ways)
        return;
    matcher->ways = ways_new(matcher->network);
    matcher->lattice = lattice_new(matcher->network, matcher->ways);
}

void matcher_free(struct matcher *matcher)
{
    if (matcher && matcher->ways) {
        lattice_free(matcher->lattice);
        ways_free(matcher->ways);
        ARRAY_FREE(&matcher->waypoints);
    }
    free(matcher);
}

static struct place place_of(const struct mark *mark)
{
    return (struct place){mark->edge, pos_fraction(mark->pos), point_of(mark->spot)};
}

static void set_place(struct mark *mark, struct place place)
{
    bool on_road = place.edge != EDGE_NONE;
    mark->edge = place.edge;
    mark->pos = on_road ? pos_stored(place.pos) : 0;
    mark->spot = on_road ? (struct spot){0} : spot_of(place.point);
}

static struct point point_at(const struct matcher *matcher, struct place place)
{
    return place.edge == EDGE_NONE ? place.point
                                   : network_point(matcher->network, place.edge, place.pos);
}

static double length_m(const struct matcher *matcher, struct portion portion)
{
    return fabs(portion.to - portion.from) * network_edges(matcher->network)[portion.edge].length_m;
}

static const struct way *find_drive(struct matcher *matcher, struct place from, struct place to,
                                    int64_t elapsed_ms)
{
    double straight_m = geo_distance_m(point_at(matcher, from), point_at(matcher, to));
    return ways_drive(matcher->ways, from, to,
                      ways_longest_drive_m(straight_m, elapsed_ms) + SNAPPING_M);
}

static bool is_on_the_network(const struct mark *mark)
{
    return mark->event != EVENT_EXIT;
}

static struct waypoint held_waypoint(const struct matcher *matcher, const struct mark *mark,
                                     size_t index)
{
    struct place place = place_of(mark);
    return (struct waypoint){.first = index,
                             .end = index,
                             .from_ms = mark->time_ms,
                             .to_ms = mark->time_ms,
                             .point = point_at(matcher, place),
                             .speed_mps = NAN,
                             .is_held = true,
                             .place = place};
}

/* Keeps a waypoint where the one before it is, if what lies between them is only noise. */
static void steady(const struct matcher *matcher, const struct waypoint *before,
                   struct waypoint *waypoint)
{
    struct place from = before->place, to = waypoint->place;
    if (waypoint->is_held || from.edge != to.edge)
        return;
    double ahead_m = to.edge == EDGE_NONE
                         ? geo_distance_m(from.point, to.point)
                         : (to.pos - from.pos) * network_edges(matcher->network)[to.edge].length_m;
    bool stays = waypoint->is_stop && (before->is_stop || before->is_held);
    if (ahead_m >= -NOISE_ERRORS * waypoint->error_m &&
        ahead_m <= (stays ? SAME_STOP_ERRORS * waypoint->error_m : 0))
        waypoint->place = from;
}

static struct place place_along(const struct matcher *matcher, const struct way *way,
                                double along_m)
{
    const struct portion *portion = way->items;
    for (; portion < &ARRAY_LAST(way) && along_m > length_m(matcher, *portion); portion++)
        along_m -= length_m(matcher, *portion);
    double whole_m = length_m(matcher, *portion);
    double share = along_m < whole_m ? along_m / whole_m : 1;
    return (struct place){.edge = portion->edge,
                          .pos = portion->from + (portion->to - portion->from) * share};
}

/* How far along the way it comes nearest to the point. */
static double project_m(const struct matcher *matcher, const struct way *way, struct point point)
{
    double passed_m = 0, along_m = 0, nearest_m = INFINITY;
    for (const struct portion *portion = way->items; portion < way->items + way->count; portion++) {
        struct span span = {fmin(portion->from, portion->to), fmax(portion->from, portion->to)};
        struct snap snap = snap_to_span(matcher->network, portion->edge, span, point);
        if (snap.distance_m < nearest_m) {
            nearest_m = snap.distance_m;
            along_m = passed_m +
                      length_m(matcher, (struct portion){portion->edge, portion->from, snap.pos});
        }
        passed_m += length_m(matcher, *portion);
    }
    return along_m;
}

/* Places the fixes between two waypoints on the way from one to the other. If a wild waypoint lies
 * among them, their times say where, and not their coordinates. */
static void place_between(struct matcher *matcher, const struct waypoint *from,
                          const struct waypoint *to, struct mark *fixes)
{
    if (from->end == to->first)
        return;
    int64_t elapsed_ms = to->from_ms - from->to_ms;
    const struct way *way = find_drive(matcher, from->place, to->place, elapsed_ms);
    bool by_time = to - from > 1;
    double along_m = 0;
    for (struct mark *fix = fixes + from->end; fix < fixes + to->first; fix++) {
        double share = (double)(fix->time_ms - from->to_ms) / (double)elapsed_ms;
        struct place place = {.edge = EDGE_NONE, .point = point_of(fix->fix.spot)};
        if (way) {
            along_m = by_time ? way->length_m * share
                              : fmax(along_m, project_m(matcher, way, place.point));
            place = place_along(matcher, way, along_m);
        } else if (by_time) {
            place.point =
                geo_between(point_at(matcher, from->place), point_at(matcher, to->place), share);
        }
        set_place(fix, place);
    }
}

/* Returns the cost of the dearest step, as lattice_solve does. */
static double solve(struct matcher *matcher, const struct mark *before, const struct mark *fixes,
                    size_t count, const struct mark *after)
{
    struct waypoints *waypoints = &matcher->waypoints;
    waypoints->count = 0;
    if (is_on_the_network(before))
        ARRAY_PUSH(waypoints, held_waypoint(matcher, before, 0));
    waypoints_find(fixes, count, waypoints);
    if (after)
        ARRAY_PUSH(waypoints, held_waypoint(matcher, after, count));
    return lattice_solve(matcher->lattice, waypoints);
}

/* How many of the placed fixes lie well behind the first new one, in steps and in metres. */
static size_t count_well_behind(const struct mark *fixes, size_t placed)
{
    size_t count = placed > SHORT_LOOK_FIXES ? placed - SHORT_LOOK_FIXES : 0;
    while (count && geo_distance_m(point_of(fixes[count - 1].fix.spot),
                                   point_of(fixes[placed].fix.spot)) < SHORT_LOOK_M)
        count--;
    return count;
}

void matcher_place(struct matcher *matcher, const struct mark *before, struct mark *fixes,
                   size_t count, size_t placed, const struct mark *after)
{
    prepare(matcher);
    /* Most fixes of a stream just go on from those before. Only a surprise reopens them all. */
    size_t kept = count_well_behind(fixes, placed);
    if (kept &&
        solve(matcher, &fixes[kept - 1], fixes + kept, count - kept, after) <= SURPRISE_COST)
        fixes += kept;
    else
        solve(matcher, before, fixes, count, after);

    struct waypoints *waypoints = &matcher->waypoints;
    const struct waypoint *last = NULL;
    for (struct waypoint *next = waypoints->items; next <= &ARRAY_LAST(waypoints); next++) {
        if (next->is_wild)
            continue;
        if (last) {
            steady(matcher, last, next);
            place_between(matcher, last, next, fixes);
        }
        for (size_t i = next->first; i < next->end; i++)
            set_place(&fixes[i], next->place);
        last = next;
    }
}

static void add_implied(struct marks *out, int64_t time_ms, enum event event, struct place place,
                        bool linked)
{
    struct mark *mark = ARRAY_ADD(out);
    *mark = (struct mark){.time_ms = time_ms,
                          .speed = SPEED_UNKNOWN,
                          .event = (uint8_t)event,
                          .implied = true,
                          .linked = linked};
    set_place(mark, place);
}

/* An exit and an enter at each junction, passed at one speed. */
static void add_drive(const struct matcher *matcher, const struct way *way, struct window window,
                      struct marks *out)
{
    double passed_m = 0;
    for (const struct portion *portion = way->items; portion < &ARRAY_LAST(way); portion++) {
        passed_m += length_m(matcher, *portion);
        double share = passed_m < way->length_m ? passed_m / way->length_m : 1;
        int64_t elapsed_ms = llrint(share * (double)(window.to_ms - window.from_ms));
        int64_t time_ms = window.from_ms + MAX(elapsed_ms, 1);
        add_implied(out, time_ms, EVENT_EXIT,
                    (struct place){.edge = portion->edge, .pos = portion->to}, true);
        add_implied(out, time_ms, EVENT_ENTER,
                    (struct place){.edge = portion[1].edge, .pos = portion[1].from}, false);
    }
}

/* Adds what leads up to the fix. Returns whether a piece then ends at it. */
static bool add_way(struct matcher *matcher, struct place from, struct place to,
                    struct window window, struct marks *out)
{
    int64_t elapsed_ms = window.to_ms - window.from_ms;
    struct place start = {.edge = EDGE_NONE, .point = point_at(matcher, from)};
    struct place end = {.edge = EDGE_NONE, .point = point_at(matcher, to)};
    if (elapsed_ms > LONGEST_SILENCE_MS && !pairing_stood(elapsed_ms, start.point, end.point))
        return false;
    const struct way *way = find_drive(matcher, from, to, elapsed_ms);
    if (way) {
        add_drive(matcher, way, window, out);
        return true;
    }
    if (geo_distance_m(start.point, end.point) > ways_reach_m(elapsed_ms))
        return false;
    if (from.edge != EDGE_NONE)
        add_implied(out, window.from_ms + 1, EVENT_MOVE, start, false);
    if (to.edge != EDGE_NONE)
        add_implied(out, window.to_ms, EVENT_MOVE, end, true);
    return to.edge == EDGE_NONE;
}

void matcher_connect(struct matcher *matcher, const struct mark *before, const struct mark *fix,
                     struct marks *out)
{
    prepare(matcher);
    struct window window = {before->time_ms, fix->time_ms};
    bool linked = is_on_the_network(before) && window.from_ms < window.to_ms &&
                  add_way(matcher, place_of(before), place_of(fix), window, out);
    ARRAY_PUSH(out, *fix);
    ARRAY_LAST(out).linked = linked;
}
