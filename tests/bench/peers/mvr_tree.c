#include "tests/bench/peers/mvr_tree.h"

#include "base/sort.h"
#include "tests/bench/peers/sieve.h"
#include "tests/bench/peers/spatialindex.h"

#define NODE_CAPACITY 32

struct mvr_tree {
    IndexH index;
    struct sieve sieve;
};

struct event_in_life {
    int64_t time_ms;
    uint32_t piece;
    bool birth;
};

/* Its lifespans leave out their end, so a piece is removed a millisecond after its own. */
static struct event_in_life *events_in_order(const struct workload *workload)
{
    struct event_in_life *events = memory_new(2 * workload->pieces.count, sizeof *events);
    for (size_t i = 0; i < workload->pieces.count; i++) {
        const struct piece *piece = &workload->pieces.items[i].piece;
        events[2 * i] = (struct event_in_life){piece->start_ms, (uint32_t)i, true};
        events[2 * i + 1] = (struct event_in_life){piece->end_ms + 1, (uint32_t)i, false};
    }
    SORT_BY(events, 2 * workload->pieces.count, struct event_in_life, time_ms);
    return events;
}

static double tree_time(int64_t time_ms)
{
    return (double)(time_ms - WORKLOAD_START_MS);
}

static void apply(const struct mvr_tree *tree, struct event_in_life event)
{
    const struct workload *workload = tree->sieve.workload;
    const struct piece *piece = &workload->pieces.items[event.piece].piece;
    struct corners box = piece_corners(workload->network, piece);
    double low[] = {box.low.lon, box.low.lat}, high[] = {box.high.lon, box.high.lat};
    double start = tree_time(piece->start_ms), end = tree_time(piece->end_ms + 1);
    spatialindex_check(
        event.birth
            ? Index_InsertMVRData(tree->index, event.piece, low, high, start, end, 2, NULL, 0)
            : Index_DeleteMVRData(tree->index, event.piece, low, high, start, end, 2));
}

static void ask(void *ctx, const struct question *question, struct answer *answer)
{
    struct mvr_tree *tree = ctx;
    double low[] = {question->box.west * SPOT_SCALE, question->box.south * SPOT_SCALE};
    double high[] = {question->box.east * SPOT_SCALE, question->box.north * SPOT_SCALE};
    int64_t *pieces;
    uint64_t count;
    spatialindex_check(
        Index_MVRIntersects_id(tree->index, low, high, tree_time(question->window.from_ms),
                               tree_time(question->window.to_ms + 1), 2, &pieces, &count));
    sieve_begin(&tree->sieve, question);
    for (size_t i = 0; i < count; i++)
        sieve_offer(&tree->sieve, (size_t)pieces[i]);
    sieve_end(&tree->sieve, question, answer);
    Index_Free(pieces);
}

struct contender mvr_tree_load(const struct workload *workload, double limit_s, struct window *span)
{
    struct mvr_tree *tree = memory_zeroed(1, sizeof *tree);
    tree->index = spatialindex_new(RT_MVRTree, NODE_CAPACITY, 1);
    tree->sieve.workload = workload;
    struct event_in_life *events = events_in_order(workload);
    size_t next = 0, count = 2 * workload->pieces.count;
    for (double deadline_s = clock_steady_s() + limit_s;
         next < count && !deadline_passed(deadline_s); next++)
        apply(tree, events[next]);
    *span = workload->span;
    if (next < count)
        span->to_ms = events[next].time_ms - 1;
    free(events);
    return (struct contender){"MVR-tree", ask, tree};
}

void mvr_tree_free(struct contender *contender)
{
    struct mvr_tree *tree = contender->ctx;
    Index_Destroy(tree->index);
    sieve_free(&tree->sieve);
    free(tree);
}
