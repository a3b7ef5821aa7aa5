/* A Kafka broker inside this process, for the demo and for tests: librdkafka's mock cluster. It
 * listens on a free loopback port, and keeps only the newest 5 MiB of each partition, in memory. */
#ifndef INGEST_KAFKA_BROKER_H
#define INGEST_KAFKA_BROKER_H

#include <stdbool.h>

#include "base/error.h"

struct broker;

enum err_code broker_start(const char *topic, int partitions, struct broker **out,
                           struct error *err);

/* Accepts NULL. */
void broker_stop(struct broker *broker);

/* "127.0.0.1:PORT", valid until the broker stops. */
const char *broker_address(const struct broker *broker);

/* Drops and refuses connections, or accepts them again. The messages stay. */
void broker_set_reachable(struct broker *broker, bool reachable);

#endif
