/* The floor for ingest from Kafka: a consumer that throws its messages away. */
#ifndef TESTS_SUPPORT_DISCARD_H
#define TESTS_SUPPORT_DISCARD_H

#include <stdint.h>

#include "ingest/kafka/topic.h"

/* Reads `count` messages from the start of the partitions, and returns the seconds that it took. */
double discard_messages_s(const struct kafka_topic *topic, int32_t partitions, int64_t count);

#endif
