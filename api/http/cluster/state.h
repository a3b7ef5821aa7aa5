/* All that a cluster keeps, for the files of this folder. */
#ifndef API_HTTP_CLUSTER_STATE_H
#define API_HTTP_CLUSTER_STATE_H

#include "api/http/cluster/cluster.h"
#include "api/http/cluster/travel.h"

struct cluster {
    bool has_peers;
    struct dialer *dialer;
    struct members *members;
    struct producer *producer;
    struct travel *travel;
};

#endif
