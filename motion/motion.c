/* The writer. A batch is followed without the gate, then published in short turns. */
#include "motion/motion.h"

#include "base/pace.h"
#include "base/prefetch.h"
#include "motion/search.h"
#include "motion/trace.h"

enum {
    TURN_VEHICLES = 256, /* published before waiting readers are let in */
    SWEPT_PER_MS = 100,  /* of the service's clock: a million vehicles every ten seconds */
    PREFETCH_STRIDE = 8,
};

/* A later departure is filed as this, which is safe and keeps the timetables short. */
#define LATEST_DEPARTURE_MS (10.0 * MINUTE_MS)

struct motion *motion_new(const struct network *network, struct motion_settings settings)
{
    struct motion *motion = memory_zeroed(1, sizeof *motion);
    motion->settings = settings;
    flows_init(&motion->flows, network);
    gate_init(&motion->gate);
    fleet_init(&motion->fleet);
    motion->rosters = memory_zeroed(network_edge_count(network), sizeof *motion->rosters);
    motion->off_road = planar_new(settings.stale_after_ms);
    pthread_mutex_init(&motion->predictors_mutex, NULL);
    return motion;
}

void motion_free(struct motion *motion)
{
    if (!motion)
        return;
    for (size_t i = 0; i < motion->spare_predictors.count; i++)
        predictor_free(motion->spare_predictors.items[i]);
    ARRAY_FREE(&motion->spare_predictors);
    ARRAY_FREE(&motion->open_predictors);
    pthread_mutex_destroy(&motion->predictors_mutex);
    for (size_t i = 0; i < TIMETABLE_COUNT; i++)
        departures_free(&motion->timetables[i]);
    for (uint32_t edge = network_edge_count(motion->flows.network); edge-- > 0;)
        roster_free(motion->rosters[edge]);
    free(motion->rosters);
    planar_free(&motion->off_road);
    fleet_destroy(&motion->fleet);
    gate_destroy(&motion->gate);
    flows_destroy(&motion->flows);
    ARRAY_FREE(&motion->stranded);
    ARRAY_FREE(&motion->changed);
    ARRAY_FREE(&motion->held);
    id_set_free(&motion->suspects);
    free(motion);
}

size_t motion_live_count(const struct motion *motion)
{
    return motion->live_count;
}

void motion_begin(struct motion *motion, int64_t now_ms)
{
    motion->now_ms = now_ms;
}

static bool is_stale(const struct motion *motion, int64_t updated_ms)
{
    return motion->now_ms - updated_ms > motion->settings.stale_after_ms;
}

/* The roads and the vehicle are both far away in memory; this way they come side by side. */
static void prefetch_roads(const struct flows *flows, struct stretch marks)
{
    for (size_t i = 0; i < MIN(marks.count, 2) && marks.items[i].edge != EDGE_NONE; i++) {
        const struct flow *flow = flows_find(flows, marks.items[i].edge);
        prefetch_line(&flows->edges[marks.items[i].edge]);
        if (flow) {
            prefetch_line(flow);
            prefetch_line(&flow->ever);
            prefetch_line(&flow->turn_counts[TURNS_KEPT - 1]);
        }
    }
}

void motion_prefetch(const struct motion *motion, uint64_t hash, uint32_t edge, unsigned depth)
{
    const struct vehicle *vehicle = fleet_prefetch(&motion->fleet, hash, depth);
    /* Most of what an update teaches is about the edge that the vehicle leaves. */
    if (vehicle && depth == 2 && vehicle->trace.edge != EDGE_NONE) {
        prefetch_line(&motion->flows.edges[vehicle->trace.edge]);
        prefetch_bytes(flows_find(&motion->flows, vehicle->trace.edge), sizeof(struct flow));
    }
    if (edge != EDGE_NONE && depth == 0) {
        prefetch_line(&motion->flows.by_edge[edge]);
        prefetch_line(&motion->flows.edges[edge]);
    } else if (edge != EDGE_NONE && depth == 1) {
        prefetch_bytes(flows_find(&motion->flows, edge), sizeof(struct flow));
    }
}

void motion_apply(struct motion *motion, const struct change *change)
{
    struct stretch recent = change->recent;
    prefetch_roads(&motion->flows, change->added);
    uint32_t slot = fleet_find(&motion->fleet, change->vehicle);
    if (slot == SLOT_NONE && recent.count &&
        !is_stale(motion, recent.items[recent.count - 1].time_ms))
        slot = fleet_add(&motion->fleet, change->vehicle, &motion->gate);

    struct stand earlier = {.edge = EDGE_NONE}, none = earlier, *current = &none;
    if (slot != SLOT_NONE) {
        struct vehicle *vehicle = &motion->fleet.vehicles[slot];
        if (vehicle->trace.updated_ms > 0)
            earlier = vehicle->trace.stand;
        current = &vehicle->trace.stand;
        if (recent.count)
            trace_follow(vehicle, change, &motion->flows);
        if (recent.count && !vehicle->trace.changed) {
            vehicle->trace.changed = true;
            ARRAY_PUSH(&motion->changed, slot);
        }
    }
    /* In this order no tally passes below zero on the way. */
    trace_teach(&motion->flows, change->added, 1, &earlier, current);
    trace_teach(&motion->flows, change->removed, -1, &earlier, current);
}

