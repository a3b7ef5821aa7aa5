/* A cost is the negative logarithm of a probability. */
#include "ingest/matching/lattice.h"

#include "network/snap.h"

#define MAX_ROADS 8
#define SEARCH_RADIUS_M 50.0
#define SEARCH_RADIUS_ERRORS 4

/* A map's centre line is not the lane that was driven. */
#define MAP_ERROR_M 4.0

#define INDEPENDENT_AFTER_MS (5.0 * SECOND_MS)
#define SMALLEST_WEIGHT 0.3

/* Being off the roads is as likely as being this many errors from the road that one is on. */
#define OFF_ROAD_ERRORS 4.5
#define SWITCH_COST 8.0
#define GAP_COST 30.0
#define SPIKE_COST 10.0 /* to ignore a waypoint that the vehicle would have had to race to */
#define WILD_COST 26.0  /* any other: dearer than a moment off the roads */
#define MOST_WILD 10
#define LONGEST_BURST_MS (15 * SECOND_MS)
#define RACING_MPS 15.0
#define OFF_ROAD_TOP_MPS 45.0
#define HEADING_COST 2.0 /* at a right angle */
#define SPEED_COST 1.5   /* at most */

/* A drive is longer than the straight line by about this much; the more time, the more bends. */
#define DETOUR_M 4.0
#define DETOUR_SHARE 0.06
#define DETOUR_MPS 0.5

#define TURNING_M 10.0 /* for each unit of cost */

#define BEAM 14.0 /* states that cost this much more than the best are not followed */
#define REMEMBERED_BITS 15

struct state {
    uint32_t edge;
    double pos, own_cost;
    double cost;     /* of the best sequence that ends here */
    uint8_t from;    /* the state before it in that sequence */
    uint8_t skipped; /* the wild waypoints between the two */
};

struct column {
    struct state states[MAX_ROADS + 1];
    uint8_t count, best;
};

/* The roads near a point. A stream matches each fix again as the next ones arrive. */
struct nearby {
    struct spot spot;
    float radius_m;
    uint32_t count;
    struct snap snaps[MAX_ROADS];
};

struct lattice {
    const struct network *network;
    struct ways *ways;
    struct nearby *remembered;
    struct snap_list snaps;
    ARRAY(struct column) columns;
};

struct lattice *lattice_new(const struct network *network, struct ways *ways)
{
    struct lattice *lattice = memory_zeroed(1, sizeof *lattice);
    lattice->network = network;
    lattice->ways = ways;
    lattice->remembered = memory_zeroed((size_t)1 << REMEMBERED_BITS, sizeof(struct nearby));
    return lattice;
}

void lattice_free(struct lattice *lattice)
{
    free(lattice->remembered);
    ARRAY_FREE(&lattice->snaps);
    ARRAY_FREE(&lattice->columns);
    free(lattice);
}

/* An edge that is nearest at one of its ends often only repeats its neighbour. The edges that
 * arrive at a junction stand for those that leave it, and where the road just goes on, it is nearer
 * there. */
static bool is_redundant(const struct lattice *lattice, const struct snap *snap)
{
    const struct edge *edge = &network_edges(lattice->network)[snap->edge];
    if (snap->pos == 0)
        return network_arriving(lattice->network, edge->from).count > (edge->reverse != EDGE_NONE);
    if (snap->pos < 1 ||
        network_leaving(lattice->network, edge->to).count != 1U + (edge->reverse != EDGE_NONE))
        return false;
    for (const struct snap *nearer = lattice->snaps.items; nearer < snap; nearer++)
        if (network_edges(lattice->network)[nearer->edge].from == edge->to &&
            nearer->edge != edge->reverse && nearer->pos > 0)
            return true;
    return false;
}

static const struct nearby *find_nearby(struct lattice *lattice, const struct waypoint *waypoint)
{
    struct spot spot = spot_of(waypoint->point);
    float radius_m = (float)MAX(SEARCH_RADIUS_M, SEARCH_RADIUS_ERRORS * waypoint->error_m);
    uint64_t hash = ((uint64_t)(uint32_t)spot.lon << 32 | (uint32_t)spot.lat) * 0x9e3779b97f4a7c15U;
    struct nearby *nearby = &lattice->remembered[hash >> (64 - REMEMBERED_BITS)];
    if (nearby->spot.lon == spot.lon && nearby->spot.lat == spot.lat &&
        nearby->radius_m == radius_m)
        return nearby;

    snap_within(lattice->network, point_of(spot), radius_m, &lattice->snaps);
    *nearby = (struct nearby){.spot = spot, .radius_m = radius_m};
    for (size_t i = 0; i < lattice->snaps.count && nearby->count < MAX_ROADS; i++)
        if (!is_redundant(lattice, &lattice->snaps.items[i]))
            nearby->snaps[nearby->count++] = lattice->snaps.items[i];
    return nearby;
}

