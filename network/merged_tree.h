/* The strip trees of all lines, merged in pairs into one height-balanced binary tree: the static
 * part of the minGStree (Le and Nickerson, 2009, section 4). Each node has the box around its
 * lines, and each leaf stands for the root of one strip tree.
 *
 * Nodes lie in one array in pre-order, so a branch needs no pointers. A line is in exactly one
 * leaf, however far it winds, so no search can report a road twice. */
#ifndef NETWORK_MERGED_TREE_H
#define NETWORK_MERGED_TREE_H

#include "base/memory.h"
#include "network/strip.h"

/* A box in the units of a spot. What crosses the 180th meridian takes in all longitudes. */
struct extent {
    int32_t west, south, east, north;
};

#define EXTENT_NONE ((struct extent){INT32_MAX, INT32_MAX, INT32_MIN, INT32_MIN})

struct leaf {
    uint32_t edge; /* runs the way the line does */
    uint32_t twin; /* runs back along the same line; or EDGE_NONE */
};

struct merged_tree {
    struct extent *extents; /* by node */
    struct leaf *leaves;    /* from left to right */
    uint32_t leaf_count;
};

/* A node and the leaves below it. It is itself a leaf if leaf_count is 1. */
struct branch {
    uint32_t node, first_leaf, leaf_count;
};

struct line_entry {
    struct extent extent;
    struct leaf leaf;
};

/* Reorders the lines, of which there may be none. */
struct merged_tree merged_tree_build(struct line_entry *lines, uint32_t count);
void merged_tree_free(struct merged_tree *tree);

static inline struct branch branch_root(const struct merged_tree *tree)
{
    return (struct branch){0, 0, tree->leaf_count};
}

static inline struct branch branch_left(struct branch parent)
{
    return (struct branch){parent.node + 1, parent.first_leaf, parent.leaf_count / 2};
}

static inline struct branch branch_right(struct branch parent)
{
    uint32_t half = parent.leaf_count / 2;
    return (struct branch){parent.node + 2 * half, parent.first_leaf + half,
                           parent.leaf_count - half};
}

struct extent extent_of_line(const struct corner *corners, uint32_t count);

/* An extent that holds the box, and one that the box holds, which may be empty. */
struct extent extent_around(struct box box);
struct extent extent_within(struct box box);

static inline struct extent extent_union(struct extent a, struct extent b)
{
    return (struct extent){MIN(a.west, b.west), MIN(a.south, b.south), MAX(a.east, b.east),
                           MAX(a.north, b.north)};
}

static inline bool extent_meets(const struct extent *a, const struct extent *b)
{
    return a->west <= b->east && a->east >= b->west && a->south <= b->north && a->north >= b->south;
}

static inline bool extent_holds(const struct extent *outer, const struct extent *inner)
{
    return outer->west <= inner->west && outer->east >= inner->east &&
           outer->south <= inner->south && outer->north >= inner->north;
}

static inline struct strip extent_strip(const struct extent *extent)
{
    const double unit = 1 / SPOT_SCALE;
    return strip_of_box((struct box){extent->west * unit, extent->south * unit, extent->east * unit,
                                     extent->north * unit});
}

#endif
