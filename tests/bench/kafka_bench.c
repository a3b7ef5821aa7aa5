/* Durable ingest from Kafka beside its floor, a consumer that discards what it reads.
 *
 *     tests/kafka/with-broker build/tests/bench/kafka_bench [MESSAGES]
 */
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "ingest/kafka/consumer.h"
#include "ingest/kafka/producer.h"
#include "ingest/simulator/feed.h"
#include "ingest/simulator/town.h"
#include "tests/support/discard.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#define VEHICLES 10000
#define PARTITIONS 4 /* as with-broker makes them */

struct load {
    struct network *town;
    struct producer *producer;
    struct delivery delivery;
    struct buffer message;
    int64_t left;
};

struct stopwatch {
    double wall_s, cpu_s;
};

static struct stopwatch read_stopwatch(void)
{
    return (struct stopwatch){clock_steady_s(), (double)clock() / CLOCKS_PER_SEC};
}

/* Returns the rate. */
static double report(const char *work, int64_t count, struct stopwatch start)
{
    struct stopwatch end = read_stopwatch();
    double rate = (double)count / (end.wall_s - start.wall_s);
    printf("%-28s %9.0f messages/s %6.2f us of CPU each\n", work, rate,
           (end.cpu_s - start.cpu_s) * 1e6 / (double)count);
    return rate;
}

static bool send_update(const struct simulated_update *update, void *ctx)
{
    struct load *load = ctx;
    load->message.size = 0;
    feed_put_json(&load->message, load->town, update);
    return (!load->producer || producer_send(load->producer, update->vehicle,
                                             buffer_text(&load->message), &load->delivery)) &&
           --load->left > 0;
}

/* With no topic, the messages are only made. */
static void simulate(const struct kafka_topic *topic, int64_t count)
{
    struct load load = {.town = town_generate(), .left = count};
    struct simulator_settings fleet = {.vehicles = VEHICLES,
                                       .start_ms = SIGHTING_TIME_S * SECOND_MS};
    struct simulator *simulator;
    struct error err;
    struct stopwatch start = read_stopwatch();
    if (topic)
        assert_ok(producer_open(topic, &load.producer, &err));
    assert_ok(simulator_new(load.town, &fleet, &simulator, &err));
    simulator_run(simulator, TIME_MAX, send_update, &load);
    if (topic)
        assert_ok(producer_wait(load.producer, &load.delivery, &err));
    report(topic ? "simulate and produce" : "simulate", count, start);
    producer_close(load.producer);
    simulator_free(simulator);
    buffer_free(&load.message);
    network_free(load.town);
}

static double discard(const struct kafka_topic *topic, int64_t count)
{
    struct stopwatch start = read_stopwatch();
    discard_messages_s(topic, PARTITIONS, count);
    return report("consume and discard", count, start);
}

static double ingest(const struct kafka_topic *topic, int64_t count)
{
    struct engine_settings settings = engine_defaults();
    settings.folder = scratch_path("data");
    settings.feed_clock = true;
    struct engine *engine;
    struct consumer *consumer;
    struct error err;
    assert_ok(engine_open(&settings, town_generate(), &engine, &err));
    struct stopwatch start = read_stopwatch();
    assert_ok(
        consumer_start(&(struct consumer_settings){.topic = *topic}, engine, &consumer, &err));
    for (struct patience patience = {0}; engine_counts(engine).accepted < (uint64_t)count;)
        assert_true(wait_a_moment(&patience));
    double rate = report("consume, store and index", count, start);
    consumer_stop(consumer);
    engine_close(engine);
    return rate;
}

int main(int argc, char **argv)
{
    struct kafka_topic topic = {.brokers = getenv("KAFKA_BROKERS"),
                                .name = kept_printf("bench-%d", getpid())};
    int64_t count = argc > 1 ? strtoll(argv[1], NULL, 10) : 3000000;
    if (!topic.brokers || count <= 0) {
        fprintf(stderr, "usage: tests/kafka/with-broker %s [MESSAGES]\n", argv[0]);
        return 2;
    }
    simulate(NULL, count);
    simulate(&topic, count);
    double floor_rate = discard(&topic, count);
    printf("ingest runs at %.2f of the floor's rate\n", ingest(&topic, count) / floor_rate);
    return 0;
}
