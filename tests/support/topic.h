/* A Kafka topic as a test feeds it, and a server as it consumes it. The updates are on the roads of
 * tests/support/server.h. Anything that goes wrong fails the test. */
#ifndef TESTS_SUPPORT_TOPIC_H
#define TESTS_SUPPORT_TOPIC_H

#include <librdkafka/rdkafka.h>

#include "tests/support/server.h"

#define SIGHTING_TIME_S 1772438400

struct test_topic {
    const char *brokers, *name;
    rd_kafka_t *producer; /* lasts until the program ends */
};

/* The properties are names and values in turn, as ARGS("compression.codec", "lz4"), or NULL. */
struct test_topic test_topic_open(const char *brokers, const char *name,
                                  const char *const *properties);

/* Each returns once the broker has acknowledged. A NULL message is sent as null. */
void test_topic_send(struct test_topic topic, int32_t partition, const char *message);

/* The vehicles PREFIX-0, PREFIX-1... each enter the edge a at SIGHTING_TIME_S. */
void test_topic_send_sightings(struct test_topic topic, int32_t partition, const char *prefix,
                               int count);

/* The offset that a group has committed, or a negative number. */
int64_t test_topic_committed(struct test_topic topic, const char *group, int32_t partition);

/* The flags for a server that consumes the topic, followed by `more`, which may be NULL. */
const char *const *test_topic_flags(struct test_topic topic, const char *const *more);

/* The number at a path of /v1/status, such as "updates.accepted". */
double status_number(const struct test_server *server, const char *path);

/* These wait until /v1/status has this number, or a string that holds these words. */
void await_status_number(const struct test_server *server, const char *path, double expected);
void await_status_words(const struct test_server *server, const char *path, const char *words);

/* Waits until exactly this many vehicles were seen at SIGHTING_TIME_S. */
void await_sightings(const struct test_server *server, int count);

/* Waits for the one gap that the status, the log and the rejections must all tell of. */
void await_gap(const struct test_server *server, const char *words);

#endif
