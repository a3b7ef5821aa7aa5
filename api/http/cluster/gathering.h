/* One request, put to several nodes. It stays on the request's thread. */
#ifndef API_HTTP_CLUSTER_GATHERING_H
#define API_HTTP_CLUSTER_GATHERING_H

#include "api/http/cluster/state.h"

struct gathering {
    struct request *request;
    struct lanes *lanes;
    struct cluster *cluster;
    struct census census;
    struct cover cover;
    struct call *calls;  /* by place in the census */
    struct round *round; /* while calls are running */
    struct request own;  /* this node's share of the work, once it has been asked */
};

/* Takes a census and a first cover, and settles the request's now. */
struct gathering *gathering_open(struct request *request, struct lanes *lanes);
void gathering_close(void *thing); /* a release_fn */

/* Asks until every node of the cover has answered or refused the request itself. A node that fails
 * is struck from the census, and the cover is chosen anew. Unless `may_lack`, gives
 * ERR_UNAVAILABLE as soon as the cover is not whole. Streams are left running. */
enum err_code gathering_ask_cover(struct gathering *gathering, bool may_lack);

/* Asks every node that is alive, replicas too, and strikes those that fail. */
void gathering_ask_all(struct gathering *gathering);

/* Waits for news from the peers, and gives up on those that are found to be down. */
void gathering_advance(struct gathering *gathering, double wait_s);

/* Runs a request for this node alone; for a peer, as its header asks. */
enum err_code answer_locally(struct request *request, struct lanes *lanes);

#endif
