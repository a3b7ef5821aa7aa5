#include "tests/support/edge_pieces.h"

#include "base/array.h"

struct pieces {
    ARRAY_OF(struct edge_piece);
};

/* Returns the time at which the piece ends. */
static int64_t add(struct pieces *pieces, int64_t start_ms, int64_t duration_ms, uint32_t from_pos,
                   uint32_t to_pos)
{
    ARRAY_PUSH(pieces, (struct edge_piece){EDGE_PIECES_START_MS + start_ms,
                                           EDGE_PIECES_START_MS + start_ms + duration_ms, from_pos,
                                           to_pos, 0});
    return start_ms + duration_ms;
}

static int64_t seconds_ms(struct random *random, uint32_t least, uint32_t most)
{
    return (least + random_below(random, most - least + 1)) * SECOND_MS;
}

static void add_street_vehicle(struct pieces *pieces, int64_t number, struct random *random)
{
    int64_t time_ms = number * 10 * SECOND_MS + seconds_ms(random, 0, 9);
    if (random_below(random, 4)) {
        add(pieces, time_ms, seconds_ms(random, 8, 14), 0, POS_END);
        return;
    }
    uint32_t stop = (5000 + random_below(random, 5000)) * 1000;
    time_ms = add(pieces, time_ms, seconds_ms(random, 6, 12), 0, stop);
    time_ms = add(pieces, time_ms, seconds_ms(random, 1, 40), stop, stop);
    add(pieces, time_ms, seconds_ms(random, 0, 6), stop, POS_END);
}

static void add_motorway_vehicle(struct pieces *pieces, int64_t number, struct random *random)
{
    int64_t time_ms = number * 500 + random_below(random, 500);
    uint32_t step = POS_END / 30 + random_below(random, POS_END / 60);
    for (uint32_t pos = 0; pos < POS_END; pos += step) {
        uint32_t to_pos = MIN(pos + step, POS_END);
        time_ms = add(pieces, time_ms, 5 * SECOND_MS * (to_pos - pos) / step, pos, to_pos);
    }
}

static void add_parking_vehicle(struct pieces *pieces, int64_t number, struct random *random)
{
    uint32_t bay = random_below(random, 10000) * 1000;
    int64_t time_ms = add(pieces, number * 10 * SECOND_MS, seconds_ms(random, 5, 60), 0, bay);
    time_ms = add(pieces, time_ms, seconds_ms(random, 60, 8 * 3600), bay, bay);
    add(pieces, time_ms, seconds_ms(random, 5, 60), bay, POS_END);
}

static void add_vehicle(struct pieces *pieces, enum edge_traffic traffic, uint32_t number,
                        uint32_t count, struct random *random)
{
    uint32_t from_pos = random_below(random, POS_END + 1);
    uint32_t to_pos = random_below(random, POS_END + 1);
    uint32_t grid = POS_END / 4;
    int64_t time_ms = seconds_ms(random, 0, count / 8);
    switch (traffic) {
    case EDGE_STREET:
        add_street_vehicle(pieces, number, random);
        break;
    case EDGE_MOTORWAY:
        add_motorway_vehicle(pieces, number, random);
        break;
    case EDGE_CAR_PARK:
        add_parking_vehicle(pieces, number, random);
        break;
    case EDGE_TIES:
        add(pieces, time_ms, seconds_ms(random, 0, 4), from_pos % 5 * grid, to_pos % 5 * grid);
        break;
    case EDGE_EXTREMES:
        if (number % 8 == 0)
            to_pos = MIN(from_pos + number % 3, POS_END);
        add(pieces, time_ms + number, 30 * DAY_MS >> random_below(random, 34), from_pos, to_pos);
        break;
    case EDGE_TANGLE:
        add(pieces, number, 3 * (int64_t)count - 2 * (int64_t)number, 0, POS_END);
        break;
    default:
        add(pieces, 0, 0, from_pos, to_pos);
    }
}

struct edge_piece *edge_pieces_new(enum edge_traffic traffic, size_t count, struct random *random)
{
    struct pieces pieces = {0};
    ARRAY_RESERVE(&pieces, count);
    for (uint32_t number = 0; pieces.count < count; number++)
        add_vehicle(&pieces, traffic, number, (uint32_t)count, random);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = i + random_below(random, (uint32_t)count - i);
        struct edge_piece piece = pieces.items[other];
        pieces.items[other] = pieces.items[i];
        piece.leg = i;
        pieces.items[i] = piece;
    }
    return pieces.items;
}

bool edge_piece_meets(const struct edge_piece *piece, struct window window, struct spans spans)
{
    struct piece whole = {piece->start_ms, piece->end_ms, 0,  piece->from_pos,
                          piece->to_pos,   {0},           {0}};
    struct contact contact;
    return piece_meets(&whole, window, spans, &contact);
}

uint64_t edge_pieces_write(enum index_kind kind, const struct edge_piece *pieces, size_t count,
                           struct buffer *file)
{
    struct edge_piece *copy = memory_copy(pieces, count, sizeof *pieces);
    uint64_t root = edge_index_write(kind, copy, count, file);
    free(copy);
    return root;
}