/* Gaussian near the road and exponential further out, as GPS errors in towns are. */
static double distance_cost(double errors)
{
    return errors < 2 ? errors * errors / 2 : 2 * errors - 2;
}

/* A receiver's error changes slowly, so fixes that follow each other closely are less evidence than
 * their number says, and a whole stop counts for three at most. */
static double weight_of(const struct waypoint *waypoints, size_t i)
{
    const struct waypoint *waypoint = &waypoints[i];
    double share = i ? (double)(waypoint->to_ms - waypoint[-1].to_ms) / INDEPENDENT_AFTER_MS : 1;
    return MIN(MAX(share, SMALLEST_WEIGHT), (double)MIN(waypoint->end - waypoint->first, 3));
}

static void fill_column(struct lattice *lattice, const struct waypoint *waypoint, double weight,
                        struct column *column)
{
    column->count = 0;
    if (waypoint->is_held) {
        column->states[column->count++] =
            (struct state){.edge = waypoint->place.edge, .pos = waypoint->place.pos};
        return;
    }
    double error_m = sqrt(waypoint->error_m * waypoint->error_m + MAP_ERROR_M * MAP_ERROR_M);
    const struct nearby *nearby = find_nearby(lattice, waypoint);
    for (const struct snap *snap = nearby->snaps; snap < nearby->snaps + nearby->count; snap++) {
        double cost = weight * distance_cost(snap->distance_m / error_m);
        if (!isnan(waypoint->heading)) {
            double turn =
                waypoint->heading - network_heading(lattice->network, snap->edge, snap->pos);
            cost += HEADING_COST * (1 - cos(turn * M_PI / 180));
        }
        column->states[column->count++] =
            (struct state){.edge = snap->edge, .pos = snap->pos, .own_cost = cost};
    }
    column->states[column->count++] =
        (struct state){.edge = EDGE_NONE, .own_cost = weight * distance_cost(OFF_ROAD_ERRORS)};
}

/* What is known of the step between two waypoints, whatever their places. */
struct step {
    double straight_m, longest_m, detour_m;
    double by_speed_m; /* the distance that their speeds suggest, or NAN */
    double free_cost;  /* of going straight there, off the roads */
    bool is_silence;
};

static struct step step_between(const struct waypoint *from, const struct waypoint *to)
{
    int64_t elapsed_ms = to->from_ms - from->to_ms;
    double straight_m = geo_distance_m(from->point, to->point);
    double elapsed_s = (double)elapsed_ms / SECOND_MS;
    double haste_mps = (straight_m - 4 * (from->error_m + to->error_m)) / MAX(elapsed_s, 1);
    return (struct step){.straight_m = straight_m,
                         .longest_m = ways_longest_drive_m(straight_m, elapsed_ms),
                         .detour_m = DETOUR_M + DETOUR_SHARE * straight_m + DETOUR_MPS * elapsed_s,
                         .by_speed_m = (from->speed_mps + to->speed_mps) / 2 * elapsed_s,
                         .free_cost = straight_m > ways_reach_m(elapsed_ms)
                                          ? GAP_COST
                                          : MAX(haste_mps - OFF_ROAD_TOP_MPS, 0) / 3,
                         .is_silence =
                             elapsed_ms > LONGEST_SILENCE_MS && straight_m > SEARCH_RADIUS_M};
}

/* Exponential at first, but with a long tail for hairpins and loop ramps. */
static double detour_cost(double detours)
{
    return detours < 2 ? detours : 2 * sqrt(2 * detours) - 2;
}

/* The longest drive that can cost less than the budget. Most searches end much sooner for it. */
static double affordable_m(const struct step *step, double budget)
{
    double detours = budget < 2 ? budget : (budget + 2) * (budget + 2) / 8;
    return budget < 2 * SWITCH_COST
               ? MIN(step->longest_m, step->straight_m + detours * step->detour_m)
               : step->longest_m;
}

/* A cost over the budget may be given as any other that is. */
static double step_cost(struct lattice *lattice, const struct step *step, const struct state *from,
                        const struct state *to, double budget)
{
    if (step->is_silence)
        return 0;
    if (from->edge == EDGE_NONE || to->edge == EDGE_NONE)
        return MIN(step->free_cost + (from->edge == to->edge ? 0 : SWITCH_COST), GAP_COST);

    struct drive drive =
        ways_measure(lattice->ways, (struct place){.edge = from->edge, .pos = from->pos},
                     (struct place){.edge = to->edge, .pos = to->pos}, affordable_m(step, budget));
    if (isinf(drive.length_m)) /* along a road that the map lacks */
        return MIN(step->free_cost + 2 * SWITCH_COST + distance_cost(OFF_ROAD_ERRORS), GAP_COST);
    double cost = detour_cost(fabs(drive.length_m - step->straight_m) / step->detour_m) +
                  detour_cost(drive.turning_m / TURNING_M);
    if (!isnan(step->by_speed_m))
        cost +=
            MIN(fabs(drive.length_m - step->by_speed_m) / (10 + step->by_speed_m / 2), SPEED_COST);
    return cost;
}