static struct departures *timetable_of(struct motion *motion, const struct start *start,
                                       enum model model)
{
    if (start_rate(start, model) == 0)
        return NULL;
    return &motion->timetables[model == MODEL_LINEAR ? TIMETABLE_LINEAR
                               : start->punctual     ? TIMETABLE_PUNCTUAL
                                                     : TIMETABLE_TRAFFIC];
}

static void cancel_departures(struct motion *motion, const struct start *start)
{
    for (enum model model = 0; model <= MODEL_LINEAR; model++) {
        struct departures *timetable = timetable_of(motion, start, model);
        if (timetable)
            departures_remove(timetable, start->slot);
    }
}

static void book_departures(struct motion *motion, const struct start *start, double length_m)
{
    for (enum model model = 0; model <= MODEL_LINEAR; model++) {
        struct departures *timetable = timetable_of(motion, start, model);
        if (!timetable)
            continue;
        double exit_ms = start_exit_ms(start, model, length_m);
        departures_add(timetable, start->slot,
                       start->updated_ms + (int64_t)MIN(exit_ms, LATEST_DEPARTURE_MS),
                       start_rate(start, model));
    }
}

/* Takes a course out of every index. */
static void withdraw(struct motion *motion, struct course *course)
{
    if (!course->present)
        return;
    course->present = false;
    motion->present_count--;
    if (course->edge == EDGE_NONE) {
        planar_remove(&motion->off_road, course->start.slot, course->start.updated_ms,
                      course->drift);
        motion->off_road_count--;
        return;
    }
    cancel_departures(motion, &course->start);
    if (motion->stranded.count && motion->flows.edges[course->edge].retired) {
        uint32_t *slot = motion->stranded.items;
        while (*slot != course->start.slot)
            slot++;
        *slot = motion->stranded.items[--motion->stranded.count];
    }
    uint32_t moved = roster_remove(&motion->rosters[course->edge], course->seat);
    motion->fleet.vehicles[moved].course.seat = course->seat;
}

static void enrol(struct motion *motion, struct course *course, const struct trace *trace)
{
    course->present = true;
    course->edge = trace->edge;
    motion->present_count++;
    if (course->edge == EDGE_NONE) {
        course->drift = trace->drift;
        planar_insert(&motion->off_road, course->start.slot, trace->updated_ms, course->drift);
        motion->off_road_count++;
        return;
    }
    double length_m = motion->flows.edges[course->edge].length_m;
    if (motion->flows.edges[course->edge].retired)
        ARRAY_PUSH(&motion->stranded, course->start.slot);
    course->seat = roster_add(&motion->rosters[course->edge], &course->start, length_m);
    book_departures(motion, &course->start, length_m);
}

static void publish_blob(struct blob **published, struct blob *traced)
{
    if (*published != traced)
        free(*published);
    *published = traced;
}

static void dismiss(struct motion *motion, uint32_t slot)
{
    withdraw(motion, &motion->fleet.vehicles[slot].course);
    fleet_remove(&motion->fleet, slot);
}

static void publish(struct motion *motion, uint32_t slot)
{
    struct course *course = &motion->fleet.vehicles[slot].course;
    struct trace *trace = &motion->fleet.vehicles[slot].trace;
    if (!trace->changed)
        return; /* it was erased in the same batch */
    trace->changed = false;
    if (is_stale(motion, trace->updated_ms)) {
        dismiss(motion, slot);
        return;
    }
    publish_blob(&course->route, trace->route);
    publish_blob(&course->tags, trace->tags);
    course->route_next = trace->route_next;
    if (trace->left) {
        withdraw(motion, course);
        return;
    }
    struct roster *roster = trace->edge != EDGE_NONE ? motion->rosters[trace->edge] : NULL;
    bool stays = roster && course->present && course->edge == trace->edge;
    trace_judge_stand(trace, &motion->flows, roster ? roster->count - stays : 0);
    struct start start = trace_start(trace, &motion->flows, roster, slot);
    if (stays) {
        cancel_departures(motion, &course->start);
        course->start = start;
        roster_replace(roster, course->seat, &start);
        book_departures(motion, &start, roster->length_m);
    } else {
        withdraw(motion, course);
        course->start = start;
        enrol(motion, course, trace);
    }
    for (size_t i = 0; i < motion->open_predictors.count; i++)
        search_note_move(motion->open_predictors.items[i], slot);
}

static void let_readers_in(struct motion *motion, size_t done)
{
    pace_step();
    if (done % TURN_VEHICLES == TURN_VEHICLES - 1 && motion->gate.readers_waiting) {
        gate_end_writing(&motion->gate);
        gate_begin_writing(&motion->gate);
    }
}

