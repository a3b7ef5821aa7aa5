/* The stride tree: an R-tree over time, longitude and latitude of a segment's strides.
 *
 * A stride is a few consecutive pieces of one leg. Its box stands for all of them, so a search of a
 * wide region meets a fraction of the entries that its edges hold, and no edge that was empty. */
#ifndef STORE_INDEX_STRIDE_TREE_H
#define STORE_INDEX_STRIDE_TREE_H

#include "network/region.h"
#include "store/index/column.h"
#include "store/index/node.h"

struct stride {
    struct window times;
    struct extent extent; /* around the edges of its pieces; a search gives it a little larger */
    uint32_t vehicle, leg;
    bool has_gap; /* at some of its times the vehicle is on none of its pieces */

    /* The mark at which it begins, and where in the file the rest of its marks are. */
    bool is_lone; /* that mark ends no piece */
    uint32_t edge, pos;
    uint32_t offset, size;
};

/* Appends the tree of count >= 1 strides, and returns its root. */
uint64_t stride_tree_write(const struct stride *strides, size_t count, struct buffer *file);

struct stride_boxes {
    struct ranges times, lons, lats;
};

/* Up to COLUMN_LIMIT strides, column by column, so that a visitor reads no more than it needs. */
struct stride_leaf {
    struct stride_boxes boxes;
    struct column vehicles, legs, flags, edges, offsets, sizes;
    struct sparse_column positions;
};

/* `rows` is the mask of the strides that were found. Return false to stop. */
typedef bool stride_leaf_fn(const struct stride_leaf *leaf, uint64_t rows, void *ctx);

/* Visits the strides that meet the window and the extent around the region, though not all of those
 * that miss the region itself. Returns false if visit stopped it or the reader failed. */
bool stride_tree_search(struct block_reader *reader, uint64_t root, struct window window,
                        const struct region *region, stride_leaf_fn *visit, void *ctx);

/* Whatever these return, a damaged file may have put there. */
static inline uint32_t stride_leaf_vehicle(const struct stride_leaf *leaf, size_t row)
{
    return (uint32_t)column_at(&leaf->vehicles, row);
}

void stride_leaf_read(const struct stride_leaf *leaf, size_t row, struct stride *stride);

#endif
