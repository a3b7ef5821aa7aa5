#include "network/builder.h"

#include "network/graph.h"

/* Keeps every count and offset within 32 bits. */
#define MAX_TABLE_SIZE ((size_t)INT32_MAX)

/* How many edges at one node are tried as a road's reverse. No real junction has as many. */
#define MAX_REVERSE_TRIES 64

struct node_label {
    char bytes[1 + sizeof(struct spot)];
};

struct builder {
    struct network *network;
    struct chains required;
    ARRAY(uint32_t) last_leaving;    /* by node: the newest edge that starts there */
    ARRAY(uint32_t) earlier_leaving; /* by edge: the one before it that starts at its node */
    bool has_named_nodes, has_unnamed_nodes;
    struct spots spots;
    struct buffer texts;
};

struct builder *builder_new(void)
{
    struct builder *builder = memory_zeroed(1, sizeof *builder);
    builder->network = graph_new();
    return builder;
}

void builder_free(struct builder *builder)
{
    if (!builder)
        return;
    network_free(builder->network);
    chains_free(&builder->required);
    free(builder->last_leaving.items);
    free(builder->earlier_leaving.items);
    free(builder->spots.items);
    buffer_free(&builder->texts);
    free(builder);
}

uint32_t builder_find(const struct builder *builder, struct text id)
{
    return network_find(builder->network, id);
}

struct text builder_node_id(const struct builder *builder, uint32_t edge, bool at_end)
{
    const struct edge *added = &builder->network->edges.items[edge];
    return network_node_id(builder->network, at_end ? added->to : added->from);
}

static struct text opposite_id(struct text id, char room[ROAD_MAX_ID_SIZE + 1])
{
    if (id.size > 1 && id.data[0] == '-')
        return (struct text){id.data + 1, id.size - 1};
    room[0] = '-';
    memcpy(room + 1, id.data, id.size);
    return (struct text){room, id.size + 1};
}

static struct text label_of_spot(struct spot spot, struct node_label *room)
{
    uint32_t lon = (uint32_t)(spot.lon == -180 * SPOT_SCALE ? -spot.lon : spot.lon);
    uint64_t both = htole64((uint64_t)lon << 32 | (uint32_t)spot.lat);
    room->bytes[0] = UNNAMED_NODE_MARK;
    memcpy(room->bytes + 1, &both, sizeof both);
    return (struct text){room->bytes, sizeof room->bytes};
}

static enum err_code check_id(const struct builder *builder, const struct road *road,
                              struct error *err)
{
    char room[ROAD_MAX_ID_SIZE + 1];
    if (!road->id.size)
        return error_set(err, ERR_INVALID, "the id is empty");
    if (road->id.size + (road->id.data[0] != '-') > ROAD_MAX_ID_SIZE)
        return error_set(err, ERR_TOO_LARGE, "the id has %zu bytes; the limit is %d", road->id.size,
                         ROAD_MAX_ID_SIZE - 1);
    if (!text_is_utf8(road->id) || !text_is_utf8(road->name) || !text_is_utf8(road->from_node) ||
        !text_is_utf8(road->to_node))
        return error_set(err, ERR_INVALID, "an id or the name is not UTF-8");
    struct text taken = road->id;
    if (builder_find(builder, taken) == EDGE_NONE && !road->oneway)
        taken = opposite_id(road->id, room);
    if (builder_find(builder, taken) != EDGE_NONE)
        return error_set(err, ERR_INVALID, "two roads have the id \"%.*s\"", TEXT_ARGS(taken));
    return ERR_OK;
}

static enum err_code check_room(const struct network *network, const struct road *road,
                                struct error *err)
{
    size_t text_size = network->ids.bytes.size + network->nodes.bytes.size +
                       network->names.bytes.size + road->from_node.size + road->to_node.size +
                       road->name.size;
    if (road->point_count > ROAD_MAX_POINTS)
        return error_set(err, ERR_TOO_LARGE, "the line has %zu points; the limit is %d",
                         road->point_count, ROAD_MAX_POINTS);
    if (network->corners.count > MAX_TABLE_SIZE / 2 || text_size > MAX_TABLE_SIZE)
        return error_set(err, ERR_TOO_LARGE, "the map is too large; cut out the area you need");
    return ERR_OK;
}

