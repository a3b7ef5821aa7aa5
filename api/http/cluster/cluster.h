/* Several nodes that share the partitions of one Kafka topic and answer as one. docs/cluster.md
 * tells how. The routes see this header, part.h, extras.h and forward.h; the rest of the folder is
 * behind them. Thread-safe. */
#ifndef API_HTTP_CLUSTER_CLUSTER_H
#define API_HTTP_CLUSTER_CLUSTER_H

#include "api/http/lanes.h"
#include "ingest/kafka/topic.h"

#define CLUSTER_MAX_PEERS 1000

/* The strings are borrowed until the cluster has stopped. */
struct cluster_settings {
    const char *const *peers; /* URLs; this node's own may be among them */
    size_t peer_count;
    const char *token_file;     /* holds the token that is shown to peers; or NULL */
    const char *authority_file; /* PEM certificates that vouch for peers; NULL for the system's */
};

/* Gives the error that cluster_start would, with no need for a service. */
enum err_code cluster_check(const struct cluster_settings *settings, struct error *err);

/* Returns without waiting for a peer. Borrows the service, which must have a consumer. With no
 * peers, the node forwards updates but answers queries from its own share. */
enum err_code cluster_start(const struct cluster_settings *settings,
                            const struct kafka_topic *topic, const struct service *service,
                            struct cluster **out, struct error *err);

/* Accepts NULL. No request may be running. */
void cluster_stop(struct cluster *cluster);

/* Answers a request whose route has a reach beyond one node: for the fleet or, if the request
 * asks for that, for this node alone. */
enum err_code cluster_answer(struct request *request, struct lanes *lanes);

bool cluster_has_peers(const struct cluster *cluster);

/* Has each partition a live node? */
bool cluster_is_whole(struct cluster *cluster);

/* The members of the object at /v1/node. */
void cluster_describe_node(struct cluster *cluster, struct buffer *out);

/* The body of /v1/node/lessons. */
void cluster_put_lessons(struct cluster *cluster, size_t page, struct buffer *out);

/* The object "cluster" of /v1/status. */
void cluster_describe(struct cluster *cluster, struct buffer *out);

#endif
