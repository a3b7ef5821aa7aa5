#include <zlib.h>

#include "base/excerpt.h"
#include "network/formats/osm.h"
#include "pbf.pb-c.h"

/* The format's own limits. */
#define MAX_LABEL_SIZE (64 << 10)
#define MAX_PAYLOAD_SIZE (32 << 20)

struct scan {
    struct source *source;
    enum osm_pass pass;
    struct osm *osm;
    struct buffer packed, plain;
    struct arena messages; /* of one frame */
    ProtobufCAllocator allocator;
    const Pbf__Block *block;
    struct osm_element element;
};

static void *allocate(void *arena, size_t size)
{
    return arena_new(arena, size);
}

static void leave_to_arena(void *arena, void *memory)
{
    (void)arena, (void)memory;
}

/* Returns NULL if the bytes are no such message. */
static void *unpack(struct scan *scan, const ProtobufCMessageDescriptor *kind,
                    ProtobufCBinaryData bytes)
{
    return protobuf_c_message_unpack(kind, &scan->allocator, bytes.len, bytes.data);
}

static ProtobufCBinaryData bytes_of(struct buffer *buffer)
{
    buffer_reserve(buffer, 0);
    return (ProtobufCBinaryData){buffer->size, (uint8_t *)buffer->data};
}

static enum err_code damaged(struct error *err, const char *what)
{
    return error_set(err, ERR_INVALID, "%s is damaged; fetch the file again", what);
}

/* Wraps round, since damaged steps can add up to anything. */
static int64_t step_by(int64_t value, int64_t step)
{
    return (int64_t)((uint64_t)value + (uint64_t)step);
}

static enum err_code add_node(struct scan *scan, int64_t id, int64_t lon, int64_t lat,
                              struct error *err)
{
    const Pbf__Block *block = scan->block;
    double unit = block->nanodegrees_per_unit;
    struct point point = {((double)block->lon_origin + unit * (double)lon) / 1e9,
                          ((double)block->lat_origin + unit * (double)lat) / 1e9};
    return osm_add_node(scan->osm, id, point, err);
}

static enum err_code read_nodes(struct scan *scan, const Pbf__Group *group, struct error *err)
{
    for (size_t i = 0; i < group->n_nodes; i++) {
        const Pbf__Node *node = unpack(scan, &pbf__node__descriptor, group->nodes[i]);
        if (!node)
            return damaged(err, "a node");
        if (add_node(scan, node->id, node->lon, node->lat, err))
            return err->code;
    }
    if (!group->has_dense_nodes)
        return ERR_OK;
    const Pbf__DenseNodes *dense = unpack(scan, &pbf__dense_nodes__descriptor, group->dense_nodes);
    if (!dense || dense->n_lon_steps != dense->n_id_steps ||
        dense->n_lat_steps != dense->n_id_steps)
        return damaged(err, "a list of nodes");
    int64_t id = 0, lon = 0, lat = 0;
    for (size_t i = 0; i < dense->n_id_steps; i++) {
        id = step_by(id, dense->id_steps[i]);
        lon = step_by(lon, dense->lon_steps[i]);
        lat = step_by(lat, dense->lat_steps[i]);
        if (add_node(scan, id, lon, lat, err))
            return err->code;
    }
    return ERR_OK;
}

static bool look_up(const struct scan *scan, uint32_t index, struct text *text)
{
    const Pbf__Strings *strings = scan->block->strings;
    if (index >= strings->n_items)
        return false;
    ProtobufCBinaryData bytes = strings->items[index];
    *text = bytes.len ? (struct text){(const char *)bytes.data, bytes.len} : TEXT("");
    return true;
}

static bool begin_element(struct scan *scan, int64_t id, const uint32_t *keys,
                          const uint32_t *values, size_t count)
{
    osm_element_begin(&scan->element, id);
    for (size_t i = 0; i < count; i++) {
        struct tag *tag = ARRAY_ADD(&scan->element.tags);
        if (!look_up(scan, keys[i], &tag->key) || !look_up(scan, values[i], &tag->value))
            return false;
    }
    return true;
}

static bool read_way(struct scan *scan, ProtobufCBinaryData bytes)
{
    const Pbf__Way *way = unpack(scan, &pbf__way__descriptor, bytes);
    if (!way || way->n_keys != way->n_values ||
        !begin_element(scan, way->id, way->keys, way->values, way->n_keys))
        return false;
    int64_t node = 0;
    for (size_t i = 0; i < way->n_node_steps; i++) {
        node = step_by(node, way->node_steps[i]);
        ARRAY_PUSH(&scan->element.nodes, node);
    }
    osm_add_way(scan->osm, &scan->element);
    return true;
}

static bool read_relation(struct scan *scan, ProtobufCBinaryData bytes)
{
    const Pbf__Relation *relation = unpack(scan, &pbf__relation__descriptor, bytes);
    if (!relation || relation->n_keys != relation->n_values ||
        relation->n_member_steps != relation->n_roles ||
        relation->n_member_kinds != relation->n_roles ||
        !begin_element(scan, relation->id, relation->keys, relation->values, relation->n_keys))
        return false;
    struct osm_member member = {0};
    for (size_t i = 0; i < relation->n_roles; i++) {
        if (relation->member_kinds[i] > OSM_RELATION ||
            !look_up(scan, relation->roles[i], &member.role))
            return false;
        member.kind = (enum osm_kind)relation->member_kinds[i];
        member.id = step_by(member.id, relation->member_steps[i]);
        ARRAY_PUSH(&scan->element.members, member);
    }
    osm_add_relation(scan->osm, &scan->element);
    return true;
}

