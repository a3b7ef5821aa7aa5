#include "network/formats/osm.h"

#include <inttypes.h>

#include "base/map.h"
#include "network/formats/osm_turns.h"

#define ID_SIZE 48

struct node {
    int64_t id;
    struct spot spot;
    bool located;
    uint8_t uses; /* by kept ways, counted up to 2: a junction */
};

struct way {
    int64_t id;
    size_t first_step;
    uint32_t step_count, piece_count;
    enum flow flow;
    float limit_mps, reverse_limit_mps;
    uint8_t lanes, reverse_lanes;
    int8_t layer;
    struct text name;
};

struct osm {
    struct reading *reading;
    ARRAY(struct node) nodes;
    ARRAY(struct way) ways;
    ARRAY(uint32_t) steps; /* the nodes of all ways, as indexes */
    struct osm_turns turns;
    struct map node_by_id, way_by_id;
    struct arena names;
    struct road_points points;
};

void osm_element_begin(struct osm_element *element, int64_t id)
{
    element->id = id;
    element->tags.count = element->nodes.count = element->members.count = 0;
}

void osm_element_free(struct osm_element *element)
{
    free(element->tags.items);
    free(element->nodes.items);
    free(element->members.items);
}

static void leave_out(struct osm *osm, enum omission why)
{
    osm->reading->report->left_out[why]++;
}

static uint32_t use_node(struct osm *osm, int64_t id)
{
    uint32_t *index = map_put(&osm->node_by_id, (uint64_t)id);
    if (*index == MAP_NONE) {
        *index = (uint32_t)osm->nodes.count;
        ARRAY_PUSH(&osm->nodes, (struct node){.id = id});
    }
    struct node *node = &osm->nodes.items[*index];
    node->uses = node->uses ? 2 : 1;
    return *index;
}

void osm_add_way(struct osm *osm, const struct osm_element *way)
{
    struct road road = {0};
    enum omission why_not;
    enum flow flow = tagging_road(&way->tags, &road, &why_not);
    bool repeated = flow != FLOW_UNKNOWN && map_get(&osm->way_by_id, (uint64_t)way->id) != MAP_NONE;
    if (flow == FLOW_UNKNOWN || repeated) {
        leave_out(osm, repeated ? OMISSION_REPEATED : why_not);
        return;
    }
    size_t first_step = osm->steps.count;
    for (size_t i = 0; i < way->nodes.count; i++)
        if (i == 0 || way->nodes.items[i] != way->nodes.items[i - 1])
            ARRAY_PUSH(&osm->steps, use_node(osm, way->nodes.items[i]));
    *map_put(&osm->way_by_id, (uint64_t)way->id) = (uint32_t)osm->ways.count;
    ARRAY_PUSH(&osm->ways, (struct way){.id = way->id,
                                        .first_step = first_step,
                                        .step_count = (uint32_t)(osm->steps.count - first_step),
                                        .flow = flow,
                                        .limit_mps = road.limit_mps,
                                        .reverse_limit_mps = road.reverse_limit_mps,
                                        .lanes = road.lanes,
                                        .reverse_lanes = road.reverse_lanes,
                                        .layer = road.layer,
                                        .name = arena_copy(&osm->names, road.name)});
}

void osm_add_relation(struct osm *osm, const struct osm_element *relation)
{
    osm_turns_note(&osm->turns, relation, osm->reading->report);
}

enum err_code osm_add_node(struct osm *osm, int64_t id, struct point point, struct error *err)
{
    uint32_t index = map_get(&osm->node_by_id, (uint64_t)id);
    if (index == MAP_NONE)
        return ERR_OK;
    if (!(fabs(point.lon) <= 180 && fabs(point.lat) <= 90))
        return error_set(err, ERR_INVALID,
                         "node %" PRId64 " is at lon %.10g, lat %.10g, which is not on the globe",
                         id, point.lon, point.lat);
    osm->nodes.items[index].spot = spot_of(point);
    osm->nodes.items[index].located = true;
    return ERR_OK;
}

static const struct node *node_of(const struct osm *osm, const struct way *way, uint32_t step)
{
    return &osm->nodes.items[osm->steps.items[way->first_step + step]];
}

