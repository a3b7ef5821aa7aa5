/* A vehicle's journey is a chain of phases, each at one speed. It wakes when a phase ends or a
 * report is due, so the work is proportional to the updates, not to the time. */
#include "ingest/simulator/simulator.h"

#include <stdio.h>

#include "base/queue.h"
#include "ingest/simulator/trips.h"

#define REPORT_MS (20 * SECOND_MS) /* the longest silence of a vehicle on the roads */
#define VEHICLE_SPACE_M 7.0        /* in a queue */
#define STOP_LINE_M 4.0            /* before the junction */
#define BRAKING_M 20.0
#define CRAWL_MPS 1.0
#define MAIN_ROAD_MPS 12.5  /* faster roads have lights where they cross, and the right of way */
#define EXPRESSWAY_MPS 19.0 /* faster roads have no stops at all */
#define LIGHT_CYCLE_MS (60 * SECOND_MS)
#define GREEN_MS (28 * SECOND_MS)
#define QUEUE_START_MS 1200 /* between one vehicle pulling away and the next */
#define GIVE_WAY_SHARE 0.15
#define STATUS_CHANGE_SHARE 0.7
#define POS_STEPS 1e6 /* a pos is reported to six decimals */

enum phase {
    PHASE_AWAY,        /* not on the network */
    PHASE_ENTERING,    /* has just left the edge before */
    PHASE_APPROACHING, /* a halt lies ahead on this edge */
    PHASE_BRAKING,
    PHASE_STANDING,
    PHASE_LEAVING, /* towards the end of the edge */
};

struct vehicle {
    struct edge_list trip; /* what is left of it: the vehicle is on the first edge */
    int64_t since_ms, until_ms;
    int64_t report_ms;
    float from_pos, to_pos; /* of this phase */
    float halt_pos;
    float speed_mps;
    float temper; /* its speed on an empty road, as a share of the limit */
    uint32_t halt_ms;
    uint8_t phase, kind;
    bool queued, declares_routes, busy;
    bool kind_sent, status_sent, route_sent;
    char id[15];
    uint8_t id_size;
};

struct traffic {
    uint32_t vehicles, queued;
};

struct simulator {
    const struct network *network;
    const struct edge *edges;
    struct simulator_settings settings;
    struct random random;
    struct random noise; /* of the fixes */
    struct trips *trips;
    struct vehicle *vehicles;
    struct traffic *traffic; /* by edge */
    struct queue wakings;    /* the key is a time, the value a vehicle's number */
};

/* One entry for each tenth of the fleet. */
static const char *const KINDS[] = {"taxi", "car", "van", "car",  "taxi",
                                    "car",  "van", "bus", "taxi", "car"};

static bool chance(struct simulator *simulator, double share)
{
    return random_between(&simulator->random, 0, 1) < share;
}

static int64_t some_ms(struct simulator *simulator, double low_s, double high_s)
{
    return (int64_t)(random_between(&simulator->random, low_s, high_s) * 1e3);
}

static double length_m(const struct simulator *simulator, const struct vehicle *vehicle)
{
    return MAX(simulator->edges[vehicle->trip.items[0]].length_m, 0.01);
}

/* A phase takes at least a millisecond, since two moves at one time would be a correction. */
static void begin_phase(struct vehicle *vehicle, enum phase phase, int64_t duration_ms,
                        double to_pos, double speed_mps)
{
    vehicle->phase = (uint8_t)phase;
    vehicle->since_ms = vehicle->until_ms;
    vehicle->until_ms += MAX(duration_ms, 1);
    vehicle->from_pos = vehicle->to_pos;
    vehicle->to_pos = (float)to_pos;
    vehicle->speed_mps = (float)speed_mps;
}

static void drive(struct simulator *simulator, struct vehicle *vehicle, enum phase phase,
                  double to_pos, double speed_mps)
{
    speed_mps = round(MAX(speed_mps, CRAWL_MPS) * 10) / 10;
    double distance_m = (to_pos - vehicle->to_pos) * length_m(simulator, vehicle);
    begin_phase(vehicle, phase, llrint(distance_m / speed_mps * 1e3), to_pos, speed_mps);
}

