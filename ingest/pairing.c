#include "ingest/pairing.h"

#include "base/map.h"

#define LONGEST_DRIVE_MS HOUR_MS
#define LONGEST_STAND_MS (30 * DAY_MS)
#define STANDING_RADIUS_M 25

#define NO_VISIT MAP_NONE

/* What one instant says about one edge. */
struct visit {
    uint32_t edge;
    const struct mark *events[EVENT_FIX]; /* enter, move and exit; each may be NULL */
    uint32_t next_from_node;              /* the next unchained visit that starts where this does */
    bool chained;
};

struct pairing {
    const struct network *network;
    const struct edge *edges;
    struct map next_version; /* of an edge that a newer map redrew */

    /* The instant in hand. */
    struct mark last;
    struct marks *out;
    ARRAY(struct visit) visits;
    struct map visit_of_edge, first_from_node, arrivals;
    ARRAY(uint32_t) trail, stack;
};

struct pairing *pairing_new(const struct network *network)
{
    struct pairing *pairing = memory_zeroed(1, sizeof *pairing);
    pairing->network = network;
    pairing->edges = network_edges(network);
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        uint32_t older = pairing->edges[edge].lineage;
        if (older == edge)
            continue;
        for (uint32_t next; (next = map_get(&pairing->next_version, older)) != MAP_NONE;)
            older = next;
        *map_put(&pairing->next_version, older) = edge;
    }
    return pairing;
}

void pairing_free(struct pairing *pairing)
{
    if (!pairing)
        return;
    map_free(&pairing->next_version);
    map_free(&pairing->visit_of_edge);
    map_free(&pairing->first_from_node);
    map_free(&pairing->arrivals);
    ARRAY_FREE(&pairing->visits);
    ARRAY_FREE(&pairing->trail);
    ARRAY_FREE(&pairing->stack);
    free(pairing);
}

/* The version of a road that the map had at that time, so that a late update joins the history
 * around it. */
static uint32_t version_at(const struct pairing *pairing, uint32_t edge, int64_t time_ms)
{
    if (!pairing->next_version.count)
        return edge;
    uint32_t version = pairing->edges[edge].lineage;
    for (uint32_t next; (next = map_get(&pairing->next_version, version)) != MAP_NONE &&
                        time_ms > network_retired_ms(pairing->network, version);)
        version = next;
    return version;
}

static bool is_same_road(const struct pairing *pairing, uint32_t a, uint32_t b)
{
    return a == b ||
           (pairing->next_version.count && pairing->edges[a].lineage == pairing->edges[b].lineage);
}

static bool is_on_an_edge(const struct mark *mark)
{
    return mark->edge != EDGE_NONE && mark->event != EVENT_EXIT;
}

bool pairing_stood(int64_t silence_ms, struct point from, struct point to)
{
    return silence_ms <= LONGEST_STAND_MS && geo_distance_m(from, to) <= STANDING_RADIUS_M;
}

/* May a piece run from the last mark to `pos` on the same edge? */
static bool reaches(const struct pairing *pairing, int64_t time_ms, uint32_t pos)
{
    const struct mark *last = &pairing->last;
    return time_ms - last->time_ms <= LONGEST_DRIVE_MS ||
           pairing_stood(time_ms - last->time_ms,
                         network_point(pairing->network, last->edge, pos_fraction(last->pos)),
                         network_point(pairing->network, last->edge, pos_fraction(pos)));
}

