#include "api/query/range.h"

#include "api/query/order.h"

struct gathering {
    const struct query *query;
    const struct region *region;
    const struct network *network;
    enum range_detail detail;
    struct range *range;
    struct history *history;
    enum err_code code;
    struct error *err;
};

/* Where the vehicle's state is kept; a new one is later than any. NULL if states are not wanted. */
static struct state *enrol(struct gathering *gathering, struct text vehicle)
{
    struct range *range = gathering->range;
    uint32_t number = names_add(&range->vehicles, vehicle);
    if (gathering->detail != RANGE_STATES)
        return NULL;
    if (number == range->states.count)
        ARRAY_PUSH(&range->states,
                   (struct state){.vehicle = range->vehicles.items[number], .time_ms = INFINITY});
    return &range->states.items[number];
}

static void keep_earlier(struct state *kept, struct state found)
{
    found.vehicle = kept->vehicle;
    if (state_precedes(&found, kept))
        *kept = found;
}

static bool take_prediction(const struct prediction *prediction, void *ctx)
{
    struct state *kept = enrol(ctx, prediction->vehicle);
    if (kept)
        keep_earlier(kept, state_of_prediction(prediction));
    return true;
}

static bool take_finding(const struct finding *finding, void *ctx)
{
    struct gathering *gathering = ctx;
    struct state *kept = enrol(gathering, finding->vehicle);
    if (kept && finding->first.time_ms <= kept->time_ms)
        keep_earlier(kept, state_on_piece(gathering->network, finding->vehicle, &finding->piece,
                                          finding->first));
    return true;
}

static bool could_improve(const struct gathering *gathering, const struct finding *finding)
{
    const struct range *range = gathering->range;
    uint32_t number = names_find(&range->vehicles, finding->vehicle);
    return number == NAME_NONE || (gathering->detail == RANGE_STATES &&
                                   finding->first.time_ms <= range->states.items[number].time_ms);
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
    enum wanted_pieces wanted =
        gathering->detail == RANGE_STATES ? WANT_EARLIEST_PIECE : WANT_ANY_PIECE;
    finding_visit_fn *take = take_finding;
    if (query->tags.size) {
        wanted = WANT_EVERY_PIECE;
        take = take_tagged_finding;
    }
    gathering->history = query_open_history(query);
    enum err_code code = history_search(gathering->history, gathering->region, query->window,
                                        wanted, take, gathering, gathering->err);
    history_close(gathering->history);
    return code ? code : gathering->code;
}

enum err_code range_search(const struct query *query, const struct region *region,
                           enum range_detail detail, struct range *range, struct error *err)
{
    *range = (struct range){0};
    struct gathering gathering = {query,  region, engine_network(query->engine),
                                  detail, range,  .err = err};
    enum err_code code = query_check_horizon(query, err);
    if (!code && query_needs_motion(query))
        code = gather_predicted(&gathering);
    if (!code && query_needs_history(query))
        code = gather_observed(&gathering);
    range->count += range->vehicles.count;
    if (!code && detail != RANGE_COUNT)
        range->order = order_texts(range->vehicles.items, range->count);
    return code;
}

void range_free(struct range *range)
{
    names_free(&range->vehicles);
    ARRAY_FREE(&range->states);
    free(range->order);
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
