#include "ingest/editor.h"

#include "base/pace.h"
#include "store/writer.h"

/* How far back a vehicle's recent marks reach, unless its route was declared or its last piece
 * driven before that. */
#define RECENT_MS (5 * MINUTE_MS)
#define RECENT_MARKS 24
#define OLDEST_ROUTE_MS (2 * DAY_MS)
#define LEGS_SEARCHED_FOR_A_PIECE 4

struct read_leg {
    struct found_leg leg;
    size_t end; /* of its marks among those read */
};

struct editor {
    struct store *store;
    struct composer *composer;
    change_fn *changed;
    void *ctx;

    /* The vehicle in hand, and its updates that are still to be worked in. */
    struct text name;
    struct head_vehicle *vehicle;
    const struct mark *updates, *updates_end;
    bool afresh; /* motion cannot follow on from what it knows */

    /* Consecutive legs as they were, and the marks that take their place. */
    ARRAY(struct read_leg) legs;
    struct context old_start;
    struct marks old, composed;
};

struct editor *editor_new(struct store *store, change_fn *changed, void *ctx)
{
    struct editor *editor = memory_zeroed(1, sizeof *editor);
    editor->store = store;
    editor->composer = composer_new(store_network(store));
    editor->changed = changed;
    editor->ctx = ctx;
    return editor;
}

void editor_free(struct editor *editor)
{
    if (!editor)
        return;
    composer_free(editor->composer);
    ARRAY_FREE(&editor->legs);
    ARRAY_FREE(&editor->old);
    ARRAY_FREE(&editor->composed);
    free(editor);
}

struct fix_counts editor_fix_counts(const struct editor *editor)
{
    return composer_fix_counts(editor->composer);
}

static int64_t tail_ms(const struct editor *editor)
{
    return editor->vehicle->tail.last.time_ms;
}

static void forget_legs(struct editor *editor)
{
    editor->legs.count = editor->old.count = 0;
}

/* Reads, after those in hand, the first leg that ends at or after time_ms. */
static bool read_leg_from(struct editor *editor, int64_t time_ms)
{
    struct read_leg read;
    struct context start;
    if (time_ms > tail_ms(editor) ||
        !store_leg_from(editor->store, editor->name, time_ms, &read.leg, &start, &editor->old))
        return false;
    if (!editor->legs.count)
        editor->old_start = start;
    read.end = editor->old.count;
    ARRAY_PUSH(&editor->legs, read);
    return true;
}

static void reverse_marks(struct mark *marks, size_t count)
{
    for (size_t low = 0, high = count; low + 1 < high; low++, high--) {
        struct mark swapped = marks[low];
        marks[low] = marks[high - 1];
        marks[high - 1] = swapped;
    }
}

/* Says, of the marks read so far and of what they follow, whether to read further back. */
typedef bool reach_back_fn(const struct editor *editor, int64_t time_ms);

/* Reads the leg that answers for time_ms, if there is one, and legs before it while `further`. */
static void read_back_from(struct editor *editor, int64_t time_ms, reach_back_fn *further)
{
    forget_legs(editor);
    if (!read_leg_from(editor, time_ms))
        editor->old_start = editor->vehicle->tail;
    if (!further(editor, time_ms))
        return;

    /* While reading backward, everything is held backward. */
    reverse_marks(editor->old.items, editor->old.count);
    for (struct read_leg read; further(editor, time_ms);) {
        size_t held = editor->old.count;
        struct context start;
        if (!store_leg_from(editor->store, editor->name, editor->old_start.last.time_ms, &read.leg,
                            &start, &editor->old) ||
            read.leg.last_ms != editor->old_start.last.time_ms) {
            editor->old.count = held;
            break;
        }
        editor->old_start = start;
        read.end = editor->old.count;
        reverse_marks(editor->old.items + held, read.end - held);
        ARRAY_PUSH(&editor->legs, read);
    }
    reverse_marks(editor->old.items, editor->old.count);
    struct read_leg *legs = editor->legs.items;
    for (size_t i = editor->legs.count; i-- > 0;)
        legs[i].end = editor->old.count - (i ? legs[i - 1].end : 0);
    for (size_t low = 0, high = editor->legs.count; low + 1 < high; low++, high--) {
        struct read_leg swapped = legs[low];
        legs[low] = legs[high - 1];
        legs[high - 1] = swapped;
    }
}

static size_t count_fixes(const struct editor *editor, struct window window)
{
    size_t count = 0;
    for (size_t i = 0; i < editor->old.count; i++)
        count += editor->old.items[i].event == EVENT_FIX &&
                 window_meets(window, editor->old.items[i].time_ms, editor->old.items[i].time_ms);
    return count;
}