/* Puts the road's line in the record, without points that repeat the one before. */
static enum err_code read_line(struct builder *builder, const struct road *road,
                               struct edge_record *record, struct error *err)
{
    if (road->point_count < 2)
        return error_set(err, ERR_INVALID, "a road needs two points or more");
    struct spot *spots = ARRAY_RESERVE(&builder->spots, road->point_count);
    uint32_t count = 0;
    for (size_t i = 0; i < road->point_count; i++) {
        struct point point = road->points[i];
        if (!(fabs(point.lon) <= 180 && fabs(point.lat) <= 90))
            return error_set(err, ERR_INVALID, "%.10g,%.10g is not a longitude and a latitude",
                             point.lon, point.lat);
        struct spot spot = spot_of(point);
        if (!count || spot.lon != spots[count - 1].lon || spot.lat != spots[count - 1].lat)
            spots[count++] = spot;
    }
    if (count == 1)
        spots[count++] = spots[0];
    record->spots = spots;
    record->spot_count = count;
    return ERR_OK;
}

bool builder_has_road(struct builder *builder, const struct road *road)
{
    struct edge_record record;
    struct error ignored;
    uint32_t edge = builder_find(builder, road->id);
    return edge != EDGE_NONE && read_line(builder, road, &record, &ignored) == ERR_OK &&
           graph_has_line(builder->network, edge, &record, false);
}

static uint32_t find_reverse(const struct builder *builder, const struct edge_record *record)
{
    const struct network *network = builder->network;
    const struct edge *edges = network->edges.items;
    uint32_t from = labels_find(&network->nodes, record->from_node);
    uint32_t to = labels_find(&network->nodes, record->to_node);
    if (from == LABEL_NONE || to == LABEL_NONE)
        return EDGE_NONE;

    char room[ROAD_MAX_ID_SIZE + 1];
    uint32_t edge = builder_find(builder, opposite_id(record->id, room));
    if (edge != EDGE_NONE && edges[edge].reverse == EDGE_NONE && edges[edge].from == to &&
        edges[edge].to == from)
        return edge;
    edge = builder->last_leaving.items[to];
    for (int tries = 0; edge != EDGE_NONE && tries < MAX_REVERSE_TRIES; tries++) {
        if (edges[edge].reverse == EDGE_NONE && edges[edge].to == from &&
            graph_has_line(network, edge, record, true))
            return edge;
        edge = builder->earlier_leaving.items[edge];
    }
    return EDGE_NONE;
}

static uint32_t add_edge(struct builder *builder, const struct edge_record *record)
{
    uint32_t edge = graph_add_edge(builder->network, record);
    while (builder->last_leaving.count < builder->network->nodes.count)
        ARRAY_PUSH(&builder->last_leaving, EDGE_NONE);
    uint32_t *last = &builder->last_leaving.items[builder->network->edges.items[edge].from];
    ARRAY_PUSH(&builder->earlier_leaving, *last);
    *last = edge;
    return edge;
}

void builder_add_reverse(struct builder *builder, uint32_t edge)
{
    char room[ROAD_MAX_ID_SIZE + 1];
    struct edge_record record = graph_read_edge(builder->network, edge, &builder->spots);
    struct text id = opposite_id(record.id, room), from_node = record.to_node;
    if (record.reverse != EDGE_NONE || builder_find(builder, id) != EDGE_NONE)
        return;
    /* The id may lie in the very table that adding it moves. */
    builder->texts.size = 0;
    buffer_put_text(&builder->texts, id);
    record.id = buffer_text(&builder->texts);
    record.to_node = record.from_node;
    record.from_node = from_node;
    record.reverse = edge;
    for (uint32_t i = 0; i < record.spot_count; i++)
        builder->spots.items[i] = graph_spot(builder->network, edge, record.spot_count - 1 - i);
    add_edge(builder, &record);
}

static float limit_or(float limit_mps, float otherwise)
{
    return limit_mps > 0 ? MIN(limit_mps, ROAD_MAX_LIMIT_MPS) : otherwise;
}

enum err_code builder_add_road(struct builder *builder, const struct road *road, struct error *err)
{
    struct edge_record record = {
        .id = road->id,
        .name = road->name,
        .limit_mps = limit_or(road->limit_mps, ROAD_DEFAULT_LIMIT_MPS),
        .lanes = MAX(road->lanes, 1),
        .layer = road->layer,
    };
    if (check_id(builder, road, err) || check_room(builder->network, road, err) ||
        read_line(builder, road, &record, err))
        return err->code;

    struct node_label from, to;
    struct spot first = record.spots[0], last = record.spots[record.spot_count - 1];
    record.from_node = road->from_node.size ? road->from_node : label_of_spot(first, &from);
    record.to_node = road->to_node.size ? road->to_node : label_of_spot(last, &to);
    builder->has_named_nodes |= road->from_node.size || road->to_node.size;
    builder->has_unnamed_nodes |= !road->from_node.size || !road->to_node.size;
    record.reverse = road->oneway ? find_reverse(builder, &record) : EDGE_NONE;
    uint32_t edge = add_edge(builder, &record);
    if (!road->oneway) {
        builder_add_reverse(builder, edge);
        struct edge *reverse = &ARRAY_LAST(&builder->network->edges);
        reverse->limit_mps = limit_or(road->reverse_limit_mps, record.limit_mps);
        reverse->lanes = road->reverse_lanes ? road->reverse_lanes : record.lanes;
    }
    return ERR_OK;
}

