/* The pieces of one edge in one segment, in one of the minGStree's three per-edge structures. */
#ifndef STORE_INDEX_EDGE_INDEX_H
#define STORE_INDEX_EDGE_INDEX_H

#include "base/piece.h"
#include "store/index/blocks.h"

enum index_kind {
    INDEX_AUTO, /* chosen for each edge */
    INDEX_INTERVAL,
    INDEX_PRIORITY,
    INDEX_ORDERED,
};

struct edge_piece {
    int64_t start_ms, end_ms;
    uint32_t from_pos, to_pos;
    uint32_t leg; /* the segment's leg that it belongs to */
};

/* Appends the index of count >= 1 pieces, given in any order and left in any order. Returns the
 * offset of its root, which records the kind. */
uint64_t edge_index_write(enum index_kind kind, struct edge_piece *pieces, size_t count,
                          struct buffer *file);

/* Return false to stop. */
typedef bool edge_piece_visit_fn(const struct edge_piece *piece, void *ctx);

/* Visits, once each, the pieces for which piece_meets(window, spans) holds, and perhaps some that
 * miss by a rounding error. Counts the search and its candidates in reader->effort. Returns false
 * if visit stopped it or the reader failed. */
bool edge_index_search(struct block_reader *reader, uint64_t root, struct window window,
                       struct spans spans, edge_piece_visit_fn *visit, void *ctx);

#endif
