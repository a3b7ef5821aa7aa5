/* The cost of a live update, and predicted counts through the indexes beside a scan of every
 * vehicle's path.
 *
 *     motion_bench [VEHICLES]
 */
#include <stdio.h>
#include <time.h>

#include "base/prefetch.h"
#include "motion/predict.h"
#include "tests/support/drivers.h"
#include "tests/support/roads.h"

enum {
    ROUNDS = 6,
    ROUND_MS = 10000,
    BATCH = 4096,
    AT_ONCE = 24, /* vehicles that the engine fetches together, at two updates each */
    ROUTE_EDGES = 20,
    QUERIES = 50
};

#define SPACING_M 140.0
#define BOX_M 1000.0

static const struct point origin = {13, 52};

static double cpu_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* A vehicle leaves one edge and enters the next. Every other one has a route. */
struct turning {
    struct driver_name name;
    struct mark marks[3];
    struct buffer route;
};

static void prepare(struct drivers *drivers, uint32_t vehicle, int64_t time_ms, bool declares,
                    struct turning *turning)
{
    struct mark last = drivers->last[vehicle];
    turning->route.size = 0;
    drivers_random_route(drivers, last.edge, declares && vehicle % 2 ? ROUTE_EDGES : 1,
                         &turning->route);
    struct cursor route = cursor_over(buffer_text(&turning->route));
    struct mark enter = {time_ms, (uint32_t)cursor_varint(&route),
                         .speed = 10000000 + random_below(&drivers->random, 8000000)};
    drivers->last[vehicle] = enter;
    if (cursor_left(&route))
        enter.route = cursor_take(&route, cursor_left(&route));
    turning->name = driver_name(vehicle);
    turning->marks[0] = last;
    turning->marks[1] = (struct mark){
        time_ms, last.edge, POS_END, .speed = SPEED_UNKNOWN, .event = EVENT_EXIT, .linked = true};
    turning->marks[2] = enter;
}

static void apply(struct motion *motion, const struct turning *turnings, size_t count)
{
    uint64_t hashes[AT_ONCE];
    for (size_t i = 0; i < count; i++)
        hashes[i] = text_hash(text_of(turnings[i].name.string));
    for (unsigned depth = 0; depth < PREFETCH_DEPTH; depth++)
        for (size_t i = 0; i < count; i++)
            motion_prefetch(motion, hashes[i], turnings[i].marks[2].edge, depth);
    for (size_t i = 0; i < count; i++) {
        struct stretch added = {turnings[i].marks, turnings[i].marks + 1, 2};
        motion_apply(motion, &(struct change){.vehicle = text_of(turnings[i].name.string),
                                              .removed = {.before = added.before},
                                              .added = added,
                                              .recent = added});
    }
}

/* Vehicles report in a scattered order. Returns the seconds that motion took. */
static double run_round(struct drivers *drivers, int64_t round)
{
    static struct turning batch[BATCH];
    double spent_s = 0;
    for (uint64_t first = 0; first < drivers->count; first += BATCH) {
        int64_t time_ms =
            DRIVERS_EPOCH_MS + round * ROUND_MS + (int64_t)(first * ROUND_MS / drivers->count);
        size_t count = MIN(BATCH, drivers->count - first);
        for (size_t i = 0; i < count; i++)
            prepare(drivers,
                    (uint32_t)((first + i) * (round > 1 ? 2654435761U : 1) % drivers->count),
                    time_ms, round == ROUNDS, &batch[i]);
        double start_s = cpu_s();
        motion_begin(drivers->motion, time_ms);
        for (size_t i = 0; i < count; i += AT_ONCE)
            apply(drivers->motion, batch + i, MIN(AT_ONCE, count - i));
        motion_end(drivers->motion);
        spent_s += cpu_s() - start_s;
    }
    return spent_s;
}

