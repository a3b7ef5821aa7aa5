/* Keeps heavy queries from starving light ones. Nobody can tell the two apart beforehand, so there
 * are a few lanes in which a query may use all of its time. One that finds them taken runs at once
 * all the same, but only briefly; if that is not enough, it waits for a lane and starts again.
 * Thread-safe. */
#ifndef API_HTTP_LANES_H
#define API_HTTP_LANES_H

#include <semaphore.h>

#include "api/http/request.h"

struct lanes {
    sem_t free;
};

/* One for each processor, and at least two. */
void lanes_init(struct lanes *lanes);
void lanes_destroy(struct lanes *lanes);

/* Runs the request's handler, which changes nothing, for at most the query timeout. */
enum err_code lanes_run(struct lanes *lanes, struct request *request);

/* Runs any request's handler: one that reads in a lane, any other at once. */
enum err_code lanes_handle(struct lanes *lanes, struct request *request);

#endif
