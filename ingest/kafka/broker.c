#include "ingest/kafka/broker.h"

#include <librdkafka/rdkafka.h>
#include <librdkafka/rdkafka_mock.h>
#include <stdlib.h>

#include "base/memory.h"

#define BROKER_ID 1

struct broker {
    rd_kafka_t *host; /* the cluster has to live in some client */
    rd_kafka_mock_cluster_t *cluster;
};

enum err_code broker_start(const char *topic, int partitions, struct broker **out,
                           struct error *err)
{
    *out = NULL;
    char reason[256] = "no loopback port is free";
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    rd_kafka_conf_set(conf, "log_level", "3", NULL, 0); /* it would warn that it has no brokers */
    struct broker *broker = memory_zeroed(1, sizeof *broker);
    broker->host = rd_kafka_new(RD_KAFKA_PRODUCER, conf, reason, sizeof reason);
    if (broker->host)
        broker->cluster = rd_kafka_mock_cluster_new(broker->host, 1);
    else
        rd_kafka_conf_destroy(conf);
    if (!broker->cluster) {
        broker_stop(broker);
        return error_set(err, ERR_UNAVAILABLE, "cannot start the embedded broker: %s", reason);
    }
    rd_kafka_mock_topic_create(broker->cluster, topic, partitions, 1);
    *out = broker;
    return ERR_OK;
}

void broker_stop(struct broker *broker)
{
    if (!broker)
        return;
    if (broker->cluster)
        rd_kafka_mock_cluster_destroy(broker->cluster);
    if (broker->host)
        rd_kafka_destroy(broker->host);
    free(broker);
}

const char *broker_address(const struct broker *broker)
{
    return rd_kafka_mock_cluster_bootstraps(broker->cluster);
}

void broker_set_reachable(struct broker *broker, bool reachable)
{
    if (reachable)
        rd_kafka_mock_broker_set_up(broker->cluster, BROKER_ID);
    else
        rd_kafka_mock_broker_set_down(broker->cluster, BROKER_ID);
}
