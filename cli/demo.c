#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

#include "base/log.h"
#include "cli/groups.h"
#include "cli/node.h"
#include "cli/scratch.h"
#include "ingest/kafka/broker.h"
#include "ingest/kafka/producer.h"
#include "ingest/simulator/feed.h"
#include "ingest/simulator/town.h"

#define TOPIC "vehicles"
#define PARTITIONS 8
#define PACE_MS 100

/* A large fleet gets a shorter history, so that the demo still starts within seconds. */
#define HISTORY_MS (20 * MINUTE_MS)
#define MIN_HISTORY_MS (2 * MINUTE_MS)
#define FULL_HISTORY_VEHICLES 5000

/* The embedded broker forgets all but 5 MiB of a partition, even if one has the whole fleet. So
 * the consumer gets time to catch up after each stride. */
#define STRIDE_BYTES ((size_t)2 << 20)

/* The printed queries ask about a circle that holds this many vehicles. */
#define VEHICLES_IN_CIRCLE 40

static const struct option_group demo_group = {
    "Fleet",
    (const struct option_spec[]){
        {"vehicles", 0, OPTION_INTEGER, "N", "1500", 1, 100000, "How many drive."},
        {0},
    },
};

struct demo {
    struct scratch folder;
    struct broker *broker;
    struct node node;
    struct producer *producer;
    struct delivery delivery;
    struct simulator *simulator;
    const struct network *network;
    uint32_t vehicles;
    uint32_t *last_edges; /* by vehicle */
    struct buffer message;
    int64_t sent;
    size_t stride_bytes;
    bool stopping;
};

static int64_t stored_messages(struct demo *demo)
{
    struct consumer_status status = consumer_status(demo->node.service.consumer);
    int64_t count = 0;
    for (size_t i = 0; i < status.partitions.count; i++)
        count += MAX(status.partitions.items[i].next, 0);
    consumer_status_free(&status);
    return count;
}

static void pause_ms(struct demo *demo, int64_t duration_ms)
{
    demo->stopping = demo->stopping || node_await_stop(duration_ms);
}

static enum err_code await_consumer(struct demo *demo, struct error *err)
{
    if (producer_wait(demo->producer, &demo->delivery, err))
        return err->code;
    do
        pause_ms(demo, 2);
    while (!demo->stopping && stored_messages(demo) < demo->sent);
    demo->stride_bytes = 0;
    return ERR_OK;
}

static bool send_update(const struct simulated_update *update, void *ctx)
{
    struct demo *demo = ctx;
    demo->last_edges[update->number] = update->edge;
    demo->message.size = 0;
    feed_put_json(&demo->message, demo->network, update);
    demo->sent++;
    demo->stride_bytes += demo->message.size;
    return producer_send(demo->producer, update->vehicle, buffer_text(&demo->message),
                         &demo->delivery) &&
           demo->stride_bytes < STRIDE_BYTES;
}

/* Returns once everything up to the present can be queried. */
static enum err_code drive_until_now(struct demo *demo, struct error *err)
{
    for (bool done = false; !done && !demo->stopping;) {
        done = simulator_run(demo->simulator, clock_wall_ms(), send_update, demo);
        if (await_consumer(demo, err))
            return err->code;
    }
    return ERR_OK;
}

static struct point last_place(const struct demo *demo, uint32_t vehicle)
{
    return network_point(demo->network, demo->last_edges[vehicle], 0.5);
}

