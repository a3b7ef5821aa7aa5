#include "network/network.h"

#include "base/prefetch.h"
#include "network/graph.h"

void network_free(struct network *network)
{
    if (!network)
        return;
    free(network->edges.items);
    free(network->courses.items);
    free(network->corners.items);
    labels_free(&network->ids);
    labels_free(&network->nodes);
    labels_free(&network->names);
    free(network->newest_by_id.items);
    map_free(&network->earlier_versions);
    map_free(&network->retirements);
    free(network->retired_ms.items);
    free(network->forbidden.items);
    chains_free(&network->chains);
    automaton_free(&network->forward);
    automaton_free(&network->backward);
    free(network->leaving.starts);
    free(network->leaving.edges);
    free(network->arriving.starts);
    free(network->arriving.edges);
    merged_tree_free(&network->tree);
    free(network);
}

uint32_t network_edge_count(const struct network *network)
{
    return (uint32_t)network->edges.count;
}

uint32_t network_current_edge_count(const struct network *network)
{
    return (uint32_t)(network->edges.count - network->retired_ms.count);
}

uint32_t network_node_count(const struct network *network)
{
    return (uint32_t)network->nodes.count;
}

const struct edge *network_edges(const struct network *network)
{
    return network->edges.items;
}

struct text network_edge_id(const struct network *network, uint32_t edge)
{
    return labels_text(&network->ids, network->courses.items[edge].id);
}

struct text network_edge_name(const struct network *network, uint32_t edge)
{
    return labels_text(&network->names, network->courses.items[edge].name);
}

struct text network_node_id(const struct network *network, uint32_t node)
{
    struct text label = labels_text(&network->nodes, node);
    return label.data[0] == UNNAMED_NODE_MARK ? TEXT("") : label;
}

uint32_t network_find(const struct network *network, struct text id)
{
    uint32_t label = labels_find(&network->ids, id);
    return label == LABEL_NONE ? EDGE_NONE : network->newest_by_id.items[label];
}

void network_prefetch_id(const struct network *network, struct text id, unsigned depth)
{
    uint32_t label = labels_prefetch(&network->ids, id, depth);
    if (label != LABEL_NONE)
        prefetch_line(&network->newest_by_id.items[label]);
}

int64_t network_retired_ms(const struct network *network, uint32_t edge)
{
    uint32_t index = map_get(&network->retirements, edge);
    return index == MAP_NONE ? TIME_NONE : network->retired_ms.items[index];
}

static struct edge_list edges_at(const struct adjacency *adjacency, uint32_t node)
{
    uint32_t start = adjacency->starts[node];
    return (struct edge_list){adjacency->edges + start, adjacency->starts[node + 1] - start};
}

struct edge_list network_leaving(const struct network *network, uint32_t node)
{
    return edges_at(&network->leaving, node);
}

struct edge_list network_arriving(const struct network *network, uint32_t node)
{
    return edges_at(&network->arriving, node);
}

bool network_may_turn(const struct network *network, uint32_t from, uint32_t to)
{
    return !network->edges.items[from].restricted ||
           !turns_include(&network->forbidden, turn_key(from, to));
}

struct chain_list network_forbidden_chains(const struct network *network, uint32_t edge)
{
    return chains_beginning(&network->chains, (struct edge_list){&edge, 1});
}

/* The first corner of the segment at `along`, counted as the corners count it. */
static const struct corner *segment_at(const struct network *network, uint32_t edge, double along)
{
    const struct corner *corner = graph_corners(network, edge);
    for (uint32_t count = network->courses.items[edge].corner_count - 1U; count > 1;) {
        uint32_t half = count / 2;
        corner += corner[half].along <= along ? half : 0;
        count -= half;
    }
    return corner;
}

static double along_at(const struct network *network, uint32_t edge, double pos)
{
    return (network->courses.items[edge].backward ? 1 - pos : pos) * UINT32_MAX;
}

struct point network_point(const struct network *network, uint32_t edge, double pos)
{
    double along = along_at(network, edge, pos);
    const struct corner *from = segment_at(network, edge, along), *to = from + 1;
    if (along >= to->along)
        return point_of(to->spot);
    if (along <= from->along)
        return point_of(from->spot);
    double share = (along - from->along) / (to->along - from->along);
    return geo_between(point_of(from->spot), point_of(to->spot), share);
}

double network_heading(const struct network *network, uint32_t edge, double pos)
{
    const struct corner *corner = segment_at(network, edge, along_at(network, edge, pos));
    struct point from = point_of(corner[0].spot), to = point_of(corner[1].spot);
    struct scale scale = geo_scale((from.lat + to.lat) / 2);
    double radians =
        atan2(geo_wrap(to.lon - from.lon) * scale.east, (to.lat - from.lat) * scale.north);
    double degrees = radians * (180 / M_PI) + (network->courses.items[edge].backward ? 180 : 0);
    degrees += degrees < 0 ? 360 : 0;
    return degrees >= 360 ? degrees - 360 : degrees;
}

uint32_t network_vertex_count(const struct network *network, uint32_t edge)
{
    return network->courses.items[edge].corner_count;
}

struct vertex network_vertex(const struct network *network, uint32_t edge, uint32_t index)
{
    const struct course *course = &network->courses.items[edge];
    const struct corner *corner = graph_corners(network, edge) +
                                  (course->backward ? course->corner_count - 1U - index : index);
    double pos = corner_pos(corner);
    return (struct vertex){point_of(corner->spot), course->backward ? 1 - pos : pos};
}

struct box network_bounds(const struct network *network)
{
    return network->bounds;
}
