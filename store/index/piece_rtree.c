#include "store/index/piece_rtree.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/sort.h"
#include "store/index/page.h"
#include "store/index/pr_tree.h"

struct leaf_writer {
    const struct edge_piece *pieces;
    struct buffer *file;
};

static int64_t write_leaf(const struct pr_item *items, size_t count, void *ctx)
{
    const struct leaf_writer *writer = ctx;
    struct edge_piece pieces[PAGE_LIMIT];
    for (size_t i = 0; i < count; i++)
        pieces[i] = writer->pieces[items[i].value];
    SORT_BY(pieces, count, struct edge_piece, start_ms);
    return page_list_write(pieces, count, INDEX_PRIORITY, writer->file);
}

int64_t piece_rtree_write(const struct edge_piece *pieces, size_t count, struct buffer *file)
{
    if (count <= PAGE_LIMIT)
        return page_list_write(pieces, count, INDEX_PRIORITY, file);
    struct pr_item *items = memory_new(count, sizeof *items);
    for (size_t i = 0; i < count; i++) {
        const struct edge_piece *piece = &pieces[i];
        items[i] = (struct pr_item){
            .bounds.low = {piece->start_ms, MIN(piece->from_pos, piece->to_pos)},
            .bounds.high = {piece->end_ms, MAX(piece->from_pos, piece->to_pos)},
            .value = (int64_t)i,
        };
    }
    struct leaf_writer writer = {pieces, file};
    int64_t root =
        pr_tree_write(items, count, PAGE_LIMIT, write_leaf, &writer, INDEX_PRIORITY, file);
    free(items);
    return root;
}

static bool search_leaf(struct node *leaf, void *ctx)
{
    return page_list_search(ctx, leaf, SCAN_ALL);
}

bool piece_rtree_search(struct edge_search *search, struct node *root)
{
    if (root->tag & TAG_LEAF)
        return search_leaf(root, search);
    /* Rounding keeps order, so it loses no stored pos that lies within a span. */
    struct spans spans = search->spans;
    struct rectangle query = {
        .low = {search->window.from_ms, pos_nearest(spans.items[0].low)},
        .high = {search->window.to_ms, pos_nearest(spans.items[spans.count - 1].high)},
    };
    return pr_tree_search(&search->walk, root, &query, search_leaf, search);
}