static struct text piece_id(char room[ID_SIZE], int64_t way, uint32_t piece, bool backward)
{
    /* An editor gives new ways negative ids, and the reverse of "-5#0" is "5#0". */
    const char *sign = backward != (way < 0) ? "-" : "";
    snprintf(room, ID_SIZE, "%s%" PRIu64 "#%" PRIu32, sign,
             way < 0 ? -(uint64_t)way : (uint64_t)way, piece);
    return text_of(room);
}

static struct text node_id(char room[ID_SIZE], int64_t node)
{
    snprintf(room, ID_SIZE, "%" PRId64, node);
    return text_of(room);
}

static enum err_code add_piece(struct osm *osm, struct way *way, uint32_t first, uint32_t last,
                               struct error *err)
{
    char id[ID_SIZE], from[ID_SIZE], to[ID_SIZE];
    osm->points.count = 0;
    for (uint32_t step = first; step <= last; step++)
        ARRAY_PUSH(&osm->points, point_of(node_of(osm, way, step)->spot));
    struct road road = {
        .id = piece_id(id, way->id, way->piece_count++, way->flow == FLOW_BACKWARD),
        .points = osm->points.items,
        .point_count = osm->points.count,
        .from_node = node_id(from, node_of(osm, way, first)->id),
        .to_node = node_id(to, node_of(osm, way, last)->id),
        .oneway = way->flow != FLOW_BOTH_WAYS,
        .limit_mps = way->limit_mps,
        .reverse_limit_mps = way->reverse_limit_mps,
        .lanes = way->lanes,
        .reverse_lanes = way->reverse_lanes,
        .layer = way->layer,
        .name = way->name,
    };
    if (way->flow == FLOW_BACKWARD)
        road_turn_round(&road, &osm->points);
    if (builder_add_road(osm->reading->builder, &road, err))
        return error_prefix(err, "way %" PRId64, way->id);
    return ERR_OK;
}

/* Cuts at junctions, and where an extract has left nodes out. */
static enum err_code add_pieces(struct osm *osm, struct way *way, struct error *err)
{
    bool complete = true;
    for (uint32_t first = 0, step = 0; step < way->step_count; step++) {
        if (!node_of(osm, way, step)->located) {
            complete = false;
            first = step + 1;
            continue;
        }
        bool ends = step + 1 == way->step_count || !node_of(osm, way, step + 1)->located;
        if (step > first && (ends || node_of(osm, way, step)->uses > 1)) {
            if (add_piece(osm, way, first, step, err))
                return err->code;
            first = step;
        }
    }
    osm->reading->report->roads += way->piece_count > 0;
    if (!complete)
        leave_out(osm, OMISSION_MISSING_NODES);
    else if (!way->piece_count)
        leave_out(osm, OMISSION_TOO_FEW_POINTS);
    return ERR_OK;
}

uint32_t osm_piece_count(const struct osm *osm, int64_t way)
{
    uint32_t index = map_get(&osm->way_by_id, (uint64_t)way);
    return index == MAP_NONE ? 0 : osm->ways.items[index].piece_count;
}

uint32_t osm_piece_edge(const struct osm *osm, int64_t way, uint32_t piece, bool backward)
{
    char id[ID_SIZE];
    return builder_find(osm->reading->builder, piece_id(id, way, piece, backward));
}

enum err_code osm_read(struct reading *reading, osm_scan_fn *scan, struct error *err)
{
    struct osm osm = {.reading = reading};
    enum err_code code = scan(reading->source, OSM_PASS_WAYS, &osm, err);
    if (!code)
        code = scan(reading->source, OSM_PASS_NODES, &osm, err);
    map_free(&osm.node_by_id);
    for (size_t i = 0; !code && i < osm.ways.count; i++)
        code = add_pieces(&osm, &osm.ways.items[i], err);
    if (!code)
        osm_turns_apply(&osm.turns, &osm, reading);
    free(osm.nodes.items);
    free(osm.ways.items);
    free(osm.steps.items);
    osm_turns_free(&osm.turns);
    free(osm.points.items);
    map_free(&osm.way_by_id);
    arena_free(&osm.names);
    return code;
}
