#include "motion/search.h"

#include "base/prefetch.h"
#include "base/tags.h"

enum {
    STEPS_PER_CLOCK = 512,
    EDGES_PER_WALK = 4, /* that cost as much as walking a vehicle from anywhere on the map */
    PREFETCH_STRIDE = 8,
    PREFETCH_SEATS = 16,
    ROUTE_AHEAD_BYTES = 16,
};

#define TURN_S 300e-6
#define SLACK_SHARE 1e-6 /* of a distance, against rounding */

struct predictor *predictor_open(struct motion *motion, const struct predict_query *query,
                                 struct effort *effort)
{
    gate_begin_reading(&motion->gate);
    pthread_mutex_lock(&motion->predictors_mutex);
    struct predictor *predictor =
        motion->spare_predictors.count
            ? motion->spare_predictors.items[--motion->spare_predictors.count]
            : memory_zeroed(1, sizeof *predictor);
    ARRAY_PUSH(&motion->open_predictors, predictor);
    pthread_mutex_unlock(&motion->predictors_mutex);

    int64_t to_ms = MIN(query->window.to_ms, query->now_ms + motion->settings.horizon_ms);
    predictor->motion = motion;
    predictor->outlook = (struct outlook){.flows = &motion->flows,
                                          .edge_count = network_edge_count(motion->flows.network),
                                          .settings = motion->settings,
                                          .now_ms = query->now_ms,
                                          .model = query->model,
                                          .window = {query->window.from_ms, to_ms}};
    predictor->tags = query->tags;
    predictor->effort = predictor->rosters.effort = effort;
    predictor->rosters.outlook = &predictor->outlook;
    predictor->turn_began_s = clock_steady_s();
    predictor->steps = 0;
    predictor->timed_out = effort->deadline_s > 0 && predictor->turn_began_s > effort->deadline_s;
    id_set_clear(&predictor->covered);
    return predictor;
}

void predictor_close(struct predictor *predictor)
{
    if (!predictor)
        return;
    struct motion *motion = predictor->motion;
    pthread_mutex_lock(&motion->predictors_mutex);
    struct predictor **open = motion->open_predictors.items;
    while (*open != predictor)
        open++;
    *open = motion->open_predictors.items[--motion->open_predictors.count];
    ARRAY_PUSH(&motion->spare_predictors, predictor);
    pthread_mutex_unlock(&motion->predictors_mutex);
    gate_end_reading(&motion->gate);
}

void predictor_free(struct predictor *predictor)
{
    id_set_free(&predictor->taken);
    id_set_free(&predictor->passed.known);
    ARRAY_FREE(&predictor->passed.by_node);
    id_set_free(&predictor->scratch);
    id_set_free(&predictor->cut);
    id_set_free(&predictor->enclosed);
    id_set_free(&predictor->covered);
    ARRAY_FREE(&predictor->waiting);
    ARRAY_FREE(&predictor->entrances);
    ARRAY_FREE(&predictor->approaches);
    ARRAY_FREE(&predictor->occupied);
    ARRAY_FREE(&predictor->frontier);
    ARRAY_FREE(&predictor->waves);
    ARRAY_FREE(&predictor->rosters.found);
    ARRAY_FREE(&predictor->spans);
    ARRAY_FREE(&predictor->cut_spans);
    ARRAY_FREE(&predictor->cut_counts);
    ARRAY_FREE(&predictor->stages);
    map_free(&predictor->first_stage);
    arena_free(&predictor->texts);
    free(predictor);
}

bool search_go_on(struct predictor *predictor, size_t steps)
{
    predictor->steps += steps;
    if (predictor->steps >= STEPS_PER_CLOCK) {
        predictor->steps = 0;
        struct gate *gate = &predictor->motion->gate;
        predictor->timed_out = deadline_passed(predictor->effort->deadline_s);
        if (gate->closed && clock_steady_s() > predictor->turn_began_s + TURN_S) {
            gate_end_reading(gate);
            gate_begin_reading(gate);
            predictor->turn_began_s = clock_steady_s();
        }
    }
    return !predictor->stopped && !predictor->timed_out;
}

