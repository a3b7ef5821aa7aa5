#include "network/graph.h"

static int compare_turns(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

void turns_sort(struct turns *turns)
{
    ARRAY_SORT(turns, compare_turns);
    size_t kept = 0;
    for (size_t i = 0; i < turns->count; i++)
        if (kept == 0 || turns->items[i] != turns->items[kept - 1])
            turns->items[kept++] = turns->items[i];
    turns->count = kept;
}

bool turns_include(const struct turns *sorted, uint64_t key)
{
    return sorted->count && bsearch(&key, sorted->items, sorted->count, sizeof key, compare_turns);
}

bool graph_has_line(const struct network *network, uint32_t edge, const struct edge_record *record,
                    bool mirrored)
{
    uint32_t count = record->spot_count;
    if (network->courses.items[edge].corner_count != count)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        struct spot own = graph_spot(network, edge, mirrored ? count - 1 - i : i);
        if (own.lon != record->spots[i].lon || own.lat != record->spots[i].lat)
            return false;
    }
    return true;
}

struct edge_record graph_read_edge(const struct network *network, uint32_t edge, struct spots *room)
{
    const struct edge *facts = &network->edges.items[edge];
    uint32_t count = network_vertex_count(network, edge);
    ARRAY_RESERVE(room, count);
    for (uint32_t i = 0; i < count; i++)
        room->items[i] = graph_spot(network, edge, i);
    return (struct edge_record){
        .id = network_edge_id(network, edge),
        .name = network_edge_name(network, edge),
        .from_node = labels_text(&network->nodes, facts->from),
        .to_node = labels_text(&network->nodes, facts->to),
        .spots = room->items,
        .spot_count = count,
        .reverse = facts->reverse,
        .limit_mps = facts->limit_mps,
        .lanes = facts->lanes,
        .layer = facts->layer,
        .retired = facts->retired,
        .retired_ms = network_retired_ms(network, edge),
    };
}

bool graph_joins(const struct network *network, struct edge_list chain)
{
    const struct edge *edges = network->edges.items;
    for (size_t i = 0; i < chain.count; i++) {
        uint32_t edge = chain.items[i];
        if (edge >= network->edges.count || edges[edge].retired ||
            (i > 0 && edges[chain.items[i - 1]].to != edges[edge].from))
            return false;
    }
    return true;
}

struct network *graph_new(void)
{
    return memory_zeroed(1, sizeof(struct network));
}

/* Returns the edge's lineage. */
static uint32_t claim_id(struct network *network, uint32_t id, uint32_t edge)
{
    if (id == network->newest_by_id.count) {
        ARRAY_PUSH(&network->newest_by_id, edge);
        return edge;
    }
    uint32_t earlier = network->newest_by_id.items[id];
    network->newest_by_id.items[id] = edge;
    *map_put(&network->earlier_versions, edge) = earlier;
    return network->edges.items[earlier].lineage;
}

/* Returns the line's length. */
static double lay_line(struct network *network, const struct edge_record *record,
                       struct course *course)
{
    course->corner_count = record->spot_count & INT32_MAX;
    if (record->reverse != EDGE_NONE && graph_has_line(network, record->reverse, record, true)) {
        course->first_corner = network->courses.items[record->reverse].first_corner;
        course->backward = true;
        return network->edges.items[record->reverse].length_m;
    }
    course->first_corner = (uint32_t)network->corners.count;
    for (uint32_t i = 0; i < record->spot_count; i++)
        ARRAY_PUSH(&network->corners, (struct corner){.spot = record->spots[i]});
    return strip_tree_build(network->corners.items + course->first_corner, record->spot_count);
}

