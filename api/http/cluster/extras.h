/* What two routes need of each node besides its items, as the extra of api/http/cluster/part.h.
 * Readers join the extras of all parts, and what they give lasts as long as the request. */
#ifndef API_HTTP_CLUSTER_EXTRAS_H
#define API_HTTP_CLUSTER_EXTRAS_H

#include "api/http/request.h"
#include "api/query/incident/incident.h"
#include "api/query/traffic/traffic.h"

/* Vehicles in the order of their ids. */
struct cast {
    size_t count;
    const struct text *ids;
    const struct conduct *conducts; /* from parts, only their steps */
};

void extra_put_cast(struct buffer *out, const struct network *network, struct cast cast);
enum err_code extras_read_cast(struct request *request, struct cast *cast);

void extra_put_sums(struct buffer *out, const struct network *network,
                    const struct traffic_sums *sums);
enum err_code extras_read_sums(struct request *request, const struct traffic_sums **sums);

#endif