void search_begin(struct predictor *predictor, bool afresh)
{
    if (afresh) {
        id_set_clear(&predictor->taken);
        id_set_clear(&predictor->covered);
    }
    id_set_clear(&predictor->enclosed);
    id_set_clear(&predictor->passed.known);
    ARRAY_RESERVE(&predictor->passed.by_node,
                  network_node_count(predictor->outlook.flows->network));
    predictor->passed.others = 0;
    predictor->waiting.count = predictor->entrances.count = predictor->approaches.count = 0;
    predictor->frontier.count = predictor->waves.count = 0;
    predictor->stopped = false;
    predictor->gathering = true;
}

/* No vehicle crosses the edge at less cost, in the unit of start_rate. */
static double least_cost(const struct predictor *predictor, uint32_t edge)
{
    const struct outlook *outlook = &predictor->outlook;
    if (outlook->model == MODEL_LINEAR)
        return outlook->flows->edges[edge].length_m * (1 - SLACK_SHARE);
    struct window ever = {outlook->now_ms - outlook->settings.stale_after_ms,
                          outlook->window.to_ms};
    return flows_least_travel_s(outlook->flows, edge, ever) * (1 - SLACK_SHARE);
}

static struct roster *roster_at(struct predictor *predictor, uint32_t edge)
{
    predictor->rosters.vehicles = predictor->motion->fleet.vehicles;
    predictor->rosters.found.count = 0;
    return predictor->motion->rosters[edge];
}

static void prefetch_edge(const struct predictor *predictor, uint32_t edge, size_t depth)
{
    struct roster *const *roster = &predictor->motion->rosters[edge];
    const struct flows *flows = predictor->outlook.flows;
    if (depth == 0) {
        prefetch_line(roster);
        prefetch_line(&flows->edges[edge]);
    } else if (depth == 1) {
        prefetch_line(*roster);
        if (predictor->outlook.model == MODEL_TRAFFIC && !id_set_has(&predictor->enclosed, edge))
            prefetch_line(flows_find(flows, edge));
    } else if (*roster) {
        prefetch_bytes((*roster)->starts,
                       MIN((*roster)->count, PREFETCH_SEATS) * sizeof(struct start));
    }
}

void search_prefetch(const struct predictor *predictor, const struct ids *edges, size_t at)
{
    for (size_t depth = 0; depth < PREFETCH_DEPTH; depth++) {
        size_t ahead = at + (PREFETCH_DEPTH - depth) * PREFETCH_STRIDE;
        for (size_t i = at ? ahead : 0; i <= ahead && i < edges->count; i++)
            prefetch_edge(predictor, edges->items[i], depth);
    }
}

static void offer_found(struct predictor *predictor, const struct roster *roster)
{
    const struct ids *seats = &predictor->rosters.found;
    for (size_t i = 0; i < seats->count; i++)
        search_offer(predictor, roster->starts[seats->items[i]].slot);
}

/* Returns false if the node's distance is known already. */
static bool settle(struct predictor *predictor, uint32_t node, double distance)
{
    if (!id_set_add(&predictor->passed.known, node))
        return false;
    predictor->passed.by_node.items[node] = (float)distance;
    return true;
}

static void add_entrance(struct predictor *predictor, uint32_t node)
{
    if (settle(predictor, node, 0))
        ARRAY_PUSH(&predictor->entrances, node);
}

/* With room reserved. Half of all edges may be empty, and a branch on that is a poor guess. */
static void list_if_occupied(const struct predictor *predictor, uint32_t edge, struct ids *edges)
{
    edges->items[edges->count] = edge;
    edges->count += predictor->motion->rosters[edge] != NULL;
}

const struct ids *search_add_enclosed(struct predictor *predictor)
{
    const struct ids *edges = &predictor->enclosed.members;
    struct ids *occupied = &predictor->occupied;
    occupied->count = 0;
    ARRAY_RESERVE(occupied, edges->count);
    for (size_t i = 0; i < edges->count; i++) {
        prefetch_edge(predictor, edges->items[MIN(i + 2 * PREFETCH_STRIDE, edges->count - 1)], 0);
        list_if_occupied(predictor, edges->items[i], occupied);
        add_entrance(predictor, predictor->outlook.flows->edges[edges->items[i]].from);
    }
    return occupied;
}

