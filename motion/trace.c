#include "motion/trace.h"

/* A vehicle stands as long as it stays within a few lengths of one spot. No signal holds it for
 * PARKED_MS while others drive by or nobody else waits, and no queue for LONGEST_QUEUE_MS. */
#define STAND_M 15.0
#define PARKED_MS (3 * MINUTE_MS)
#define LONGEST_QUEUE_MS (10 * MINUTE_MS)

/* A vehicle's own speed, and its vigour, fade in about this long. Each has half the say once it
 * rests on as much time as its prior. */
#define DRIVEN_LASTS_S 45.0F
#define VIGOUR_LASTS_S 180.0F
#define VIGOUR_PRIOR_S 600.0F
#define OWN_PRIOR_S 60.0
#define REPORTED_WORTH_S 10.0F

#define QUEUING_MPS 3.0 /* anything slower is taken to be in a queue */
#define HEADWAY_S 2.0   /* between vehicles that leave a queue */
#define QUEUE_SAMPLE 16U

#define FASTEST_MPS 300.0
#define CRAWL_MPS 0.05

static struct blob *replace_blob(struct blob *old, const struct blob *published, struct text text)
{
    if (old != published)
        free(old);
    if (!text.size)
        return NULL;
    struct blob *blob = memory_new(1, sizeof *blob + text.size);
    blob->size = (uint32_t)text.size;
    memcpy(blob->data, text.data, text.size);
    return blob;
}

static uint32_t stored_speed(double speed_mps)
{
    return (uint32_t)(MIN(speed_mps, FASTEST_MPS) * SPEED_SCALE + 0.5);
}

static double metres_between(const struct edge *edge, uint32_t from_pos, uint32_t to_pos)
{
    return fabs((double)to_pos - from_pos) * (edge->length_m * (1.0 / POS_END));
}

static bool is_at(const struct flows *flows, const struct stand *stand, const struct mark *mark)
{
    return mark->edge == stand->edge && mark->time_ms >= stand->since_ms &&
           mark->edge != EDGE_NONE &&
           metres_between(&flows->edges[mark->edge], stand->pos, mark->pos) < STAND_M;
}

static struct stand stand_at(const struct mark *mark)
{
    return (struct stand){.since_ms = mark->time_ms, .edge = mark->edge, .pos = mark->pos};
}

/* An enter must be onto the route's next edge. Feeds of moves alone skip the short ones. */
static void consume_route(struct cursor *route, const struct mark *mark)
{
    while (cursor_left(route) && cursor_varint(route) != mark->edge)
        if (mark->event == EVENT_ENTER)
            route->next = route->end;
}

static void follow_piece(struct trace *trace, const struct flows *flows, const struct mark *from,
                         const struct mark *to)
{
    double seconds = (double)(to->time_ms - from->time_ms) / 1e3;
    bool on_road = to->edge != EDGE_NONE;
    double metres = on_road ? metres_between(&flows->edges[to->edge], from->pos, to->pos)
                            : geo_distance_m(point_of(from->spot), point_of(to->spot));
    if (seconds > 0)
        trace->piece_speed = stored_speed(metres / seconds);
    if (!on_road || trace->stand.parked)
        return;
    float kept = DRIVEN_LASTS_S / (DRIVEN_LASTS_S + (float)seconds);
    trace->driven = (struct tally){trace->driven.metres * kept + (float)metres,
                                   trace->driven.seconds * kept + (float)seconds};
    double share = fabs((double)to->pos - from->pos) * (1.0 / POS_END);
    kept = VIGOUR_LASTS_S / (VIGOUR_LASTS_S + (float)seconds);
    trace->due_s =
        trace->due_s * kept + (float)(share * flows_travel_s(flows, to->edge, to->time_ms));
    trace->took_s = trace->took_s * kept + (float)seconds;
}

static void follow_event(struct trace *trace, struct flows *flows, const struct mark *mark,
                         bool new_edge)
{
    bool prompt = mark->event == EVENT_ENTER && !mark->implied;
    if (mark->event == EVENT_FIX || (new_edge && !prompt))
        trace->prompt_enters = 0;
    else if (prompt && trace->prompt_enters < UINT8_MAX)
        trace->prompt_enters++;
    if (new_edge)
        trace->entered_ms = mark->time_ms;
    if (mark->event == EVENT_EXIT && mark->linked) {
        struct flow *flow = flows_edit(flows, mark->edge);
        flow->cleared_ms = MAX(flow->cleared_ms, trace->entered_ms);
    }
}

