/* Durable ingest. Every rate counts pieces, though milepost must first make them from updates. */
#include <unistd.h>

#include "ingest/kafka/broker.h"
#include "ingest/kafka/producer.h"
#include "tests/bench/peers/postgis.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"
#include "tests/support/discard.h"
#include "tests/support/testing.h"

#define TOPIC "vehicles"
#define TARGET 3
#define POLL_US 10000
#define STALL_S 30

/* The embedded broker keeps 5 MiB of each partition, and keys do not spread evenly. */
#define PARTITION_BYTES (2 << 20)

static void produce(const struct kafka_topic *topic, const struct workload *workload)
{
    struct producer *producer;
    struct delivery delivery = {0};
    struct error err;
    assert_ok(producer_open(topic, &producer, &err));
    for (size_t turn = 0, sent = 0; sent < workload->updates; turn++) {
        const struct lane *lane = &workload->lanes[turn % LANES];
        if (turn / LANES >= lane->body_ends.count)
            continue;
        for (struct text rest = lane_body(lane, turn / LANES); rest.size; sent++) {
            struct text line = text_split(&rest, '\n'), fields = line;
            struct text key = text_split(&fields, ','); /* the vehicle comes first */
            producer_send(producer, key, line, &delivery);
        }
    }
    assert_ok(producer_wait(producer, &delivery, &err));
    producer_close(producer);
}

static double consume_s(const struct kafka_topic *topic, const struct workload *workload)
{
    struct test_server *server =
        service_start(workload->map_file, ARGS("--kafka", topic->brokers, "--topic", topic->name));
    double start_s = clock_steady_s(), progress_s = start_s;
    struct http http = http_connect(server->url);
    for (size_t stored = 0; stored < workload->updates; usleep(POLL_US)) {
        size_t accepted = (size_t)http_get_number(&http, "/v1/status", "\"accepted\":");
        if (accepted > stored)
            progress_s = clock_steady_s();
        else if (deadline_passed(progress_s + STALL_S))
            fail_test("only %zu updates came from Kafka:\n%s", stored, test_server_log(server));
        stored = accepted;
    }
    http_close(&http);
    test_server_kill(server);
    return progress_s - start_s;
}

static void measure_kafka(const struct workload *workload, double copy_rate)
{
    int partitions = (int)(workload->lanes[0].lines.size * LANES / PARTITION_BYTES) + 4;
    struct broker *broker;
    struct error err;
    assert_ok(broker_start(TOPIC, partitions, &broker, &err));
    struct kafka_topic topic = {.brokers = broker_address(broker), .name = TOPIC};
    produce(&topic, workload);

    double pieces = (double)workload->pieces.count;
    struct comparison row = {
        "Ingest from Kafka, pieces",          "PostGIS COPY", UNIT_RATE,
        pieces / consume_s(&topic, workload), copy_rate,      .target = TARGET};
    report_comparison(row);
    row.peer = "Consumer that discards";
    row.theirs = pieces / discard_messages_s(&topic, partitions, (int64_t)workload->updates);
    report_floor(row);
    report_note("Kafka is the embedded broker, on the same cores, with the whole feed waiting in "
                "%d partitions.",
                partitions);
    broker_stop(broker);
}

void section_ingest(void)
{
    const struct workload *workload = workload_shared();
    double pieces = (double)workload->pieces.count;
    double rate = pieces / service_history()->load_s, copy_rate = pieces / postgis_shared()->load_s;
    report_comparison((struct comparison){"Ingest over HTTP, pieces", "PostGIS COPY", UNIT_RATE,
                                          rate, copy_rate, .target = TARGET});
    measure_kafka(workload, copy_rate);
}
