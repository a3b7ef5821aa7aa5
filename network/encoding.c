/* The roads as a data folder records them. Lengths and trees are worked out again on decoding.
 *
 *     u8       version
 *     varint   count of edges, then for each:
 *         u8       flags: HAS_REVERSE, MIRRORED, RETIRED
 *         field    id
 *         label    name, from node, to node
 *         u32      limit in m/s, as the bits of a float
 *         u8, u8   lanes, layer
 *         varint   if HAS_REVERSE: how many edges earlier its reverse is
 *         signed   if RETIRED: when
 *         varint   unless MIRRORED: count of points, then signed lon and lat of each, in
 *                  ten-millionths of a degree from the point before, across edges
 *     varint   count of forbidden turns, then varint from and to edge of each, in order
 *     varint   only if there are any: count of forbidden chains, then for each, in order:
 *         varint   count of edges, then each as a varint
 *     u64      XXH3 of all the above
 *
 * A label is a varint: the number of a name or node that came before, or the next number followed
 * by a field with the text. */
#include "network/builder.h"
#include "network/graph.h"

#define VERSION 1
#define CHECKSUM_SIZE 8

enum {
    HAS_REVERSE = 1,
    MIRRORED = 2,
    RETIRED = 4
};

struct encoder {
    const struct network *network;
    struct buffer *out;
    uint32_t name_count, node_count;
    struct spot last;
};

struct decoder {
    struct cursor in;
    struct network *network;
    struct spots room;
    struct spot last;
};

/* Relies on labels being numbered in the order in which the edges first use them. */
static void put_label(struct buffer *out, const struct labels *labels, uint32_t number,
                      uint32_t *written)
{
    buffer_put_varint(out, number);
    if (number == *written) {
        buffer_put_field(out, labels_text(labels, number));
        ++*written;
    }
}

static void put_line(struct encoder *encoder, uint32_t edge)
{
    uint32_t count = network_vertex_count(encoder->network, edge);
    buffer_put_varint(encoder->out, count);
    for (uint32_t i = 0; i < count; i++) {
        struct spot spot = graph_spot(encoder->network, edge, i);
        buffer_put_signed(encoder->out, (int64_t)spot.lon - encoder->last.lon);
        buffer_put_signed(encoder->out, (int64_t)spot.lat - encoder->last.lat);
        encoder->last = spot;
    }
}

static void put_edge(struct encoder *encoder, uint32_t number)
{
    const struct network *network = encoder->network;
    const struct edge *edge = &network->edges.items[number];
    const struct course *course = &network->courses.items[number];
    struct buffer *out = encoder->out;
    uint32_t limit_bits;
    memcpy(&limit_bits, &edge->limit_mps, sizeof limit_bits);

    buffer_put_u8(out,
                  (uint8_t)((edge->reverse < number ? HAS_REVERSE : 0) |
                            (course->backward ? MIRRORED : 0) | (edge->retired ? RETIRED : 0)));
    buffer_put_field(out, network_edge_id(network, number));
    put_label(out, &network->names, course->name, &encoder->name_count);
    put_label(out, &network->nodes, edge->from, &encoder->node_count);
    put_label(out, &network->nodes, edge->to, &encoder->node_count);
    buffer_put_u32(out, limit_bits);
    buffer_put_u8(out, edge->lanes);
    buffer_put_u8(out, (uint8_t)edge->layer);
    if (edge->reverse < number)
        buffer_put_varint(out, number - edge->reverse);
    if (edge->retired)
        buffer_put_signed(out, network_retired_ms(network, number));
    if (!course->backward)
        put_line(encoder, number);
}

static void put_chains(struct buffer *out, const struct chains *chains)
{
    buffer_put_varint(out, chains->count);
    for (size_t i = 0; i < chains->count; i++) {
        buffer_put_varint(out, chains->items[i].count);
        for (size_t j = 0; j < chains->items[i].count; j++)
            buffer_put_varint(out, chains->items[i].items[j]);
    }
}

