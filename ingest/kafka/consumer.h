/* Feeds an engine from a Kafka topic, on threads of its own. Each partition's offset is stored in
 * one transaction with the data, so a crash neither loses nor repeats a message. The consumer
 * outlasts outages, a missing topic and a full disk, and its status says what it is waiting for. */
#ifndef INGEST_KAFKA_CONSUMER_H
#define INGEST_KAFKA_CONSUMER_H

#include "ingest/engine.h"
#include "ingest/kafka/topic.h"

struct consumer;
struct decode_options;

struct consumer_settings {
    struct kafka_topic topic;
    const char *group;         /* gets a copy of the offsets, for lag monitors; NULL: "milepost" */
    const int32_t *partitions; /* with a count of 0, all of them, also those added later */
    size_t partition_count;
    const struct decode_options *decode; /* NULL for the defaults; must outlive the consumer */
};

/* Gives the error that consumer_start would, with no need for an engine. */
enum err_code consumer_check(const struct consumer_settings *settings, struct error *err);

/* Returns without waiting for a broker. Copies the settings and borrows the engine. Gives
 * ERR_INVALID for a topic name or a property that cannot be used. */
enum err_code consumer_start(const struct consumer_settings *settings, struct engine *engine,
                             struct consumer **out, struct error *err);

/* Stops and frees the consumer within a few seconds, whatever the brokers do. Accepts NULL. */
void consumer_stop(struct consumer *consumer);

#define OFFSET_UNKNOWN INT64_C(-1)

struct partition_status {
    int32_t partition;
    int64_t next; /* everything before this offset is stored; or OFFSET_UNKNOWN */
    int64_t end;  /* the offset after the broker's last readable message; or OFFSET_UNKNOWN */
    int64_t lag;  /* end - next, or 0 while either is unknown */
};

struct consumer_status {
    int64_t lag;        /* the sum over the partitions */
    bool caught_up;     /* each partition has been stored up to its end, and nothing is amiss */
    char problem[512];  /* what holds ingest up just now; else empty */
    uint64_t gaps;      /* since this start: times that messages were gone before they were read */
    char last_gap[512]; /* the newest of them in words; each is also kept as a rejection */
    size_t topic_size;  /* how many partitions the whole topic has; 0 until that is known */
    ARRAY(struct partition_status) partitions; /* in rising order */
};

/* Thread-safe and quick. Release the result with consumer_status_free. */
struct consumer_status consumer_status(struct consumer *consumer);
void consumer_status_free(struct consumer_status *status);

#endif