/* Speed falls in step with the density of the other vehicles (Greenshields' model). */
static double cruising_mps(struct simulator *simulator, const struct vehicle *vehicle)
{
    uint32_t number = vehicle->trip.items[0];
    const struct edge *edge = &simulator->edges[number];
    double room = edge->length_m * edge->lanes / VEHICLE_SPACE_M + 2;
    double density = (simulator->traffic[number].vehicles - 1) / room;
    double speed_mps = MIN(edge->limit_mps, 70) * vehicle->temper * MAX(1 - 1.5 * density, 0.15);
    return MAX(speed_mps * random_between(&simulator->random, 0.95, 1.03), CRAWL_MPS);
}

/* How long the light at the end of an edge stays red. Roads take turns by their direction. */
static int64_t red_light_ms(const struct simulator *simulator, uint32_t edge, int64_t time_ms)
{
    struct random node = {simulator->edges[edge].to};
    int64_t clock_ms = time_ms - simulator->settings.start_ms + random_below(&node, LIGHT_CYCLE_MS);
    if (fmod(network_heading(simulator->network, edge, 1), 180) < 90)
        clock_ms += LIGHT_CYCLE_MS / 2;
    clock_ms %= LIGHT_CYCLE_MS;
    return clock_ms < GREEN_MS ? 0 : LIGHT_CYCLE_MS - clock_ms;
}

/* How long a vehicle that reaches the end of this edge must wait there. */
static int64_t junction_wait_ms(struct simulator *simulator, uint32_t number, int64_t time_ms)
{
    const struct edge *edge = &simulator->edges[number];
    struct edge_list arriving = network_arriving(simulator->network, edge->to);
    if (arriving.count < 3 || edge->limit_mps > EXPRESSWAY_MPS)
        return 0;
    size_t main_roads = 0;
    for (size_t i = 0; i < arriving.count; i++)
        main_roads += simulator->edges[arriving.items[i]].limit_mps > MAIN_ROAD_MPS;
    if (main_roads >= 4)
        return red_light_ms(simulator, number, time_ms);
    bool minor = edge->limit_mps <= MAIN_ROAD_MPS;
    bool gives_way = minor ? chance(simulator, GIVE_WAY_SHARE * (main_roads ? 3 : 1))
                           : main_roads > 2 && chance(simulator, GIVE_WAY_SHARE);
    return gives_way ? some_ms(simulator, 2, 8) : 0;
}

/* Decides whether and where the vehicle halts on its edge: to park, or at the back of a queue. */
static bool plan_halt(struct simulator *simulator, struct vehicle *vehicle, double speed_mps)
{
    uint32_t edge = vehicle->trip.items[0];
    double pos = vehicle->to_pos, length = length_m(simulator, vehicle);
    if (vehicle->trip.count == 1) {
        vehicle->halt_pos = (float)(pos + (1 - pos) * random_between(&simulator->random, 0.3, 0.8));
        vehicle->halt_ms = (uint32_t)some_ms(simulator, 10, 60);
        return true;
    }
    int64_t arrival_ms = vehicle->until_ms + llrint((1 - pos) * length / speed_mps * 1e3);
    int64_t wait_ms = junction_wait_ms(simulator, edge, arrival_ms);
    double last_pos = 1 - STOP_LINE_M / length;
    if (wait_ms == 0 || last_pos <= pos)
        return false;
    uint32_t ahead = simulator->traffic[edge].queued++ / simulator->edges[edge].lanes;
    vehicle->queued = true;
    vehicle->halt_pos = (float)MAX(last_pos - ahead * VEHICLE_SPACE_M / length, pos);
    vehicle->halt_ms = (uint32_t)(wait_ms + MIN(ahead, 20) * QUEUE_START_MS);
    return true;
}

static void set_off(struct simulator *simulator, struct vehicle *vehicle)
{
    double speed_mps = cruising_mps(simulator, vehicle);
    if (!plan_halt(simulator, vehicle, speed_mps)) {
        drive(simulator, vehicle, PHASE_LEAVING, 1, speed_mps);
        return;
    }
    double braking_pos = vehicle->halt_pos - BRAKING_M / length_m(simulator, vehicle);
    if (braking_pos > vehicle->to_pos)
        drive(simulator, vehicle, PHASE_APPROACHING, braking_pos, speed_mps);
    else
        drive(simulator, vehicle, PHASE_BRAKING, vehicle->halt_pos, speed_mps * 0.4);
}

static void enter_edge(struct simulator *simulator, struct vehicle *vehicle, double pos)
{
    simulator->traffic[vehicle->trip.items[0]].vehicles++;
    vehicle->to_pos = (float)pos;
    set_off(simulator, vehicle);
}

