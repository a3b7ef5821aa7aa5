/* Grows a partially persistent R-tree (Kollios §2.2.2) by replaying insertions and deletions in
 * time order. It knows rectangles and lifespans only; the caller lays the nodes out as bytes. */
#ifndef STORE_INDEX_VERSION_TREE_H
#define STORE_INDEX_VERSION_TREE_H

#include "base/clock.h"
#include "store/index/time_tree.h"

/* Closed, on a plane. */
struct extent {
    int32_t west, south, east, north;
};

struct version_entry {
    struct extent extent;
    struct window life; /* within 0..TIME_MAX */
    uint64_t target;    /* in a leaf, the caller's own; above, the child's address */
};

struct version_node {
    unsigned level; /* 0 for a leaf */
    struct window life;
    const struct version_entry *entries; /* their lives are cut to the node's */
    size_t count;
};

/* Stores a node and returns its address. Children come before their parents. */
typedef uint64_t version_node_write_fn(const struct version_node *node, void *ctx);

/* Each root holds from its birth until the next one's. */
struct version_roots {
    struct times births;
    ARRAY(uint64_t) addresses;
};

/* The records are given and left in any order. Adds to *roots, which starts zeroed
 * and which the caller frees. At any moment of a record's life exactly one leaf that is alive holds
 * it, and entries that are alive and cover it lead there from that moment's root. */
void version_tree_build(struct version_entry *records, size_t count, version_node_write_fn *write,
                        void *ctx, struct version_roots *roots);

#endif
