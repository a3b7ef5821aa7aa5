#include "tests/bench/peers/grid_fleet.h"

#include "motion/predict.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/workload.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define STREETS 201
#define BLOCK_M 250.0
#define SLOWEST_MPS 5
#define FASTEST_MPS 20
#define BATCH 4096

static uint32_t find_straight_on(const struct network *network, uint32_t edge)
{
    struct edge_list turns = network_leaving(network, network_edges(network)[edge].to);
    for (size_t i = 0; i < turns.count; i++) {
        double angle =
            network_heading(network, turns.items[i], 0) - network_heading(network, edge, 1);
        if (fabs(geo_wrap(angle)) < 1)
            return turns.items[i];
    }
    return EDGE_NONE;
}

struct grid_fleet grid_fleet_new(uint32_t vehicles)
{
    struct network *network = roads_grid(MOVERS_ORIGIN, STREETS, STREETS, BLOCK_M);
    struct grid_fleet fleet = {drivers_new(network, vehicles),
                               memory_new(network_edge_count(network), sizeof(uint32_t)),
                               WORKLOAD_START_MS};
    fleet.drivers.random.state = bench.seed;
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++)
        fleet.straight_on[edge] = find_straight_on(network, edge);
    return fleet;
}

void grid_fleet_free(struct grid_fleet *fleet)
{
    drivers_free(&fleet->drivers);
    free(fleet->straight_on);
}

/* A vehicle that is new, or has left the grid, turns up anywhere. */
static struct mark drive_on(struct grid_fleet *fleet, const struct mark *last, int64_t time_ms)
{
    const struct network *network = fleet->drivers.network;
    struct random *random = &fleet->drivers.random;
    uint32_t edge = last->edge;
    double pos = pos_fraction(last->pos) + last->speed / SPEED_SCALE *
                                               (double)(time_ms - last->time_ms) / SECOND_MS /
                                               BLOCK_M;
    for (; edge != EDGE_NONE && pos >= 1; pos--)
        edge = fleet->straight_on[edge];
    if (edge == EDGE_NONE) {
        edge = random_below(random, network_edge_count(network));
        pos = random_between(random, 0, 1);
    }
    double speed_mps = random_between(random, SLOWEST_MPS, FASTEST_MPS);
    return (struct mark){time_ms,
                         edge,
                         pos_stored(pos),
                         .speed = (uint32_t)(speed_mps * SPEED_SCALE),
                         .event = EVENT_MOVE,
                         .linked = edge == last->edge};
}

static struct text route_ahead(const struct grid_fleet *fleet, uint32_t edge, struct buffer *route)
{
    route->size = 0;
    for (int i = 0; i * BLOCK_M < GRID_REACH_S * FASTEST_MPS; i++) {
        edge = fleet->straight_on[edge];
        if (edge == EDGE_NONE)
            break;
        buffer_put_varint(route, edge);
    }
    return buffer_text(route);
}

static struct mover mover_of(const struct network *network, const struct mark *mark)
{
    struct mover mover = {.start_s = plane_time_s(mark->time_ms)};
    double from[2], to[2];
    plane_place(network_point(network, mark->edge, pos_fraction(mark->pos)), mover.place);
    plane_place(network_point(network, mark->edge, 0), from);
    plane_place(network_point(network, mark->edge, 1), to);
    double crossing_s = network_edges(network)[mark->edge].length_m * SPEED_SCALE / mark->speed;
    for (size_t axis = 0; axis < 2; axis++)
        mover.velocity[axis] = (to[axis] - from[axis]) / crossing_s;
    return mover;
}

/* Made beforehand, so that only milepost's work is timed. */
struct report {
    struct driver_name name;
    struct mark before, mark;
    struct buffer route;
};

static double apply_s(struct motion *motion, const struct report *reports, size_t count)
{
    double start_s = clock_steady_s();
    motion_begin(motion, reports[count - 1].mark.time_ms);
    for (const struct report *report = reports; report < reports + count; report++) {
        struct stretch added = {&report->before, &report->mark, 1};
        motion_apply(motion, &(struct change){.vehicle = text_of(report->name.string),
                                              .removed = {.before = added.before},
                                              .added = added,
                                              .is_newest = true,
                                              .recent = added});
    }
    motion_end(motion);
    return clock_steady_s() - start_s;
}

double grid_fleet_round_s(struct grid_fleet *fleet, struct mover *movers)
{
    struct drivers *drivers = &fleet->drivers;
    struct report *reports = memory_zeroed(BATCH, sizeof *reports);
    double taken_s = 0;
    for (uint32_t vehicle = 0; vehicle < drivers->count; vehicle++) {
        struct report *report = &reports[vehicle % BATCH];
        report->name = driver_name(vehicle);
        report->before = drivers->last[vehicle];
        int64_t time_ms = fleet->now_ms + vehicle * GRID_ROUND_MS / drivers->count;
        report->mark = drivers->last[vehicle] = drive_on(fleet, &report->before, time_ms);
        report->mark.route = route_ahead(fleet, report->mark.edge, &report->route);
        movers[vehicle] = mover_of(drivers->network, &report->mark);
        if (vehicle % BATCH == BATCH - 1 || vehicle == drivers->count - 1)
            taken_s += apply_s(drivers->motion, reports, vehicle % BATCH + 1);
    }
    for (size_t i = 0; i < BATCH; i++)
        buffer_free(&reports[i].route);
    free(reports);
    fleet->now_ms += GRID_ROUND_MS;
    return taken_s / drivers->count;
}

static bool list_vehicle(const struct prediction *prediction, void *ctx)
{
    struct answer *answer = ctx;
    ARRAY_PUSH(&answer->vehicles, vehicle_number(prediction->vehicle));
    answer->count++;
    return true;
}

static void ask(void *ctx, const struct question *question, struct answer *answer)
{
    const struct grid_fleet *fleet = ctx;
    struct answer unwanted = {0};
    answer = answer ? answer : &unwanted;
    struct effort effort = {0};
    struct error err;
    struct region *region = question_region(question, fleet->drivers.network);
    struct predict_query query = {fleet->now_ms, MODEL_LINEAR, .window = question->window};
    struct predictor *predictor = predictor_open(fleet->drivers.motion, &query, &effort);
    assert_ok(question->listing ? predict_range(predictor, region, list_vehicle, answer, &err)
                                : predict_count(predictor, region, &answer->count, &err));
    predictor_close(predictor);
    region_free(region);
    ARRAY_FREE(&unwanted.vehicles);
}

struct contender grid_fleet_contender(struct grid_fleet *fleet)
{
    return (struct contender){"milepost", ask, fleet};
}
