/* The parameters that routes share, and the readers of all parameters.
 *
 * A reader that takes a `struct request *` may fail. The first failure stays in request->error and
 * the reader returns something harmless, so a handler reads all it needs and then checks once:
 *
 *     struct query query = read_query(request);
 *     const struct region *region = read_region(request);
 *     if (request->error.code)
 *         return request->error.code;
 */
#ifndef API_HTTP_PARAMETERS_H
#define API_HTTP_PARAMETERS_H

#include "api/http/request.h"
#include "api/query/query.h"

#define PAGE_DEFAULT_LIMIT 10000
#define PAGE_MAX_LIMIT 1000000

// clang-format off
#define AREA_PARAMETERS \
    {"bbox", "west,south,east,north; west > east crosses the 180th meridian", .type = TYPE_STRING}, \
    {"circle", "lon,lat,metres", .type = TYPE_STRING}, \
    {"polygon", "lon,lat,lon,lat,... of 3 to 1,000 corners", .type = TYPE_STRING}
#define REGION_PARAMETERS \
    AREA_PARAMETERS, \
    {"edge", "The id of one directed edge, as the region", .type = TYPE_STRING}
#define AT_PARAMETER \
    {"at", "An instant: RFC 3339, Unix time, now, now+5m or now-1h. Default: now", .type = TYPE_TIME}
#define WINDOW_PARAMETERS \
    {"from", "The start of a window, written like at", .type = TYPE_TIME}, \
    {"to", "The end of the window, which is included", .type = TYPE_TIME}
#define WHEN_PARAMETERS AT_PARAMETER, WINDOW_PARAMETERS
#define BASIS_PARAMETER \
    {"basis", "Only observed, or only predicted positions", .choices = "observed|predicted"}
#define MODEL_PARAMETER \
    {"model", "How positions are predicted. Default: traffic", .choices = "traffic|linear"}
#define TAG_PARAMETER \
    {"tag", "key:value that a vehicle has at that moment; repeat it to ask for several", \
     .repeatable = true}
#define EXCLUDE_PARAMETER \
    {"exclude", "Ids of surveys to leave out, between commas; acme-* names all that begin so", \
     .type = TYPE_STRING}
#define PAGE_PARAMETERS \
    {"limit", "The most items on a page. Default: 10,000", TYPE_INTEGER, \
     .low = 1, .high = PAGE_MAX_LIMIT}, \
    {"cursor", "The last page's next, with the other parameters unchanged", .type = TYPE_STRING}
/* Some of json|geojson|csv|gpx. */
#define FORMAT_PARAMETER(formats) \
    {"format", "The form of the answer. Default: the first", .choices = (formats)}
#define EXPLAIN_PARAMETER \
    {"explain", "Also tell which indexes ran, and what they read", .type = TYPE_BOOLEAN}
#define LOCAL_PARAMETER \
    {"local", "In a cluster: for this node alone", .type = TYPE_BOOLEAN}
#define CLUSTER_PARAMETERS \
    LOCAL_PARAMETER, \
    {"partial", "In a cluster: answer even if some partitions have no live node, and name them", \
     .type = TYPE_BOOLEAN}
// clang-format on

/* Where the value stands in "a|b|c", from 0; or -1. */
int choice_index(const char *choices, struct text value);

/* The route's statement of a parameter, or NULL. */
const struct parameter *route_parameter(const struct route *route, const char *name);

bool is_given(const struct request *request, const char *name);

/* The data is NULL if the parameter is absent. */
struct text read_text(const struct request *request, const char *name);

/* These were checked against the route's statement, and cannot fail. */
bool read_flag(const struct request *request, const char *name);
double read_number(const struct request *request, const char *name, double fallback);
int read_choice(const struct request *request, const char *name, int fallback);
size_t read_limit(const struct request *request);

enum format {
    FORMAT_JSON,
    FORMAT_GEOJSON,
    FORMAT_CSV,
    FORMAT_GPX
};

enum format route_default_format(const struct route *route);
enum format read_format(const struct request *request);

/* Keeps the message unless an earlier failure stands. For a handler's own checks. */
void refuse_parameter(struct request *request, const char *format, ...) PRINTF_LIKE(2);

int64_t read_time(struct request *request, const char *name, int64_t fallback_ms);
int64_t read_duration(struct request *request, const char *name, int64_t fallback_ms);

/* `at`, or `from` and `to`; with neither, now. */
struct window read_when(struct request *request);

/* `from` and `to`, each of which may be left out. */
struct window read_window(struct request *request, struct window fallback);

/* basis, model and tag. The window is the caller's to set. */
struct query read_filters(struct request *request);

/* read_filters and read_when. */
struct query read_query(struct request *request);

/* lon,lat. Returns false if it is absent or wrong. */
bool read_point(struct request *request, const char *name, struct point *point);

/* Everywhere if none is given; NULL after a failure. The request holds it. */
const struct region *read_region(struct request *request);

#endif
