/* A Kafka topic and how to reach it. All strings are borrowed. */
#ifndef INGEST_KAFKA_TOPIC_H
#define INGEST_KAFKA_TOPIC_H

#include <stddef.h>

struct kafka_topic {
    const char *brokers; /* HOST:PORT,HOST:PORT... */
    const char *name;
    const char *const *properties; /* librdkafka's, as "name=value"; no value is ever logged */
    size_t property_count;
};

#endif
