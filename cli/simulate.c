#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "base/log.h"
#include "base/time_parse.h"
#include "cli/groups.h"
#include "cli/map_file.h"
#include "ingest/kafka/producer.h"
#include "ingest/simulator/feed.h"
#include "ingest/simulator/town.h"

#define PACE_MS 50
#define OUTPUT_CHUNK_BYTES 65536

static const struct option_group fleet_group = {
    "Fleet",
    (const struct option_spec[]){
        {"vehicles", 0, OPTION_INTEGER, "N", "100", 1, SIMULATOR_MAX_VEHICLES, "How many drive."},
        {"duration", 0, OPTION_DURATION, "DURATION", "10m", SECOND_MS, 3650 * DAY_MS,
         "How long they drive."},
        {"seed", 0, OPTION_INTEGER, "S", "1", .help = "The same seed gives the same journeys."},
        {"start", 0, OPTION_TEXT, "TIME",
         .help = "When they set off, such as 2026-03-02T08:00:00Z or now-1h. Without it, the "
                 "feed ends now."},
        {"real-time", 0, OPTION_FLAG,
         .help = "Hold each update back until its time has come. The start is then now, unless "
                 "it is given."},
        {"gps", 0, OPTION_DURATION, "PERIOD", NULL, 100, HOUR_MS,
         "Send a GPS fix this often, in place of edge events."},
        {"gps-noise", 0, OPTION_INTEGER, "METRES", "5", 0, 1000,
         "The standard deviation of a fix, east and north."},
        {"town", 0, OPTION_FLAG,
         .help = "Write the generated town as GeoJSON, for serve --network, and no updates."},
        {0},
    },
};

struct simulation {
    struct simulator_settings fleet;
    int64_t duration_ms;
    bool real_time;
    struct kafka_topic topic;
};

/* Standard output, or Kafka if there is a producer. */
struct outlet {
    const struct network *network;
    struct producer *producer;
    struct delivery delivery;
    struct buffer bytes;
    uint64_t sent;
};

static bool write_out(struct buffer *bytes)
{
    size_t size = bytes->size;
    bytes->size = 0;
    return size == 0 || (fwrite(bytes->data, 1, size, stdout) == size && fflush(stdout) == 0);
}

static bool send_update(const struct simulated_update *update, void *ctx)
{
    struct outlet *outlet = ctx;
    outlet->sent++;
    feed_put_json(&outlet->bytes, outlet->network, update);
    if (!outlet->producer) {
        buffer_put_u8(&outlet->bytes, '\n');
        return outlet->bytes.size < OUTPUT_CHUNK_BYTES || write_out(&outlet->bytes);
    }
    struct text message = buffer_text(&outlet->bytes);
    outlet->bytes.size = 0;
    return producer_send(outlet->producer, update->vehicle, message, &outlet->delivery);
}

/* Returns false if the outlet failed. */
static bool drive(struct simulator *simulator, const struct simulation *simulation,
                  struct outlet *outlet)
{
    int64_t end_ms = simulation->fleet.start_ms + simulation->duration_ms;
    for (;;) {
        int64_t now_ms = clock_wall_ms();
        int64_t until_ms = simulation->real_time ? MIN(now_ms, end_ms) : end_ms;
        if (!simulator_run(simulator, until_ms, send_update, outlet) || !write_out(&outlet->bytes))
            return false;
        if (until_ms == end_ms)
            return true;
        nanosleep(&(struct timespec){.tv_nsec = PACE_MS * 1000000L}, NULL);
    }
}

