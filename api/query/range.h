/* Who was, or will be, in a region: each vehicle once, at its first moment there. */
#ifndef API_QUERY_RANGE_H
#define API_QUERY_RANGE_H

#include "api/query/state.h"

/* How much of the answer is needed. Less is faster. */
enum range_detail {
    RANGE_COUNT,
    RANGE_IDS,
    RANGE_STATES,
};

/* Owns its texts, and holds nothing of the engine's. */
struct range {
    size_t count;
    ARRAY(struct text) ids;     /* in no order */
    ARRAY(struct state) states; /* in that of `ids` */
    uint32_t *order;            /* their indexes, by id */
    struct arena texts;
};

/* Joins history and predictions as the query's basis allows. Release the range also after a
 * failure. Gives ERR_INVALID beyond the horizon, ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code range_search(const struct query *query, const struct region *region,
                           enum range_detail detail, struct range *range, struct error *err);
void range_free(struct range *range);

/* The vehicles in the byte order of their ids, for RANGE_IDS and RANGE_STATES. */
static inline struct text range_id(const struct range *range, size_t index)
{
    return range->ids.items[range->order[index]];
}

static inline struct state *range_state(const struct range *range, size_t index)
{
    return &range->states.items[range->order[index]];
}

/* Gives the sightings among the states from `first` up to `end` their reported speeds. That costs
 * a look-up for each, so it is left to whoever knows which states will be shown. */
enum err_code range_add_reported_speeds(const struct query *query, struct range *range,
                                        size_t first, size_t end, struct error *err);

#endif
