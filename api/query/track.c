#include "api/query/track.h"

#include "base/excerpt.h"

struct reading {
    const struct network *network;
    struct window window;
    size_t limit;
    size_t started; /* steps that start after the window does */
    struct track *track;
};

/* Does `later` go on from where and when `earlier` ends? A prediction may begin 1 ms late. */
static bool touches(const struct network *network, const struct piece *earlier,
                    const struct piece *later, int64_t slack_ms)
{
    return later->start_ms - earlier->end_ms <= slack_ms &&
           geo_distance_m(piece_point(network, earlier, 1), piece_point(network, later, 0)) <=
               SAME_PLACE_M;
}

static void add_step(struct reading *reading, struct track_step step)
{
    struct track *track = reading->track;
    const struct piece *last = track->count ? &ARRAY_LAST(track).piece : NULL;
    if (last && (piece_is_sighting(last) || piece_is_sighting(&step.piece)) &&
        touches(reading->network, last, &step.piece, step.basis == BASIS_PREDICTED)) {
        if (!piece_is_sighting(last))
            return;
        reading->started -= last->start_ms > reading->window.from_ms;
        track->count--;
    }
    reading->started += step.piece.start_ms > reading->window.from_ms;
    ARRAY_PUSH(track, step);
}

/* Two more than the limit, since the last step may be a sighting that the next would replace. */
static bool has_enough(const struct reading *reading)
{
    return reading->started >= 2 && reading->started - 2 >= reading->limit;
}

static bool take_stretch(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct reading *reading = ctx;
    for (size_t i = 0; i < stretch.count && !has_enough(reading); i++) {
        struct piece piece;
        if (stretch_piece(stretch, i, &piece) &&
            window_meets(reading->window, piece.start_ms, piece.end_ms))
            add_step(reading, (struct track_step){piece, piece_speed_mps(reading->network, &piece),
                                                  1, BASIS_OBSERVED});
    }
    return !has_enough(reading);
}

/* An update may have come since the path was read. What it made history is no longer predicted. */
static void add_stages(struct reading *reading, const struct predicted_path *path,
                       int64_t updated_ms)
{
    for (size_t i = 0; i < path->count && !has_enough(reading); i++) {
        const struct stage *stage = &path->items[i];
        struct track_step step = {stage->piece, stage->speed_mps, stage->probability,
                                  BASIS_PREDICTED};
        if (stage->piece.start_ms == stage->piece.end_ms)
            step.speed_mps = NAN;
        if (updated_ms > path->updated_ms) {
            if (MIN(stage->piece.end_ms, reading->window.to_ms) <= updated_ms)
                continue;
            step.piece = track_step_clipped(&step, (struct window){updated_ms, TIME_MAX});
        }
        add_step(reading, step);
    }
}

static enum err_code read_path(const struct query *query, struct text vehicle,
                               struct predicted_path *path, struct error *err)
{
    if (!query_needs_motion(query))
        return ERR_OK;
    struct query asked = *query;
    asked.tags = TEXT("");
    bool too_far = query->window.to_ms > query_horizon_ms(query);
    if (too_far)
        asked.window = (struct window){0, query_horizon_ms(query)};
    struct predictor *predictor = query_open_predictor(&asked);
    bool predicted = predict_path(predictor, vehicle, path);
    predictor_close(predictor);
    if (!predicted)
        path->count = 0;
    return predicted && too_far ? query_check_horizon(query, err) : ERR_OK;
}

/* Leaves the view that it read in *history, for the caller to close. */
static enum err_code read_steps(const struct query *query, struct text vehicle, size_t limit,
                                struct track *track, struct history **history, struct mark *last,
                                struct error *err)
{
    track->count = 0;
    struct reading reading = {engine_network(query->engine), query->window, limit, 0, track};
    struct predicted_path path = {0};
    enum err_code code = read_path(query, vehicle, &path, err);
    *history = query_open_history(query);
    if (!code && query_needs_history(query))
        code = history_read_vehicle(*history, vehicle, query->window, take_stretch, &reading, err);

    *last = MARK_NONE;
    if (!code && (path.count || !track->count))
        code = history_last_mark(*history, vehicle, last, err);
    if (!code)
        add_stages(&reading, &path, last->time_ms);
    ARRAY_FREE(&path);
    if (!code && !track->count && last->time_ms == TIME_NONE)
        return error_set(err, ERR_NOT_FOUND, "no vehicle \"%s\" is known", EXCERPT(vehicle));
    return code;
}

enum err_code track_read(const struct query *query, struct text vehicle, size_t limit,
                         struct track *track, struct error *err)
{
    struct history *history;
    struct mark last;
    enum err_code code = read_steps(query, vehicle, limit, track, &history, &last, err);
    history_close(history);
    return code;
}

struct piece track_step_clipped(const struct track_step *step, struct window window)
{
    const struct piece *whole = &step->piece;
    struct piece part = *whole;
    part.start_ms = MAX(whole->start_ms, window.from_ms);
    part.end_ms = MIN(whole->end_ms, window.to_ms);
    if (whole->start_ms == whole->end_ms)
        return part;
    double early = piece_share_at(whole, (double)part.start_ms);
    double late = piece_share_at(whole, (double)part.end_ms);
    if (whole->edge == EDGE_NONE) {
        struct point from = point_of(whole->from_spot), to = point_of(whole->to_spot);
        part.from_spot = spot_of(geo_between(from, to, early));
        part.to_spot = spot_of(geo_between(from, to, late));
    } else {
        part.from_pos = pos_stored(piece_pos(whole, early));
        part.to_pos = pos_stored(piece_pos(whole, late));
    }
    return part;
}

static struct state state_on_step(const struct network *network, struct text vehicle,
                                  const struct track_step *step, int64_t time_ms)
{
    struct contact contact = {(double)time_ms, piece_share_at(&step->piece, (double)time_ms)};
    struct state state = state_on_piece(network, vehicle, &step->piece, contact);
    state.speed_mps = step->speed_mps;
    state.probability = step->probability;
    state.basis = (uint8_t)step->basis;
    return state;
}

static enum err_code choose_state(const struct query *query, struct text vehicle,
                                  const struct track *track, int64_t updated_ms,
                                  struct state *state, struct error *err)
{
    int64_t time_ms = query->window.from_ms;
    if (!track->count)
        return error_set(
            err, ERR_NOT_FOUND, "where \"%s\" is at %s is unknown; its last update is of %s",
            EXCERPT(vehicle), time_format(time_ms).string, time_format(updated_ms).string);
    state->time_ms = INFINITY;
    for (size_t i = 0; i < track->count; i++) {
        struct state found =
            state_on_step(engine_network(query->engine), vehicle, &track->items[i], time_ms);
        if (state_precedes(&found, state))
            *state = found;
    }
    return ERR_OK;
}

enum err_code track_state_at(const struct query *query, struct text vehicle, struct arena *arena,
                             struct state *state, struct text *tags, struct error *err)
{
    struct query instant = *query;
    instant.window.to_ms = instant.window.from_ms;
    struct track track = {0};
    struct history *history;
    struct mark last;
    enum err_code code = read_steps(&instant, vehicle, SIZE_MAX, &track, &history, &last, err);
    if (!code)
        code = choose_state(&instant, vehicle, &track, last.time_ms, state, err);
    if (!code)
        code = state_add_reported_speed(history, state, err);
    if (!code)
        code = history_tags_at(history, vehicle, instant.window.from_ms, tags, err);
    if (!code)
        *tags = arena_copy(arena, *tags);
    history_close(history);
    ARRAY_FREE(&track);
    return code;
}