static enum err_code read_ways(struct scan *scan, const Pbf__Group *group, struct error *err)
{
    for (size_t i = 0; i < group->n_ways; i++)
        if (!read_way(scan, group->ways[i]))
            return damaged(err, "a way");
    for (size_t i = 0; i < group->n_relations; i++)
        if (!read_relation(scan, group->relations[i]))
            return damaged(err, "a relation");
    return ERR_OK;
}

static enum err_code read_block(struct scan *scan, ProtobufCBinaryData bytes, struct error *err)
{
    scan->block = unpack(scan, &pbf__block__descriptor, bytes);
    if (!scan->block)
        return damaged(err, "its content");
    for (size_t i = 0; i < scan->block->n_groups; i++) {
        const Pbf__Group *group = scan->block->groups[i];
        if (scan->pass == OSM_PASS_WAYS ? read_ways(scan, group, err)
                                        : read_nodes(scan, group, err))
            return err->code;
    }
    return ERR_OK;
}

static enum err_code read_header(struct scan *scan, ProtobufCBinaryData bytes, struct error *err)
{
    const Pbf__Header *header = unpack(scan, &pbf__header__descriptor, bytes);
    if (!header)
        return damaged(err, "the header");
    for (size_t i = 0; i < header->n_needs; i++)
        if (!word_is_among(text_of(header->needs[i]), "OsmSchema-V0.6 DenseNodes"))
            return error_set(err, ERR_INVALID,
                             "the file needs \"%s\", which is not supported; use a plain extract",
                             EXCERPT(text_of(header->needs[i])));
    return ERR_OK;
}

/* Reads the next `size` bytes as a message. */
static void *take_message(struct scan *scan, const ProtobufCMessageDescriptor *kind, int64_t size,
                          int64_t max_size, struct error *err)
{
    if (size < 0 || size > max_size) {
        damaged(err, "its size");
        return NULL;
    }
    if (source_take(scan->source, (size_t)size, &scan->packed, err))
        return NULL;
    if (scan->packed.size < (size_t)size) {
        error_format(err, ERR_INVALID, "the file is cut short; fetch it again");
        return NULL;
    }
    void *message = unpack(scan, kind, bytes_of(&scan->packed));
    if (!message)
        damaged(err, "its frame");
    return message;
}

static enum err_code open_payload(struct scan *scan, const Pbf__Payload *payload,
                                  ProtobufCBinaryData *bytes, struct error *err)
{
    *bytes = payload->plain;
    if (payload->has_plain)
        return ERR_OK;
    if (!payload->has_deflated)
        return error_set(err, ERR_INVALID,
                         "it is not compressed with zlib; rewrite the file with osmium cat");
    if (payload->plain_size < 0 || payload->plain_size > MAX_PAYLOAD_SIZE)
        return damaged(err, "its size");
    uLongf size = (uLongf)payload->plain_size;
    uint8_t *room = (uint8_t *)buffer_reserve(&scan->plain, size);
    if (uncompress(room, &size, payload->deflated.data, payload->deflated.len) != Z_OK)
        return damaged(err, "its compressed data");
    *bytes = (ProtobufCBinaryData){size, room};
    return ERR_OK;
}

static enum err_code read_frame(struct scan *scan, struct error *err)
{
    if (scan->packed.size < 4)
        return error_set(err, ERR_INVALID, "the file is cut short; fetch it again");
    uint32_t label_size = __builtin_bswap32(load_u32(scan->packed.data));
    arena_clear(&scan->messages);
    const Pbf__Label *label =
        take_message(scan, &pbf__label__descriptor, label_size, MAX_LABEL_SIZE, err);
    const Pbf__Payload *payload = label ? take_message(scan, &pbf__payload__descriptor,
                                                       label->payload_size, MAX_PAYLOAD_SIZE, err)
                                        : NULL;
    ProtobufCBinaryData bytes;
    if (!payload || open_payload(scan, payload, &bytes, err))
        return err->code;
    if (strcmp(label->kind, "OSMHeader") == 0)
        return read_header(scan, bytes, err);
    /* No other kind is in use, so skipping one would drop roads without a word. */
    return strcmp(label->kind, "OSMData") == 0 ? read_block(scan, bytes, err)
                                               : damaged(err, "its label");
}

static enum err_code scan_pbf(struct source *source, enum osm_pass pass, struct osm *osm,
                              struct error *err)
{
    struct scan scan = {.source = source, .pass = pass, .osm = osm};
    scan.allocator = (ProtobufCAllocator){allocate, leave_to_arena, &scan.messages};
    enum err_code code = source_rewind(source, err);
    for (size_t number = 1; !code; number++) {
        code = source_take(source, 4, &scan.packed, err);
        if (code || !scan.packed.size)
            break;
        if (read_frame(&scan, err))
            code = error_prefix(err, "block %zu", number);
    }
    buffer_free(&scan.packed);
    buffer_free(&scan.plain);
    arena_free(&scan.messages);
    osm_element_free(&scan.element);
    return code;
}

enum err_code osm_pbf_read(struct reading *reading, struct error *err)
{
    return osm_read(reading, scan_pbf, err);
}