static size_t scan(struct predictor *predictor, const struct driver_name *names, uint32_t vehicles,
                   const struct region *region, struct window window)
{
    struct predicted_path path = {0};
    struct span_list room = {0};
    size_t count = 0;
    for (uint32_t vehicle = 0; vehicle < vehicles; vehicle++) {
        predict_path(predictor, text_of(names[vehicle].string), &path);
        bool inside = false;
        for (size_t i = 0; i < path.count && !inside; i++) {
            const struct piece *piece = &path.items[i].piece;
            struct contact contact;
            inside =
                piece_meets(piece, window, region_clip_edge(region, piece->edge, &room), &contact);
        }
        count += inside;
    }
    ARRAY_FREE(&path);
    ARRAY_FREE(&room);
    return count;
}

/* Returns false if the two disagree. */
static bool race(struct drivers *drivers, const struct driver_name *names, double side_m,
                 enum model model, int64_t ahead_s)
{
    int64_t now_ms = DRIVERS_EPOCH_MS + (ROUNDS + 1) * ROUND_MS, at_ms = now_ms + ahead_s * 1000;
    struct predict_query query = {now_ms, model, {at_ms, at_ms}, TEXT("")};
    double search_s = 0, scan_s = 0;
    bool agree = true;
    for (int i = 0; i < QUERIES; i++) {
        struct point low = roads_offset(origin, random_between(&drivers->random, 0, side_m - BOX_M),
                                        random_between(&drivers->random, 0, side_m - BOX_M));
        struct point high = roads_offset(low, BOX_M, BOX_M);
        struct error err;
        struct effort effort = {0};
        struct region *region =
            region_box(drivers->network, (struct box){low.lon, low.lat, high.lon, high.lat}, &err);
        size_t count = 0;
        search_s -= cpu_s();
        struct predictor *predictor = predictor_open(drivers->motion, &query, &effort);
        predict_count(predictor, region, &count, &err);
        search_s += cpu_s();
        if (i == 0) {
            scan_s = cpu_s();
            agree = count == scan(predictor, names, drivers->count, region, query.window);
            scan_s = cpu_s() - scan_s;
        }
        predictor_close(predictor);
        region_free(region);
    }
    printf("%-8s +%3d s %10.1f us %10.0f us %8.0fx%s\n",
           model == MODEL_LINEAR ? "linear" : "traffic", (int)ahead_s, search_s / QUERIES * 1e6,
           scan_s * 1e6, scan_s * QUERIES / search_s, agree ? "" : "  the answers differ");
    return agree;
}

int main(int argc, char **argv)
{
    uint32_t vehicles = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 100000;
    vehicles = MIN(MAX(vehicles, 1000), 4000000);
    uint32_t side = (uint32_t)sqrt(vehicles / 8.0); /* two vehicles an edge */
    struct drivers drivers = drivers_new(roads_grid(origin, side, side, SPACING_M), vehicles);
    struct driver_name *names = memory_new(vehicles, sizeof *names);
    for (uint32_t i = 0; i < vehicles; i++) {
        uint32_t edge = random_below(&drivers.random, network_edge_count(drivers.network));
        drivers.last[i] = (struct mark){DRIVERS_EPOCH_MS, edge, .speed = SPEED_UNKNOWN};
        names[i] = driver_name(i);
    }
    double spent_s = 0;
    for (int64_t round = 1; round <= ROUNDS; round++) {
        double round_s = run_round(&drivers, round);
        spent_s += round > 1 ? round_s : 0;
    }
    printf("%u vehicles on %u edges: %.0f ns an update\n", vehicles,
           network_edge_count(drivers.network), spent_s * 1e9 / (2.0 * vehicles * (ROUNDS - 1)));
    printf("%-15s %13s %13s\n", "count in 1 km2", "indexes", "scan");
    static const int64_t aheads_s[] = {0, 10, 60, 300};
    bool agree = true;
    for (enum model model = 0; model <= MODEL_LINEAR; model++)
        for (size_t i = 0; i < COUNT_OF(aheads_s); i++)
            agree &= race(&drivers, names, (side - 1) * SPACING_M, model, aheads_s[i]);
    free(names);
    drivers_free(&drivers);
    return !agree;
}
