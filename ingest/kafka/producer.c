#include "ingest/kafka/producer.h"

#include <stdlib.h>

#include "base/memory.h"
#include "ingest/kafka/client.h"
#include "ingest/kafka/worker.h"

#define POLL_MS 100

struct producer {
    struct client client; /* first, since librdkafka's callbacks get its address */
    struct worker worker; /* collects the brokers' answers; its lock guards every delivery */
};

static void settle(struct producer *producer, struct delivery *delivery,
                   rd_kafka_resp_err_t failure)
{
    pthread_mutex_lock(&producer->worker.lock);
    if (failure && delivery->failed++ == 0)
        client_explain(&producer->client, failure, &delivery->first_failure);
    if (--delivery->pending == 0)
        pthread_cond_broadcast(&producer->worker.changed);
    pthread_mutex_unlock(&producer->worker.lock);
}

static void on_delivery(rd_kafka_t *handle, const rd_kafka_message_t *message, void *client)
{
    (void)handle;
    struct offsets_reached *reached = ((struct delivery *)message->_private)->reached;
    if (reached && !message->err) {
        while (reached->count <= (size_t)message->partition)
            ARRAY_PUSH(reached, 0);
        int64_t *next = &reached->items[message->partition];
        *next = MAX(*next, message->offset + 1);
    }
    settle(client, message->_private, message->err);
}

static void *run(void *ctx)
{
    struct producer *producer = ctx;
    while (!producer->worker.stopping)
        rd_kafka_poll(producer->client.handle, POLL_MS);
    return NULL;
}

enum err_code producer_open(const struct kafka_topic *topic, struct producer **out,
                            struct error *err)
{
    /* One request at a time keeps a correction behind what it corrects. Idempotence would too,
     * but it has fatal errors, and repeats do no harm here. */
    static const struct property defaults[] = {
        {"partitioner", "murmur2_random"},
        {"max.in.flight.requests.per.connection", "1"},
        {"compression.codec", "lz4"},
        {"message.timeout.ms", "15000"},
        {"topic.metadata.propagation.max.ms", "5000"},
        {0},
    };
    static const struct property fixed[] = {{"delivery.report.only.error", "false"}, {0}};
    static const struct client_role role = {RD_KAFKA_PRODUCER, defaults, fixed, on_delivery};
    *out = NULL;
    struct producer *producer = memory_zeroed(1, sizeof *producer);
    if (client_open(&producer->client, topic, &role, err)) {
        free(producer);
        return err->code;
    }
    worker_start(&producer->worker, "kafka-send", run, producer);
    *out = producer;
    return ERR_OK;
}

void producer_close(struct producer *producer)
{
    if (!producer)
        return;
    worker_stop(&producer->worker);
    client_close(&producer->client);
    free(producer);
}

bool producer_send(struct producer *producer, struct text vehicle, struct text message,
                   struct delivery *delivery)
{
    pthread_mutex_lock(&producer->worker.lock);
    delivery->pending++;
    bool sound = delivery->failed == 0;
    pthread_mutex_unlock(&producer->worker.lock);
    if (rd_kafka_produce(producer->client.topic, RD_KAFKA_PARTITION_UA,
                         RD_KAFKA_MSG_F_COPY | RD_KAFKA_MSG_F_BLOCK, (void *)message.data,
                         message.size, vehicle.data, vehicle.size, delivery) == 0)
        return sound;
    settle(producer, delivery, rd_kafka_last_error());
    return false;
}

enum err_code producer_wait(struct producer *producer, struct delivery *delivery, struct error *err)
{
    pthread_mutex_lock(&producer->worker.lock);
    while (delivery->pending)
        pthread_cond_wait(&producer->worker.changed, &producer->worker.lock);
    pthread_mutex_unlock(&producer->worker.lock);
    if (delivery->failed == 0)
        return ERR_OK;
    return error_set(err, ERR_UNAVAILABLE, "%zu message%s not delivered: %s", delivery->failed,
                     delivery->failed == 1 ? " was" : "s were", delivery->first_failure.message);
}

int32_t producer_partition_of(const struct producer *producer, struct text vehicle, int32_t count)
{
    return rd_kafka_msg_partitioner_murmur2(producer->client.topic, vehicle.data, vehicle.size,
                                            count, NULL, NULL);
}
