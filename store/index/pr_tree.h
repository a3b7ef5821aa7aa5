/* The priority R-tree of Arge, de Berg, Haverkort and Yi: an R-tree in which a search among n
 * rectangles reads O(sqrt(n / B) + answer / B) nodes, whatever their shapes. What a leaf holds is
 * the caller's business. */
#ifndef STORE_INDEX_PR_TREE_H
#define STORE_INDEX_PR_TREE_H

#include "store/index/node.h"

/* Closed, in two dimensions. Coordinates have a magnitude below 2^54. A point has low == high. */
struct rectangle {
    int64_t low[2], high[2];
};

struct pr_item {
    struct rectangle bounds;
    int64_t value; /* the caller's, such as a place in an array */
};

struct rectangle pr_tree_bounds(const struct pr_item *items, size_t count);

typedef void pr_group_fn(const struct pr_item *items, size_t count, void *ctx);

/* Bulk-loads one level, for a tree kept in memory: reorders the items so that each leaf of their
 * pseudo-PR-tree is a stretch of the array, and hands over the stretches from first to last. All
 * but the last have group_size items. */
void pr_tree_group(struct pr_item *items, size_t count, size_t group_size, pr_group_fn *take,
                   void *ctx);

/* Appends a node that holds the items, and returns its link. */
typedef int64_t pr_leaf_write_fn(const struct pr_item *items, size_t count, void *ctx);

/* Appends the tree of count >= 1 items, which it reorders, and returns the link to its root. That
 * is never a leaf. Nodes above the leaves get the tag. */
int64_t pr_tree_write(struct pr_item *items, size_t count, size_t leaf_size,
                      pr_leaf_write_fn *write_leaf, void *ctx, unsigned tag, struct buffer *file);

/* Return false to stop. */
typedef bool pr_leaf_visit_fn(struct node *leaf, void *ctx);

/* Visits the leaves whose bounds meet the query. Returns false if visit stopped it or the reader
 * failed. */
bool pr_tree_search(struct walk *walk, struct node *root, const struct rectangle *query,
                    pr_leaf_visit_fn *visit, void *ctx);

#endif