static int compare_distances(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

static double radius_of_crowd_m(const struct demo *demo, struct point centre)
{
    double *distances_m = memory_new(demo->vehicles, sizeof *distances_m);
    for (uint32_t i = 0; i < demo->vehicles; i++)
        distances_m[i] = geo_distance_m(centre, last_place(demo, i));
    qsort(distances_m, demo->vehicles, sizeof *distances_m, compare_distances);
    double radius_m = distances_m[MIN(demo->vehicles, VEHICLES_IN_CIRCLE) - 1];
    free(distances_m);
    /* So few could all be elsewhere in the minutes that are asked about. */
    if (demo->vehicles < VEHICLES_IN_CIRCLE)
        radius_m += 10000;
    return MAX(ceil(radius_m / 100) * 100, 300);
}

static void print_query(const struct demo *demo, const char *purpose, const char *circle,
                        const char *when)
{
    printf("  # %s\n  curl '%s/v1/vehicles?circle=%s%s&limit=3'\n\n", purpose,
           server_url(demo->node.server), circle, when);
}

static void print_invitation(const struct demo *demo)
{
    struct point centre = last_place(demo, 0);
    char circle[80];
    snprintf(circle, sizeof circle, "%.4f,%.4f,%.0f", centre.lon, centre.lat,
             radius_of_crowd_m(demo, centre));
    printf("\nThe fleet is driving, and its updates pass through Kafka at %s, topic " TOPIC ".\n\n"
           "  The map: %s/\n\n",
           broker_address(demo->broker), server_url(demo->node.server));
    print_query(demo, "Who is in this circle now?", circle, "");
    print_query(demo, "Who was there between five minutes and one minute ago?", circle,
                "&from=now-5m&to=now-1m");
    print_query(demo, "Who will be there in the next two minutes?", circle,
                "&from=now%2B10s&to=now%2B2m");
    printf("Ctrl-C ends the demo and removes its data.\n");
    fflush(stdout);
}

/* Takes over the map. What has been started when it fails is left for stop_demo. */
static enum err_code start_demo(struct demo *demo, const struct options *options,
                                struct network *map, struct error *err)
{
    if (scratch_make(&demo->folder, "demo", err) ||
        broker_start(TOPIC, PARTITIONS, &demo->broker, err)) {
        network_free(map);
        return err->code;
    }
    /* New messages do not wake a fetch that is waiting at the embedded broker. */
    static const char *const properties[] = {"fetch.wait.max.ms=20"};
    struct kafka_topic topic = {broker_address(demo->broker), TOPIC, properties, 1};
    struct node_settings settings = {
        .engine = engine_defaults(), .http = server_settings_from(options), .kafka.topic = topic};
    settings.engine.folder = demo->folder.path;
    if (node_start(&demo->node, &settings, map, err) || producer_open(&topic, &demo->producer, err))
        return err->code;

    demo->network = engine_network(demo->node.service.engine);
    demo->vehicles = (uint32_t)options_number(options, "vehicles");
    demo->last_edges = memory_zeroed(demo->vehicles, sizeof *demo->last_edges);
    int64_t history_ms = HISTORY_MS * FULL_HISTORY_VEHICLES / demo->vehicles;
    history_ms = MAX(MIN_HISTORY_MS, MIN(history_ms, HISTORY_MS));
    log_info("simulating the last %" PRId64 " minutes of %" PRIu32 " vehicles",
             history_ms / MINUTE_MS, demo->vehicles);
    struct simulator_settings fleet = {
        .vehicles = demo->vehicles, .seed = 1, .start_ms = clock_wall_ms() - history_ms};
    return simulator_new(demo->network, &fleet, &demo->simulator, err);
}

static enum err_code keep_driving(struct demo *demo, struct error *err)
{
    for (bool invited = false; !demo->stopping; invited = true) {
        if (drive_until_now(demo, err))
            return err->code;
        if (!invited && !demo->stopping)
            print_invitation(demo);
        pause_ms(demo, PACE_MS);
    }
    return ERR_OK;
}

static void stop_demo(struct demo *demo)
{
    simulator_free(demo->simulator);
    producer_close(demo->producer);
    node_stop(&demo->node);
    broker_stop(demo->broker);
    scratch_remove(&demo->folder);
    buffer_free(&demo->message);
    free(demo->last_edges);
}

static enum exit_status run_demo(const struct options *options, struct error *err)
{
    struct network *map;
    if (network_from(options, &map, err))
        return STATUS_FAILED;
    node_hold_signals();
    struct demo demo = {0};
    bool failed =
        start_demo(&demo, options, map ? map : town_generate(), err) || keep_driving(&demo, err);
    stop_demo(&demo);
    return failed ? STATUS_FAILED : STATUS_DONE;
}

const struct command demo_command = {
    .name = "demo",
    .summary = "try it out on a simulated fleet",
    .description = "Runs the service on a temporary folder, and feeds it a simulated fleet "
                   "through an embedded Kafka broker: 20 minutes of history at once, then live. "
                   "It prints the map's address and queries to paste.",
    .groups = {&demo_group, &network_group, &map_format_group, &http_group},
    .examples = {{"In a generated town.", "milepost demo"},
                 {"On a real map.", "milepost demo --network monaco.osm.pbf --vehicles 500"}},
    .run = run_demo,
};