uint32_t graph_add_edge(struct network *network, const struct edge_record *record)
{
    uint32_t number = (uint32_t)network->edges.count;
    struct course course = {.id = labels_add(&network->ids, record->id),
                            .name = labels_add(&network->names, record->name)};
    struct edge edge = {
        .length_m = lay_line(network, record, &course),
        .limit_mps = record->limit_mps,
        .reverse = record->reverse,
        .lineage = claim_id(network, course.id, number),
        .lanes = record->lanes,
        .layer = record->layer,
        .retired = record->retired,
    };
    edge.from = labels_add(&network->nodes, record->from_node);
    edge.to = labels_add(&network->nodes, record->to_node);
    if (record->reverse != EDGE_NONE)
        network->edges.items[record->reverse].reverse = number;
    if (record->retired) {
        *map_put(&network->retirements, number) = (uint32_t)network->retired_ms.count;
        ARRAY_PUSH(&network->retired_ms, record->retired_ms);
    }
    ARRAY_PUSH(&network->edges, edge);
    ARRAY_PUSH(&network->courses, course);
    return number;
}

/* A counting sort of the current edges by one of their nodes. */
static struct adjacency list_by_node(const struct network *network, bool by_end)
{
    const struct edge *edges = network->edges.items;
    uint32_t *starts = memory_zeroed(network->nodes.count + 1, sizeof *starts);
    uint32_t *listed = memory_new(network_current_edge_count(network), sizeof *listed);
    for (size_t edge = 0; edge < network->edges.count; edge++)
        starts[by_end ? edges[edge].to : edges[edge].from] += !edges[edge].retired;
    for (size_t node = 0; node < network->nodes.count; node++)
        starts[node + 1] += starts[node];
    for (uint32_t edge = (uint32_t)network->edges.count; edge-- > 0;)
        if (!edges[edge].retired)
            listed[--starts[by_end ? edges[edge].to : edges[edge].from]] = edge;
    return (struct adjacency){starts, listed};
}

void graph_link_nodes(struct network *network)
{
    network->leaving = list_by_node(network, false);
    network->arriving = list_by_node(network, true);
}

static void merge_strip_trees(struct network *network)
{
    struct course *courses = network->courses.items;
    struct line_entry *lines = memory_new(network->edges.count, sizeof *lines);
    uint32_t count = 0;
    for (uint32_t edge = 0; edge < network->edges.count; edge++) {
        courses[edge].extent =
            extent_of_line(graph_corners(network, edge), courses[edge].corner_count);
        if (courses[edge].backward)
            continue;
        uint32_t reverse = network->edges.items[edge].reverse;
        lines[count++] = (struct line_entry){
            courses[edge].extent,
            {edge, reverse != EDGE_NONE && courses[reverse].backward ? reverse : EDGE_NONE}};
    }
    network->tree = merged_tree_build(lines, count);
    free(lines);
}

/* The narrower of two boxes: with longitudes from -180 to 180, and from 0 to 360. */
static struct box find_bounds(const struct network *network)
{
    if (!network->corners.count)
        return (struct box){0};
    struct box box = {180, 90, -180, -90};
    double least_east = 180, most_west = -180;
    for (size_t i = 0; i < network->corners.count; i++) {
        struct point point = point_of(network->corners.items[i].spot);
        box = (struct box){MIN(box.west, point.lon), MIN(box.south, point.lat),
                           MAX(box.east, point.lon), MAX(box.north, point.lat)};
        if (point.lon >= 0)
            least_east = MIN(least_east, point.lon);
        else
            most_west = MAX(most_west, point.lon);
    }
    if (most_west + 360 - least_east < MIN(box.east - box.west, 180))
        return (struct box){least_east, box.south, most_west, box.north};
    return box;
}

static void index_chains(struct network *network)
{
    struct chains *chains = &network->chains;
    chains_sort(chains);
    for (size_t i = 0; i < chains->count; i++)
        for (size_t j = 0; j < chains->items[i].count; j++)
            network->edges.items[chains->items[i].items[j]].chained = true;
    network->forward = automaton_build(chains, false);
    network->backward = automaton_build(chains, true);
}

void graph_finish(struct network *network)
{
    turns_sort(&network->forbidden);
    for (size_t i = 0; i < network->forbidden.count; i++)
        network->edges.items[turn_from(network->forbidden.items[i])].restricted = true;
    index_chains(network);
    merge_strip_trees(network);
    network->bounds = find_bounds(network);
}