/* Somewhere along a trip, so that a new fleet is spread out as a settled one is. */
static void appear(struct simulator *simulator, struct vehicle *vehicle)
{
    struct edge_list trip = trips_any(simulator->trips, &simulator->random);
    uint32_t skipped = random_below(&simulator->random, (uint32_t)trip.count);
    vehicle->trip = (struct edge_list){trip.items + skipped, trip.count - skipped};
    vehicle->route_sent = false;
    enter_edge(simulator, vehicle, random_between(&simulator->random, 0, 0.9));
}

/* With no trip from here, the vehicle drives off the end of its edge and appears elsewhere. */
static void pull_away(struct simulator *simulator, struct vehicle *vehicle)
{
    uint32_t edge = vehicle->trip.items[0];
    if (vehicle->queued) {
        simulator->traffic[edge].queued--;
        vehicle->queued = false;
    } else {
        struct edge_list trip = trips_from(simulator->trips, edge, &simulator->random);
        vehicle->trip = trip.count ? trip : vehicle->trip;
        vehicle->route_sent = false;
        if (chance(simulator, STATUS_CHANGE_SHARE)) {
            vehicle->busy = !vehicle->busy;
            vehicle->status_sent = false;
        }
    }
    drive(simulator, vehicle, PHASE_LEAVING, 1, cruising_mps(simulator, vehicle) * 0.6);
}

/* Returns what the vehicle would report. After an exit, it is still on the edge that it left. */
static enum event end_phase(struct simulator *simulator, struct vehicle *vehicle)
{
    switch ((enum phase)vehicle->phase) {
    case PHASE_AWAY:
        appear(simulator, vehicle);
        return EVENT_ENTER;
    case PHASE_ENTERING:
        vehicle->trip = (struct edge_list){vehicle->trip.items + 1, vehicle->trip.count - 1};
        enter_edge(simulator, vehicle, 0);
        return EVENT_ENTER;
    case PHASE_APPROACHING:
        drive(simulator, vehicle, PHASE_BRAKING, vehicle->halt_pos, vehicle->speed_mps * 0.4);
        return EVENT_MOVE;
    case PHASE_BRAKING:
        begin_phase(vehicle, PHASE_STANDING, vehicle->halt_ms, vehicle->to_pos, 0);
        return EVENT_MOVE;
    case PHASE_STANDING:
        pull_away(simulator, vehicle);
        return EVENT_MOVE;
    case PHASE_LEAVING:
        break;
    }
    simulator->traffic[vehicle->trip.items[0]].vehicles--;
    if (vehicle->trip.count > 1)
        vehicle->phase = PHASE_ENTERING;
    else
        begin_phase(vehicle, PHASE_AWAY, some_ms(simulator, 1, 3), 1, 0);
    return EVENT_EXIT;
}

static double pos_at(const struct vehicle *vehicle, int64_t time_ms)
{
    double share =
        (double)(time_ms - vehicle->since_ms) / (double)(vehicle->until_ms - vehicle->since_ms);
    double pos = vehicle->from_pos + ((double)vehicle->to_pos - vehicle->from_pos) * share;
    return round(pos * POS_STEPS) / POS_STEPS;
}

/* Adds the route and the tags that have not been sent yet. */
static void add_news(struct vehicle *vehicle, struct simulated_update *update)
{
    if (!vehicle->route_sent && vehicle->declares_routes && update->event != EVENT_FIX)
        update->route = (struct edge_list){vehicle->trip.items + 1, vehicle->trip.count - 1};
    if (!vehicle->kind_sent)
        update->kind = KINDS[vehicle->kind];
    if (!vehicle->status_sent)
        update->status = vehicle->busy ? "busy" : "free";
    vehicle->route_sent = vehicle->kind_sent = vehicle->status_sent = true;
}

static void add_fix(struct simulator *simulator, struct simulated_update *update)
{
    /* Box and Muller's way to two normal deviates. */
    double off_m = simulator->settings.fix_noise_m *
                   sqrt(-2 * log(1 - random_between(&simulator->noise, 0, 1)));
    double angle = random_between(&simulator->noise, 0, 2 * M_PI);
    struct point point = network_point(simulator->network, update->edge, update->pos);
    struct scale scale = geo_scale(point.lat);
    double lon = point.lon + off_m * cos(angle) / MAX(scale.east, 1e3);
    double lat = point.lat + off_m * sin(angle) / scale.north;
    update->point = (struct point){geo_wrap(lon), MAX(-90, MIN(lat, 90))};
    update->heading = network_heading(simulator->network, update->edge, update->pos);
}

