/* The server against Apache Kafka. Run it with `make test-kafka`, or under with-broker. */
#include <unistd.h>

#include "base/memory.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#define TIMEOUT_MS 60000

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    if (!value)
        fail_test("%s is not set; run this under tests/kafka/with-broker", name);
    return value;
}

static void control_broker(const char *action)
{
    assert_exit(run_command(ARGS(variable("KAFKA_CONTROL"), action)), 0);
}

/* A topic that does not exist yet. */
static struct test_topic name_topic(const char *name)
{
    return test_topic_open(variable("KAFKA_BROKERS"), kept_printf("%s-%d", name, getpid()), NULL);
}

/* The same topic through a new producer, which has no stale knowledge of it. */
static struct test_topic reopen(struct test_topic topic, const char *const *properties)
{
    return test_topic_open(topic.brokers, topic.name, properties);
}

/* Waits for the answer to the request that was sent with this queue, and releases the queue. */
static void finish_request(rd_kafka_queue_t *queue)
{
    rd_kafka_event_t *answer = rd_kafka_queue_poll(queue, TIMEOUT_MS);
    assert_non_null(answer);
    assert_int_equal(rd_kafka_event_error(answer), 0);
    rd_kafka_event_destroy(answer);
    rd_kafka_queue_destroy(queue);
}

static void create_topic(struct test_topic topic, int partitions)
{
    rd_kafka_queue_t *queue = rd_kafka_queue_new(topic.producer);
    rd_kafka_NewTopic_t *request = rd_kafka_NewTopic_new(topic.name, partitions, 1, NULL, 0);
    rd_kafka_CreateTopics(topic.producer, &request, 1, NULL, queue);
    finish_request(queue);
    rd_kafka_NewTopic_destroy(request);
}

static void grow_topic(struct test_topic topic, size_t partitions)
{
    rd_kafka_queue_t *queue = rd_kafka_queue_new(topic.producer);
    rd_kafka_NewPartitions_t *request = rd_kafka_NewPartitions_new(topic.name, partitions, NULL, 0);
    rd_kafka_CreatePartitions(topic.producer, &request, 1, NULL, queue);
    finish_request(queue);
    rd_kafka_NewPartitions_destroy(request);
}

static void delete_topic(struct test_topic topic)
{
    rd_kafka_queue_t *queue = rd_kafka_queue_new(topic.producer);
    rd_kafka_DeleteTopic_t *request = rd_kafka_DeleteTopic_new(topic.name);
    rd_kafka_DeleteTopics(topic.producer, &request, 1, NULL, queue);
    finish_request(queue);
    rd_kafka_DeleteTopic_destroy(request);
}

/* Moves the start of partition 0, as retention does. */
static void remove_before(struct test_topic topic, int64_t offset)
{
    rd_kafka_queue_t *queue = rd_kafka_queue_new(topic.producer);
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(1);
    rd_kafka_topic_partition_list_add(list, topic.name, 0)->offset = offset;
    rd_kafka_DeleteRecords_t *request = rd_kafka_DeleteRecords_new(list);
    rd_kafka_DeleteRecords(topic.producer, &request, 1, NULL, queue);
    finish_request(queue);
    rd_kafka_DeleteRecords_destroy(request);
    rd_kafka_topic_partition_list_destroy(list);
}

static struct test_topic new_topic(const char *name, int partitions)
{
    struct test_topic topic = name_topic(name);
    create_topic(topic, partitions);
    return topic;
}

static void recreate_topic(struct test_topic topic, const char *prefix, int count)
{
    create_topic(topic, 1);
    test_topic_send_sightings(reopen(topic, NULL), 0, prefix, count);
}

/* Fetches so small that a backlog takes a while, and a kill falls in the middle of it. */
#define SLOWLY ARGS("-X", "max.partition.fetch.bytes=1000")
#define SMALL_BATCHES ARGS("batch.num.messages", "10")

static void await_some_accepted(const struct test_server *server)
{
    for (struct patience patience = {0}; status_number(server, "updates.accepted") == 0;)
        assert_true(wait_a_moment(&patience));
}

