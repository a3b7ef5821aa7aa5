/* Sends updates to a Kafka topic, keyed by vehicle with Java's partitioner (murmur2_random), in
 * order. Any number of threads may share one producer. */
#ifndef INGEST_KAFKA_PRODUCER_H
#define INGEST_KAFKA_PRODUCER_H

#include "base/array.h"
#include "base/error.h"
#include "base/text.h"
#include "ingest/kafka/topic.h"

struct producer;

/* By partition: the offset after the last message that was acknowledged, or 0. */
struct offsets_reached {
    ARRAY_OF(int64_t);
};

/* Follows one caller's messages until the brokers have them. Start with a zeroed one, and keep it
 * in place until producer_wait has returned. The other fields are the producer's. */
struct delivery {
    struct offsets_reached *reached; /* is kept up to date, unless it is NULL */
    size_t pending, failed;
    struct error first_failure;
};

/* Returns without waiting for a broker. Gives ERR_INVALID for a topic name or a property that
 * cannot be used. */
enum err_code producer_open(const struct kafka_topic *topic, struct producer **out,
                            struct error *err);

/* Accepts NULL. Every delivery must have been waited for. */
void producer_close(struct producer *producer);

/* Queues a copy of the message, and blocks while the queue is full. A message whose data is NULL
 * is sent as null. Returns false once any message of this delivery is known to have failed. */
bool producer_send(struct producer *producer, struct text vehicle, struct text message,
                   struct delivery *delivery);

/* Returns when every message of the delivery is acknowledged or has failed, which takes at most
 * the property message.timeout.ms (15 s unless set). Gives ERR_UNAVAILABLE if any failed. */
enum err_code producer_wait(struct producer *producer, struct delivery *delivery,
                            struct error *err);

/* Where a vehicle's updates go, in a topic of so many partitions. */
int32_t producer_partition_of(const struct producer *producer, struct text vehicle, int32_t count);

#endif
