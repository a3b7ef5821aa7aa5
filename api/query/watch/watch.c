#include "api/query/watch/watch.h"

#include "api/query/range.h"
#include "api/query/track.h"
#include "base/map.h"

/* An exit is usually followed at once by the enter of the next edge. Where the visit would
 * give no event, a longer wait delays nothing. */
#define EXIT_PATIENCE_S 1.0
#define QUIET_EXIT_PATIENCE_S 60.0

/* A vehicle that falls silent inside may have parked, and is looked for now and then. */
#define SILENT_REVIEW_EVERY_S 2.0
#define LONGEST_SILENCE_MS (30 * DAY_MS)

/* How late a vehicle may be, while it is out of the prediction, and still be on the same approach.
 */
#define APPROACH_GRACE_MS MINUTE_MS

#define REVIEW_EVERY_S 0.5
#define REVIEW_TIME_LIMIT_S 0.2

/* A vehicle with an event that is not yet due. */
struct visit {
    char *vehicle;
    struct state entered, left;
    bool holds_enter, holds_leave;
    double review_s; /* on the steady clock; nothing is due before */
};

struct watch {
    struct watch_settings settings;
    struct fence *fence;
    struct passages passages;
    watch_event_fn *take;
    void *ctx;
    double reviewed_s;

    ARRAY(struct visit) visits;
    struct map visit_of_vehicle; /* by text_hash */

    /* Who is inside or has been announced as approaching, with the time last predicted for that;
     * NAN once it has left. */
    struct names expected;
    ARRAY(double) expected_ms;
};

struct watch *watch_open(struct fences *fences, const struct watch_settings *settings)
{
    struct watch *watch = memory_zeroed(1, sizeof *watch);
    watch->settings = *settings;
    bool reads_history = settings->dwell_ms || settings->ahead_ms;
    watch->fence = fence_add(fences, settings->region, settings->query.tags, reads_history);
    return watch;
}

void watch_close(struct watch *watch)
{
    fence_remove(watch->fence);
    passages_free(&watch->passages);
    for (size_t i = 0; i < watch->visits.count; i++)
        free(watch->visits.items[i].vehicle);
    ARRAY_FREE(&watch->visits);
    map_free(&watch->visit_of_vehicle);
    names_free(&watch->expected);
    ARRAY_FREE(&watch->expected_ms);
    free(watch);
}

static struct visit *find_visit(struct watch *watch, struct text vehicle)
{
    uint32_t index =
        watch->visits.count ? map_get(&watch->visit_of_vehicle, text_hash(vehicle)) : MAP_NONE;
    return index == MAP_NONE ? NULL : &watch->visits.items[index];
}

/* Returns the vehicle's visit, and points the state at the visit's copy of the id. */
static struct visit *hold(struct watch *watch, struct state *state)
{
    struct visit *visit = find_visit(watch, state->vehicle);
    if (!visit) {
        *map_put(&watch->visit_of_vehicle, text_hash(state->vehicle)) =
            (uint32_t)watch->visits.count;
        visit = ARRAY_ADD(&watch->visits);
        *visit =
            (struct visit){.vehicle = memory_copy(state->vehicle.data, state->vehicle.size, 1)};
    }
    state->vehicle.data = visit->vehicle;
    visit->entered.vehicle = state->vehicle;
    return visit;
}

static bool is_too_brief(const struct watch *watch, const struct visit *visit,
                         const struct state *left)
{
    return visit && visit->holds_enter &&
           left->time_ms - visit->entered.time_ms < (double)watch->settings.dwell_ms;
}

static void leave(struct watch *watch, struct visit *visit, const struct state *left)
{
    bool held = visit && visit->holds_enter, too_brief = is_too_brief(watch, visit, left);
    if (visit)
        visit->holds_enter = visit->holds_leave = false;
    if (too_brief)
        return;
    if (held)
        watch->take(WATCH_ENTER, &visit->entered, watch->ctx);
    watch->take(WATCH_LEAVE, left, watch->ctx);
}

static void take_passage(struct watch *watch, struct passage passage)
{
    uint32_t expected = names_find(&watch->expected, passage.state.vehicle);
    if (expected != NAME_NONE && !passage.inward)
        watch->expected_ms.items[expected] = NAN;

    struct visit *visit = find_visit(watch, passage.state.vehicle);
    if (visit && visit->holds_leave) {
        visit->holds_leave = false;
        visit->review_s = 0;
        if (passage.inward && passage.state.time_ms == visit->left.time_ms)
            return;
        leave(watch, visit, &visit->left);
    }

    if (passage.inward && !watch->settings.dwell_ms) {
        watch->take(WATCH_ENTER, &passage.state, watch->ctx);
    } else if (passage.inward) {
        visit = hold(watch, &passage.state);
        visit->entered = passage.state;
        visit->holds_enter = true;
        visit->review_s = 0;
    } else if (passage.by_last_exit) {
        visit = hold(watch, &passage.state);
        visit->left = passage.state;
        visit->holds_leave = true;
        bool quiet = is_too_brief(watch, visit, &visit->left);
        visit->review_s = clock_steady_s() + (quiet ? QUIET_EXIT_PATIENCE_S : EXIT_PATIENCE_S);
    } else {
        leave(watch, visit, &passage.state);
    }
}

