/* The server against the embedded broker. tests/kafka has what only a real broker can show. */
#include <sys/resource.h>

#include "base/memory.h"
#include "ingest/kafka/broker.h"
#include "ingest/kafka/producer.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#define PARTITIONS 4

static void release_broker(void *broker)
{
    broker_stop(broker);
}

static struct broker *new_broker(void)
{
    struct broker *broker;
    struct error err;
    assert_ok(broker_start("fleet", PARTITIONS, &broker, &err));
    return keep_until_exit(broker, release_broker);
}

static struct test_topic topic_of(const struct broker *broker)
{
    return test_topic_open(broker_address(broker), "fleet", NULL);
}

static void bad_messages_are_kept_and_stop_nothing(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    test_topic_send_sightings(topic, 1, "first", 1);
    test_topic_send(topic, 1, "{\"vehicle\":\"cut");
    test_topic_send(topic, 1, NULL);
    test_topic_send(topic, 1, "");
    test_topic_send_sightings(topic, 1, "last", 1);

    /* Ready means stored, although the other partitions are empty. */
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    assert_int_equal(status_number(server, "updates.accepted"), 2);
    assert_int_equal(status_number(server, "updates.rejected"), 3);
    assert_int_equal(status_number(server, "kafka.lag"), 0);
    assert_int_equal(status_number(server, "kafka.partitions.1.next"), 5);
    json_t *oldest = json_at(test_server_get(server, "/v1/rejections").json, "rejections.2");
    assert_string_equal(json_string_at(oldest, "source"), "kafka fleet[1]");
    assert_int_equal(json_number_at(oldest, "position"), 1);
    assert_string_equal(json_string_at(oldest, "input"), "{\"vehicle\":\"cut");
    test_server_stop(server);
}

static void a_piece_may_span_partitions(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    test_topic_send(topic, 3,
                    "{\"vehicle\":\"v-0\",\"event\":\"exit\",\"edge\":\"a\",\"time\":1772438480}");
    await_status_number(server, "updates.accepted", 1);
    test_topic_send_sightings(topic, 0, "v", 1);
    await_status_number(server, "updates.accepted", 2);
    json_t *answer = test_server_get(server, "/v1/vehicles?at=1772438420").json;
    assert_near(json_number_at(answer, "vehicles.0.pos"), 0.25, 1e-6);
    test_server_stop(server);
}

static void a_restart_resumes_at_the_stored_offsets(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    const char *const *flags = test_topic_flags(topic, ARGS("--group", "watched"));
    test_topic_send_sightings(topic, 2, "before", 30);
    struct test_server *server = test_server_start(flags);
    test_server_kill(server);
    test_topic_send_sightings(topic, 2, "after", 12);
    test_server_restart(server, flags);
    assert_int_equal(status_number(server, "updates.accepted"), 12);
    assert_int_equal(status_number(server, "kafka.gaps"), 0);
    await_sightings(server, 42);
    for (struct patience patience = {0}; test_topic_committed(topic, "watched", 2) != 42;)
        assert_true(wait_a_moment(&patience));
    test_server_stop(server);
}

static void a_node_reads_its_share_alone(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    for (int32_t partition = 0; partition < PARTITIONS; partition++)
        test_topic_send_sightings(topic, partition, kept_printf("p%d", partition), 1 << partition);
    struct test_server *server =
        test_server_start(test_topic_flags(topic, ARGS("--partitions", "1,3")));
    assert_int_equal(status_number(server, "updates.accepted"), 2 + 8);
    test_server_stop(server);

    test_server_launch(server, test_topic_flags(topic, ARGS("--partitions", "0,7")));
    await_status_words(server, "kafka.problem", "no partition 7");
    await_sightings(server, 1 + 2 + 8);
    assert_status(test_server_get(server, "/readyz"), 503);
    test_server_stop(server);
}

/* Has a server read ten messages, then shows it another topic of the same name. */
static void assert_recreation_is_noticed(int new_count, const char *words)
{
    struct test_topic old = topic_of(new_broker()), new = topic_of(new_broker());
    test_topic_send_sightings(old, 0, "old", 10);
    test_topic_send_sightings(new, 0, "new", new_count);
    struct test_server *server = test_server_start(test_topic_flags(old, NULL));
    test_server_restart(server, test_topic_flags(new, NULL));
    assert_int_equal(status_number(server, "updates.accepted"), new_count);
    await_gap(server, words);
    await_sightings(server, 10 + new_count);
    test_server_stop(server);
}

static void a_recreated_topic_is_read_from_its_start(void **state)
{
    (void)state;
    assert_recreation_is_noticed(3, "now ends before that");
    assert_recreation_is_noticed(10, "the last message read is gone");
    assert_recreation_is_noticed(25, "the last message read is gone");
}

static void what_retention_removed_is_reported(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    test_server_stop(server);

    /* Blanks after an update, until the broker's 5 MiB overflow. */
    for (int i = 0; i < 8; i++)
        test_topic_send(topic, 0,
                        kept_printf("{\"vehicle\":\"v\",\"event\":\"enter\",\"edge\":\"a\","
                                    "\"time\":%d}%800000s",
                                    SIGHTING_TIME_S, ""));
    test_server_restart(server, test_topic_flags(topic, NULL));
    await_gap(server, "offsets 0 to 1 were removed");
    assert_int_equal(status_number(server, "updates.accepted"), 6);
    test_server_stop(server);
}