const struct roster *search_add(struct predictor *predictor, uint32_t edge, struct span span)
{
    uint32_t node = predictor->outlook.flows->edges[edge].from;
    if (span.low > SLACK_SHARE)
        queue_push(&predictor->frontier, (span.low - SLACK_SHARE) * least_cost(predictor, edge),
                   node);
    else
        add_entrance(predictor, node);
    /* In traffic, a vehicle may wait at the edge's end long after its line has passed it. */
    if (span.high >= 1 && predictor->outlook.model == MODEL_TRAFFIC)
        span.high = INFINITY;
    struct roster *roster = roster_at(predictor, edge);
    if (roster)
        roster_within(roster, span, &predictor->rosters);
    return roster;
}

void search_add_edge(struct predictor *predictor, uint32_t edge)
{
    offer_found(predictor, search_add(predictor, edge, (struct span){0, 1}));
}

bool search_takes_everyone(struct predictor *predictor, const struct region *region)
{
    const struct fleet *fleet = &predictor->motion->fleet;
    size_t edges = region_estimate_edges(region);
    bool all_roads = edges >= predictor->outlook.edge_count;
    if (edges < SEARCH_MANY_EDGES || (!all_roads && edges * 4 < fleet->capacity))
        return false;
    for (uint32_t slot = 0; slot < fleet->capacity && search_go_on(predictor, 1); slot++)
        search_offer(predictor, slot);
    return true;
}

/* The waves that can get anywhere by the window's end, the one that can get farthest first. */
static void list_waves(struct predictor *predictor, enum timetable timetable)
{
    const struct outlook *outlook = &predictor->outlook;
    const struct departures *departures = &predictor->motion->timetables[timetable];
    double latest_ms = timetable == TIMETABLE_PUNCTUAL
                           ? (double)(outlook->window.to_ms - outlook->now_ms) - 0.25
                           : INFINITY;
    for (size_t i = 0; latest_ms >= 0 && i < departures->waves.count; i++) {
        const struct wave *wave = &departures->waves.items[i];
        double left_ms = (double)(outlook->window.to_ms - wave->earliest_ms) + SLACK_MS;
        if (wave->slots.count && left_ms >= 0)
            queue_push(&predictor->waves, -MIN(left_ms, latest_ms) / 1e3 * wave->rate,
                       i * TIMETABLE_COUNT + timetable);
    }
}

/* Notes the edges that end at a node, `distance` from the stretches. Returns how many they are. */
static size_t pass_node(struct predictor *predictor, uint32_t node, double distance, double reach)
{
    const struct flows *flows = predictor->outlook.flows;
    struct edge_list arriving = network_arriving(flows->network, node);
    ARRAY_RESERVE(&predictor->approaches, predictor->approaches.count + arriving.count);
    for (size_t i = 0; i < arriving.count; i++)
        prefetch_edge(predictor, arriving.items[i], 0);
    for (size_t i = 0; i < arriving.count; i++) {
        uint32_t edge = arriving.items[i];
        if (id_set_has(&predictor->enclosed, edge))
            continue;
        uint32_t from = flows->edges[edge].from;
        if (!id_set_has(&predictor->passed.known, from)) {
            double further = distance + least_cost(predictor, edge);
            if (further <= reach)
                queue_push(&predictor->frontier, further, from);
        }
        list_if_occupied(predictor, edge, &predictor->approaches);
    }
    return arriving.count;
}

/* Offers who may get from the approaches to the stretches in time. The rosters are read after the
 * search, in a row, so that the waits for memory overlap. */
static void offer_leavers(struct predictor *predictor)
{
    const struct ids *edges = &predictor->approaches;
    for (size_t i = 0; i < edges->count && search_go_on(predictor, 2); i++) {
        search_prefetch(predictor, edges, i);
        struct roster *roster = roster_at(predictor, edges->items[i]);
        if (!roster)
            continue;
        uint32_t node = predictor->outlook.flows->edges[edges->items[i]].to;
        roster_leavers(roster, predictor->passed.by_node.items[node], &predictor->rosters);
        offer_found(predictor, roster);
    }
}

