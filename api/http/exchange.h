/* Takes a request through libmicrohttpd's callbacks: admit it, collect its body, run its handler,
 * send its reply. */
#ifndef API_HTTP_EXCHANGE_H
#define API_HTTP_EXCHANGE_H

#include <microhttpd.h>

#include "api/http/access.h"
#include "api/http/counts.h"
#include "api/http/lanes.h"

/* All bodies together may hold this many times the limit on one. */
#define BODIES_AT_ONCE 4

/* What the callbacks get as their first argument. */
struct desk {
    struct site site;
    struct access access;
    struct lanes lanes;
    struct clients *clients;
    atomic_bool stopping;
};

void exchange_track_connection(void *desk, struct MHD_Connection *connection, void **client,
                               enum MHD_ConnectionNotificationCode event);

/* Called with the request's line. Returns the exchange, which the next two get. */
void *exchange_begin(void *desk, const char *target, struct MHD_Connection *connection);

/* Called with the headers, with each part of the body, and once more at its end. */
enum MHD_Result exchange_advance(void *desk, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *part,
                                 size_t *part_size, void **exchange);

void exchange_end(void *desk, struct MHD_Connection *connection, void **exchange,
                  enum MHD_RequestTerminationCode reason);

#endif