void network_encode(const struct network *network, struct buffer *out)
{
    size_t start = out->size;
    struct encoder encoder = {.network = network, .out = out};
    buffer_put_u8(out, VERSION);
    buffer_put_varint(out, network->edges.count);
    for (uint32_t edge = 0; edge < network->edges.count; edge++)
        put_edge(&encoder, edge);
    buffer_put_varint(out, network->forbidden.count);
    for (size_t i = 0; i < network->forbidden.count; i++) {
        buffer_put_varint(out, turn_from(network->forbidden.items[i]));
        buffer_put_varint(out, turn_to(network->forbidden.items[i]));
    }
    if (network->chains.count)
        put_chains(out, &network->chains);
    buffer_put_u64(out, text_hash((struct text){out->data + start, out->size - start}));
}

/* Returns the label's number, or LABEL_NONE. */
static uint32_t take_label(struct cursor *in, struct labels *labels)
{
    uint64_t number = cursor_varint(in);
    if (number < labels->count)
        return (uint32_t)number;
    if (number == labels->count && labels_add(labels, cursor_field(in)) == number)
        return (uint32_t)number;
    return LABEL_NONE;
}

static int32_t take_coordinate(struct cursor *in, int32_t last, double most_degrees)
{
    double coordinate = (double)cursor_signed(in) + last;
    if (fabs(coordinate) <= most_degrees * SPOT_SCALE)
        return (int32_t)coordinate;
    cursor_fail(in);
    return 0;
}

static bool take_line(struct decoder *decoder, struct edge_record *record, bool mirrored)
{
    uint64_t count = mirrored ? network_vertex_count(decoder->network, record->reverse)
                              : cursor_varint(&decoder->in);
    if (count < 2 || count > ROAD_MAX_POINTS || (!mirrored && count > cursor_left(&decoder->in)))
        return false;
    struct spot *spots = ARRAY_RESERVE(&decoder->room, count);
    record->spots = spots;
    record->spot_count = (uint32_t)count;
    for (uint32_t i = 0; i < count; i++) {
        if (mirrored) {
            spots[i] = graph_spot(decoder->network, record->reverse, record->spot_count - 1 - i);
        } else {
            decoder->last.lon = take_coordinate(&decoder->in, decoder->last.lon, 180);
            decoder->last.lat = take_coordinate(&decoder->in, decoder->last.lat, 90);
            spots[i] = decoder->last;
        }
    }
    return true;
}

static bool take_reverse(struct decoder *decoder, struct edge_record *record, uint32_t from,
                         uint32_t to)
{
    size_t count = decoder->network->edges.count;
    uint64_t distance = cursor_varint(&decoder->in);
    if (distance == 0 || distance > count)
        return false;
    record->reverse = (uint32_t)(count - distance);
    const struct edge *reverse = &decoder->network->edges.items[record->reverse];
    return reverse->reverse == EDGE_NONE && reverse->from == to && reverse->to == from &&
           reverse->retired == record->retired;
}

static bool is_node_label(struct text label)
{
    return label.size && (label.data[0] == UNNAMED_NODE_MARK || text_is_utf8(label));
}

static bool is_sound(const struct network *network, const struct edge_record *record)
{
    uint32_t earlier = network_find(network, record->id);
    return (earlier == EDGE_NONE || network->edges.items[earlier].retired) && record->id.size &&
           record->id.size <= ROAD_MAX_ID_SIZE && text_is_utf8(record->id) &&
           text_is_utf8(record->name) && is_node_label(record->from_node) &&
           is_node_label(record->to_node) && record->limit_mps > 0 &&
           record->limit_mps <= ROAD_MAX_LIMIT_MPS && record->lanes > 0;
}

