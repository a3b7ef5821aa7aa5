/* One request and its reply, as a handler sees them. A request stays on one thread, from its first
 * byte until its reply has been sent. */
#ifndef API_HTTP_REQUEST_H
#define API_HTTP_REQUEST_H

#include "api/http/cursor.h"
#include "api/http/route.h"
#include "api/http/server.h"
#include "base/effort.h"
#include "base/excerpt.h"
#include "base/time_zone.h"

#define REQUEST_MAX_TARGET_BYTES 49152 /* the path and the query */
#define REQUEST_MAX_ARGUMENTS 64
#define REPLY_PART_BYTES ((size_t)60 << 10) /* a good size for one part of a stream */

#define MEDIA_JSON "application/json"
#define MEDIA_GEOJSON "application/geo+json"
#define MEDIA_CSV "text/csv; charset=utf-8"
#define MEDIA_GPX "application/gpx+xml"

/* What all requests to one server share. */
struct site {
    struct service service;
    struct server_settings settings;
    const struct time_zone *zone; /* of times that name none; or NULL */
    struct http_counts *counts;
    struct fences *fences; /* of the regions that clients watch */
    double started_s;      /* on the steady clock */
};

/* A parameter as it was given. The value is decoded, and holds no NUL. */
struct argument {
    const struct parameter *parameter;
    struct text value;
};

struct header {
    const char *name, *value;
};

/* Appends the next part of a reply, and returns false after the last. It may append nothing. It may
 * wait for something to send, but for a quarter of a second at most, so that the server can stop.
 */
typedef bool reply_produce_fn(struct buffer *out, void *ctx);

struct reply {
    unsigned status; /* 0: 200, or the status of the handler's failure */
    const char *media_type;
    ARRAY(struct header) headers;
    struct buffer body;
    reply_produce_fn *produce; /* if not NULL, streams what follows the body */
    void *ctx;
};

typedef void release_fn(void *thing);

struct holding {
    release_fn *release;
    void *thing;
};

struct request {
    const struct site *site;
    struct engine *engine;
    const struct network *network;
    struct MHD_Connection *connection; /* NULL if it did not come through a socket */

    const struct route *route;
    struct text target; /* the path and the query, as they were sent */
    struct text name;   /* what stood for {name} in the path, decoded */
    ARRAY(struct argument) arguments;
    struct text body;          /* until the handler returns */
    int64_t now_ms;            /* the service's; on a later page, that of the first */
    struct page_cursor cursor; /* zeroed without one */

    /* In a cluster. */
    bool wants_part;          /* its list is to be merged with other nodes' */
    ARRAY(struct text) parts; /* the nodes' lists, as in api/http/cluster/part.h */
    struct text caveats;      /* JSON members that say what a merged answer lacks */

    struct effort effort; /* has the deadline */
    double started_s;     /* on the steady clock */
    struct error error;
    struct reply reply;
    struct arena arena; /* lasts until the reply has been sent */
    ARRAY(struct holding) holdings;
};

/* Begins a request for a target, which it copies. End it with request_close. */
void request_open(struct request *request, const struct site *site, struct text target);
void request_close(struct request *request);

/* Sets `route` and `name`. On failure the reply's status is 400, 404, 405 or 414. */
enum err_code request_match(struct request *request, const char *method);

/* Sets `arguments`, `cursor` and `now_ms`, and holds the query against the route's parameters. */
enum err_code request_parse_query(struct request *request);

/* Undoes what a handler did, so that it can run again. */
void request_rewind(struct request *request);

/* The value of a header, or NULL. */
const char *request_header(const struct request *request, const char *name);

/* Zeroed memory that lasts until the reply has been sent. */
void *request_new(struct request *request, size_t size);

/* Calls release(thing) once the reply has been sent or given up, the last held first. */
void request_hold(struct request *request, release_fn *release, void *thing);

/* Sets the media type, and returns the buffer for the body. */
struct buffer *reply_begin(struct request *request, const char *media_type);

/* Copies the value. Without a Cache-Control header of its own, a reply is not to be stored. */
void reply_add_header(struct request *request, const char *name, struct text value);

/* Lets `produce` continue the body. A reply that ends soon is sent whole, with its length; a long
 * one goes out in parts as the client takes them. For a reply without end, set reply.produce. */
void reply_stream(struct request *request, reply_produce_fn *produce, void *ctx);

/* Replaces the body with {"error": ...} from request->error. */
void reply_failure(struct request *request);

/* Fills request->error, for a failure whose status does not follow from its code. */
#define request_refuse(request, http_status, ...)                                                  \
    ((request)->reply.status = (http_status),                                                      \
     error_set(&(request)->error, ERR_INVALID, __VA_ARGS__))

#endif