static bool needs_earlier_fixes(const struct editor *editor, int64_t time_ms)
{
    return editor->old_start.last.event == EVENT_FIX &&
           count_fixes(editor, (struct window){0, time_ms - 1}) <= COMPOSE_REVISED_FIXES;
}

static bool needs_later_fixes(const struct editor *editor, int64_t time_ms)
{
    size_t count = 0;
    for (size_t i = editor->old.count; i-- > 0 && editor->old.items[i].time_ms > time_ms;)
        count += editor->old.items[i].event == EVENT_FIX;
    return editor->old.count && ARRAY_LAST(&editor->old).event == EVENT_FIX &&
           count <= COMPOSE_REVISED_FIXES;
}

/* Takes the updates that fall into the legs in hand, reading on while their fixes need it. Legs
 * that reach the newest mark take all that are left. */
static size_t take_updates(struct editor *editor)
{
    const struct mark *first = editor->updates;
    for (;;) {
        int64_t end_ms = editor->legs.count ? ARRAY_LAST(&editor->legs).leg.last_ms : TIME_MAX;
        while (editor->updates < editor->updates_end &&
               (editor->updates->time_ms <= end_ms || end_ms >= tail_ms(editor)))
            editor->updates++;
        if (editor->updates == first || !needs_later_fixes(editor, editor->updates[-1].time_ms) ||
            !read_leg_from(editor, end_ms + 1))
            return (size_t)(editor->updates - first);
    }
}

static struct stretch stretch_from(const struct mark *before, const struct marks *marks, size_t i)
{
    if (!marks->count)
        return (struct stretch){before, before, 0}; /* C allows no arithmetic on NULL */
    return (struct stretch){i ? &marks->items[i - 1] : before, marks->items + i, marks->count - i};
}

static size_t count_equal_marks(const struct editor *editor)
{
    size_t equal = 0, most = MIN(editor->old.count, editor->composed.count);
    while (equal < most && mark_equal(&editor->old.items[equal], &editor->composed.items[equal]))
        equal++;
    return equal;
}

/* Puts the composed marks in place of the legs in hand, but for leading legs that are as they were.
 * Moves *context, which they follow, past them. */
static void replace_legs(struct editor *editor, struct context *context, size_t equal)
{
    const struct mark *marks = editor->composed.items;
    size_t count = editor->composed.count, kept = 0, leg = 0;
    for (; leg < editor->legs.count; kept = editor->legs.items[leg++].end) {
        size_t end = editor->legs.items[leg].end;
        if (end > equal || (end < count && marks[end].time_ms == marks[end - 1].time_ms))
            break;
    }
    for (; leg < editor->legs.count; leg++)
        store_remove_leg(editor->store, &editor->legs.items[leg].leg);
    store_advance(editor->store, context, marks, kept);
    store_add_marks(editor->store, editor->vehicle, context, marks + kept, count - kept);
}

static int64_t recent_since_ms(const struct editor *editor)
{
    const struct context *tail = &editor->vehicle->tail;
    int64_t since_ms = tail->last.time_ms - RECENT_MS;
    bool has_route = tail->route_left && tail->last.time_ms - tail->route_ms <= OLDEST_ROUTE_MS;
    return has_route ? MIN(since_ms, tail->route_ms) : since_ms;
}

/* Composes the legs in hand anew after *context, and moves that past them. Returns whether they now
 * leave behind what they did before, so that the legs after them stand. */
static bool rewrite(struct editor *editor, struct context *context)
{
    const struct mark *updates = editor->updates;
    size_t count = take_updates(editor);
    struct mark before = context->last;
    compose(editor->composer, &before, stretch_from(&editor->old_start.last, &editor->old, 0),
            updates, count, &editor->composed);

    bool at_tail = !editor->legs.count || ARRAY_LAST(&editor->legs).leg.last_ms >= tail_ms(editor);
    bool same_start = !editor->legs.count || context_equal(context, &editor->old_start);
    size_t equal = same_start ? count_equal_marks(editor) : 0;
    if (equal == editor->old.count && equal == editor->composed.count)
        return true;
    struct text earlier_tags = editor->vehicle->tail.tags;
    replace_legs(editor, context, equal);

    struct change change = {.vehicle = editor->name,
                            .removed = stretch_from(&editor->old_start.last, &editor->old, equal),
                            .added = stretch_from(&before, &editor->composed, equal),
                            .is_newest = at_tail,
                            .earlier_tags = earlier_tags,
                            .recent = {.before = &context->last},
                            .tags = context->tags};
    bool settled = at_tail;
    if (!settled) {
        struct context old_end = editor->old_start;
        store_advance(editor->store, &old_end, editor->old.items, editor->old.count);
        settled = context_equal(context, &old_end);
    }
    if (at_tail && !change.removed.count && !editor->afresh)
        change.recent = change.added;
    else
        editor->afresh |= context->last.time_ms >= recent_since_ms(editor);
    if (settled)
        store_publish(
            editor->store); /* before motion moves on, or a query could miss the vehicle */
    editor->changed(&change, editor->ctx);
    return settled;
}