static void the_broker_is_down_at_the_start_and_fails_mid_stream(void **state)
{
    (void)state;
    struct test_topic topic = reopen(new_topic("outage", 2), SMALL_BATCHES);
    test_topic_send_sightings(topic, 0, "before", 20000);
    control_broker("stop");
    struct test_server *server = test_server_new();
    test_server_launch(server, test_topic_flags(topic, SLOWLY));
    await_status_words(server, "kafka.problem", "Connection refused");
    assert_status(test_server_get(server, "/healthz"), 200);
    assert_status(test_server_get(server, "/readyz"), 503);

    control_broker("start");
    await_some_accepted(server);
    control_broker("stop");
    await_status_words(server, "kafka.problem", "no answer");
    control_broker("start");
    test_topic_send_sightings(topic, 1, "after", 500);
    await_sightings(server, 20500);
    test_server_await_ready(server);
    assert_int_equal(status_number(server, "updates.accepted"), 20500);
    assert_int_equal(status_number(server, "kafka.gaps"), 0);
    test_server_stop(server);
}

static double stored_offset(const struct test_server *server)
{
    return status_number(server, "kafka.partitions.0.next");
}

static void kills_mid_stream_neither_lose_nor_repeat(void **state)
{
    (void)state;
    enum {
        COUNT = 30000
    };
    struct test_topic topic = reopen(new_topic("kills", 1), SMALL_BATCHES);
    test_topic_send_sightings(topic, 0, "v", COUNT);
    struct test_server *server = test_server_new();
    for (int round = 0; round < 4; round++) {
        test_server_launch(server, test_topic_flags(topic, SLOWLY));
        await_some_accepted(server);
        test_topic_send_sightings(topic, 0, kept_printf("round%d", round), 1000);
        test_server_kill(server);
    }
    test_topic_send_sightings(topic, 0, "last", 1000);

    test_server_restart(server, NULL);
    struct client_reply reply =
        test_server_get(server, "/v1/vehicles?at=%d&count=true", SIGHTING_TIME_S);
    test_server_restart(server, test_topic_flags(topic, NULL));
    assert_int_equal(stored_offset(server), COUNT + 5000);
    assert_int_equal(json_number_at(reply.json, "count") +
                         status_number(server, "updates.accepted"),
                     COUNT + 5000);
    await_sightings(server, COUNT + 5000);
    test_server_stop(server);
}

static void a_topic_appears_and_grows(void **state)
{
    (void)state;
    struct test_topic topic = name_topic("later");
    struct test_server *server = test_server_new();
    test_server_launch(server, test_topic_flags(topic, NULL));
    await_status_words(server, "kafka.problem", "does not exist");
    assert_status(test_server_get(server, "/readyz"), 503);

    create_topic(topic, 1);
    test_topic_send_sightings(topic, 0, "first", 10);
    await_sightings(server, 10);
    grow_topic(topic, 3);
    test_topic_send_sightings(reopen(topic, NULL), 2, "added", 7);
    await_sightings(server, 17);
    test_server_await_ready(server);
    assert_int_equal(status_number(server, "updates.accepted"), 17);
    assert_contains(test_server_log(server), "reading 3 partitions");
    test_server_stop(server);
}

static void send_in_transaction(struct test_topic topic, const char *prefix, int count)
{
    assert_null(rd_kafka_begin_transaction(topic.producer));
    test_topic_send_sightings(topic, 0, prefix, count);
}

static void only_committed_transactions_count(void **state)
{
    (void)state;
    struct test_topic topic = reopen(new_topic("transactions", 2), ARGS("transactional.id", "t"));
    assert_null(rd_kafka_init_transactions(topic.producer, TIMEOUT_MS));
    send_in_transaction(topic, "kept", 3);
    assert_null(rd_kafka_commit_transaction(topic.producer, TIMEOUT_MS));
    send_in_transaction(topic, "aborted", 50);
    assert_null(rd_kafka_abort_transaction(topic.producer, TIMEOUT_MS));
    send_in_transaction(topic, "open", 4);

    /* Partition 1 is empty, and what can be read of 0 ends in a marker. */
    const char *const *flags = test_topic_flags(topic, ARGS("--group", "watched"));
    struct test_server *server = test_server_start(flags);
    assert_int_equal(status_number(server, "updates.accepted"), 3);
    assert_null(rd_kafka_commit_transaction(topic.producer, TIMEOUT_MS));
    await_sightings(server, 7);

    /* Lag monitors must see 0, so the offset passes the three markers too. */
    for (struct patience patience = {0}; test_topic_committed(topic, "watched", 0) != 57 + 3;)
        assert_true(wait_a_moment(&patience));
    test_server_restart(server, flags);
    assert_int_equal(status_number(server, "updates.accepted"), 0);
    assert_int_equal(status_number(server, "kafka.lag"), 0);
    assert_int_equal(status_number(server, "kafka.gaps"), 0);
    test_server_stop(server);
}