static bool is_inside(const struct watch *watch, const struct state *state)
{
    const struct region *region = watch->settings.region;
    struct span_list room = {0};
    struct spans spans = state->edge == EDGE_NONE
                             ? region_clip_line(region, state->point, state->point, &room)
                             : region_clip_edge(region, state->edge, &room);
    double pos = state->edge == EDGE_NONE ? 0 : state->pos;
    bool inside = false;
    for (size_t i = 0; i < spans.count; i++)
        inside |= spans.items[i].low <= pos && pos <= spans.items[i].high;
    ARRAY_FREE(&room);
    return inside;
}

static bool locate(struct query query, struct text vehicle, int64_t time_ms, struct state *state)
{
    query.window = (struct window){time_ms, time_ms};
    struct arena arena = {0};
    struct text tags;
    struct error err;
    enum err_code code = track_state_at(&query, vehicle, &arena, state, &tags, &err);
    arena_free(&arena);
    return code == ERR_OK;
}

/* No leave has come, but it may only be unreported so far. So the vehicle must be known, or else
 * predicted, to be inside when its dwell time is up or, if that falls into a gap, now. */
static void review_dwell(struct watch *watch, struct query query, struct visit *visit)
{
    int64_t due_ms = llrint(visit->entered.time_ms) + watch->settings.dwell_ms;
    if (query.now_ms < due_ms)
        return;
    struct text vehicle = visit->entered.vehicle;
    struct state state;
    if (!locate(query, vehicle, due_ms, &state) && !locate(query, vehicle, query.now_ms, &state)) {
        visit->holds_enter = query.now_ms - due_ms <= LONGEST_SILENCE_MS;
        visit->review_s = clock_steady_s() + SILENT_REVIEW_EVERY_S;
    } else if (is_inside(watch, &state)) {
        visit->holds_enter = false;
        watch->take(WATCH_ENTER, &visit->entered, watch->ctx);
    }
}

static void review_visits(struct watch *watch, const struct query *query)
{
    for (size_t i = watch->visits.count; i-- > 0;) {
        struct visit *visit = &watch->visits.items[i];
        bool due = clock_steady_s() >= visit->review_s;
        if (due && visit->holds_leave)
            leave(watch, visit, &visit->left);
        else if (due && visit->holds_enter && !deadline_passed(query->effort->deadline_s))
            review_dwell(watch, *query, visit);
        if (visit->holds_enter || visit->holds_leave)
            continue;
        map_remove(&watch->visit_of_vehicle, text_hash(visit->entered.vehicle));
        free(visit->vehicle);
        *visit = watch->visits.items[--watch->visits.count];
        if (i < watch->visits.count)
            *map_put(&watch->visit_of_vehicle, text_hash(visit->entered.vehicle)) = (uint32_t)i;
    }
}

static void expect(struct watch *watch, struct text vehicle, double time_ms)
{
    if (names_add(&watch->expected, vehicle) == watch->expected_ms.count)
        ARRAY_PUSH(&watch->expected_ms, time_ms);
}

/* Announces each approach once. A vehicle that drops out of the prediction is remembered, so that
 * neither a wavering forecast nor the moment between an exit and an enter announces it again. */
static void review_approaches(struct watch *watch, struct query query)
{
    query.basis = BASIS_PREDICTED;
    query.window = (struct window){query.now_ms + 1, query.now_ms + watch->settings.ahead_ms};
    struct range range;
    struct error err;
    if (!range_search(&query, watch->settings.region, RANGE_STATES, &range, &err)) {
        struct names known = watch->expected;
        double *known_ms = watch->expected_ms.items;
        memset(&watch->expected, 0, sizeof watch->expected);
        memset(&watch->expected_ms, 0, sizeof watch->expected_ms);
        for (size_t i = 0; i < range.count; i++) {
            const struct state *state = range_state(&range, i);
            expect(watch, state->vehicle, state->time_ms);
            uint32_t number = names_find(&known, state->vehicle);
            if (state->time_ms > (double)query.window.from_ms &&
                (number == NAME_NONE || isnan(known_ms[number])))
                watch->take(WATCH_APPROACH, state, watch->ctx);
        }
        for (size_t i = 0; i < known.count; i++)
            if (known_ms[i] + APPROACH_GRACE_MS > (double)query.now_ms)
                expect(watch, known.items[i], known_ms[i]);
        names_free(&known);
        free(known_ms);
    }
    range_free(&range);
}

uint64_t watch_poll(struct watch *watch, struct mailbox_wait wait, watch_event_fn *take, void *ctx)
{
    watch->take = take;
    watch->ctx = ctx;
    mailbox_collect(fence_mailbox(watch->fence), wait, &watch->passages);
    struct cursor packed = cursor_over(buffer_text(&watch->passages.packed));
    for (struct passage passage; passages_next(&packed, &passage);)
        take_passage(watch, passage);

    if (clock_steady_s() - watch->reviewed_s >= REVIEW_EVERY_S) {
        struct effort effort = {.deadline_s = clock_steady_s() + REVIEW_TIME_LIMIT_S};
        struct query query = watch->settings.query;
        query.effort = &effort;
        query.now_ms = engine_now_ms(query.engine);
        review_visits(watch, &query);
        effort.deadline_s = clock_steady_s() + 10 * REVIEW_TIME_LIMIT_S;
        if (watch->settings.ahead_ms)
            review_approaches(watch, query);
        watch->reviewed_s = clock_steady_s();
    }
    return watch->passages.dropped;
}
