#include "motion/predict.h"

#include "base/prefetch.h"
#include "base/tags.h"
#include "motion/search.h"

enum {
    CHARTED_PER_STEP = 64,
    COVER_DIVISOR = 8,
    LEAST_COVER = 12
};

static const struct span whole = {0, 1};

struct range {
    struct predictor *predictor;
    const struct region *region;
    prediction_fn *visit; /* NULL to count */
    void *ctx;
    size_t count;
    bool off_road_only;
    bool charted; /* the predictor's `enclosed` and `cut` hold the region's edges */
    const struct vehicle *vehicle; /* that is being judged */
};

static struct prediction prediction_of(const struct vehicle *vehicle)
{
    return (struct prediction){.vehicle = vehicle_id(vehicle),
                               .tags = blob_text(vehicle->course.tags),
                               .updated_ms = vehicle->course.start.updated_ms};
}

static void place(struct prediction *prediction, const struct stage *stage, struct contact contact)
{
    const struct piece *piece = &stage->piece;
    prediction->time_ms = contact.time_ms;
    prediction->edge = piece->edge;
    prediction->speed_mps = stage->speed_mps;
    prediction->probability = stage->probability;
    if (piece->edge != EDGE_NONE)
        prediction->pos = piece_pos(piece, contact.share);
    else
        prediction->point =
            geo_between(point_of(piece->from_spot), point_of(piece->to_spot), contact.share);
}

static void report(struct range *range, const struct stage *stage, struct contact contact)
{
    range->count++;
    if (!range->visit || range->predictor->stopped)
        return;
    struct prediction prediction = prediction_of(range->vehicle);
    place(&prediction, stage, contact);
    range->predictor->stopped = !range->visit(&prediction, range->ctx);
}

/* Most stages are on edges that the search has seen to be wholly inside or outside. */
static struct spans spans_within(const struct range *range, const struct piece *piece)
{
    struct predictor *predictor = range->predictor;
    if (piece->edge == EDGE_NONE)
        return region_clip_line(range->region, point_of(piece->from_spot), point_of(piece->to_spot),
                                &predictor->spans);
    if (range->charted && id_set_has(&predictor->enclosed, piece->edge))
        return (struct spans){&whole, 1};
    if (range->charted && !id_set_has(&predictor->cut, piece->edge))
        return (struct spans){0};
    return region_clip_edge(range->region, piece->edge, &predictor->spans);
}

static bool try_stage(const struct stage *stage, struct window window, void *ctx)
{
    struct range *range = ctx;
    const struct piece *piece = &stage->piece;
    struct spans spans = spans_within(range, piece);
    struct contact contact = {0};
    bool is_sure = spans.items == &whole && !range->visit; /* a count needs no contact */
    if (!is_sure && !(spans.count && piece_meets(piece, window, spans, &contact)))
        return true;
    report(range, stage, contact);
    return false;
}

static void judge_in_range(struct predictor *predictor, const struct vehicle *vehicle, void *ctx)
{
    struct range *range = ctx;
    range->vehicle = vehicle;
    struct outlook outlook = search_outlook(predictor);
    if (!range->off_road_only || vehicle->course.edge == EDGE_NONE)
        walk(&outlook, &vehicle->course, try_stage, range);
}

/* A first stage comes before any other, and its roster has all that decides it. So a count never
 * touches the vehicle itself. */
static bool needs_vehicles(const struct range *range)
{
    return range->visit || range->predictor->tags.size;
}

static void count_vehicle(struct range *range, uint32_t slot)
{
    if (id_set_add(&range->predictor->taken, slot)) {
        range->predictor->effort->candidates++;
        range->count++;
    }
}

static void count_start(struct range *range, const struct start *start, uint32_t edge,
                        struct spans spans)
{
    struct predictor *predictor = range->predictor;
    struct window window;
    if (!outlook_window(&predictor->outlook, start->updated_ms, &window))
        return;
    struct stage stage = walk_first_stage(&predictor->outlook, start, edge);
    struct contact contact;
    if (piece_meets(&stage.piece, window, spans, &contact))
        count_vehicle(range, start->slot);
    else if (predictor->outlook.model == MODEL_TRAFFIC && stage.piece.end_ms <= window.to_ms)
        search_offer(predictor, start->slot);
}

static void search_cut_edge(struct range *range, uint32_t edge, struct spans spans)
{
    struct predictor *predictor = range->predictor;
    struct span hull = {spans.items[0].low, spans.items[spans.count - 1].high};
    const struct roster *roster = search_add(predictor, edge, hull);
    const struct ids *seats = &predictor->rosters.found;
    for (size_t i = 0; i < seats->count; i++) {
        const struct start *start = &roster->starts[seats->items[i]];
        if (needs_vehicles(range))
            search_offer(predictor, start->slot);
        else
            count_start(range, start, edge, spans);
    }
    search_go_on(predictor, seats->count);
}

