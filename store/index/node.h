/* The nodes of trees in a file of blocks. A node is a varint, size * 8 + tag, and `size` bytes of
 * body. Children are written before their parent, which links to them by their offsets. */
#ifndef STORE_INDEX_NODE_H
#define STORE_INDEX_NODE_H

#include "store/index/blocks.h"

#define NODE_TAG_BITS 3
#define LINK_NONE INT64_C(-1)

/* Appends a node, frees the body and returns the link. The tag's meaning is the caller's. */
int64_t node_write(struct buffer *file, unsigned tag, struct buffer *body);

/* How many of up to fan_out children share `count` items, so that leaves end up nearly full. */
size_t node_child_count(size_t count, size_t leaf_size, size_t fan_out);

/* One search's way through a tree. Links must lead backwards, and the depth and the number of nodes
 * are bounded, so that no bytes can make a search endless. */
struct walk {
    struct block_reader *reader;
    uint64_t nodes_left;
};

struct node {
    struct cursor body;
    uint64_t offset;
    unsigned tag, depth;
};

/* These return false after failing the reader. */
bool walk_start(struct walk *walk, struct block_reader *reader, uint64_t root, struct node *out);
bool walk_follow(struct walk *walk, const struct node *parent, int64_t link, struct node *out);

/* Checks that the reads from the node's body so far have succeeded. */
static inline bool walk_check(struct walk *walk, const struct node *node)
{
    if (node->body.failed)
        blocks_fail(walk->reader, node->offset, "malformed index node");
    return !node->body.failed;
}

/* Reads a byte that holds a count of 1 to limit. Anything else fails the body and gives 1. */
static inline size_t node_read_count(struct node *node, size_t limit)
{
    size_t count = cursor_u8(&node->body);
    if (count >= 1 && count <= limit)
        return count;
    cursor_fail(&node->body);
    return 1;
}

#endif
