/* The live fleet as a client sees it. milepost stores each update for good and moves vehicles on
 * between updates; Redis keeps the last position, in memory. */
#include "tests/bench/peers/redis.h"

#include <stdio.h>

#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/tiles.h"
#include "tests/support/testing.h"

#define VEHICLES 100000
#define TILES (10 * USUAL_TILES)
#define DURATION_MS (2 * MINUTE_MS)

/* Redis rounds places to 0.6 m and measures on a sphere. Questions that hinge on that are left
 * out, so that the other answers must be equal. */
#define DOUBT_M 1.0
#define DOUBT_SHARE 0.005

static const struct question_class around = {"500 m", 500, 0, 600};

static double number_after(const char **next, const char *label)
{
    const char *found = strstr(*next, label);
    if (!found)
        fail_test("a vehicle has no %s", label);
    return strtod(*next = found + strlen(label), NULL);
}

/* Where milepost has the vehicles now. */
static struct positions read_fleet(struct http *http)
{
    static const char id_label[] = "\"id\":\"", next_label[] = "\"next\":\"";
    struct positions fleet = {0};
    for (const char *cursor = ""; cursor;) {
        const char *page = http_get(http, kept_printf("/v1/vehicles?limit=1000%s", cursor)).data;
        for (const char *next = page; (next = strstr(next, id_label));) {
            next += strlen(id_label);
            struct position *position = ARRAY_ADD(&fleet);
            position->vehicle = vehicle_number((struct text){next, strcspn(next, "\"")});
            position->point.lon = number_after(&next, "\"lon\":");
            position->point.lat = number_after(&next, "\"lat\":");
        }
        cursor = strstr(page, next_label);
        if (cursor) {
            cursor += strlen(next_label);
            cursor = kept_printf("&cursor=%.*s", (int)strcspn(cursor, "\""), cursor);
        }
    }
    return fleet;
}

static bool box_is_beyond_doubt(const struct question *question, const void *ctx)
{
    const struct positions *fleet = ctx;
    const struct box *box = &question->box;
    struct scale scale = geo_scale(box->south);
    for (size_t i = 0; i < fleet->count; i++) {
        struct point point = fleet->items[i].point;
        double across_m = MAX(box->west - point.lon, point.lon - box->east) * scale.east;
        double along_m = MAX(box->south - point.lat, point.lat - box->north) * scale.north;
        if (fabs(MAX(across_m, along_m)) < DOUBT_M)
            return false;
    }
    return true;
}

static bool nearest_is_beyond_doubt(const struct question *question, const void *ctx)
{
    const struct positions *fleet = ctx;
    struct point centre = question_centre(question);
    struct scale scale = geo_scale(centre.lat);
    ARRAY(double) near_m = {0};
    ARRAY_PUSH(&near_m, NEAREST_RADIUS_M);
    for (size_t i = 0; i < fleet->count; i++) {
        double east_m = (fleet->items[i].point.lon - centre.lon) * scale.east;
        double north_m = (fleet->items[i].point.lat - centre.lat) * scale.north;
        double distance_m = sqrt(east_m * east_m + north_m * north_m);
        if (distance_m < NEAREST_RADIUS_M)
            ARRAY_PUSH(&near_m, distance_m);
    }
    sort_values(near_m.items, near_m.count);
    bool clear = near_m.count > NEAREST_COUNT &&
                 near_m.items[NEAREST_COUNT] * (1 - DOUBT_SHARE) - near_m.items[NEAREST_COUNT - 1] >
                     2 * DOUBT_M;
    ARRAY_FREE(&near_m);
    return clear;
}

static void ask_nearest(void *http, const struct question *question, struct answer *answer)
{
    char target[128];
    struct point centre = question_centre(question);
    snprintf(target, sizeof target, "/v1/nearest?point=%.7f,%.7f&k=%d", centre.lon, centre.lat,
             NEAREST_COUNT);
    service_read_answer(http_get(http, target), answer);
}

static void race_now(const char *work, struct contender ours, struct contender theirs,
                     const struct workload *workload, question_filter_fn *is_beyond_doubt,
                     const struct positions *fleet)
{
    struct questions questions = questions_draw(&around, workload->network, workload->span, true);
    questions_keep(&questions, is_beyond_doubt, fleet);
    race(work, &ours, &theirs, &questions, 1);
    ARRAY_FREE(&questions);
}

void section_redis(void)
{
    struct network *network = tiles_generate(scaled(TILES));
    struct workload workload = {network, network_file(network), workload_span(DURATION_MS),
                                scaled(VEHICLES), .wants_positions = true};
    workload_simulate(&workload);
    struct test_server *server = service_start(workload.map_file, NULL);
    struct redis *redis = redis_start();
    double updates = (double)workload.updates;
    struct comparison row = {"Live updates", "Redis GEO", UNIT_RATE, .target = 2};
    row.theirs = updates / redis_add_s(redis, &workload.positions);
    row.ours = updates / service_load_s(server, &workload);
    report_comparison(row);

    struct http http = http_connect(server->url);
    struct positions fleet = read_fleet(&http);
    redis_clear(redis);
    redis_add_s(redis, &fleet);
    service_await_rest(server);
    race_now("Now: ids in a 500 m box", service_live_contender(&http), redis_box_contender(redis),
             &workload, box_is_beyond_doubt, &fleet);
    race_now("Now: the 5 nearest", (struct contender){"milepost", ask_nearest, &http},
             redis_nearest_contender(redis), &workload, nearest_is_beyond_doubt, &fleet);
    report_note("Beside Redis: %u edges, %u vehicles, %zu updates.", network_edge_count(network),
                workload.vehicles, workload.updates);

    ARRAY_FREE(&fleet);
    http_close(&http);
    redis_stop(redis);
    test_server_kill(server);
    workload_free(&workload);
    network_free(network);
}