static enum err_code simulate(const struct network *network, const struct simulation *simulation,
                              struct error *err)
{
    struct outlet outlet = {.network = network};
    struct simulator *simulator = NULL;
    if ((simulation->topic.brokers && producer_open(&simulation->topic, &outlet.producer, err)) ||
        simulator_new(network, &simulation->fleet, &simulator, err)) {
        producer_close(outlet.producer);
        return err->code;
    }
    bool complete = drive(simulator, simulation, &outlet);
    enum err_code code = outlet.producer ? producer_wait(outlet.producer, &outlet.delivery, err)
                         : complete      ? ERR_OK
                                         : error_from_errno(err, "cannot write the updates");
    int64_t start_ms = simulation->fleet.start_ms;
    if (!code)
        log_info("sent %" PRIu64 " updates of %" PRIu32 " vehicles, from %s to %s", outlet.sent,
                 simulation->fleet.vehicles, time_format(start_ms).string,
                 time_format(start_ms + simulation->duration_ms).string);
    producer_close(outlet.producer);
    simulator_free(simulator);
    buffer_free(&outlet.bytes);
    return code;
}

/* Without --start, the start is left at TIME_NONE. */
static enum err_code simulation_from(const struct options *options, struct simulation *out,
                                     struct error *err)
{
    *out = (struct simulation){
        .fleet = {.vehicles = (uint32_t)options_number(options, "vehicles"),
                  .seed = (uint64_t)options_number(options, "seed"),
                  .start_ms = TIME_NONE,
                  .fix_period_ms = options_number(options, "gps"),
                  .fix_noise_m = (double)options_number(options, "gps-noise")},
        .duration_ms = options_number(options, "duration"),
        .real_time = options_flag(options, "real-time"),
    };
    const char *start = options_text(options, "start");
    if (start &&
        time_parse_relative(text_of(start), NULL, clock_wall_ms(), &out->fleet.start_ms, err))
        return error_prefix(err, "--start");
    if (options_given(options, "gps-noise") && !options_given(options, "gps"))
        return error_set(err, ERR_INVALID, "--gps-noise needs --gps PERIOD");
    if (options_flag(options, "town") &&
        (options_given(options, "network") || options_given(options, "kafka")))
        return error_set(err, ERR_INVALID,
                         "--town only writes the generated town; leave out --network and --kafka");
    return kafka_topic_from(options, &out->topic, err);
}

static void settle_start(struct simulation *simulation)
{
    int64_t now_ms = clock_wall_ms(), *start_ms = &simulation->fleet.start_ms;
    if (*start_ms == TIME_NONE)
        *start_ms = simulation->real_time ? now_ms : now_ms - simulation->duration_ms;
    else if (!simulation->real_time && *start_ms + simulation->duration_ms > now_ms + 5 * MINUTE_MS)
        log_warning("this feed runs into the future, which a server refuses; add --real-time, or "
                    "start earlier");
}

static enum exit_status run_simulate(const struct options *options, struct error *err)
{
    struct simulation simulation;
    if (simulation_from(options, &simulation, err))
        return STATUS_WRONG_CALL;
    struct network *network;
    if (network_from(options, &network, err))
        return STATUS_FAILED;
    if (!network)
        network = town_generate();

    enum err_code code = ERR_OK;
    if (options_flag(options, "town")) {
        map_file_write(network, stdout);
    } else {
        settle_start(&simulation);
        code = simulate(network, &simulation, err);
    }
    network_free(network);
    return code ? STATUS_FAILED : STATUS_DONE;
}

const struct command simulate_command = {
    .name = "simulate",
    .summary = "make up a fleet's updates",
    .description = "Drives a seeded fleet over a map, or over a generated town, and writes its "
                   "updates as JSON lines to standard output, or sends them to Kafka.",
    .groups = {&fleet_group, &network_group, &map_format_group, &kafka_group},
    .examples = {{"The last hour of 1,000 vehicles, as a file.",
                  "milepost simulate --network city.osm.pbf --vehicles 1000 --duration 1h > feed"},
                 {"A live feed of GPS fixes.",
                  "milepost simulate --gps 5s --real-time --kafka broker:9092 --topic vehicles"},
                 {"The town in which vehicles drive when there is no map.",
                  "milepost simulate --town > town.geojson"}},
    .run = run_simulate,
};