/* End 2e is where edge e starts, and end 2e + 1 where it ends. */
static uint32_t *node_at_end(struct network *network, size_t end)
{
    struct edge *edge = &network->edges.items[end / 2];
    return end % 2 ? &edge->to : &edge->from;
}

/* Where a map names only some nodes, an unnamed end meets the named node at its spot. */
static void join_unnamed_nodes(struct builder *builder)
{
    if (!builder->has_named_nodes || !builder->has_unnamed_nodes)
        return;
    builder->has_unnamed_nodes = false;
    struct network *network = builder->network;
    struct labels old = network->nodes;
    uint32_t *joined = memory_new(old.count, sizeof *joined);
    for (uint32_t node = 0; node < old.count; node++)
        joined[node] = node;
    for (size_t end = 0; end < 2 * network->edges.count; end++) {
        uint32_t edge = (uint32_t)(end / 2), node = *node_at_end(network, end);
        uint32_t corner = end % 2 ? network_vertex_count(network, edge) - 1 : 0;
        struct node_label room;
        uint32_t unnamed =
            labels_find(&old, label_of_spot(graph_spot(network, edge, corner), &room));
        if (unnamed != LABEL_NONE && joined[unnamed] == unnamed)
            joined[unnamed] = node;
    }
    network->nodes = (struct labels){0};
    for (size_t end = 0; end < 2 * network->edges.count; end++) {
        uint32_t *node = node_at_end(network, end);
        *node = labels_add(&network->nodes, labels_text(&old, joined[*node]));
    }
    free(joined);
    labels_free(&old);
}

static bool is_chain(struct builder *builder, struct edge_list chain)
{
    join_unnamed_nodes(builder);
    return chain.count >= 2 && chain.count <= CHAIN_MAX_EDGES &&
           graph_joins(builder->network, chain);
}

static void forbid(struct network *network, struct edge_list chain)
{
    if (chain.count == 2)
        ARRAY_PUSH(&network->forbidden, turn_key(chain.items[0], chain.items[1]));
    else
        chains_add(&network->chains, chain);
}

bool builder_forbid_chain(struct builder *builder, struct edge_list chain)
{
    if (!is_chain(builder, chain))
        return false;
    forbid(builder->network, chain);
    return true;
}

bool builder_require_chain(struct builder *builder, struct edge_list chain)
{
    if (!is_chain(builder, chain))
        return false;
    chains_add(&builder->required, chain);
    return true;
}

bool builder_forbid_turn(struct builder *builder, uint32_t from, uint32_t to)
{
    return builder_forbid_chain(builder, (struct edge_list){(uint32_t[]){from, to}, 2});
}

bool builder_require_turn(struct builder *builder, uint32_t from, uint32_t to)
{
    return builder_require_chain(builder, (struct edge_list){(uint32_t[]){from, to}, 2});
}

/* Forbids every way out of a required chain that is not required too. Where it begins as the one
 * before it does and that one goes on, this is done already. */
static void forbid_leaving(struct network *network, const struct chains *required, size_t index)
{
    struct edge_list chain = required->items[index];
    struct edge_list before = index ? required->items[index - 1] : (struct edge_list){0};
    uint32_t way[CHAIN_MAX_EDGES];
    bool done = true;
    for (size_t i = 0; i + 1 < chain.count; i++) {
        way[i] = chain.items[i];
        done = done && i + 1 < before.count && before.items[i] == way[i];
        struct edge_list onward = network_leaving(network, network->edges.items[way[i]].to);
        for (size_t j = 0; !done && j < onward.count; j++) {
            way[i + 1] = onward.items[j];
            if (!chains_beginning(required, (struct edge_list){way, i + 2}).count)
                forbid(network, (struct edge_list){way, i + 2});
        }
    }
}

struct network *builder_finish(struct builder *builder)
{
    struct network *network = builder->network;
    join_unnamed_nodes(builder);
    graph_link_nodes(network);
    chains_sort(&builder->required);
    for (size_t i = 0; i < builder->required.count; i++)
        forbid_leaving(network, &builder->required, i);
    builder->network = NULL;
    builder_free(builder);
    graph_finish(network);
    return network;
}
