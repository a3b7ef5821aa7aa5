#include "store/segment_writer.h"

#include "base/pace.h"
#include "store/index/persistent_hash.h"
#include "store/index/persistent_rtree.h"
#include "store/leg.h"
#include "store/store.h"
#include "store/strides.h"

struct numbers {
    ARRAY_OF(uint32_t);
};

struct segment_writer {
    const struct network *network;
    uint32_t edge_count;
    enum index_kind index;
    struct buffer file;
    uint64_t fields[SEGMENT_FIELD_COUNT];

    /* The leg that is being joined. */
    struct context start;
    struct marks marks;
    struct numbers places;

    ARRAY(struct text) names;
    ARRAY(struct directory_row) vehicles;
    struct numbers leg_offsets, leg_vehicles;
    ARRAY(struct lifespan) lifespans;
    uint32_t *pieces_of_edge;
    ARRAY(struct free_piece) free_pieces;
    struct strides strides;
};

struct segment_writer *segment_writer_new(const struct network *network, enum index_kind index)
{
    struct segment_writer *writer = memory_zeroed(1, sizeof *writer);
    writer->network = network;
    writer->edge_count = network_edge_count(network);
    writer->index = index;
    writer->pieces_of_edge = memory_zeroed(writer->edge_count, sizeof *writer->pieces_of_edge);
    buffer_put_text(&writer->file, TEXT("milepost segment"));
    return writer;
}

void segment_writer_free(struct segment_writer *writer)
{
    if (!writer)
        return;
    buffer_free(&writer->file);
    ARRAY_FREE(&writer->marks);
    ARRAY_FREE(&writer->names);
    ARRAY_FREE(&writer->vehicles);
    ARRAY_FREE(&writer->leg_offsets);
    ARRAY_FREE(&writer->leg_vehicles);
    ARRAY_FREE(&writer->lifespans);
    ARRAY_FREE(&writer->free_pieces);
    ARRAY_FREE(&writer->places);
    ARRAY_FREE(&writer->strides);
    free(writer->pieces_of_edge);
    free(writer);
}

static void count_pieces(struct segment_writer *writer, struct stretch stretch)
{
    for (size_t i = 0; i < stretch.count; i++) {
        struct piece piece;
        writer->fields[SEGMENT_PIECE_COUNT] += stretch.items[i].linked;
        if (stretch_piece(stretch, i, &piece) && piece.edge != EDGE_NONE)
            writer->pieces_of_edge[piece.edge]++;
    }
}

/* Writes the first `count` of the marks in hand as one leg, and keeps the rest. */
static void write_leg(struct segment_writer *writer, size_t count)
{
    struct marks *marks = &writer->marks;
    struct stretch stretch = {&writer->start.last, marks->items, count};
    struct window life = leg_lifespan(&writer->start, marks->items, count);
    uint32_t leg = (uint32_t)writer->leg_offsets.count;
    ARRAY_PUSH(&writer->lifespans, (struct lifespan){life.from_ms, life.to_ms, leg});
    ARRAY_PUSH(&writer->leg_offsets, (uint32_t)writer->file.size);
    ARRAY_PUSH(&writer->leg_vehicles, (uint32_t)writer->names.count - 1);
    ARRAY_RESERVE(&writer->places, count + 1);
    leg_encode_placed(&writer->start, marks->items, count, &writer->file, writer->places.items);
    count_pieces(writer, stretch);
    if (writer->index == INDEX_AUTO)
        strides_cut(&writer->strides, writer->network, ARRAY_LAST(&writer->leg_vehicles), leg,
                    stretch, writer->places.items);
    marks->count -= count;
    memmove(marks->items, marks->items + count, marks->count * sizeof *marks->items);
}

bool segment_writer_add(struct segment_writer *writer, struct text vehicle, struct text leg)
{
    struct marks *marks = &writer->marks;
    size_t held = marks->count;
    pace_step();
    struct context start;
    if (!leg_decode(leg, writer->edge_count, &start, marks))
        return false;

    bool same_vehicle = held && text_equal(ARRAY_LAST(&writer->names), vehicle);
    if (same_vehicle && marks->items[held - 1].time_ms == start.last.time_ms &&
        marks->items[held - 1].edge == start.last.edge && marks->count <= LEG_MARKS &&
        ARRAY_LAST(marks).time_ms - marks->items[0].time_ms <= LEG_SPAN_MS)
        return true;

    if (held)
        write_leg(writer, held);
    writer->start = start;
    if (!same_vehicle) {
        ARRAY_PUSH(&writer->names, vehicle);
        ARRAY_PUSH(&writer->vehicles, (struct directory_row){(uint32_t)(text_hash(vehicle) >> 32),
                                                             (uint32_t)writer->leg_offsets.count});
    }
    return true;
}

static uint64_t write_column(struct buffer *file, const struct numbers *column)
{
    uint64_t offset = file->size;
    for (size_t i = 0; i < column->count; i++)
        buffer_put_u32(file, column->items[i]);
    return offset;
}

