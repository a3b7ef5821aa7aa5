/* Tracks are cut into short straight moves. Each goes into the cells of a grid that it comes near,
 * and a sweep through time pairs the moves of a cell that happen at once. */
#include "api/query/incident/encounters.h"

#include "api/query/state.h"
#include "base/map.h"

#define SMALLEST_CELL_M 50.0
#define METRES_PER_DEGREE 111000.0
#define SAME_DISTANCE_M 0.001
#define COMPARISONS_BETWEEN_CLOCK_READINGS 65536

struct move {
    uint32_t vehicle;
    const struct conduct_step *step;
    struct span shares; /* of the way along the step's piece */
    double from_ms, to_ms;
    struct point from, to;
    struct scale scale;
};

struct placement {
    uint64_t cell;
    double from_ms;
    size_t move;
};

struct sweep {
    const struct encounter_search *search;
    double cell_m, origin_lon, cell_lon, cell_lat; /* the last three in degrees */
    ARRAY(struct move) moves;
    ARRAY(struct placement) placements;
    struct span_list room;
    struct encounters closest; /* of every pair */
    struct map closest_of_pair;
    uint64_t comparisons;
};

static double between(double from, double to, double share)
{
    return from + (to - from) * share;
}

/* Two moves within reach of each other come within half of it of one place, and so share a cell. */
static void place_move(struct sweep *sweep, const struct move *move)
{
    double reach_m = sweep->search->within_m / 2 + 1;
    double reach_lon = fmin(reach_m / move->scale.east, 1), reach_lat = reach_m / move->scale.north;
    double from_lon = geo_wrap(move->from.lon - sweep->origin_lon);
    double to_lon = from_lon + geo_wrap(move->to.lon - move->from.lon);
    int64_t west = (int64_t)floor((fmin(from_lon, to_lon) - reach_lon) / sweep->cell_lon);
    int64_t east = (int64_t)floor((fmax(from_lon, to_lon) + reach_lon) / sweep->cell_lon);
    int64_t south =
        (int64_t)floor((fmin(move->from.lat, move->to.lat) - reach_lat) / sweep->cell_lat);
    int64_t north =
        (int64_t)floor((fmax(move->from.lat, move->to.lat) + reach_lat) / sweep->cell_lat);
    for (int64_t x = west; x <= east; x++)
        for (int64_t y = south; y <= north; y++)
            ARRAY_PUSH(&sweep->placements, (struct placement){(uint64_t)x << 32 | (uint32_t)y,
                                                              move->from_ms, sweep->moves.count});
    ARRAY_PUSH(&sweep->moves, *move);
}

/* Adds a straight part of a step, in moves no longer than a cell. */
static void add_straight(struct sweep *sweep, struct move move, struct span shares)
{
    const struct network *network = sweep->search->network;
    const struct piece *piece = &move.step->piece;
    struct point from = piece_point(network, piece, shares.low);
    struct point to = piece_point(network, piece, shares.high);
    size_t count = 1 + (size_t)(geo_distance_m(from, to) / sweep->cell_m);
    for (size_t i = 0; i < count; i++) {
        double low = (double)i / (double)count, high = (double)(i + 1) / (double)count;
        move.shares = (struct span){between(shares.low, shares.high, low),
                                    between(shares.low, shares.high, high)};
        move.from_ms = between((double)piece->start_ms, (double)piece->end_ms, move.shares.low);
        move.to_ms = between((double)piece->start_ms, (double)piece->end_ms, move.shares.high);
        move.from = geo_between(from, to, low);
        move.to = geo_between(from, to, high);
        move.scale = geo_scale(move.from.lat);
        place_move(sweep, &move);
    }
}

/* Adds the part of a step that lies within a span of its edge, corner by corner. */
static void add_within_span(struct sweep *sweep, struct move move, struct span span)
{
    const struct network *network = sweep->search->network;
    const struct piece *piece = &move.step->piece;
    double from = piece_pos(piece, 0), to = piece_pos(piece, 1);
    span = (struct span){fmax(span.low, fmin(from, to)), fmin(span.high, fmax(from, to))};
    if (span.low > span.high)
        return;
    if (from == to) {
        add_straight(sweep, move, (struct span){0, 1});
        return;
    }
    for (uint32_t i = 1; i < network_vertex_count(network, piece->edge); i++) {
        double corner = fmin(network_vertex(network, piece->edge, i).pos, span.high);
        if (corner < span.low)
            continue;
        double a = (span.low - from) / (to - from), b = (corner - from) / (to - from);
        add_straight(sweep, move, (struct span){fmin(a, b), fmax(a, b)});
        if ((span.low = corner) >= span.high)
            break;
    }
}