/* By the reported heading or else along the last piece; with neither, it stays. */
static struct drift drift_after(const struct trace *trace, const struct mark *from,
                                const struct mark *last)
{
    struct point here = point_of(last->spot), before = point_of(from->spot);
    struct scale scale = geo_scale(here.lat);
    double east_m = geo_wrap(here.lon - before.lon) * scale.east;
    double north_m = (here.lat - before.lat) * scale.north;
    uint32_t speed = last->speed != SPEED_UNKNOWN ? last->speed : trace->piece_speed;
    bool headed = last->event == EVENT_FIX && last->fix.heading != FIX_UNKNOWN;
    if (speed == SPEED_UNKNOWN || scale.east < 100 ||
        !(headed || (last->linked && (east_m != 0 || north_m != 0))))
        return (struct drift){last->spot, last->spot};
    double bearing = headed ? last->fix.heading * (M_PI / 1800) : atan2(east_m, north_m);
    double metres = speed / SPEED_SCALE * (DRIFT_MS / 1e3);
    struct point end = {geo_wrap(here.lon + metres * sin(bearing) / scale.east),
                        fmin(fmax(here.lat + metres * cos(bearing) / scale.north, -90), 90)};
    return (struct drift){last->spot, spot_of(end)};
}

static void follow_marks(struct vehicle *vehicle, struct stretch marks, struct flows *flows)
{
    struct trace *trace = &vehicle->trace;
    struct cursor route = cursor_over(blob_text(trace->route));
    cursor_take(&route, trace->route_next);
    bool declared = false;
    const struct mark *from = marks.before, *mark = marks.before;
    for (size_t i = 0; i < marks.count; i++) {
        from = mark;
        mark = &marks.items[i];
        bool new_edge = mark->event == EVENT_ENTER || mark->edge != from->edge;
        if (new_edge && mark->edge != EDGE_NONE)
            consume_route(&route, mark);
        if (mark->route.data) {
            route = cursor_over(mark->route);
            declared = true;
        }
        if (mark->linked)
            follow_piece(trace, flows, from, mark);
        follow_event(trace, flows, mark, new_edge);
        if (!mark->linked || !is_at(flows, &trace->stand, mark))
            trace->stand = stand_at(mark);
    }
    if (declared || !cursor_left(&route))
        trace->route = replace_blob(trace->route, vehicle->course.route,
                                    (struct text){route.next, cursor_left(&route)});
    trace->route_next = (uint32_t)(blob_text(trace->route).size - cursor_left(&route));
    trace->updated_ms = mark->time_ms;
    trace->edge = mark->edge;
    trace->pos = mark->pos;
    trace->reported_speed = mark->speed;
    trace->left = mark->event == EVENT_EXIT;
    if (mark->edge == EDGE_NONE)
        trace->drift = drift_after(trace, from, mark);
}

void trace_follow(struct vehicle *vehicle, const struct change *change, struct flows *flows)
{
    struct trace *trace = &vehicle->trace;
    if (!text_equal(blob_text(trace->tags), change->tags))
        trace->tags = replace_blob(trace->tags, vehicle->course.tags, change->tags);
    struct stand stand = trace->stand;
    bool known = trace->updated_ms > 0;
    if (change->afresh || !known)
        *trace = (struct trace){.piece_speed = SPEED_UNKNOWN,
                                .route = trace->route,
                                .route_next = (uint32_t)blob_text(trace->route).size,
                                .tags = trace->tags,
                                .stand = stand_at(change->recent.before),
                                .changed = trace->changed};
    follow_marks(vehicle, change->recent, flows);
    /* A stand may well be older than the marks that came afresh. */
    if (change->afresh && known &&
        is_at(flows, &stand, &change->recent.items[change->recent.count - 1]))
        trace->stand = stand;
}

/* The last mark of the stand that the piece before mark i opens. */
static size_t end_of_stand(const struct flows *flows, struct stretch stretch, size_t i,
                           const struct stand *stand)
{
    while (i + 1 < stretch.count && stretch.items[i + 1].linked &&
           is_at(flows, stand, &stretch.items[i + 1]))
        i++;
    return i;
}

static void teach_piece(struct flows *flows, const struct mark *from, const struct mark *to,
                        float weight, struct stand *current)
{
    struct tally driven = {weight *
                               (float)metres_between(&flows->edges[to->edge], from->pos, to->pos),
                           weight * (float)(to->time_ms - from->time_ms) / 1e3F};
    flows_drive(flows, to->edge, to->time_ms, driven);
    if (is_at(flows, current, from)) {
        current->taught_s += driven.seconds;
        if (weight > 0 ? current->taught_pieces < UINT16_MAX : current->taught_pieces > 0)
            current->taught_pieces = (uint16_t)(current->taught_pieces + (int)weight);
    }
}

void trace_teach(struct flows *flows, struct stretch stretch, float weight,
                 const struct stand *earlier, struct stand *current)
{
    struct stand stand = {.edge = EDGE_NONE};
    for (size_t i = 0; i < stretch.count; i++) {
        const struct mark *to = &stretch.items[i], *from = i ? to - 1 : stretch.before;
        if (to->edge == EDGE_NONE)
            continue;
        if (to->event == EVENT_EXIT)
            flows_exit(flows, to->edge, weight);
        if (!to->linked) {
            if (from->event == EVENT_EXIT && from->edge != EDGE_NONE)
                flows_turn(flows, from->edge, to->edge, weight);
            continue;
        }
        if (!is_at(flows, &stand, from)) {
            stand = is_at(flows, earlier, from) ? *earlier : stand_at(from);
            int64_t until_ms = stretch.items[end_of_stand(flows, stretch, i, &stand)].time_ms;
            stand.parked |= until_ms - stand.since_ms > LONGEST_QUEUE_MS;
        }
        if (!stand.parked && to->time_ms > from->time_ms)
            teach_piece(flows, from, to, weight, current);
    }
}