static void write_vehicles(struct segment_writer *writer)
{
    struct buffer *file = &writer->file;
    struct numbers offsets = {0};
    for (size_t i = 0; i < writer->names.count; i++) {
        ARRAY_PUSH(&offsets, (uint32_t)file->size);
        buffer_put_text(file, writer->names.items[i]);
    }
    ARRAY_PUSH(&offsets, (uint32_t)file->size);
    writer->fields[SEGMENT_NAME_OFFSETS] = write_column(file, &offsets);
    writer->fields[SEGMENT_VEHICLES] =
        directory_write(writer->vehicles.items, writer->vehicles.count, file);
    ARRAY_FREE(&offsets);
}

/* Deals the pieces of every written leg out to their edges. pieces_of_edge says where each edge's
 * next one goes in `pieces`. Decoding the legs again lets a merge hold each piece just once. */
static void deal_pieces(struct segment_writer *writer, struct edge_piece *pieces)
{
    const uint32_t *offsets = writer->leg_offsets.items;
    for (uint32_t leg = 0; leg < writer->leg_vehicles.count; leg++) {
        struct text bytes = {writer->file.data + offsets[leg], offsets[leg + 1] - offsets[leg]};
        writer->marks.count = 0;
        pace_leap();
        leg_decode(bytes, writer->edge_count, &writer->start, &writer->marks);
        struct stretch stretch = {&writer->start.last, writer->marks.items, writer->marks.count};
        for (size_t i = 0; i < stretch.count; i++) {
            struct piece piece;
            if (!stretch_piece(stretch, i, &piece))
                continue;
            if (piece.edge == EDGE_NONE) {
                ARRAY_PUSH(&writer->free_pieces,
                           (struct free_piece){piece.start_ms, piece.end_ms, piece.from_spot,
                                               piece.to_spot, leg});
            } else {
                pieces[writer->pieces_of_edge[piece.edge]++] = (struct edge_piece){
                    piece.start_ms, piece.end_ms, piece.from_pos, piece.to_pos, leg};
            }
        }
    }
}

static void write_piece_indexes(struct segment_writer *writer)
{
    uint32_t *places = writer->pieces_of_edge, total = 0;
    for (uint32_t edge = 0; edge < writer->edge_count; edge++) {
        uint32_t count = places[edge];
        places[edge] = total;
        total += count;
    }
    struct edge_piece *pieces = memory_new(total, sizeof *pieces);
    deal_pieces(writer, pieces);

    ARRAY(struct directory_row) edges = {0};
    for (uint32_t edge = 0, first = 0; edge < writer->edge_count; first = places[edge++]) {
        if (places[edge] == first)
            continue;
        uint64_t root =
            edge_index_write(writer->index, pieces + first, places[edge] - first, &writer->file);
        ARRAY_PUSH(&edges, (struct directory_row){edge, (uint32_t)root});
    }
    writer->fields[SEGMENT_EDGES] = directory_write(edges.items, edges.count, &writer->file);
    ARRAY_FREE(&edges);
    free(pieces);

    if (writer->free_pieces.count)
        writer->fields[SEGMENT_OFF_ROAD] = persistent_rtree_write(
            writer->free_pieces.items, writer->free_pieces.count, &writer->file);
}

static struct window write_leg_indexes(struct segment_writer *writer)
{
    size_t count = writer->lifespans.count;
    struct window times = {TIME_MAX, TIME_NONE};
    struct keyed_lifespan *keyed = memory_new(count, sizeof *keyed);
    for (size_t i = 0; i < count; i++) {
        keyed[i] =
            (struct keyed_lifespan){writer->lifespans.items[i], writer->leg_vehicles.items[i]};
        times.from_ms = MIN(times.from_ms, keyed[i].life.start_ms);
        times.to_ms = MAX(times.to_ms, keyed[i].life.end_ms);
    }
    writer->fields[SEGMENT_HASHING] = persistent_hash_write(keyed, count, &writer->file);
    writer->fields[SEGMENT_SNAPSHOTS] =
        snapshot_index_write(writer->lifespans.items, count, &writer->file);
    free(keyed);
    return times;
}

struct text segment_writer_finish(struct segment_writer *writer, struct segment_entry *entry)
{
    struct buffer *file = &writer->file;
    uint64_t *fields = writer->fields;
    write_leg(writer, writer->marks.count);
    fields[SEGMENT_FORMAT_VERSION] = STORE_FORMAT_VERSION;
    fields[SEGMENT_NUMBER] = entry->number;
    fields[SEGMENT_LEG_COUNT] = writer->leg_offsets.count;
    ARRAY_PUSH(&writer->leg_offsets, (uint32_t)file->size);
    fields[SEGMENT_LEG_OFFSETS] = write_column(file, &writer->leg_offsets);
    fields[SEGMENT_LEG_VEHICLES] = write_column(file, &writer->leg_vehicles);
    write_vehicles(writer);
    if (writer->strides.count)
        fields[SEGMENT_STRIDES] =
            stride_tree_write(writer->strides.items, writer->strides.count, file);
    ARRAY_FREE(&writer->strides);
    write_piece_indexes(writer);
    entry->times = write_leg_indexes(writer);

    uint64_t root = file->size;
    for (size_t i = 0; i < SEGMENT_FIELD_COUNT; i++)
        buffer_put_u64(file, fields[i]);
    blocks_finish(file, root);
    entry->size = file->size;
    return buffer_text(file);
}
