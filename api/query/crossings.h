/* Who passed one spot of an edge, as a loop detector there would have counted them. */
#ifndef API_QUERY_CROSSINGS_H
#define API_QUERY_CROSSINGS_H

#include "api/query/query.h"

#define CROSSINGS_MAX 5000000

struct crossing {
    struct text vehicle;
    int64_t time_ms;
    double speed_mps; /* or NAN */
};

/* In order of time, then of id. A zeroed one is empty. */
struct crossings {
    ARRAY_OF(struct crossing);
    struct names vehicles;
};

/* A vehicle counts each time that it arrives at the spot, in either direction, however long it then
 * stands on it. Only history is searched. Release the list also after a failure. Gives
 * ERR_NOT_FOUND for an unknown edge, and ERR_TOO_LARGE past CROSSINGS_MAX. */
enum err_code crossings_search(const struct query *query, struct text edge, double pos,
                               struct crossings *crossings, struct error *err);
void crossings_free(struct crossings *crossings);

#endif