static void only_unread_messages_that_were_removed_are_a_gap(void **state)
{
    (void)state;
    struct test_topic topic = new_topic("retention", 1);
    const char *const *flags = test_topic_flags(topic, NULL);
    test_topic_send_sightings(topic, 0, "read", 10);
    struct test_server *server = test_server_start(flags);
    remove_before(topic, 10);
    test_server_restart(server, flags);
    assert_int_equal(status_number(server, "kafka.gaps"), 0);
    test_server_stop(server);

    test_topic_send_sightings(topic, 0, "unread", 20);
    remove_before(topic, 25);
    test_server_restart(server, flags);
    await_gap(server, "offsets 10 to 24 were removed");
    await_sightings(server, 15);
    test_server_stop(server);
}

static void a_topic_is_recreated_while_the_server_is_down(void **state)
{
    (void)state;
    struct test_topic topic = new_topic("recreated", 1);
    test_topic_send_sightings(topic, 0, "old", 10);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    test_server_stop(server);
    delete_topic(topic);
    recreate_topic(topic, "new", 30);
    test_server_restart(server, test_topic_flags(topic, NULL));
    await_gap(server, "recreated");
    await_sightings(server, 40);
    test_server_stop(server);
}

/* At once, so that the server may never see it missing, and with more messages than before. */
static void a_topic_is_recreated_under_a_running_server(void **state)
{
    (void)state;
    struct test_topic topic = new_topic("swapped", 1);
    test_topic_send_sightings(topic, 0, "old", 10);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    delete_topic(topic);
    recreate_topic(topic, "new", 30);
    await_gap(server, "recreated");
    await_sightings(server, 40);

    delete_topic(topic);
    await_status_words(server, "kafka.problem", "does not exist");
    test_server_stop(server);
}

static void every_codec_is_read(void **state)
{
    (void)state;
    static const char *const codecs[] = {"none", "gzip", "snappy", "lz4", "zstd"};
    struct test_topic topic = new_topic("codecs", 1);
    for (size_t i = 0; i < COUNT_OF(codecs); i++)
        test_topic_send_sightings(reopen(topic, ARGS("compression.codec", codecs[i])), 0, codecs[i],
                                  200);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    await_sightings(server, 1000);
    test_server_stop(server);
}

static const char *login_file(const char *password)
{
    return scratch_file(
        "login.conf",
        text_of(kept_printf("kafka-property = security.protocol=sasl_ssl\n"
                            "kafka-property = sasl.mechanism=SCRAM-SHA-512\n"
                            "kafka-property = ssl.ca.location=%s\n"
                            "kafka-property = sasl.username=%s\n"
                            "kafka-property = sasl.password=%s\n"
                            "log-level = debug\n",
                            variable("KAFKA_CERTIFICATE"), variable("KAFKA_USER"), password)));
}

static void scram_over_tls_works_and_keeps_its_secret(void **state)
{
    (void)state;
    struct test_topic topic = new_topic("secure", 2);
    topic.brokers = variable("KAFKA_SECURE_BROKERS");
    const char *password = variable("KAFKA_PASSWORD"), *login = login_file(password);
    assert_exit(run_command(ARGS("milepost", "simulate", "--network", test_network_file(),
                                 "--vehicles=5", "--duration=1m", "--kafka", topic.brokers,
                                 "--topic", topic.name, "--config", login)),
                0);
    struct test_server *server =
        test_server_start(test_topic_flags(topic, ARGS("--config", login)));
    assert_true(status_number(server, "updates.accepted") >= 5);
    test_server_stop(server);
    assert_null(strstr(test_server_log(server), password));

    test_server_launch(server, test_topic_flags(topic, ARGS("--config", login_file("mistyped"))));
    await_status_words(server, "kafka.problem", "Authentication failed");
    assert_null(strstr(test_server_get(server, "/v1/status").body, "mistyped"));
    test_server_stop(server);
    assert_null(strstr(test_server_log(server), "mistyped"));
}

/* An argument, such as "*recreated*", picks the tests to run. */
int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_broker_is_down_at_the_start_and_fails_mid_stream),
        cmocka_unit_test(kills_mid_stream_neither_lose_nor_repeat),
        cmocka_unit_test(a_topic_appears_and_grows),
        cmocka_unit_test(only_committed_transactions_count),
        cmocka_unit_test(only_unread_messages_that_were_removed_are_a_gap),
        cmocka_unit_test(a_topic_is_recreated_while_the_server_is_down),
        cmocka_unit_test(a_topic_is_recreated_under_a_running_server),
        cmocka_unit_test(every_codec_is_read),
        cmocka_unit_test(scram_over_tls_works_and_keeps_its_secret),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
