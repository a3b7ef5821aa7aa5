#include "tests/support/topic.h"

#include <stdio.h>

#include "base/array.h"
#include "tests/support/testing.h"

#define TIMEOUT_MS 60000

static void release_client(void *client)
{
    rd_kafka_destroy_flags(client, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
}

static void on_delivery(rd_kafka_t *client, const rd_kafka_message_t *message, void *ctx)
{
    (void)client, (void)ctx;
    if (message->err)
        fail_test("a message was not delivered: %s", rd_kafka_err2str(message->err));
}

static void set_properties(rd_kafka_conf_t *conf, const char *const *properties)
{
    char reason[256];
    for (; properties && *properties; properties += 2)
        if (rd_kafka_conf_set(conf, properties[0], properties[1], reason, sizeof reason))
            fail_test("%s", reason);
}

static rd_kafka_t *new_client(rd_kafka_type_t type, const char *brokers,
                              const char *const *properties)
{
    char reason[256];
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    set_properties(conf, ARGS("bootstrap.servers", brokers, "log_level", "2",
                              "reconnect.backoff.max.ms", "200"));
    set_properties(conf, properties);
    rd_kafka_conf_set_dr_msg_cb(conf, on_delivery);
    rd_kafka_t *client = rd_kafka_new(type, conf, reason, sizeof reason);
    if (!client)
        fail_test("%s", reason);
    return client;
}

struct test_topic test_topic_open(const char *brokers, const char *name,
                                  const char *const *properties)
{
    rd_kafka_t *producer = new_client(RD_KAFKA_PRODUCER, brokers, properties);
    return (struct test_topic){brokers, name, keep_until_exit(producer, release_client)};
}

static void queue_message(struct test_topic topic, int32_t partition, const char *message)
{
    rd_kafka_topic_t *handle = rd_kafka_topic_new(topic.producer, topic.name, NULL);
    assert_int_equal(rd_kafka_produce(handle, partition, RD_KAFKA_MSG_F_COPY, (void *)message,
                                      message ? strlen(message) : 0, NULL, 0, NULL),
                     0);
    rd_kafka_topic_destroy(handle);
}

void test_topic_send(struct test_topic topic, int32_t partition, const char *message)
{
    queue_message(topic, partition, message);
    assert_int_equal(rd_kafka_flush(topic.producer, TIMEOUT_MS), 0);
}

void test_topic_send_sightings(struct test_topic topic, int32_t partition, const char *prefix,
                               int count)
{
    for (int i = 0; i < count; i++) {
        char message[128];
        snprintf(message, sizeof message,
                 "{\"vehicle\":\"%s-%d\",\"event\":\"enter\",\"edge\":\"a\",\"time\":%d}", prefix,
                 i, SIGHTING_TIME_S);
        queue_message(topic, partition, message);
    }
    assert_int_equal(rd_kafka_flush(topic.producer, TIMEOUT_MS), 0);
}

int64_t test_topic_committed(struct test_topic topic, const char *group, int32_t partition)
{
    rd_kafka_t *client = new_client(RD_KAFKA_CONSUMER, topic.brokers, ARGS("group.id", group));
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(1);
    rd_kafka_topic_partition_list_add(list, topic.name, partition);
    int64_t offset = rd_kafka_committed(client, list, TIMEOUT_MS) ? -1 : list->elems[0].offset;
    rd_kafka_topic_partition_list_destroy(list);
    release_client(client);
    return offset;
}

const char *const *test_topic_flags(struct test_topic topic, const char *const *more)
{
    const char *usual[] = {"--clock", "feed", "--kafka", topic.brokers, "--topic", topic.name};
    ARRAY(const char *) flags = {0};
    for (size_t i = 0; i < COUNT_OF(usual); i++)
        ARRAY_PUSH(&flags, usual[i]);
    for (; more && *more; more++)
        ARRAY_PUSH(&flags, *more);
    ARRAY_PUSH(&flags, NULL);
    return keep_until_exit(flags.items, free);
}

static struct client_reply get_status(const struct test_server *server)
{
    return test_server_get(server, "/v1/status");
}

double status_number(const struct test_server *server, const char *path)
{
    return json_number_at(get_status(server).json, path);
}

static void wait_for(const struct test_server *server, struct patience *patience, const char *what)
{
    if (!wait_a_moment(patience))
        fail_test("waited in vain for %s\n%s%s", what, get_status(server).body,
                  test_server_log(server));
}

void await_status_number(const struct test_server *server, const char *path, double expected)
{
    for (struct patience patience = {0}; status_number(server, path) != expected;)
        wait_for(server, &patience, kept_printf("%s to be %g", path, expected));
}

void await_status_words(const struct test_server *server, const char *path, const char *words)
{
    for (struct patience patience = {0};; wait_for(server, &patience, words)) {
        const char *found = json_string_value(json_at(get_status(server).json, path));
        if (found && strstr(found, words))
            return;
    }
}

void await_sightings(const struct test_server *server, int count)
{
    for (struct patience patience = {0};;) {
        struct client_reply reply =
            test_server_get(server, "/v1/vehicles?at=%d&count=true", SIGHTING_TIME_S);
        if (json_number_at(reply.json, "count") == count)
            return;
        wait_for(server, &patience, kept_printf("%d vehicles, but found %s", count, reply.body));
    }
}

void await_gap(const struct test_server *server, const char *words)
{
    await_status_words(server, "kafka.last_gap", words);
    await_status_number(server, "updates.rejected", 1);
    assert_int_equal(status_number(server, "kafka.gaps"), 1);
    assert_contains(test_server_log(server), words);
    json_t *rejections = test_server_get(server, "/v1/rejections").json;
    assert_contains(json_string_at(rejections, "rejections.0.error"), words);
}