/* Whoever has not reached the end of the edge when the window begins is in the region then. */
static void search_enclosed_edge(struct range *range, const struct roster *roster)
{
    struct predictor *predictor = range->predictor;
    const struct outlook *outlook = &predictor->outlook;
    for (const struct start *start = roster->starts; start < roster->starts + roster->count;
         start++) {
        struct window window;
        if (!outlook_window(outlook, start->updated_ms, &window))
            continue;
        double early_ms = start_exit_ms(start, outlook->model, roster->length_m) -
                          (double)(window.from_ms - start->updated_ms);
        if (early_ms > SLACK_MS && !needs_vehicles(range))
            count_vehicle(range, start->slot);
        else if (early_ms >= -SLACK_MS || start_rate(start, outlook->model) > 0)
            search_offer(predictor, start->slot);
    }
    predictor->effort->searches[STRUCTURE_HOUGH_X]++;
    search_go_on(predictor, roster->count);
}

static bool chart_edge(uint32_t edge, struct spans spans, void *ctx)
{
    struct range *range = ctx;
    struct predictor *predictor = range->predictor;
    if (spans.items[0].low <= 0 && spans.items[0].high >= 1) {
        id_set_add(&predictor->enclosed, edge);
    } else {
        id_set_add(&predictor->cut, edge);
        for (size_t i = 0; i < spans.count; i++)
            ARRAY_PUSH(&predictor->cut_spans, spans.items[i]);
        ARRAY_PUSH(&predictor->cut_counts, (uint32_t)spans.count);
        prefetch_line(&predictor->outlook.flows->by_edge[edge]);
    }
    size_t count = predictor->enclosed.members.count + predictor->cut.members.count;
    if (count == SEARCH_MANY_EDGES && search_takes_everyone(predictor, range->region))
        return false;
    return count % CHARTED_PER_STEP || search_go_on(predictor, CHARTED_PER_STEP);
}

/* The edges are listed first and searched in a row, so that the waits for their rosters overlap. */
static void search_roads(struct range *range)
{
    struct predictor *predictor = range->predictor;
    id_set_clear(&predictor->cut);
    predictor->cut_spans.count = predictor->cut_counts.count = 0;
    range->charted = region_visit_edges(range->region, chart_edge, range);
    if (!range->charted)
        return;
    const struct ids *cut = &predictor->cut.members, *occupied = search_add_enclosed(predictor);
    predictor->effort->searches[STRUCTURE_STRIP_TREE]++;
    predictor->effort->edges += predictor->enclosed.members.count + cut->count;
    for (size_t i = 0; i < occupied->count && search_go_on(predictor, 1); i++) {
        search_prefetch(predictor, occupied, i);
        const struct roster *roster = predictor->motion->rosters[occupied->items[i]];
        if (roster)
            search_enclosed_edge(range, roster);
    }
    struct spans spans = {predictor->cut_spans.items, 0};
    for (size_t i = 0; i < cut->count && search_go_on(predictor, 1); i++) {
        search_prefetch(predictor, cut, i);
        spans = (struct spans){spans.items + spans.count, predictor->cut_counts.items[i]};
        search_cut_edge(range, cut->items[i], spans);
    }
}

static void offer_off_road(struct predictor *predictor, const struct region *region)
{
    if (!predictor->motion->off_road_count)
        return;
    struct ids *slots = &predictor->rosters.found;
    predictor->effort->searches[STRUCTURE_PLANAR_DUALS]++;
    planar_search(&predictor->motion->off_road, region_bounds(region), predictor->outlook.window,
                  &predictor->scratch, slots);
    for (size_t i = 0; i < slots->count; i++)
        search_offer(predictor, slots->items[i]);
}

static enum err_code search_range(struct range *range, struct error *err)
{
    struct predictor *predictor = range->predictor;
    const struct outlook *outlook = &predictor->outlook;
    search_begin(predictor, true);
    if (predictor->motion->present_count &&
        outlook->window.to_ms > outlook->now_ms - outlook->settings.stale_after_ms) {
        offer_off_road(predictor, range->region);
        if (!range->off_road_only)
            search_roads(range);
    }
    return search_finish(predictor, judge_in_range, range, err);
}

enum err_code predict_range(struct predictor *predictor, const struct region *region,
                            prediction_fn *visit, void *ctx, struct error *err)
{
    struct range range = {.predictor = predictor, .region = region, .visit = visit, .ctx = ctx};
    return search_range(&range, err);
}

enum err_code predict_count(struct predictor *predictor, const struct region *region, size_t *count,
                            struct error *err)
{
    struct range range = {.predictor = predictor, .region = region};
    enum err_code code = search_range(&range, err);
    *count = range.count;
    return code;
}

