#include "ingest/compose.h"

#include "ingest/matching/matcher.h"
#include "ingest/pairing.h"

enum placing {
    PLACING_KEEP,
    PLACING_REVISE,
    PLACING_NEW,
};

struct composer {
    struct pairing *pairing;
    struct matcher *matcher;
    struct fix_counts counts;

    /* The old reported marks and the updates together. An instant has one fix at most, last. */
    struct marks reports;
    ARRAY(uint8_t) placing; /* an enum placing for each report */
};

struct composer *composer_new(const struct network *network)
{
    struct composer *composer = memory_zeroed(1, sizeof *composer);
    composer->pairing = pairing_new(network);
    composer->matcher = matcher_new(network);
    return composer;
}

void composer_free(struct composer *composer)
{
    if (!composer)
        return;
    pairing_free(composer->pairing);
    matcher_free(composer->matcher);
    ARRAY_FREE(&composer->reports);
    ARRAY_FREE(&composer->placing);
    free(composer);
}

struct fix_counts composer_fix_counts(const struct composer *composer)
{
    return composer->counts;
}

static void add_report(struct composer *composer, const struct mark *mark, enum placing placing)
{
    ARRAY_PUSH(&composer->reports, *mark);
    ARRAY_PUSH(&composer->placing, (uint8_t)placing);
}

/* Adds the edge updates that the marks have at that time, and returns their last fix, if any. */
static const struct mark *take_instant(struct composer *composer, const struct mark **next,
                                       const struct mark *end, int64_t time_ms)
{
    const struct mark *fix = NULL;
    for (; *next < end && (*next)->time_ms == time_ms; ++*next) {
        if ((*next)->event == EVENT_FIX)
            fix = *next;
        else if (!(*next)->implied)
            add_report(composer, *next, PLACING_KEEP);
    }
    return fix;
}

static void add_fix(struct composer *composer, const struct mark *old, const struct mark *update)
{
    bool repeats = old && update && old->speed == update->speed &&
                   memcmp(&old->fix, &update->fix, sizeof old->fix) == 0;
    add_report(composer, update ? update : old, update && !repeats ? PLACING_NEW : PLACING_KEEP);
    if (repeats) { /* its route or tags may still be a correction */
        ARRAY_LAST(&composer->reports).edge = old->edge;
        ARRAY_LAST(&composer->reports).pos = old->pos;
        ARRAY_LAST(&composer->reports).spot = old->spot;
    }
}

static void gather_reports(struct composer *composer, struct stretch stretch,
                           const struct mark *updates, size_t count)
{
    composer->reports.count = composer->placing.count = 0;
    const struct mark *old = stretch.items, *old_end = old + stretch.count, *end = updates + count;
    while (old < old_end || updates < end) {
        int64_t time_ms = MIN(old < old_end ? old->time_ms : INT64_MAX,
                              updates < end ? updates->time_ms : INT64_MAX);
        const struct mark *old_fix = take_instant(composer, &old, old_end, time_ms);
        const struct mark *new_fix = take_instant(composer, &updates, end, time_ms);
        if (old_fix || new_fix)
            add_fix(composer, old_fix, new_fix);
    }
}

/* Opens the fixes on one side of each new one to revision, up to an edge update. */
static void open_to_revision(struct composer *composer, bool backward)
{
    size_t count = composer->reports.count, reach = 0;
    for (size_t step = 0; step < count; step++) {
        size_t i = backward ? count - 1 - step : step;
        uint8_t *placing = &composer->placing.items[i];
        if (composer->reports.items[i].event != EVENT_FIX) {
            reach = 0;
        } else if (*placing == PLACING_NEW) {
            reach = COMPOSE_REVISED_FIXES;
        } else if (reach) {
            *placing = PLACING_REVISE;
            reach--;
        }
    }
}

/* Places the run of open fixes that starts at report `first`. */
static void place_run(struct composer *composer, const struct mark *before, size_t first)
{
    struct mark *reports = composer->reports.items;
    uint8_t *placing = composer->placing.items;
    size_t end = first;
    while (end < composer->reports.count && placing[end] != PLACING_KEEP)
        end++;
    size_t placed = 0;
    while (placing[first + placed] == PLACING_REVISE && first + placed + 1 < end)
        placed++;
    bool held = end < composer->reports.count && reports[end].event == EVENT_FIX;
    matcher_place(composer->matcher, before, reports + first, end - first, placed,
                  held ? &reports[end] : NULL);
    for (size_t i = first; i < end; i++) {
        if (placing[i] == PLACING_NEW)
            ++*(reports[i].edge == EDGE_NONE ? &composer->counts.off_road
                                             : &composer->counts.matched);
        placing[i] = PLACING_KEEP;
    }
}

static bool is_same_place_and_time(const struct mark *a, const struct mark *b)
{
    return a->time_ms == b->time_ms && a->event == b->event && a->edge == b->edge &&
           a->pos == b->pos && a->spot.lon == b->spot.lon && a->spot.lat == b->spot.lat;
}

/* Appends a fix with the way that led to it before, if neither end of that has moved. Moves `old`
 * up to the fix. */
static bool reuse_way(struct stretch *old, const struct mark *last, const struct mark *fix,
                      struct marks *out)
{
    size_t way = 0; /* the implied marks at the front */
    while (way < old->count) {
        const struct mark *next = &old->items[way];
        if (next->time_ms > fix->time_ms ||
            (next->time_ms == fix->time_ms && next->event == EVENT_FIX))
            break;
        way++;
        if (!next->implied) {
            *old = (struct stretch){next, next + 1, old->count - way};
            way = 0;
        }
    }
    if (way == old->count || !is_same_place_and_time(&old->items[way], fix) ||
        !is_same_place_and_time(old->before, last))
        return false;
    for (size_t i = 0; i < way; i++)
        ARRAY_PUSH(out, old->items[i]);
    ARRAY_PUSH(out, *fix);
    ARRAY_LAST(out).linked = old->items[way].linked;
    return true;
}

/* How many of the updates are edge updates of the first one's instant. */
static size_t count_tied(const struct mark *updates, size_t count)
{
    size_t tied = 0;
    while (tied < count && updates[tied].time_ms == updates->time_ms &&
           updates[tied].event != EVENT_FIX)
        tied++;
    return tied;
}

static bool has_fix(const struct mark *marks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (marks[i].event == EVENT_FIX)
            return true;
    return false;
}

void compose(struct composer *composer, const struct mark *before, struct stretch old,
             const struct mark *updates, size_t count, struct marks *out)
{
    const struct mark *reports = updates;
    if (old.count || has_fix(updates, count)) {
        gather_reports(composer, old, updates, count);
        open_to_revision(composer, false);
        open_to_revision(composer, true);
        reports = composer->reports.items;
        count = composer->reports.count;
    }

    out->count = 0;
    for (size_t i = 0; i < count;) {
        const struct mark *last = out->count ? &ARRAY_LAST(out) : before;
        size_t tied = count_tied(reports + i, count - i);
        if (tied) {
            pairing_add_instant(composer->pairing, last, reports + i, tied, out);
            i += tied;
            continue;
        }
        if (composer->placing.items[i] != PLACING_KEEP)
            place_run(composer, last, i);
        if (!reuse_way(&old, last, &reports[i], out))
            matcher_connect(composer->matcher, last, &reports[i], out);
        i++;
    }
}