static void offer_all(struct predictor *predictor, const struct ids *slots)
{
    for (size_t i = 0; i < slots->count; i++)
        search_offer(predictor, slots->items[i]);
}

/* Dijkstra's search, backwards, until no wave reaches as far as its frontier. Whenever it has
 * spent what walking the farthest-reaching wave would cost, that wave is offered whole and the
 * reach shrinks. So a few silent vehicles cannot drag it across the map, and it never costs much
 * more than walking everyone. */
static void search_upstream(struct predictor *predictor)
{
    struct queue *waves = &predictor->waves, *frontier = &predictor->frontier;
    bool linear = predictor->outlook.model == MODEL_LINEAR;
    list_waves(predictor, linear ? TIMETABLE_LINEAR : TIMETABLE_TRAFFIC);
    if (!linear)
        list_waves(predictor, TIMETABLE_PUNCTUAL);
    offer_all(predictor, &predictor->motion->stranded);

    for (size_t spent = 0; waves->count && search_go_on(predictor, 8);) {
        uint64_t top = waves->items[0].value;
        const struct departures *timetable = &predictor->motion->timetables[top % TIMETABLE_COUNT];
        const struct ids *slots = &timetable->waves.items[top / TIMETABLE_COUNT].slots;
        double reach = -waves->items[0].key;
        struct queue_entry next = {0};
        if (predictor->entrances.count) {
            next.value = predictor->entrances.items[--predictor->entrances.count];
        } else if (!queue_pop(frontier, &next) || next.key > reach) {
            predictor->passed.others = reach * (1 - SLACK_SHARE);
            return;
        } else if (!settle(predictor, (uint32_t)next.value, next.key)) {
            continue;
        }
        predictor->passed.others = next.key;
        spent += pass_node(predictor, (uint32_t)next.value, next.key, reach);
        if (spent >= slots->count * EDGES_PER_WALK) {
            spent -= slots->count * EDGES_PER_WALK;
            offer_all(predictor, slots);
            queue_pop(waves, &next);
        }
    }
}

static void prefetch_blobs(const struct course *course)
{
    prefetch_line(course->tags);
    if (course->route) {
        prefetch_line(course->route);
        prefetch_line(course->route->data + course->route_next + ROUTE_AHEAD_BYTES);
    }
}

static void judge_waiting(struct predictor *predictor, search_judge_fn *judge, void *ctx)
{
    const uint32_t *slots = predictor->waiting.items;
    size_t count = predictor->waiting.count;
    for (size_t i = 0; i < count && search_go_on(predictor, 8); i++) {
        const struct vehicle *vehicles = predictor->motion->fleet.vehicles;
        size_t far = i + 2 * PREFETCH_STRIDE, near = i + PREFETCH_STRIDE;
        for (size_t ahead = i ? far : 0; ahead <= far && ahead < count; ahead++)
            prefetch_bytes(&vehicles[slots[ahead]], offsetof(struct vehicle, trace));
        for (size_t ahead = i ? near : 0; ahead <= near && ahead < count; ahead++)
            prefetch_blobs(&vehicles[slots[ahead]].course);
        const struct course *course = &vehicles[slots[i]].course;
        if (!course->present ||
            (predictor->tags.size && !tags_include(blob_text(course->tags), predictor->tags)))
            continue;
        predictor->effort->candidates++;
        judge(predictor, &vehicles[slots[i]], ctx);
    }
}

enum err_code search_finish(struct predictor *predictor, search_judge_fn *judge, void *ctx,
                            struct error *err)
{
    if (predictor->entrances.count || predictor->frontier.count)
        search_upstream(predictor);
    offer_leavers(predictor);
    predictor->gathering = false;
    judge_waiting(predictor, judge, ctx);
    if (predictor->timed_out)
        return error_set(err, ERR_TIMEOUT,
                         "the prediction took too long; ask for a smaller region or a nearer time");
    return ERR_OK;
}
