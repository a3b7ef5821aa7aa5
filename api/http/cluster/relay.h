/* Joins the nodes' streams of server-sent events into one. */
#ifndef API_HTTP_CLUSTER_RELAY_H
#define API_HTTP_CLUSTER_RELAY_H

#include "api/http/cluster/gathering.h"

/* Makes the request's reply of the streams that the cover has begun. It opens with the event
 * "partial" if partitions are missing. If a node's stream breaks off, it ends with the event
 * "interrupted": a client that connects again gets a new cover. */
void relay_begin(struct gathering *gathering);

#endif