enum err_code predict_off_road(struct predictor *predictor, const struct region *region,
                               prediction_fn *visit, void *ctx, struct error *err)
{
    struct range range = {predictor, region, visit, ctx, .off_road_only = true};
    return search_range(&range, err);
}

struct recording {
    struct predictor *predictor;
    struct prediction vehicle;
    bool copied;
};

static bool record_stage(const struct stage *stage, struct window window, void *ctx)
{
    (void)window;
    struct recording *recording = ctx;
    struct predictor *predictor = recording->predictor;
    struct prediction *vehicle = &recording->vehicle;
    if (!recording->copied) {
        vehicle->vehicle = arena_copy(&predictor->texts, vehicle->vehicle);
        vehicle->tags = arena_copy(&predictor->texts, vehicle->tags);
        recording->copied = true;
    }
    uint32_t *first = map_put(&predictor->first_stage, stage->piece.edge);
    ARRAY_PUSH(&predictor->stages, (struct known_stage){*stage, *vehicle, *first});
    *first = (uint32_t)predictor->stages.count - 1;
    return true;
}

static void record_stages(struct predictor *predictor, const struct vehicle *vehicle, void *ctx)
{
    (void)ctx;
    struct recording recording = {predictor, prediction_of(vehicle), false};
    walk(&predictor->outlook, &vehicle->course, record_stage, &recording);
}

static void cover_all(struct predictor *predictor, struct edge_list edges)
{
    for (size_t i = 0; i < edges.count; i++)
        if (id_set_add(&predictor->scratch, edges.items[i]) &&
            id_set_add(&predictor->covered, edges.items[i]))
            search_add_edge(predictor, edges.items[i]);
}

/* Covers this edge and some that lead to it, where a walk back from a target goes next. Each costs
 * its vehicles' stages, so they are few, but enough to keep the searches upstream from dominating:
 * more as the walk grows, and more after a search that went far. */
static enum err_code cover(struct predictor *predictor, uint32_t edge, struct error *err)
{
    size_t known = predictor->covered.members.count;
    size_t passed = known ? predictor->passed.known.members.count : 0;
    size_t wanted = known + MAX(LEAST_COVER, MAX(known, passed) / COVER_DIVISOR);
    search_begin(predictor, !known);
    if (!known) {
        predictor->stages.count = 0;
        map_free(&predictor->first_stage);
        arena_clear(&predictor->texts);
    }
    id_set_clear(&predictor->scratch);
    cover_all(predictor, (struct edge_list){&edge, 1});
    const struct flows *flows = predictor->outlook.flows;
    const struct ids *around = &predictor->scratch.members;
    for (size_t i = 0; i < around->count && predictor->covered.members.count < wanted &&
                       search_go_on(predictor, 8);
         i++) {
        const struct edge *reached = &flows->edges[around->items[i]];
        cover_all(predictor, network_arriving(flows->network, reached->from));
    }
    return search_finish(predictor, record_stages, NULL, err);
}

enum err_code predict_edge(struct predictor *predictor, uint32_t edge, struct spans spans,
                           prediction_fn *visit, void *ctx, struct error *err)
{
    search_go_on(predictor, 8);
    if ((predictor->timed_out || !id_set_has(&predictor->covered, edge)) &&
        cover(predictor, edge, err))
        return err->code;
    /* A vehicle's stages on the edge follow each other, the latest first. */
    struct prediction first = {0};
    for (uint32_t i = map_get(&predictor->first_stage, edge); i != MAP_NONE;) {
        const struct known_stage *known = &predictor->stages.items[i];
        struct window window;
        struct contact contact;
        outlook_window(&predictor->outlook, known->vehicle.updated_ms, &window);
        if (piece_meets(&known->stage.piece, window, spans, &contact)) {
            first = known->vehicle;
            place(&first, &known->stage, contact);
        }
        i = known->next;
        if (i != MAP_NONE && predictor->stages.items[i].vehicle.vehicle.data == first.vehicle.data)
            continue;
        if (first.vehicle.data && !visit(&first, ctx))
            break;
        first.vehicle.data = NULL;
    }
    return ERR_OK;
}

static bool add_to_path(const struct stage *stage, struct window window, void *ctx)
{
    (void)window;
    struct predicted_path *path = ctx;
    ARRAY_PUSH(path, *stage);
    return true;
}

bool predict_path(struct predictor *predictor, struct text vehicle, struct predicted_path *path)
{
    const struct fleet *fleet = &predictor->motion->fleet;
    uint32_t slot = fleet_find(fleet, vehicle);
    path->count = 0;
    if (slot == SLOT_NONE)
        return false;
    const struct course *course = &fleet->vehicles[slot].course;
    path->updated_ms = course->start.updated_ms;
    path->tags = blob_text(course->tags);
    if (tags_include(path->tags, predictor->tags))
        walk(&predictor->outlook, course, add_to_path, path);
    return path->count > 0;
}
