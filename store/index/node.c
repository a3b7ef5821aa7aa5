#include "store/index/node.h"

#define DEPTH_LIMIT 64
#define HEADER_LIMIT 10
#define HEADER_USUAL 2

int64_t node_write(struct buffer *file, unsigned tag, struct buffer *body)
{
    blocks_align(file, HEADER_USUAL + body->size);
    int64_t link = (int64_t)file->size;
    buffer_put_varint(file, (uint64_t)body->size << NODE_TAG_BITS | tag);
    buffer_put_text(file, buffer_text(body));
    buffer_free(body);
    return link;
}

size_t node_child_count(size_t count, size_t leaf_size, size_t fan_out)
{
    size_t child_size = leaf_size;
    while (child_size * fan_out < count)
        child_size *= fan_out;
    return (count + child_size - 1) / child_size;
}

/* The header may reach into a block that is not yet verified. So does the node then, and the second
 * read verifies both before anything is believed. */
static bool read_node(struct block_reader *reader, uint64_t offset, unsigned depth,
                      struct node *out)
{
    const char *start = blocks_read(reader, offset, 1);
    if (!start)
        return false;
    struct cursor header = {start, start + HEADER_LIMIT, false};
    uint64_t size_and_tag = cursor_varint(&header);
    uint64_t size = (uint64_t)(header.next - start) + (size_and_tag >> NODE_TAG_BITS);
    if (offset % BLOCK_SIZE + size > BLOCK_SIZE && !blocks_read(reader, offset, size))
        return false;
    *out = (struct node){
        .body = {header.next, start + size, header.failed},
        .offset = offset,
        .tag = size_and_tag & ((1U << NODE_TAG_BITS) - 1),
        .depth = depth,
    };
    return true;
}

bool walk_start(struct walk *walk, struct block_reader *reader, uint64_t root, struct node *out)
{
    /* Every node lies before the root and takes more than a byte. */
    *walk = (struct walk){reader, root};
    return read_node(reader, root, 0, out);
}

bool walk_follow(struct walk *walk, const struct node *parent, int64_t link, struct node *out)
{
    if ((uint64_t)link >= parent->offset || parent->depth == DEPTH_LIMIT || !walk->nodes_left) {
        blocks_fail(walk->reader, parent->offset, "the links of an index form no tree");
        return false;
    }
    walk->nodes_left--;
    return read_node(walk->reader, (uint64_t)link, parent->depth + 1, out);
}