/* Appends an update, linked to the mark before if it can be, or after the exit that it implies. */
static void put(struct pairing *pairing, const struct mark *update)
{
    if (!update)
        return;
    struct mark *last = &pairing->last;
    uint32_t edge = version_at(pairing, update->edge, update->time_ms);
    bool entering = update->event == EVENT_ENTER, linked = false;
    if (!is_on_an_edge(last)) {
        /* it comes from nowhere */
    } else if (entering && pairing->edges[edge].from == pairing->edges[last->edge].to) {
        if (reaches(pairing, update->time_ms, POS_END))
            ARRAY_PUSH(pairing->out, (struct mark){.time_ms = update->time_ms,
                                                   .edge = last->edge,
                                                   .pos = POS_END,
                                                   .speed = SPEED_UNKNOWN,
                                                   .event = EVENT_EXIT,
                                                   .implied = true,
                                                   .linked = true});
    } else if (entering ? edge == last->edge : is_same_road(pairing, edge, last->edge)) {
        linked = reaches(pairing, update->time_ms, update->pos);
        edge = linked ? last->edge : edge; /* it finishes the version that it entered */
    }

    struct mark *mark = ARRAY_ADD(pairing->out);
    *mark = *update;
    mark->edge = last->edge = edge;
    mark->linked = linked;
    last->time_ms = mark->time_ms;
    last->pos = mark->pos;
    last->event = mark->event;
}

static void put_visit(struct pairing *pairing, const struct visit *visit)
{
    for (size_t event = 0; event < COUNT_OF(visit->events); event++)
        put(pairing, visit->events[event]);
}

static int compare_visits(const void *a, const void *b)
{
    return COMPARE(((const struct visit *)a)->edge, ((const struct visit *)b)->edge);
}

static void gather_visits(struct pairing *pairing, const struct mark *updates, size_t count)
{
    pairing->visits.count = 0;
    for (const struct mark *update = updates; update < updates + count; update++) {
        if (update->event == EVENT_FIX)
            continue;
        uint32_t edge = version_at(pairing, update->edge, update->time_ms);
        uint32_t *index = map_put(&pairing->visit_of_edge, edge);
        if (*index == MAP_NONE) {
            *index = (uint32_t)pairing->visits.count;
            ARRAY_PUSH(&pairing->visits, (struct visit){.edge = edge});
        }
        pairing->visits.items[*index].events[update->event] = update;
    }
    for (size_t i = 0; i < pairing->visits.count; i++)
        map_remove(&pairing->visit_of_edge, pairing->visits.items[i].edge);
    ARRAY_SORT(&pairing->visits, compare_visits); /* arrival must not decide anything */
}

/* Puts what the instant says of the edge that the vehicle is on. If it enters that edge again, only
 * an exit shows that the rest belongs to the earlier stay. */
static void leave_current_edge(struct pairing *pairing, int64_t time_ms)
{
    if (!is_on_an_edge(&pairing->last))
        return;
    for (size_t i = 0; i < pairing->visits.count; i++) {
        const struct mark **events = pairing->visits.items[i].events;
        if (!is_same_road(pairing, pairing->visits.items[i].edge, pairing->last.edge))
            continue;
        const struct mark *exit = events[EVENT_EXIT];
        if (!events[EVENT_ENTER] || (exit && reaches(pairing, time_ms, exit->pos))) {
            put(pairing, events[EVENT_MOVE]);
            put(pairing, exit);
            events[EVENT_MOVE] = events[EVENT_EXIT] = NULL;
        }
        return;
    }
}

/* Takes an unchained visit that starts at the node. */
static uint32_t take_visit_from(struct pairing *pairing, uint32_t node)
{
    uint32_t index = map_get(&pairing->first_from_node, node);
    if (index != NO_VISIT) {
        pairing->visits.items[index].chained = true;
        *map_put(&pairing->first_from_node, node) = pairing->visits.items[index].next_from_node;
    }
    return index;
}

/* Puts the visits that can be chained from a node. Hierholzer's method finds the order that uses
 * them all whenever there is one, also through U-turns and round a block. */
static void put_trail_from(struct pairing *pairing, uint32_t node)
{
    pairing->trail.count = pairing->stack.count = 0;
    for (;;) {
        uint32_t index = take_visit_from(pairing, node);
        if (index != NO_VISIT) {
            ARRAY_PUSH(&pairing->stack, index);
            node = pairing->edges[pairing->visits.items[index].edge].to;
        } else if (pairing->stack.count) {
            index = pairing->stack.items[--pairing->stack.count];
            ARRAY_PUSH(&pairing->trail, index);
            node = pairing->edges[pairing->visits.items[index].edge].from;
        } else {
            break;
        }
    }
    while (pairing->trail.count)
        put_visit(pairing, &pairing->visits.items[pairing->trail.items[--pairing->trail.count]]);
}

