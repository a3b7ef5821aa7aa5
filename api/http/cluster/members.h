/* Keeps track of the peers: a thread asks each for /v1/node twice a second. There is no election
 * and no shared state; each node goes by what it has heard itself. Thread-safe. */
#ifndef API_HTTP_CLUSTER_MEMBERS_H
#define API_HTTP_CLUSTER_MEMBERS_H

#include "api/http/cluster/calls.h"
#include "api/http/cluster/census.h"
#include "api/http/server.h"

#define NODE_PATH "/v1/node"

struct members;

/* Borrows its arguments, but copies the URLs. The service must have a consumer. */
struct members *members_start(const struct service *service, const char *topic,
                              const char *const *urls, size_t url_count, struct dialer *dialer);

/* Accepts NULL. */
void members_stop(struct members *members);

/* Replaces the census with what was last heard. */
void members_census(struct members *members, struct census *census);

/* Asks the peers now, except those that last let a call time out. */
void members_refresh(struct members *members);

/* By place in the census. */
bool members_is_down(struct members *members, size_t place);

/* This node, as it would stand in a census. The caller frees it. */
struct member members_self(struct members *members);

/* The members of the JSON object at NODE_PATH. */
void members_describe_self(struct members *members, struct buffer *out);

#endif