/* Lets each state of `to` follow the state of `from` that costs least, if that is an improvement.
 */
static void relax(struct lattice *lattice, const struct column *from, struct column *to,
                  struct step step, double wild_cost)
{
    /* Being off the roads costs at every waypoint, which is no reason to ignore any there. */
    double off_road_cost = 0;
    for (const struct column *wild = from + 1; wild < to; wild++)
        off_road_cost += wild->states[wild->count - 1].own_cost;

    double least = INFINITY;
    for (uint8_t n = 0; n < from->count; n++) {
        uint8_t i = (uint8_t)((from->best + n) % from->count); /* the best first: it prunes most */
        const struct state *source = &from->states[i];
        if (source->cost > from->states[from->best].cost + BEAM)
            continue;
        for (struct state *state = to->states; state < to->states + to->count; state++) {
            double cost = source->cost + wild_cost + state->own_cost;
            if (source->edge == EDGE_NONE || state->edge == EDGE_NONE)
                cost += off_road_cost;
            double ceiling = MIN(state->cost, least + BEAM);
            if (cost >= ceiling ||
                (cost += step_cost(lattice, &step, source, state, ceiling - cost)) >= ceiling)
                continue;
            least = MIN(least, cost);
            state->cost = cost;
            state->from = i;
            state->skipped = (uint8_t)(to - from - 1);
        }
    }
}

static void find_best(struct column *column)
{
    column->best = 0;
    for (uint8_t i = 1; i < column->count; i++)
        if (column->states[i].cost < column->states[column->best].cost)
            column->best = i;
}

/* What it costs to ignore the waypoints between two others: any one, or a burst of a few seconds
 * such as a receiver gives under a bridge. */
static double wild_cost(const struct waypoint *before, const struct waypoint *after)
{
    int64_t elapsed_ms = after->from_ms - before->to_ms;
    const struct waypoint *wild = before + 1;
    if (wild->is_stop || elapsed_ms > (wild + 1 == after ? LONGEST_SILENCE_MS : LONGEST_BURST_MS))
        return INFINITY;
    if (wild + 1 < after)
        return SPIKE_COST + (double)(after - wild);
    double direct_m = geo_distance_m(before->point, after->point);
    double round_m =
        geo_distance_m(before->point, wild->point) + geo_distance_m(wild->point, after->point);
    bool races = round_m > 1.5 * direct_m && round_m > RACING_MPS * (double)elapsed_ms / SECOND_MS;
    return races ? SPIKE_COST : WILD_COST;
}

static double best_cost(const struct column *column)
{
    return column->states[column->best].cost;
}

static void extend(struct lattice *lattice, const struct waypoint *waypoints, size_t i)
{
    struct column *column = &lattice->columns.items[i];
    fill_column(lattice, &waypoints[i], weight_of(waypoints, i), column);
    for (uint8_t state = 0; state < column->count; state++)
        column->states[state].cost = i ? INFINITY : column->states[state].own_cost;
    if (i)
        relax(lattice, column - 1, column, step_between(&waypoints[i - 1], &waypoints[i]), 0);
    find_best(column);
    for (size_t back = 2; back <= MIN(i, MOST_WILD + 1); back++) {
        const struct waypoint *before = &waypoints[i - back];
        double gain = best_cost(column) - best_cost(column - back);
        double cost = gain > SPIKE_COST ? wild_cost(before, &waypoints[i]) : 0;
        if (isinf(cost))
            break;
        if (cost > 0 && gain > cost) {
            relax(lattice, column - back, column, step_between(before, &waypoints[i]), cost);
            find_best(column);
        }
    }
}

double lattice_solve(struct lattice *lattice, struct waypoints *waypoints)
{
    ARRAY_RESERVE(&lattice->columns, waypoints->count);
    double dearest = 0;
    for (size_t i = 0; i < waypoints->count; i++) {
        extend(lattice, waypoints->items, i);
        const struct column *column = &lattice->columns.items[i];
        double step = best_cost(column) - (i ? best_cost(column - 1) : 0);
        double weight = waypoints->items[i].is_held ? 1 : weight_of(waypoints->items, i);
        dearest = MAX(dearest, MAX(step, column->states[column->best].own_cost / weight));
    }

    uint8_t chosen = lattice->columns.items[waypoints->count - 1].best;
    for (size_t i = waypoints->count; i-- > 0;) {
        const struct state *state = &lattice->columns.items[i].states[chosen];
        struct waypoint *waypoint = &waypoints->items[i];
        if (!waypoint->is_held)
            waypoint->place = (struct place){state->edge, state->pos, waypoint->point};
        chosen = state->from;
        for (uint8_t skipped = 0; skipped < state->skipped; skipped++)
            waypoints->items[--i].is_wild = true;
    }
    return dearest;
}
