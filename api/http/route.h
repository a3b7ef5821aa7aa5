/* What a route says about itself. Matching, rights, the checks on parameters, the columns of lists
 * and /openapi.json all come from this one statement. Each route is defined in a file under
 * api/http/routes/, and listed in api/http/routes/table.c. */
#ifndef API_HTTP_ROUTE_H
#define API_HTTP_ROUTE_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct request;

/* Bits, since a token may hold several. */
enum right {
    RIGHT_NONE = 0,
    RIGHT_READ = 1,
    RIGHT_WRITE = 2,
    RIGHT_ADMIN = 4,
};

static inline const char *right_name(enum right right)
{
    return right == RIGHT_READ ? "read" : right == RIGHT_WRITE ? "write" : "admin";
}

enum value_type {
    TYPE_STRING,
    TYPE_NUMBER,
    TYPE_INTEGER,
    TYPE_BOOLEAN,
    TYPE_TIME,
    TYPE_OBJECT,
    TYPE_ARRAY,
};

/* A query parameter. Before a handler runs, numbers, integers, booleans and choices have been
 * checked, and so have `required` and `repeatable`. A table of them ends with {0}. */
struct parameter {
    const char *name;
    const char *description;
    enum value_type type;
    const char *choices; /* "json|geojson|csv" */
    double low, high;    /* of a number or an integer; unbounded if both are 0 */
    bool required, repeatable;
};

/* A member of a JSON object, or a column. A table of them ends with {0}. */
struct field {
    const char *name;
    const char *description;
    enum value_type type;
    bool nullable;
    const struct field *fields; /* of an object, or of an array's objects; NULL leaves them open */
};

/* Reads the parameters, asks the engine, and sets the reply; or returns a failure, whose message
 * is in request->error. A GET that gives ERR_TIMEOUT may be called again with more time. */
typedef enum err_code route_handler_fn(struct request *request);

/* Which nodes of a cluster a request concerns. See api/http/cluster/cluster.h. */
enum reach {
    REACH_NODE,   /* the one that was asked */
    REACH_MERGE,  /* one for each partition; `merge` joins their lists */
    REACH_OWNER,  /* whichever has the vehicle */
    REACH_STREAM, /* one for each partition; their events are relayed */
    REACH_ALL,    /* every node, replicas too */
};

struct route {
    const char *method; /* a GET also serves HEAD */
    const char *path;   /* may hold one {name}, which stands for any text, slashes too */
    enum right right;
    const char *summary;
    const struct parameter *parameters;
    route_handler_fn *handle;

    enum reach reach;
    route_handler_fn *merge; /* runs in place of `handle` on a request with parts */

    const char *body_types;   /* the media types that it takes, "a/b|c/d"; NULL if no body */
    const struct field *body; /* of a JSON body */

    const char *list;          /* if it answers with api/http/list.h: the name of the array */
    const struct field *items; /* of that list */
    const struct field *reply; /* of a JSON reply; for a list, those beside the usual ones */
    const char *reply_type;    /* the media type of a reply that is not JSON */
};

/* All routes. */
extern const struct route *const route_table[];
extern const size_t route_count;

#endif
