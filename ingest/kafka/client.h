/* A librdkafka handle for one topic: what the consumer and the producer share. Thread-safe. */
#ifndef INGEST_KAFKA_CLIENT_H
#define INGEST_KAFKA_CLIENT_H

#include <librdkafka/rdkafka.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"
#include "ingest/kafka/topic.h"

struct client {
    rd_kafka_t *handle;
    rd_kafka_topic_t *topic;
    char *brokers, *topic_name;
    atomic_bool disconnected; /* set when a poll finds that a connection failed */
    pthread_mutex_t lock;
    struct error last_failure; /* of a connection */
    double last_failure_s;
};

struct property {
    const char *name, *value;
};

/* Both lists end with a NULL name. The user's properties override `defaults` but not `fixed`. */
struct client_role {
    rd_kafka_type_t type;
    const struct property *defaults, *fixed;
    void (*on_delivery)(rd_kafka_t *handle, const rd_kafka_message_t *message, void *client);
};

/* Fills a client, which must then stay in place. Gives ERR_INVALID, and leaves nothing to close,
 * for a name or a property that cannot be used; the message never holds a property's value. */
enum err_code client_open(struct client *client, const struct kafka_topic *topic,
                          const struct client_role *role, struct error *err);

/* Takes two seconds at most. Every queue and message must have been released. */
void client_close(struct client *client);

/* Puts a failed request into words, with the connection's failure if one lies behind it. Returns
 * ERR_NOT_FOUND if the topic does not exist, else ERR_UNAVAILABLE. */
enum err_code client_explain(struct client *client, rd_kafka_resp_err_t failure, struct error *err);

#endif