static void an_outage_is_shown_and_outlasted(void **state)
{
    (void)state;
    struct broker *broker = new_broker();
    struct test_topic topic = topic_of(broker);
    test_topic_send_sightings(topic, 0, "before", 5);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    broker_set_reachable(broker, false);
    await_status_words(server, "kafka.problem", topic.brokers);
    assert_status(test_server_get(server, "/readyz"), 503);
    await_sightings(server, 5);

    broker_set_reachable(broker, true);
    test_topic_send_sightings(topic, 0, "after", 5);
    await_sightings(server, 10);
    test_server_await_ready(server);
    assert_int_equal(status_number(server, "updates.accepted"), 10);
    test_server_stop(server);
}

static void limit_file_size(const struct test_server *server, rlim_t bytes)
{
    struct rlimit limit;
    assert_int_equal(prlimit(server->process.pid, RLIMIT_FSIZE, NULL, &limit), 0);
    limit.rlim_cur = MIN(bytes, limit.rlim_max);
    assert_int_equal(prlimit(server->process.pid, RLIMIT_FSIZE, &limit, NULL), 0);
}

static void ingest_pauses_while_nothing_can_be_written(void **state)
{
    (void)state;
    struct test_topic topic = topic_of(new_broker());
    test_topic_send_sightings(topic, 0, "before", 5);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    limit_file_size(server, 4096);
    test_topic_send_sightings(topic, 0, "during", 500);
    await_status_words(server, "kafka.problem", "ingest is paused");
    await_status_number(server, "kafka.lag", 500);
    await_sightings(server, 5);

    limit_file_size(server, RLIM_INFINITY);
    await_sightings(server, 505);
    test_server_await_ready(server);
    assert_int_equal(status_number(server, "updates.accepted"), 505);
    test_server_stop(server);
}

static void a_wrong_property_is_named_without_its_value(void **state)
{
    (void)state;
    const char *brokers = broker_address(new_broker());
    const char *const wrong[][2] = {{"sasl.pasword=s3cret", "sasl.pasword"},
                                    {"security.protocol=s3cret", "security.protocol"},
                                    {"s3cret", "name=value"}};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct outcome outcome = run_command(ARGS(
            "milepost", "serve", "--listen", "127.0.0.1:0", "--network", test_network_file(),
            "--data", scratch_path("data"), "--kafka", brokers, "--topic", "t", "-X", wrong[i][0]));
        assert_int_not_equal(outcome.status, 0);
        assert_contains(outcome.err, wrong[i][1]);
        assert_null(strstr(outcome.err, "s3cret"));
    }
}

/* librdkafka's default partitioner, CRC32, spreads these keys otherwise. */
static void the_producer_partitions_as_java_does(void **state)
{
    (void)state;
    const char *brokers = broker_address(new_broker());
    struct producer *producer;
    struct delivery delivery = {0};
    struct error err;
    assert_ok(
        producer_open(&(struct kafka_topic){.brokers = brokers, .name = "fleet"}, &producer, &err));
    struct test_topic topic = test_topic_open(brokers, "fleet", NULL);
    rd_kafka_topic_t *handle = rd_kafka_topic_new(topic.producer, topic.name, NULL);
    int64_t expected[PARTITIONS] = {0};
    for (int i = 0; i < 100; i++) {
        struct text key = text_of(kept_printf("bus-%d", i));
        assert_true(producer_send(producer, key, TEXT("{}"), &delivery));
        expected[rd_kafka_msg_partitioner_murmur2(handle, key.data, key.size, PARTITIONS, NULL,
                                                  NULL)]++;
    }
    assert_ok(producer_wait(producer, &delivery, &err));
    for (int32_t partition = 0; partition < PARTITIONS; partition++) {
        int64_t first, end;
        assert_int_equal(rd_kafka_query_watermark_offsets(topic.producer, topic.name, partition,
                                                          &first, &end, 60000),
                         0);
        assert_int_equal(end, expected[partition]);
    }
    rd_kafka_topic_destroy(handle);
    producer_close(producer);
}

static void undelivered_messages_fail_the_simulation(void **state)
{
    (void)state;
    struct broker *broker = new_broker();
    broker_set_reachable(broker, false);
    struct outcome outcome = run_command(ARGS("milepost", "simulate", "--vehicles", "2", "--kafka",
                                              broker_address(broker), "--topic", "fleet", "-X",
                                              "message.timeout.ms=50"));
    assert_exit(outcome, 1);
    assert_contains(outcome.err, "not delivered: no answer from the Kafka brokers");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_messages_are_kept_and_stop_nothing),
        cmocka_unit_test(a_piece_may_span_partitions),
        cmocka_unit_test(a_restart_resumes_at_the_stored_offsets),
        cmocka_unit_test(a_node_reads_its_share_alone),
        cmocka_unit_test(a_recreated_topic_is_read_from_its_start),
        cmocka_unit_test(what_retention_removed_is_reported),
        cmocka_unit_test(an_outage_is_shown_and_outlasted),
        cmocka_unit_test(ingest_pauses_while_nothing_can_be_written),
        cmocka_unit_test(a_wrong_property_is_named_without_its_value),
        cmocka_unit_test(the_producer_partitions_as_java_does),
        cmocka_unit_test(undelivered_messages_fail_the_simulation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
