/* The partially persistent R-tree with greedy splits (Kollios ch. 2), for movement off the roads.
 */
#ifndef STORE_INDEX_PERSISTENT_RTREE_H
#define STORE_INDEX_PERSISTENT_RTREE_H

#include "base/piece.h"
#include "store/index/blocks.h"

struct free_piece {
    int64_t start_ms, end_ms;
    struct spot from_spot, to_spot;
    uint32_t leg; /* the segment's leg that it belongs to */
};

/* Appends the tree of the pieces, given and left in any order; none is fine. Returns its root. */
uint64_t persistent_rtree_write(struct free_piece *pieces, size_t count, struct buffer *file);

/* Return false to stop. */
typedef bool free_piece_visit_fn(const struct free_piece *piece, void *ctx);

/* Visits, once each and whole, the pieces that are in the box at some moment of the window, and
 * some that only come near: the caller makes the exact test. Returns false if visit stopped it or
 * the reader failed. */
bool persistent_rtree_search(struct block_reader *reader, uint64_t root, struct window window,
                             struct box box, free_piece_visit_fn *visit, void *ctx);

#endif