static void add_step(struct sweep *sweep, uint32_t vehicle, const struct conduct_step *step)
{
    const struct piece *piece = &step->piece;
    const struct region *region = sweep->search->region;
    struct move move = {.vehicle = vehicle, .step = step};
    if (piece->start_ms == piece->end_ms && !piece_is_sighting(piece))
        return; /* it says that the vehicle was on the edge, but not where */
    if (piece->edge == EDGE_NONE) {
        struct spans spans = region_clip_line(region, point_of(piece->from_spot),
                                              point_of(piece->to_spot), &sweep->room);
        for (size_t i = 0; i < spans.count; i++)
            add_straight(sweep, move, spans.items[i]);
        return;
    }
    struct spans spans = region_clip_edge(region, piece->edge, &sweep->room);
    for (size_t i = 0; i < spans.count; i++)
        add_within_span(sweep, move, spans.items[i]);
}

/* Metres east and north. */
struct vector {
    double east, north;
};

static struct vector vector_between(struct point from, struct point to, struct scale scale)
{
    return (struct vector){geo_wrap(to.lon - from.lon) * scale.east,
                           (to.lat - from.lat) * scale.north};
}

static double share_at(const struct move *move, double time_ms)
{
    return move->to_ms > move->from_ms ? (time_ms - move->from_ms) / (move->to_ms - move->from_ms)
                                       : 0;
}

static struct point point_at(const struct move *move, double time_ms)
{
    return geo_between(move->from, move->to, share_at(move, time_ms));
}

static struct road_place place_at(const struct move *move, double time_ms)
{
    double share = between(move->shares.low, move->shares.high, share_at(move, time_ms));
    return (struct road_place){move->step->piece.edge, piece_pos(&move->step->piece, share)};
}

/* Of equal distances the first stands, and of those the one on the way there. */
static bool is_closer(double distance_m, double time_ms, double closing_mps,
                      const struct encounter *known)
{
    if (fabs(distance_m - known->distance_m) > SAME_DISTANCE_M)
        return distance_m < known->distance_m;
    if (fabs(time_ms - known->time_ms) > 0.5)
        return time_ms < known->time_ms;
    return isnan(known->closing_mps) || closing_mps > known->closing_mps;
}

static void compare_moves(struct sweep *sweep, const struct move *a, const struct move *b)
{
    double from_ms = MAX(a->from_ms, b->from_ms), to_ms = MIN(a->to_ms, b->to_ms);
    struct vector start = vector_between(point_at(a, from_ms), point_at(b, from_ms), a->scale);
    struct vector end = vector_between(point_at(a, to_ms), point_at(b, to_ms), a->scale);
    struct vector drift = {end.east - start.east, end.north - start.north};
    double drift_squared = drift.east * drift.east + drift.north * drift.north, share = 0;
    if (drift_squared > SAME_DISTANCE_M * SAME_DISTANCE_M)
        share = -(start.east * drift.east + start.north * drift.north) / drift_squared;
    share = MIN(MAX(share, 0), 1);
    struct vector apart = {start.east + drift.east * share, start.north + drift.north * share};
    double distance_m = sqrt(apart.east * apart.east + apart.north * apart.north);
    if (distance_m > sweep->search->within_m)
        return;

    double time_ms = between(from_ms, to_ms, share);
    double closing_mps =
        to_ms - from_ms >= 1 ? sqrt(drift_squared) * 1000 / (to_ms - from_ms) : NAN;
    uint32_t *known = map_put(&sweep->closest_of_pair, (uint64_t)a->vehicle << 32 | b->vehicle);
    if (*known == MAP_NONE) {
        *known = (uint32_t)sweep->closest.count;
        ARRAY_PUSH(&sweep->closest, (struct encounter){.distance_m = INFINITY});
    }
    struct encounter *closest = &sweep->closest.items[*known];
    if (is_closer(distance_m, time_ms, closing_mps, closest))
        *closest = (struct encounter){
            .vehicles = {a->vehicle, b->vehicle},
            .places = {place_at(a, time_ms), place_at(b, time_ms)},
            .time_ms = time_ms,
            .point = geo_between(point_at(a, time_ms), point_at(b, time_ms), 0.5),
            .distance_m = distance_m,
            .closing_mps = closing_mps,
            .update_gap_ms = MAX(a->step->update_gap_ms, b->step->update_gap_ms)};
}

