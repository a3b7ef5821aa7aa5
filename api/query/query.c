#include "api/query/query.h"

#include "base/tags.h"

struct text basis_name(enum basis basis)
{
    return basis == BASIS_PREDICTED ? TEXT("predicted") : TEXT("observed");
}

int64_t query_horizon_ms(const struct query *query)
{
    return query->now_ms + engine_settings(query->engine)->motion.horizon_ms;
}

enum err_code query_check_horizon(const struct query *query, struct error *err)
{
    int64_t horizon_ms = query_horizon_ms(query);
    if (query->basis == BASIS_OBSERVED || query->window.to_ms <= horizon_ms)
        return ERR_OK;
    if (query->window.from_ms <= query->now_ms && !motion_live_count(engine_motion(query->engine)))
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "%s is beyond the horizon: now is %s, and predictions reach to %s; ask for an "
                     "earlier time or for observed positions only, or raise --horizon",
                     time_format(query->window.to_ms).string, time_format(query->now_ms).string,
                     time_format(horizon_ms).string);
}

bool query_needs_motion(const struct query *query)
{
    int64_t stale_after_ms = engine_settings(query->engine)->motion.stale_after_ms;
    return query->basis != BASIS_OBSERVED && query->window.to_ms > query->now_ms - stale_after_ms;
}

bool query_needs_history(const struct query *query)
{
    return query->basis != BASIS_PREDICTED;
}

struct predictor *query_open_predictor(const struct query *query)
{
    struct predict_query asked = {query->now_ms, query->model, query->window, query->tags};
    return predictor_open(engine_motion(query->engine), &asked, query->effort);
}

struct history *query_open_history(const struct query *query)
{
    return history_open(engine_store(query->engine), query->effort);
}

static enum err_code has_tags(const struct query *query, struct history *history,
                              struct text vehicle, int64_t time_ms, bool *has, struct error *err)
{
    struct text tags;
    enum err_code code = history_tags_at(history, vehicle, time_ms, &tags, err);
    *has = code == ERR_OK && tags_include(tags, query->tags);
    return code;
}

static bool ends_inside(const struct region *region, const struct piece *piece)
{
    if (piece->edge == EDGE_NONE)
        return region_contains(region, point_of(piece->to_spot));
    struct span_list room = {0};
    struct contact contact;
    bool inside = piece_meets(piece, (struct window){piece->end_ms, piece->end_ms},
                              region_clip_edge(region, piece->edge, &room), &contact);
    ARRAY_FREE(&room);
    return inside;
}

/* Tags change only at marks, so a piece has one set up to its end and perhaps another at it. */
enum err_code query_apply_tags(const struct query *query, struct history *history,
                               const struct region *region, struct finding *finding, bool *kept,
                               struct error *err)
{
    *kept = true;
    if (!query->tags.size)
        return ERR_OK;
    int64_t first_ms = (int64_t)finding->first.time_ms, end_ms = finding->piece.end_ms;
    enum err_code code = has_tags(query, history, finding->vehicle, first_ms, kept, err);
    if (code || *kept || first_ms == end_ms || end_ms > query->window.to_ms ||
        !ends_inside(region, &finding->piece))
        return code;
    finding->first = (struct contact){(double)end_ms, 1};
    return has_tags(query, history, finding->vehicle, end_ms, kept, err);
}