/* Publishing is mostly waiting for memory, so each link of the chain is fetched a stride early. */
static void prefetch(const struct motion *motion, size_t at)
{
    for (size_t link = 0; link < 3; link++) {
        size_t ahead = at + (3 - link) * PREFETCH_STRIDE;
        if (ahead >= motion->changed.count)
            continue;
        const struct vehicle *vehicle = &motion->fleet.vehicles[motion->changed.items[ahead]];
        if (link == 0) {
            vehicle_prefetch(vehicle);
            for (size_t i = 0; i < TIMETABLE_COUNT; i++)
                departures_prefetch(&motion->timetables[i], motion->changed.items[ahead]);
            continue;
        }
        uint32_t from = vehicle->course.edge, to = vehicle->trace.edge;
        if (!vehicle->course.present || from == EDGE_NONE || to == EDGE_NONE)
            continue;
        if (link == 1) {
            prefetch_line(&motion->rosters[from]);
            prefetch_line(&motion->rosters[to]);
            prefetch_line(&motion->flows.by_edge[to]);
            prefetch_line(&motion->flows.edges[to]);
        } else {
            prefetch_line(motion->rosters[from]);
            prefetch_line(&motion->rosters[from]->starts[vehicle->course.seat]);
            prefetch_bytes(motion->rosters[to], sizeof(struct roster) + 2 * sizeof(struct start));
            prefetch_line(flows_find(&motion->flows, to));
        }
    }
}

/* In a feed of enters and exits, a jam is silent. It shows as several vehicles on one edge that
 * are overdue at its end and have not been overtaken: the second longest wait bounds the travel
 * time. One such vehicle alone may have parked, or lost its signal. */
static float held_s(const struct motion *motion, uint32_t edge)
{
    const struct roster *roster = motion->rosters[edge];
    const struct flow *flow = flows_find(&motion->flows, edge);
    int64_t longest_ms = 0, second_ms = 0;
    for (uint32_t seat = 0; seat < roster->count; seat++) {
        const struct start *start = &roster->starts[seat];
        int64_t wait_ms = motion->now_ms - start->updated_ms;
        if (start->punctual && (!flow || start->updated_ms >= flow->cleared_ms) &&
            !is_stale(motion, start->updated_ms) &&
            (double)wait_ms > 2 * start_exit_ms(start, MODEL_TRAFFIC, roster->length_m) + 6e4) {
            second_ms = MAX(second_ms, MIN(longest_ms, wait_ms));
            longest_ms = MAX(longest_ms, wait_ms);
        }
    }
    return (float)second_ms / 1e3F;
}

static void look_for_hold_up(struct motion *motion, uint32_t edge)
{
    float wait_s = held_s(motion, edge);
    if (wait_s == 0)
        return;
    flows_drive(&motion->flows, edge, motion->now_ms, (struct tally){0});
    flows_edit(&motion->flows, edge)->held_s = wait_s;
    ARRAY_PUSH(&motion->held, edge);
}

static void sweep(struct motion *motion)
{
    motion->swept_ms = motion->now_ms;
    for (size_t i = 0; i < motion->held.count; i++)
        flows_find(&motion->flows, motion->held.items[i])->held_s = 0;
    motion->held.count = 0;
    id_set_clear(&motion->suspects);
    for (uint32_t slot = 0; slot < motion->fleet.used; slot++) {
        const struct vehicle *vehicle = &motion->fleet.vehicles[slot];
        const struct course *course = &vehicle->course;
        int64_t updated_ms = course->present ? course->start.updated_ms : vehicle->trace.updated_ms;
        if (is_stale(motion, updated_ms) && vehicle->id_size)
            dismiss(motion, slot);
        else if (course->present && course->start.punctual &&
                 motion->now_ms - updated_ms > MINUTE_MS &&
                 id_set_add(&motion->suspects, course->edge))
            look_for_hold_up(motion, course->edge);
        let_readers_in(motion, slot);
    }
}

void motion_end(struct motion *motion)
{
    gate_begin_writing(&motion->gate);
    for (size_t i = 0; i < motion->changed.count; i++) {
        prefetch(motion, i);
        publish(motion, motion->changed.items[i]);
        let_readers_in(motion, i);
    }
    motion->changed.count = 0;
    if (llabs(motion->now_ms - motion->swept_ms) > motion->fleet.used / SWEPT_PER_MS)
        sweep(motion);
    motion->live_count = motion->present_count;
    gate_end_writing(&motion->gate);
}

void motion_forget(struct motion *motion, struct text vehicle)
{
    uint32_t slot = fleet_find(&motion->fleet, vehicle);
    if (slot == SLOT_NONE)
        return;
    gate_begin_writing(&motion->gate);
    dismiss(motion, slot);
    gate_end_writing(&motion->gate);
}
