#include "api/query/range.h"

#include "api/query/order.h"
#include "base/names.h"

/* Repeated ids are weeded out at the end, and on the way only once there are this many. */
#define MANY_IDS ((size_t)1 << 18)

struct gathering {
    const struct query *query;
    const struct region *region;
    const struct network *network;
    enum range_detail detail;
    struct range *range;
    struct history *history;

    /* With states or tags, each finding is held against what is known of its vehicle, which
     * `known` numbers as range->ids does. Otherwise ids are only piled up, which is far quicker. */
    bool piling;
    struct names known;
    size_t weed_at;

    enum err_code code;
    struct error *err;
};

static void weed(struct gathering *gathering)
{
    struct range *range = gathering->range;
    range->ids.count = keep_distinct_texts(range->ids.items, range->ids.count);
    gathering->weed_at = MAX(2 * range->ids.count, MANY_IDS);
}

/* Borrows the id until the gathering ends. Returns where the vehicle's state is kept, at first one
 * that is later than any; or NULL if states are not wanted. */
static struct state *enrol(struct gathering *gathering, struct text vehicle)
{
    struct range *range = gathering->range;
    size_t number = gathering->piling ? range->ids.count : names_add(&gathering->known, vehicle);
    if (number == range->ids.count)
        ARRAY_PUSH(&range->ids, vehicle);
    if (gathering->piling && range->ids.count >= gathering->weed_at)
        weed(gathering);
    if (gathering->detail != RANGE_STATES)
        return NULL;
    if (number == range->states.count)
        ARRAY_PUSH(&range->states, (struct state){.time_ms = INFINITY});
    return &range->states.items[number];
}

static bool take_prediction(const struct prediction *prediction, void *ctx)
{
    struct gathering *gathering = ctx;
    struct state *kept =
        enrol(gathering, arena_copy(&gathering->range->texts, prediction->vehicle));
    if (kept)
        *kept = state_of_prediction(prediction);
    return true;
}

static bool take_finding(const struct finding *finding, void *ctx)
{
    struct gathering *gathering = ctx;
    struct state *kept = enrol(gathering, finding->vehicle);
    if (!kept || finding->first.time_ms > kept->time_ms)
        return true;
    struct state found =
        state_on_piece(gathering->network, finding->vehicle, &finding->piece, finding->first);
    if (state_precedes(&found, kept))
        *kept = found;
    return true;
}

static bool could_improve(const struct gathering *gathering, const struct finding *finding)
{
    uint32_t number = names_find(&gathering->known, finding->vehicle);
    return number == NAME_NONE ||
           (gathering->detail == RANGE_STATES &&
            finding->first.time_ms <= gathering->range->states.items[number].time_ms);
}

static bool take_tagged_finding(const struct finding *finding, void *ctx)
{
    struct gathering *gathering = ctx;
    if (!could_improve(gathering, finding))
        return true;
    struct finding tagged = *finding;
    bool kept;
    gathering->code = query_apply_tags(gathering->query, gathering->history, gathering->region,
                                       &tagged, &kept, gathering->err);
    return !gathering->code && (!kept || take_finding(&tagged, gathering));
}

static enum err_code gather_predicted(struct gathering *gathering)
{
    struct predictor *predictor = query_open_predictor(gathering->query);
    enum err_code code =
        gathering->detail == RANGE_COUNT && !query_needs_history(gathering->query)
            ? predict_count(predictor, gathering->region, &gathering->range->count, gathering->err)
            : predict_range(predictor, gathering->region, take_prediction, gathering,
                            gathering->err);
    predictor_close(predictor);
    return code;
}

static enum err_code gather_observed(struct gathering *gathering)
{
    const struct query *query = gathering->query;
    enum wanted_pieces wanted = query->tags.size    ? WANT_EVERY_PIECE
                                : gathering->piling ? WANT_VEHICLES
                                                    : WANT_EARLIEST_PIECE;
    gathering->history = query_open_history(query);
    enum err_code code = history_search(
        gathering->history, gathering->region, query->window, wanted,
        query->tags.size ? take_tagged_finding : take_finding, gathering, gathering->err);
    if (gathering->piling)
        weed(gathering);
    return code ? code : gathering->code;
}

/* Copies the ids out of the view of history, so that a slow client does not hold it open. */
static void arrange(struct range *range)
{
    size_t size = 0;
    for (size_t i = 0; i < range->count; i++)
        size += range->ids.items[i].size;
    char *next = arena_new(&range->texts, size);
    for (size_t i = 0; i < range->count; i++) {
        struct text *id = &range->ids.items[i];
        id->data = memcpy(next, id->data, id->size);
        next += id->size;
    }
    for (size_t i = 0; i < range->states.count; i++)
        range->states.items[i].vehicle = range->ids.items[i];
    range->order = order_texts(range->ids.items, range->count);
}

enum err_code range_search(const struct query *query, const struct region *region,
                           enum range_detail detail, struct range *range, struct error *err)
{
    *range = (struct range){0};
    struct gathering gathering = {.query = query,
                                  .region = region,
                                  .network = engine_network(query->engine),
                                  .detail = detail,
                                  .range = range,
                                  .piling = detail != RANGE_STATES && !query->tags.size,
                                  .weed_at = MANY_IDS,
                                  .err = err};
    enum err_code code = query_check_horizon(query, err);
    if (!code && query_needs_motion(query))
        code = gather_predicted(&gathering);
    if (!code && query_needs_history(query))
        code = gather_observed(&gathering);
    if (range->ids.count)
        range->count = range->ids.count;
    if (!code && detail != RANGE_COUNT)
        arrange(range);
    history_close(gathering.history);
    names_free(&gathering.known);
    return code;
}

void range_free(struct range *range)
{
    ARRAY_FREE(&range->ids);
    ARRAY_FREE(&range->states);
    free(range->order);
    arena_free(&range->texts);
}

enum err_code range_add_reported_speeds(const struct query *query, struct range *range,
                                        size_t first, size_t end, struct error *err)
{
    struct history *history = query_open_history(query);
    enum err_code code = ERR_OK;
    for (size_t i = first; i < end && !code; i++)
        code = state_add_reported_speed(history, range_state(range, i), err);
    history_close(history);
    return code;
}