static void add_arrivals(struct pairing *pairing, uint32_t node, int change)
{
    *map_put(&pairing->arrivals, node) += (uint32_t)change; /* counts from MAP_NONE, that is -1 */
}

/* Puts the visits that are not yet chained, in the order in which their edges connect. */
static void put_chain(struct pairing *pairing, const struct visit *remaining)
{
    struct visit *visits = pairing->visits.items;
    size_t count = pairing->visits.count;
    for (uint32_t i = (uint32_t)count; i-- > 0;) {
        const struct edge *edge = &pairing->edges[visits[i].edge];
        if (visits[i].chained)
            continue;
        uint32_t *first = map_put(&pairing->first_from_node, edge->from);
        visits[i].next_from_node = *first;
        *first = i;
        add_arrivals(pairing, edge->from, -1);
        add_arrivals(pairing, edge->to, 1);
    }

    /* A trail starts where the vehicle is; else where more edges leave than arrive; else, being a
     * ring, where it will end. */
    if (pairing->last.edge != EDGE_NONE)
        put_trail_from(pairing, pairing->edges[pairing->last.edge].to);
    for (size_t i = 0; i < count; i++) {
        uint32_t node = pairing->edges[visits[i].edge].from;
        if (!visits[i].chained && (int32_t)map_get(&pairing->arrivals, node) < -1)
            put_trail_from(pairing, node);
    }
    if (remaining)
        put_trail_from(pairing, pairing->edges[remaining->edge].from);
    for (size_t i = 0; i < count; i++)
        if (!visits[i].chained)
            put_trail_from(pairing, pairing->edges[visits[i].edge].from);

    for (size_t i = 0; i < count; i++) {
        map_remove(&pairing->first_from_node, pairing->edges[visits[i].edge].from);
        map_remove(&pairing->arrivals, pairing->edges[visits[i].edge].from);
        map_remove(&pairing->arrivals, pairing->edges[visits[i].edge].to);
    }
}

/* Puts the visits with no enter: those that have an exit, or those that have only a move. */
static void put_unentered(struct pairing *pairing, bool exited)
{
    for (size_t i = 0; i < pairing->visits.count; i++) {
        struct visit *visit = &pairing->visits.items[i];
        visit->chained |= !visit->events[EVENT_ENTER];
        if (!visit->events[EVENT_ENTER] && (visit->events[EVENT_EXIT] != NULL) == exited)
            put_visit(pairing, visit);
    }
}

static void put_tied(struct pairing *pairing, const struct mark *updates, size_t count)
{
    gather_visits(pairing, updates, count);
    leave_current_edge(pairing, updates->time_ms);
    put_unentered(pairing, true);

    size_t open_count = 0;
    struct visit *remaining = NULL;
    for (size_t i = 0; i < pairing->visits.count; i++) {
        struct visit *visit = &pairing->visits.items[i];
        if (visit->events[EVENT_ENTER] && !visit->events[EVENT_EXIT])
            remaining = open_count++ ? NULL : visit;
    }
    if (open_count)
        put_unentered(pairing, false);
    if (remaining)
        remaining->chained = true;
    put_chain(pairing, remaining);
    if (remaining)
        put_visit(pairing, remaining);
    if (!open_count)
        put_unentered(pairing, false);
}

void pairing_add_instant(struct pairing *pairing, const struct mark *before,
                         const struct mark *updates, size_t count, struct marks *out)
{
    pairing->last = *before;
    pairing->out = out;
    if (count == 1 && updates->event != EVENT_FIX) {
        put(pairing, updates);
    } else if (count == 2 && updates[0].event == EVENT_EXIT && updates[1].event == EVENT_ENTER &&
               !is_same_road(pairing, updates[0].edge, updates[1].edge)) {
        put(pairing, &updates[0]); /* by far the commonest tie, and already in order */
        put(pairing, &updates[1]);
    } else {
        put_tied(pairing, updates, count);
    }
}
