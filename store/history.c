/* Opening a view of history, and reading one vehicle's part of it. */
#include "base/tags.h"
#include "store/history_state.h"
#include "store/state.h"

struct history *history_open(struct store *store, struct effort *effort)
{
    struct history *history = memory_new(1, sizeof *history);
    *history = (struct history){.view = store_view(store, effort),
                                .edge_count = store->edge_count,
                                .cutoff_ms = store_cutoff_ms(store)};
    return history;
}

void history_close(struct history *history)
{
    if (!history)
        return;
    layers_release(history->view.layers);
    arena_free(&history->texts);
    free(history);
}

struct reading {
    struct history *history;
    stretch_visit_fn *visit;
    void *ctx;
    struct marks marks;
    bool stopped;
};

static enum err_code visit_leg(struct reading *reading, const struct found_leg *leg,
                               struct error *err)
{
    struct history *history = reading->history;
    struct context start;
    reading->marks.count = 0;
    if (found_leg_decode(leg, history->edge_count, &start, &reading->marks, err))
        return err->code;
    history->view.effort->candidates++;

    struct stretch stretch = {&start.last, reading->marks.items, reading->marks.count};
    for (; stretch.count && stretch.items->time_ms < history->cutoff_ms; stretch.count--)
        context_advance(&start, stretch.items++, 1, &history->texts);
    reading->stopped = stretch.count && !reading->visit(stretch, start.tags, reading->ctx);
    return ERR_OK;
}

static enum err_code read_instant(struct reading *reading, struct text vehicle, int64_t time_ms,
                                  struct error *err)
{
    struct found_leg legs[2];
    if (view_legs_at(&reading->history->view, vehicle, time_ms, legs, err))
        return err->code;
    for (size_t i = 0; i < 2 && !reading->stopped; i++)
        if (legs[i].bytes.data && visit_leg(reading, &legs[i], err))
            return err->code;
    return ERR_OK;
}

static enum err_code read_window(struct reading *reading, struct text vehicle, struct window window,
                                 struct error *err)
{
    const struct view *view = &reading->history->view;
    for (struct window rest = window; rest.from_ms <= window.to_ms + 1 && !reading->stopped;) {
        struct found_leg leg;
        if (deadline_passed(view->effort->deadline_s))
            return error_set(err, ERR_TIMEOUT, "the query took too long; ask for a shorter time");
        if (view_leg_from(view, vehicle, rest, &leg, err))
            return err->code;
        if (!leg.bytes.data || leg.before_ms > window.to_ms)
            break;
        if (visit_leg(reading, &leg, err))
            return err->code;
        rest.from_ms = leg.last_ms + 1;
    }
    return ERR_OK;
}

enum err_code history_read_vehicle(struct history *history, struct text vehicle,
                                   struct window window, stretch_visit_fn *visit, void *ctx,
                                   struct error *err)
{
    window = (struct window){MAX(window.from_ms, history->cutoff_ms), MIN(window.to_ms, TIME_MAX)};
    if (window.from_ms > window.to_ms)
        return ERR_OK;
    struct reading reading = {.history = history, .visit = visit, .ctx = ctx};
    enum err_code code = window.from_ms == window.to_ms
                             ? read_instant(&reading, vehicle, window.from_ms, err)
                             : read_window(&reading, vehicle, window, err);
    ARRAY_FREE(&reading.marks);
    return code;
}

enum err_code history_tags_at(struct history *history, struct text vehicle, int64_t time_ms,
                              struct text *tags, struct error *err)
{
    *tags = (struct text){0};
    struct found_leg leg;
    if (view_leg_from(&history->view, vehicle, (struct window){time_ms, time_ms}, &leg, err))
        return err->code;
    if ((!leg.bytes.data || leg.before_ms > time_ms) &&
        view_leg_before(&history->view, vehicle, time_ms, &leg, err))
        return err->code;
    if (!leg.bytes.data)
        return ERR_OK;

    struct leg_reader reader;
    leg_reader_start(&reader, leg.bytes, history->edge_count);
    *tags = reader.start.tags;
    while (leg_reader_next(&reader) && reader.mark.time_ms <= time_ms)
        *tags = tags_apply(*tags, reader.mark.tags, &history->texts);
    return reader.cursor.failed ? found_leg_fail(&leg, err) : ERR_OK;
}

enum err_code history_last_mark(struct history *history, struct text vehicle, struct mark *mark,
                                struct error *err)
{
    *mark = MARK_NONE;
    struct found_leg leg;
    if (view_leg_before(&history->view, vehicle, TIME_MAX, &leg, err))
        return err->code;
    if (!leg.bytes.data || leg.last_ms < history->cutoff_ms)
        return ERR_OK;
    struct leg_reader reader;
    leg_reader_start(&reader, leg.bytes, history->edge_count);
    while (leg_reader_next(&reader))
        *mark = reader.mark;
    return reader.cursor.failed ? found_leg_fail(&leg, err) : ERR_OK;
}
