#include "store/segment_check.h"

#include "store/index/edge_index.h"
#include "store/index/persistent_hash.h"
#include "store/index/persistent_rtree.h"
#include "store/leg.h"

#define ALL_TIME ((struct window){0, TIME_MAX})

/* Each structure's contents are summed as hashes, which needs no memory and ignores order. */
struct sums {
    uint64_t legs, road_pieces, free_pieces;
    uint32_t edge; /* whose index is being read */
};

static uint64_t hash_piece(struct piece piece, uint32_t leg)
{
    int64_t fields[] = {piece.start_ms,      piece.end_ms,
                        piece.edge,          piece.from_pos,
                        piece.to_pos,        piece.from_spot.lon,
                        piece.from_spot.lat, piece.to_spot.lon,
                        piece.to_spot.lat,   leg};
    return text_hash((struct text){(const char *)fields, sizeof fields});
}

static bool sum_leg(uint32_t leg, void *sums)
{
    ((struct sums *)sums)->legs += hash_piece((struct piece){0}, leg);
    return true;
}

static bool sum_edge_piece(const struct edge_piece *found, void *ctx)
{
    struct sums *sums = ctx;
    struct piece piece = {.start_ms = found->start_ms,
                          .end_ms = found->end_ms,
                          .edge = sums->edge,
                          .from_pos = found->from_pos,
                          .to_pos = found->to_pos};
    sums->road_pieces += hash_piece(piece, found->leg);
    return true;
}

static bool sum_free_piece(const struct free_piece *found, void *sums)
{
    struct piece piece = {found->start_ms,  found->end_ms, EDGE_NONE, 0, 0,
                          found->from_spot, found->to_spot};
    ((struct sums *)sums)->free_pieces += hash_piece(piece, found->leg);
    return true;
}

static bool is_another_leg(uint32_t found, void *wanted)
{
    return found != *(uint32_t *)wanted;
}

static bool check_leg(struct segment_reader *reader, uint32_t edge_count, uint32_t vehicle,
                      uint32_t number, struct marks *marks, struct sums *sums)
{
    struct segment_leg leg;
    struct context start;
    uint32_t owner;
    marks->count = 0;
    if (!segment_leg(reader, number, &leg) || !segment_leg_vehicle(reader, number, &owner))
        return false;
    if (!leg_decode(leg.bytes, edge_count, &start, marks) || owner != vehicle)
        return segment_fail_leg(reader, &leg);

    sum_leg(number, sums);
    for (size_t i = 0; i < marks->count; i++) {
        struct piece piece;
        if (stretch_piece((struct stretch){&start.last, marks->items, marks->count}, i, &piece))
            *(piece.edge == EDGE_NONE ? &sums->free_pieces : &sums->road_pieces) +=
                hash_piece(piece, number);
    }
    uint64_t root = reader->segment->fields[SEGMENT_HASHING];
    if (persistent_hash_find(&reader->blocks, root, vehicle, leg.last_ms, is_another_leg, &number))
        return blocks_fail(&reader->blocks, root, "the hash table lacks a leg");
    return !reader->blocks.failed;
}

static struct sums sum_legs(struct segment_reader *reader, uint32_t edge_count)
{
    struct sums sums = {0};
    struct marks marks = {0};
    struct segment_vehicle vehicle, again;
    for (uint32_t i = 0; segment_vehicle(reader, i, &vehicle); i++) {
        if (!segment_find_vehicle(reader, vehicle.name, &again) || again.number != i)
            blocks_fail(&reader->blocks, reader->segment->vehicles.root, "a vehicle is misfiled");
        for (uint32_t leg = vehicle.first_leg; leg < vehicle.end_leg; leg++)
            if (!check_leg(reader, edge_count, i, leg, &marks, &sums))
                break;
    }
    ARRAY_FREE(&marks);
    return sums;
}

static struct sums sum_indexes(struct segment_reader *reader)
{
    const struct segment *segment = reader->segment;
    struct block_reader *blocks = &reader->blocks;
    struct sums sums = {0};
    struct directory_row row;
    for (uint32_t i = 0; directory_read(blocks, &segment->edges, i, &row); i++) {
        sums.edge = row.key;
        edge_index_search(blocks, row.value, ALL_TIME, (struct spans){&(struct span){0, 1}, 1},
                          sum_edge_piece, &sums);
    }
    if (segment->fields[SEGMENT_OFF_ROAD])
        persistent_rtree_search(blocks, segment->fields[SEGMENT_OFF_ROAD], ALL_TIME,
                                (struct box){-180, -90, 180, 90}, sum_free_piece, &sums);
    snapshot_index_search(blocks, segment->fields[SEGMENT_SNAPSHOTS], ALL_TIME, sum_leg, &sums);
    return sums;
}

enum err_code segment_check(struct segment *segment, uint32_t edge_count, struct error *err)
{
    struct effort effort = {0};
    struct segment_reader reader = segment_read(segment, &effort, err);
    segment->found_damaged = true; /* the caller reports it, so keep it out of the log */
    if (reader.blocks.failed || blocks_verify(segment->blocks, err)) {
        reader.blocks.failed = true;
        return segment_read_end(&reader);
    }
    struct sums held = sum_legs(&reader, edge_count), indexed = sum_indexes(&reader);
    if (held.legs != indexed.legs || held.road_pieces != indexed.road_pieces ||
        held.free_pieces != indexed.free_pieces)
        blocks_fail(&reader.blocks, blocks_root(segment->blocks), "an index differs from the legs");
    segment->found_damaged = reader.blocks.failed;
    return segment_read_end(&reader);
}
