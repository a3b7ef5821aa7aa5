/* Seeded traffic on one edge, and its index in a file, for tests and benchmarks. */
#ifndef TESTS_SUPPORT_EDGE_PIECES_H
#define TESTS_SUPPORT_EDGE_PIECES_H

#include "base/random.h"
#include "store/index/edge_index.h"

#define EDGE_PIECES_START_MS INT64_C(1772438400000)

enum edge_traffic {
    EDGE_STREET,   /* a vehicle every 10 s, in whole seconds; one in four stops on the way */
    EDGE_MOTORWAY, /* two a second, each reporting every 5 s of a 2-minute drive, and overtaking */
    EDGE_CAR_PARK, /* an arrival every 10 s, which stands for up to 8 hours */
    EDGE_TIES,     /* a grid of a few times and places: either way, standing, or in no time */
    EDGE_EXTREMES, /* any places, for 0 ms to 30 days */
    EDGE_TANGLE,   /* every piece crosses every other */
    EDGE_INSTANT,  /* all within one millisecond */
    EDGE_TRAFFIC_COUNT,
};

/* Returns count pieces, numbered from 0 in `leg` and not in order of time. The caller frees them.
 */
struct edge_piece *edge_pieces_new(enum edge_traffic traffic, size_t count, struct random *random);

/* The exact test. */
bool edge_piece_meets(const struct edge_piece *piece, struct window window, struct spans spans);

/* Appends the index of the pieces, which keep their order. Returns its root. */
uint64_t edge_pieces_write(enum index_kind kind, const struct edge_piece *pieces, size_t count,
                           struct buffer *file);

#endif