void trace_judge_stand(struct trace *trace, struct flows *flows, size_t company)
{
    struct stand *stand = &trace->stand;
    int64_t stood_ms = trace->updated_ms - stand->since_ms;
    if (stand->parked || stood_ms <= PARKED_MS || stand->edge == EDGE_NONE)
        return;
    bool driven_past = flows_edit(flows, stand->edge)->cleared_ms > stand->since_ms;
    stand->parked = stood_ms > LONGEST_QUEUE_MS || driven_past || company == 0;
    if (!stand->parked || stand->taught_s <= 0)
        return;
    /* Piece by piece, since each has faded by its own age. */
    for (int i = 1; i <= stand->taught_pieces; i++) {
        float piece_s = stand->taught_s / (float)stand->taught_pieces;
        flows_drive(flows, stand->edge, stand->since_ms + (int64_t)(piece_s * 1e3F) * i,
                    (struct tally){0, -piece_s});
    }
    trace->driven = (struct tally){0};
    trace->due_s = trace->took_s = 0;
}

static uint32_t last_speed(const struct trace *trace)
{
    return trace->reported_speed != SPEED_UNKNOWN ? trace->reported_speed : trace->piece_speed;
}

/* A sample keeps the cost constant on a crowded edge. */
static double vehicles_ahead(const struct roster *roster, const struct start *start)
{
    if (!roster)
        return 0;
    uint32_t sample = MIN(roster->count, QUEUE_SAMPLE), ahead = 0;
    for (uint32_t seat = 0; seat < sample; seat++)
        ahead += roster->starts[seat].pos > start->pos && roster->starts[seat].slot != start->slot;
    return (double)ahead * roster->count / sample;
}

/* A road's delay is spent in the queue at its end, so a vehicle in the queue has that before it
 * however far it has come. It has twice the mean, in fact: a vehicle found waiting is likelier to
 * be in a long wait than a short one. Nor can it leave before those ahead of it. */
static double queuing_mps(const struct edge *edge, double travel_s, double rest, double ahead)
{
    double free_s = MIN(edge->length_m / edge->limit_mps, travel_s);
    double waits_s = MAX(2 * (travel_s - free_s), ahead * HEADWAY_S / edge->lanes);
    return rest > 0 ? rest * edge->length_m / (rest * free_s + waits_s + 1e-3) : 0;
}

/* What the road allows, drawn towards the vehicle's own speed as far as there is evidence of it. */
static double traffic_speed_mps(const struct trace *trace, const struct flows *flows,
                                const struct roster *roster, const struct start *start)
{
    const struct edge *edge = &flows->edges[trace->edge];
    double travel_s = flows_travel_s(flows, trace->edge, trace->updated_ms);
    struct tally own = trace->updated_ms > trace->entered_ms ? trace->driven : (struct tally){0};
    if (trace->reported_speed != SPEED_UNKNOWN) {
        own.metres += (float)(trace->reported_speed / SPEED_SCALE) * REPORTED_WORTH_S;
        own.seconds += REPORTED_WORTH_S;
    }
    bool queuing = last_speed(trace) < QUEUING_MPS * SPEED_SCALE;
    double road_mps = queuing ? queuing_mps(edge, travel_s, 1 - pos_fraction(trace->pos),
                                            vehicles_ahead(roster, start))
                              : edge->length_m / travel_s * start->vigour / VIGOUR_SCALE;
    double speed_mps = (own.metres + road_mps * OWN_PRIOR_S) / (own.seconds + OWN_PRIOR_S);
    /* How fast it came up to a queue says nothing about how it will get through. */
    return MAX(queuing ? MIN(speed_mps, road_mps) : speed_mps, CRAWL_MPS);
}

struct start trace_start(const struct trace *trace, const struct flows *flows,
                         const struct roster *roster, uint32_t slot)
{
    uint32_t speed = last_speed(trace);
    struct start start = {.updated_ms = trace->updated_ms, .slot = slot};
    if (trace->edge == EDGE_NONE)
        return start;
    double vigour = (trace->due_s + VIGOUR_PRIOR_S) / (trace->took_s + VIGOUR_PRIOR_S);
    vigour = MIN(MAX(vigour, 1 / TOP_VIGOUR), TOP_VIGOUR);
    start.pos = trace->pos & 0xffffff;
    start.vigour = (unsigned)(vigour * VIGOUR_SCALE + 0.5) & 0x3f;
    start.routed = trace->route != NULL;
    start.punctual = trace->prompt_enters >= 3;
    start.speed[MODEL_LINEAR] =
        speed != SPEED_UNKNOWN ? speed : stored_speed(flows->edges[trace->edge].limit_mps);
    bool setting_off = trace->reported_speed != SPEED_UNKNOWN && speed > SPEED_SCALE;
    if (!trace->stand.parked || setting_off)
        start.speed[MODEL_TRAFFIC] = stored_speed(traffic_speed_mps(trace, flows, roster, &start));
    return start;
}