/* What the marks before time_ms leave behind, where no leg answers for that time: retention has
 * dropped it, or it is damaged. */
static struct context context_before_hole(struct editor *editor, int64_t time_ms)
{
    struct found_leg leg;
    struct context context;
    struct marks *marks = &editor->composed;
    marks->count = 0;
    if (!store_leg_before(editor->store, editor->name, time_ms, &leg, &context, marks))
        return CONTEXT_NONE;
    store_advance(editor->store, &context, marks->items, marks->count);
    return context;
}

/* Works in the next update, and all others that the same run of legs takes. */
static void work_in_next(struct editor *editor)
{
    int64_t time_ms = editor->updates->time_ms;
    read_back_from(editor, time_ms, needs_earlier_fixes);
    struct context context = editor->old_start;
    if (context.last.time_ms >= time_ms)
        context = context_before_hole(editor, time_ms);
    while (!rewrite(editor, &context)) {
        forget_legs(editor);
        if (!read_leg_from(editor, context.last.time_ms + 1))
            break;
    }
}

/* Do two of the marks bound a piece that takes time? They may be held backward. */
static bool give_a_speed(const struct marks *marks)
{
    for (size_t i = 1; i < marks->count; i++) {
        const struct mark *a = &marks->items[i - 1], *b = a + 1;
        if (a->time_ms != b->time_ms && (a->time_ms < b->time_ms ? b : a)->linked)
            return true;
    }
    return false;
}

static bool needs_earlier_marks(const struct editor *editor, int64_t time_ms)
{
    int64_t since_ms = recent_since_ms(editor), start_ms = editor->old_start.last.time_ms;
    if (start_ms == TIME_NONE)
        return false;
    if (editor->legs.count < LEGS_SEARCHED_FOR_A_PIECE && !give_a_speed(&editor->old))
        return true;
    if (start_ms < since_ms)
        return false;
    const struct context *tail = &editor->vehicle->tail;
    bool lacks_route = tail->route_left && start_ms >= tail->route_ms && tail->route_ms >= since_ms;
    return lacks_route || (editor->old.count < RECENT_MARKS && start_ms >= time_ms - RECENT_MS);
}

/* Legs are read whole, but motion need not follow what lies before the recent marks. */
static size_t count_needless_marks(const struct editor *editor)
{
    const struct context *tail = &editor->vehicle->tail;
    const struct mark *marks = editor->old.items;
    size_t count = editor->old.count, first = count - MIN(count, RECENT_MARKS);
    struct marks recent = {.items = editor->old.items + first, .count = count - first};
    if (!first || !give_a_speed(&recent))
        return 0;
    while (first && (marks[first - 1].time_ms == marks[first].time_ms ||
                     (tail->route_left && marks[first].time_ms > tail->route_ms)))
        first--;
    return first;
}

static void recall(struct editor *editor)
{
    read_back_from(editor, tail_ms(editor), needs_earlier_marks);
    const struct mark *before = &editor->old_start.last;
    struct change change = {.vehicle = editor->name,
                            .removed = {.before = before},
                            .added = {.before = before},
                            .recent =
                                stretch_from(before, &editor->old, count_needless_marks(editor)),
                            .afresh = true,
                            .tags = editor->vehicle->tail.tags};
    if (change.recent.count)
        editor->changed(&change, editor->ctx);
}

void editor_apply(struct editor *editor, struct text vehicle, const struct mark *updates,
                  size_t count, int64_t live_since_ms)
{
    editor->name = vehicle;
    editor->vehicle = store_vehicle(editor->store, vehicle);
    editor->updates = updates;
    editor->updates_end = updates + count;
    pace_step();

    /* Motion may have let a silent vehicle go, but its route and its last speed still hold. */
    bool returns = tail_ms(editor) != TIME_NONE && tail_ms(editor) < live_since_ms &&
                   updates[count - 1].time_ms >= live_since_ms;
    editor->afresh = returns && editor->vehicle->tail.route_left;
    while (editor->updates < editor->updates_end)
        work_in_next(editor);
    if (editor->afresh || (returns && !give_a_speed(&editor->composed)))
        recall(editor);
}

void editor_recall(struct editor *editor, struct text vehicle, int64_t live_since_ms)
{
    editor->name = vehicle;
    struct head_vehicle known = {.tail = store_tail(editor->store, vehicle)};
    editor->vehicle = &known;
    if (tail_ms(editor) >= live_since_ms)
        recall(editor);
    editor->vehicle = NULL;
}