static bool take_edge(struct decoder *decoder)
{
    struct cursor *in = &decoder->in;
    struct network *network = decoder->network;
    uint8_t flags = cursor_u8(in);
    struct edge_record record = {
        .id = cursor_field(in), .reverse = EDGE_NONE, .retired = flags & RETIRED};
    uint32_t name = take_label(in, &network->names);
    uint32_t from = take_label(in, &network->nodes), to = take_label(in, &network->nodes);
    if (name == LABEL_NONE || from == LABEL_NONE || to == LABEL_NONE ||
        flags > (HAS_REVERSE | MIRRORED | RETIRED) ||
        (flags & (HAS_REVERSE | MIRRORED)) == MIRRORED)
        return false;
    record.name = labels_text(&network->names, name);
    record.from_node = labels_text(&network->nodes, from);
    record.to_node = labels_text(&network->nodes, to);
    uint32_t limit_bits = cursor_u32(in);
    memcpy(&record.limit_mps, &limit_bits, sizeof limit_bits);
    record.lanes = cursor_u8(in);
    record.layer = (int8_t)cursor_u8(in);
    if (flags & HAS_REVERSE && !take_reverse(decoder, &record, from, to))
        return false;
    record.retired_ms = record.retired ? cursor_signed(in) : TIME_NONE;
    if (!take_line(decoder, &record, flags & MIRRORED) || in->failed || !is_sound(network, &record))
        return false;
    graph_add_edge(network, &record);
    return true;
}

static bool take_joined(struct cursor *in, const struct network *network, uint32_t *edges,
                        size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t edge = cursor_varint(in);
        edges[i] = (uint32_t)MIN(edge, EDGE_NONE);
    }
    return !in->failed && graph_joins(network, (struct edge_list){edges, count});
}

static bool take_turn(struct cursor *in, struct network *network)
{
    uint32_t edges[2];
    if (!take_joined(in, network, edges, COUNT_OF(edges)))
        return false;
    ARRAY_PUSH(&network->forbidden, turn_key(edges[0], edges[1]));
    return true;
}

static bool take_chains(struct cursor *in, struct network *network)
{
    for (uint64_t left = cursor_varint(in); left > 0; left--) {
        uint32_t edges[CHAIN_MAX_EDGES];
        uint64_t count = cursor_varint(in);
        if (count < 3 || count > CHAIN_MAX_EDGES || !take_joined(in, network, edges, count))
            return false;
        chains_add(&network->chains, (struct edge_list){edges, count});
    }
    return network->chains.count > 0;
}

static bool take_all(struct decoder *decoder)
{
    for (uint64_t left = cursor_varint(&decoder->in); left > 0; left--)
        if (!take_edge(decoder))
            return false;
    for (uint64_t left = cursor_varint(&decoder->in); left > 0; left--)
        if (!take_turn(&decoder->in, decoder->network))
            return false;
    if (cursor_left(&decoder->in) && !take_chains(&decoder->in, decoder->network))
        return false;
    return !decoder->in.failed && cursor_left(&decoder->in) == 0;
}

enum err_code network_decode(struct text bytes, struct network **out, struct error *err)
{
    *out = NULL;
    struct text body = {bytes.data, bytes.size - MIN(bytes.size, CHECKSUM_SIZE)};
    if (!body.size || text_hash(body) != load_u64(body.data + body.size))
        return error_set(err, ERR_CORRUPT, "the recorded roads have a bad checksum");
    struct decoder decoder = {.in = cursor_over(body)};
    uint8_t version = cursor_u8(&decoder.in);
    if (version != VERSION)
        return error_set(
            err, ERR_CORRUPT,
            "the recorded roads have format %d, and this milepost reads %d; upgrade it", version,
            VERSION);
    decoder.network = graph_new();
    bool sound = take_all(&decoder);
    free(decoder.room.items);
    if (!sound) {
        network_free(decoder.network);
        return error_set(err, ERR_CORRUPT, "the recorded roads are damaged");
    }
    graph_link_nodes(decoder.network);
    graph_finish(decoder.network);
    *out = decoder.network;
    return ERR_OK;
}