static int compare_placements(const void *a, const void *b)
{
    const struct placement *x = a, *y = b;
    return x->cell != y->cell ? COMPARE(x->cell, y->cell) : COMPARE(x->from_ms, y->from_ms);
}

/* Returns false if time ran out. */
static bool pair_moves(struct sweep *sweep)
{
    ARRAY_SORT(&sweep->placements, compare_placements);
    const struct placement *placements = sweep->placements.items;
    for (size_t i = 0; i < sweep->placements.count; i++) {
        const struct move *a = &sweep->moves.items[placements[i].move];
        for (size_t j = i + 1;
             j < sweep->placements.count && placements[j].cell == placements[i].cell &&
             placements[j].from_ms <= a->to_ms;
             j++) {
            const struct move *b = &sweep->moves.items[placements[j].move];
            if (a->vehicle != b->vehicle)
                compare_moves(sweep, a->vehicle < b->vehicle ? a : b,
                              a->vehicle < b->vehicle ? b : a);
            if (++sweep->comparisons % COMPARISONS_BETWEEN_CLOCK_READINGS == 0 &&
                deadline_passed(sweep->search->deadline_s))
                return false;
        }
    }
    return true;
}

/* Vehicles that overtake or pass have distance 0 on a map of centre lines: the faster come first.
 */
static int compare_encounters(const void *a, const void *b)
{
    const struct encounter *x = a, *y = b;
    double keys[][2] = {
        {round(x->distance_m / SAME_DISTANCE_M), round(y->distance_m / SAME_DISTANCE_M)},
        {fmax(y->closing_mps, 0), fmax(x->closing_mps, 0)},
        {x->vehicles[0], y->vehicles[0]},
        {x->vehicles[1], y->vehicles[1]}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (keys[i][0] != keys[i][1])
            return COMPARE(keys[i][0], keys[i][1]);
    return 0;
}

static bool keep_closest(struct sweep *sweep, struct encounters *encounters)
{
    const struct encounter_search *search = sweep->search;
    ARRAY_SORT(&sweep->closest, compare_encounters);
    struct router *router = router_new(search->network);
    size_t kept[RELATION_COUNT] = {0}, i = 0;
    for (; i < sweep->closest.count && !deadline_passed(search->deadline_s); i++) {
        struct encounter *next = &sweep->closest.items[i];
        next->relation = relation_between(search->network, router, next->places[0], next->places[1],
                                          next->distance_m);
        if (kept[next->relation]++ < search->most)
            ARRAY_PUSH(encounters, *next);
    }
    router_free(router);
    return i == sweep->closest.count;
}

static void lay_grid(struct sweep *sweep, struct point origin)
{
    sweep->cell_m = fmax(sweep->search->within_m, SMALLEST_CELL_M);
    sweep->origin_lon = origin.lon;
    sweep->cell_lat = sweep->cell_m / METRES_PER_DEGREE;
    sweep->cell_lon = sweep->cell_m / fmax(geo_scale(origin.lat).east, sweep->cell_m);
}

enum err_code encounters_find(const struct encounter_search *search, const struct conduct *conducts,
                              size_t count, struct encounters *encounters, struct error *err)
{
    struct sweep sweep = {.search = search};
    bool in_time = true;
    for (uint32_t vehicle = 0; vehicle < count && search->most && in_time; vehicle++) {
        for (size_t i = 0; i < conducts[vehicle].steps.count; i++) {
            const struct conduct_step *step = &conducts[vehicle].steps.items[i];
            if (!sweep.moves.count)
                lay_grid(&sweep, piece_point(search->network, &step->piece, 0));
            add_step(&sweep, vehicle, step);
        }
        in_time = !deadline_passed(search->deadline_s);
    }
    in_time = in_time && pair_moves(&sweep) && keep_closest(&sweep, encounters);
    ARRAY_FREE(&sweep.moves);
    ARRAY_FREE(&sweep.placements);
    ARRAY_FREE(&sweep.room);
    ARRAY_FREE(&sweep.closest);
    map_free(&sweep.closest_of_pair);
    return in_time ? ERR_OK
                   : error_set(err, ERR_TIMEOUT,
                               "pairing the vehicles took too long; ask for a smaller region, a "
                               "shorter time, a smaller within, or pairs=0");
}
