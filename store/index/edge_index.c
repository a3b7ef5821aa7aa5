#include "store/index/edge_index.h"

#include "base/memory.h"
#include "base/sort.h"
#include "store/index/interval_tree.h"
#include "store/index/ordered_index.h"
#include "store/index/piece_rtree.h"

/* From tests/bench/edge_index_bench.c: the interval tree suits most searches best until dozens of
 * pieces are under way at once. From there on it keeps copies and offers many false candidates, and
 * the priority R-tree is smaller and faster. The ordered index is twice the size or more. */
#define CROWD_PIECES 32
#define CROWD_SHARE 8

/* Crowded: more than one piece in CROWD_SHARE outlasts the next CROWD_PIECES starts. */
static enum index_kind choose_kind(const struct edge_piece *pieces, size_t count)
{
    size_t lasting = 0;
    for (size_t i = CROWD_PIECES; i < count; i++)
        lasting += pieces[i - CROWD_PIECES].end_ms >= pieces[i].start_ms;
    return lasting * CROWD_SHARE > count ? INDEX_PRIORITY : INDEX_INTERVAL;
}

uint64_t edge_index_write(enum index_kind kind, struct edge_piece *pieces, size_t count,
                          struct buffer *file)
{
    SORT_BY(pieces, count, struct edge_piece, start_ms);
    if (kind == INDEX_AUTO)
        kind = choose_kind(pieces, count);
    if (kind == INDEX_PRIORITY)
        return (uint64_t)piece_rtree_write(pieces, count, file);
    if (kind == INDEX_ORDERED)
        return (uint64_t)ordered_index_write(pieces, count, file);
    return (uint64_t)interval_tree_write(pieces, count, file);
}

bool edge_index_search(struct block_reader *reader, uint64_t root, struct window window,
                       struct spans spans, edge_piece_visit_fn *visit, void *ctx)
{
    struct edge_search search = {
        .window = {MAX(window.from_ms, 0), MIN(window.to_ms, TIME_MAX)},
        .spans = spans,
        .visit = visit,
        .ctx = ctx,
    };
    if (search.window.from_ms > search.window.to_ms || !spans.count)
        return !reader->failed;
    struct node node;
    if (!walk_start(&search.walk, reader, root, &node))
        return false;

    switch (node.tag & ~TAG_LEAF) {
    case INDEX_INTERVAL:
        reader->effort->searches[STRUCTURE_INTERVAL_TREE]++;
        search.sieve = SIEVE_TIME;
        return interval_tree_search(&search, &node);
    case INDEX_PRIORITY:
        reader->effort->searches[STRUCTURE_PRIORITY_R_TREE]++;
        search.sieve = SIEVE_RECTANGLE;
        return piece_rtree_search(&search, &node);
    case INDEX_ORDERED:
        reader->effort->searches[STRUCTURE_ORDERED_POLYLINES]++;
        search.sieve = SIEVE_RECTANGLE;
        return ordered_index_search(&search, &node);
    default:
        return blocks_fail(reader, root, "unknown kind of edge index");
    }
}
