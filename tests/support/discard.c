#include "tests/support/discard.h"

#include <librdkafka/rdkafka.h>

#include "base/clock.h"

#define POLL_MESSAGES 512

double discard_messages_s(const struct kafka_topic *topic, int32_t partitions, int64_t count)
{
    double start_s = clock_steady_s();
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    rd_kafka_conf_set(conf, "bootstrap.servers", topic->brokers, NULL, 0);
    rd_kafka_conf_set(conf, "group.id", "floor", NULL, 0);
    rd_kafka_conf_set(conf, "queued.min.messages", "10000000", NULL, 0);
    rd_kafka_conf_set(conf, "queued.max.messages.kbytes", "2097151", NULL, 0);
    rd_kafka_conf_set(conf, "fetch.wait.max.ms", "10", NULL, 0);
    rd_kafka_t *client = rd_kafka_new(RD_KAFKA_CONSUMER, conf, NULL, 0);
    rd_kafka_queue_t *queue = rd_kafka_queue_get_consumer(client);
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(partitions);
    for (int32_t i = 0; i < partitions; i++)
        rd_kafka_topic_partition_list_add(list, topic->name, i)->offset = 0;
    rd_kafka_assign(client, list);
    for (int64_t left = count; left > 0;) {
        rd_kafka_message_t *messages[POLL_MESSAGES];
        ssize_t got = rd_kafka_consume_batch_queue(queue, 10, messages, POLL_MESSAGES);
        for (ssize_t i = 0; i < got; i++, left--)
            rd_kafka_message_destroy(messages[i]);
    }
    double taken_s = clock_steady_s() - start_s;
    rd_kafka_topic_partition_list_destroy(list);
    rd_kafka_queue_destroy(queue);
    rd_kafka_destroy_flags(client, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    return taken_s;
}
