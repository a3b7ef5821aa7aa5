#include "motion/roster.h"

enum {
    LEAF_SIZE = 64,
    SCANS_BEFORE_INDEXING = 8
};

#define SLACK_POS 1e-6

static struct line line_of(const struct roster *roster, const struct start *start, size_t model)
{
    return (struct line){(double)start->updated_ms * 1e-3,
                         start->pos * (1.0 / POS_END) * roster->length_m,
                         start->speed[model] * (1 / SPEED_SCALE), start->slot};
}

static void drop_crowd(struct roster *roster, size_t model)
{
    crowd_free(atomic_exchange(&roster->crowds[model], NULL));
    roster->scans[model] = 0;
}

void roster_free(struct roster *roster)
{
    for (size_t model = 0; roster && model < MODEL_COUNT; model++)
        crowd_free(roster->crowds[model]);
    free(roster);
}

static void tell_crowds(struct roster *roster, const struct start *start,
                        void (*change)(struct crowd *, const struct line *))
{
    for (size_t model = 0; model < MODEL_COUNT; model++) {
        struct crowd *crowd = roster->crowds[model];
        if (crowd && crowd_is_idle(crowd)) {
            drop_crowd(roster, model);
        } else if (crowd) {
            struct line line = line_of(roster, start, model);
            change(crowd, &line);
        }
    }
}

static struct roster *resize(struct roster *roster, uint32_t capacity)
{
    roster = memory_resize(roster, 1, sizeof *roster + capacity * sizeof *roster->starts);
    roster->capacity = capacity;
    return roster;
}

uint32_t roster_add(struct roster **roster, const struct start *start, double length_m)
{
    if (!*roster) {
        *roster = memory_new(1, sizeof **roster + 2 * sizeof *start);
        **roster = (struct roster){.capacity = 2, .length_m = length_m};
    } else if ((*roster)->count == (*roster)->capacity) {
        *roster = resize(*roster, (*roster)->capacity * 2);
    }
    tell_crowds(*roster, start, crowd_insert);
    (*roster)->starts[(*roster)->count] = *start;
    return (*roster)->count++;
}

void roster_replace(struct roster *roster, uint32_t seat, const struct start *start)
{
    tell_crowds(roster, &roster->starts[seat], crowd_remove);
    tell_crowds(roster, start, crowd_insert);
    roster->starts[seat] = *start;
}

uint32_t roster_remove(struct roster **roster, uint32_t seat)
{
    struct start *starts = (*roster)->starts;
    tell_crowds(*roster, &starts[seat], crowd_remove);
    uint32_t count = --(*roster)->count, slot = starts[count].slot;
    starts[seat] = starts[count];
    if (!count) {
        roster_free(*roster);
        *roster = NULL;
    } else if (count * 4 + 8 < (*roster)->capacity) {
        *roster = resize(*roster, count * 2);
    }
    return slot;
}

/* The one reader whose scan tips the balance builds the indexes. */
static struct crowd *crowd_of(struct roster *roster, enum model model)
{
    if (roster->count <= LEAF_SIZE || roster->length_m <= 0)
        return NULL;
    struct crowd *crowd = roster->crowds[model];
    if (crowd || ++roster->scans[model] != SCANS_BEFORE_INDEXING)
        return crowd;
    crowd = crowd_new(roster->length_m);
    for (uint32_t seat = 0; seat < roster->count; seat++) {
        struct line line = line_of(roster, &roster->starts[seat], model);
        crowd_insert(crowd, &line);
    }
    roster->crowds[model] = crowd;
    return crowd;
}

static void order_crowd(const struct roster *roster, struct crowd *crowd, enum model model,
                        double from_s)
{
    struct line *lines = memory_new(roster->count, sizeof *lines);
    for (uint32_t seat = 0; seat < roster->count; seat++)
        lines[seat] = line_of(roster, &roster->starts[seat], model);
    crowd_order(crowd, lines, roster->count, from_s);
    free(lines);
}

static void slots_to_seats(struct roster_search *search)
{
    for (size_t i = 0; i < search->found.count; i++)
        search->found.items[i] = search->vehicles[search->found.items[i]].course.seat;
}

static void scan_within(const struct roster *roster, const struct line_query *query,
                        struct roster_search *search)
{
    ARRAY_RESERVE(&search->found, roster->count);
    enum model model = search->outlook->model;
    uint32_t *seats = search->found.items;
    size_t count = 0;
    bool standing = false;
    for (uint32_t seat = 0; seat < roster->count; seat++) {
        struct line line = line_of(roster, &roster->starts[seat], model);
        seats[count] = seat;
        count += line_meets(&line, query);
        standing |= line.speed == 0;
    }
    search->found.count = count;
    search->effort->searches[STRUCTURE_HOUGH_X]++;
    search->effort->searches[STRUCTURE_STANDING] += standing;
}

void roster_within(struct roster *roster, struct span span, struct roster_search *search)
{
    const struct outlook *outlook = search->outlook;
    struct line_query query = {((double)outlook->window.from_ms - SLACK_MS) / 1e3,
                               ((double)outlook->window.to_ms + SLACK_MS) / 1e3,
                               (span.low - SLACK_POS) * roster->length_m - SLACK_POS,
                               (span.high + SLACK_POS) * roster->length_m + SLACK_POS};
    if (span.high == INFINITY)
        query.high = INFINITY;
    search->found.count = 0;
    /* No index helps to find most of an edge's vehicles. */
    bool most = MIN(span.high, 1) - span.low > 0.5;
    struct crowd *crowd = most ? NULL : crowd_of(roster, outlook->model);
    if (!crowd) {
        scan_within(roster, &query, search);
        return;
    }
    if (crowd_wants_order(crowd, &query))
        order_crowd(roster, crowd, outlook->model, query.from_s);
    crowd_search(crowd, &query, &search->found, search->effort);
    slots_to_seats(search);
}

static bool may_arrive(const struct outlook *outlook, const struct start *start, double length_m,
                       double distance)
{
    double rate = start_rate(start, outlook->model);
    if (rate == 0)
        return false;
    double left_ms = (double)(outlook->window.to_ms - start->updated_ms) + SLACK_MS -
                     start_exit_ms(start, outlook->model, length_m);
    if (start->punctual && outlook->model == MODEL_TRAFFIC)
        left_ms = MIN(left_ms, (double)(outlook->window.to_ms - outlook->now_ms) - 0.25);
    return left_ms * rate >= distance * 1e3;
}

void roster_leavers(struct roster *roster, double distance, struct roster_search *search)
{
    const struct outlook *outlook = search->outlook;
    struct ids *found = &search->found;
    struct crowd *crowd = crowd_of(roster, outlook->model);
    search->effort->searches[STRUCTURE_HOUGH_Y]++;
    found->count = 0;
    if (crowd) {
        double top_rate = outlook->model == MODEL_LINEAR ? crowd_top_speed(crowd) : TOP_VIGOUR;
        double by_s = ((double)outlook->window.to_ms + SLACK_MS) / 1e3;
        crowd_finishers(crowd, top_rate > 0 ? by_s - distance / top_rate : by_s, found);
        slots_to_seats(search);
    }
    size_t count = crowd ? found->count : roster->count, kept = 0;
    ARRAY_RESERVE(found, count);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t seat = crowd ? found->items[i] : i;
        found->items[kept] = seat;
        kept += may_arrive(outlook, &roster->starts[seat], roster->length_m, distance);
    }
    found->count = kept;
}
