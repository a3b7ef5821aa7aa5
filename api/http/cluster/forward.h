/* Updates that were posted to one node go through Kafka to the nodes that own their vehicles. */
#ifndef API_HTTP_CLUSTER_FORWARD_H
#define API_HTTP_CLUSTER_FORWARD_H

#include "api/http/request.h"
#include "ingest/batch.h"

struct forwarding;

/* For a request to a node in a cluster. The request holds it. */
struct forwarding *forwarding_open(struct request *request);

/* Returns once the brokers have the batch's updates, and this node has kept its rejections. */
enum err_code forwarding_send(struct forwarding *forwarding, const struct batch *batch,
                              struct error *err);

/* Waits, for the query timeout at most, until queries see all that was sent. If they do not, makes
 * the reply's status 202 and adds members that say so to its open JSON object. */
void forwarding_await(struct forwarding *forwarding, struct buffer *out);

/* The update as JSON that decodes to the same mark, whatever a node's options for decoding. */
void update_put_json(const struct network *network, struct text vehicle, const struct mark *mark,
                     struct buffer *out);

#endif