/* Returns false if the vehicle has nothing to report. */
static bool wake(struct simulator *simulator, uint32_t number, int64_t time_ms,
                 struct simulated_update *update)
{
    struct vehicle *vehicle = &simulator->vehicles[number];
    int64_t fix_period_ms = simulator->settings.fix_period_ms;
    enum event event = fix_period_ms ? EVENT_FIX : EVENT_MOVE;
    if (time_ms == vehicle->until_ms) {
        event = end_phase(simulator, vehicle);
        if (fix_period_ms)
            return false;
    }
    vehicle->report_ms = time_ms + (fix_period_ms ? fix_period_ms : REPORT_MS);
    if (vehicle->phase == PHASE_AWAY && event != EVENT_EXIT)
        return false;

    *update = (struct simulated_update){.vehicle = {vehicle->id, vehicle->id_size},
                                        .number = number,
                                        .event = event,
                                        .time_ms = time_ms,
                                        .edge = vehicle->trip.items[0],
                                        .pos = 1};
    if (event == EVENT_EXIT)
        return true;
    update->pos = pos_at(vehicle, time_ms);
    update->speed_mps = round(vehicle->speed_mps * 10.0) / 10;
    add_news(vehicle, update);
    if (event == EVENT_FIX)
        add_fix(simulator, update);
    return true;
}

static void schedule(struct simulator *simulator, uint32_t number)
{
    const struct vehicle *vehicle = &simulator->vehicles[number];
    queue_push(&simulator->wakings, (double)MIN(vehicle->until_ms, vehicle->report_ms), number);
}

bool simulator_run(struct simulator *simulator, int64_t until_ms, simulator_visit_fn *visit,
                   void *ctx)
{
    struct queue *wakings = &simulator->wakings;
    struct queue_entry next;
    while (wakings->count && wakings->items[0].key <= (double)until_ms &&
           queue_pop(wakings, &next)) {
        struct simulated_update update;
        bool reports = wake(simulator, (uint32_t)next.value, (int64_t)next.key, &update);
        schedule(simulator, (uint32_t)next.value);
        if (reports && !visit(&update, ctx))
            return false;
    }
    return true;
}

static void add_vehicle(struct simulator *simulator, uint32_t number)
{
    struct vehicle *vehicle = &simulator->vehicles[number];
    vehicle->kind = (uint8_t)(number % COUNT_OF(KINDS));
    vehicle->id_size = (uint8_t)snprintf(vehicle->id, sizeof vehicle->id, "%s-%u",
                                         KINDS[vehicle->kind], number + 1);
    vehicle->temper = (float)random_between(&simulator->random, 0.8, 1.05);
    vehicle->declares_routes = chance(simulator, 0.5);
    vehicle->busy = chance(simulator, 0.5);
    vehicle->until_ms = simulator->settings.start_ms + some_ms(simulator, 0, 1);
    vehicle->report_ms = vehicle->until_ms;
    schedule(simulator, number);
}

enum err_code simulator_new(const struct network *network,
                            const struct simulator_settings *settings, struct simulator **out,
                            struct error *err)
{
    *out = NULL;
    if (network_current_edge_count(network) == 0)
        return error_set(err, ERR_INVALID, "the network has no roads to drive on");
    if (settings->vehicles > SIMULATOR_MAX_VEHICLES)
        return error_set(err, ERR_TOO_LARGE, "at most %d vehicles can be simulated",
                         SIMULATOR_MAX_VEHICLES);
    struct simulator *simulator = memory_zeroed(1, sizeof *simulator);
    simulator->network = network;
    simulator->edges = network_edges(network);
    simulator->settings = *settings;
    simulator->random.state = settings->seed;
    simulator->noise.state = random_next(&simulator->random);
    simulator->trips = trips_new(network, &simulator->random);
    simulator->vehicles = memory_zeroed(settings->vehicles, sizeof *simulator->vehicles);
    simulator->traffic = memory_zeroed(network_edge_count(network), sizeof *simulator->traffic);
    for (uint32_t number = 0; number < settings->vehicles; number++)
        add_vehicle(simulator, number);
    *out = simulator;
    return ERR_OK;
}

void simulator_free(struct simulator *simulator)
{
    if (!simulator)
        return;
    trips_free(simulator->trips);
    free(simulator->vehicles);
    free(simulator->traffic);
    ARRAY_FREE(&simulator->wakings);
    free(simulator);
}
