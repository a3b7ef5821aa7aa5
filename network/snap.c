#include "network/snap.h"

#include "base/queue.h"
#include "network/focus.h"
#include "network/graph.h"

/* Up to this many segments, measuring to each in the plane is quicker than to their strips. */
#define FLAT_SCAN_SEGMENTS 8

/* Where the plane may be further off than this, the nearest place is sought on the ellipsoid. */
#define FLAT_MAX_ERROR_M 0.1

/* A search of one line's strip tree for its nearest place. Fractions are the line's own. */
struct probe {
    const struct focus *focus;
    const struct corner *corners;
    struct span span;
    bool flat;
    struct approach best;
};

struct gathering {
    const struct network *network;
    struct focus focus;
    double radius_m;
    struct extent extent;
    struct snap_list *snaps;
};

/* What a walk has yet to look at: a branch or, if that has no leaves, a place ready to yield. */
struct prospect {
    struct branch branch;
    struct snap snap;
};

struct snap_walk {
    const struct network *network;
    struct focus focus;
    ARRAY(struct prospect) prospects;
    struct queue queue; /* their indexes, by least distance */
};

/* Cuts a segment down to the span. Returns false if nothing is left. */
static bool trim(struct segment *segment, struct span span)
{
    struct span own = segment->span, shares = {0, 1};
    if (own.low >= span.low && own.high <= span.high)
        return true;
    if (!shares_narrow(&shares, own.low, own.high - own.low, span.low, span.high))
        return false;
    *segment = segment_part(segment, shares.low, shares.high);
    return true;
}

static void probe_segment(struct probe *probe, struct segment segment)
{
    if (!trim(&segment, probe->span))
        return;
    if (!probe->flat) {
        focus_approach(probe->focus, segment, &probe->best);
        return;
    }
    double share, square = focus_flat_square(probe->focus, segment.from, segment.to, &share);
    if (square < probe->best.distance_m * probe->best.distance_m)
        probe->best = (struct approach){segment_pos(&segment, share), sqrt(square)};
}

static void probe_stretch(struct probe *probe, uint32_t first, uint32_t last)
{
    const struct corner *corners = probe->corners;
    if (last - first <= (probe->flat ? FLAT_SCAN_SEGMENTS : STRIP_LEAF_SEGMENTS)) {
        for (uint32_t i = first; i < last; i++)
            probe_segment(probe, segment_after(&corners[i]));
        return;
    }
    if (corner_pos(&corners[last]) < probe->span.low ||
        corner_pos(&corners[first]) > probe->span.high)
        return;
    struct strip strip = strip_of(corners, first, last);
    if (focus_range(probe->focus, &strip).least_m >= probe->best.distance_m)
        return;
    /* The half with the nearer end first, in the hope that it rules out the other. */
    struct point start = point_of(corners[first].spot), end = point_of(corners[last].spot);
    double share;
    focus_flat_square(probe->focus, start, end, &share);
    uint32_t halves[] = {first, strip_middle(first, last), last}, near = share > 0.5;
    probe_stretch(probe, halves[near], halves[near + 1]);
    probe_stretch(probe, halves[1 - near], halves[2 - near]);
}

/* The nearest place of a span. If that is beyond the radius, the distance may be INFINITY. */
static struct snap approach_edge(const struct network *network, const struct focus *focus,
                                 uint32_t edge, struct span span, double radius_m)
{
    const struct course *course = &network->courses.items[edge];
    double flat_reach_m = sqrt(FLAT_MAX_ERROR_M / focus->warp);
    double limit_m = MIN(radius_m + 2 * FLAT_MAX_ERROR_M, flat_reach_m);
    struct probe probe = {
        .focus = focus,
        .corners = graph_corners(network, edge),
        .span = course->backward ? (struct span){1 - span.high, 1 - span.low} : span,
        .flat = true,
        .best = {NAN, limit_m},
    };
    probe_stretch(&probe, 0, course->corner_count - 1U);
    if (isnan(probe.best.pos) && limit_m == flat_reach_m) {
        probe.flat = false;
        probe.best.distance_m = radius_m + FLAT_MAX_ERROR_M;
        probe_stretch(&probe, 0, course->corner_count - 1U);
    }
    if (isnan(probe.best.pos))
        return (struct snap){edge, span.low, INFINITY};
    double pos = course->backward ? 1 - probe.best.pos : probe.best.pos;
    pos = MIN(MAX(pos, span.low), span.high);
    return (struct snap){edge, pos,
                         geo_distance_m(focus->point, network_point(network, edge, pos))};
}

struct snap snap_to_span(const struct network *network, uint32_t edge, struct span span,
                         struct point point)
{
    struct focus focus = focus_on(point);
    return approach_edge(network, &focus, edge, span, INFINITY);
}

static struct snap on_twin(struct snap snap, uint32_t twin)
{
    return (struct snap){twin, 1 - snap.pos, snap.distance_m};
}

static void gather_leaf(struct gathering *gathering, struct leaf leaf)
{
    const struct network *network = gathering->network;
    if (network->retired_ms.count && network->edges.items[leaf.edge].retired)
        return;
    struct snap snap = approach_edge(network, &gathering->focus, leaf.edge, (struct span){0, 1},
                                     gathering->radius_m);
    if (snap.distance_m > gathering->radius_m)
        return;
    ARRAY_PUSH(gathering->snaps, snap);
    if (leaf.twin != EDGE_NONE)
        ARRAY_PUSH(gathering->snaps, on_twin(snap, leaf.twin));
}

static void gather(struct gathering *gathering, struct branch branch)
{
    const struct merged_tree *tree = &gathering->network->tree;
    for (; extent_meets(&gathering->extent, &tree->extents[branch.node]);
         branch = branch_right(branch)) {
        if (branch.leaf_count == 1) {
            gather_leaf(gathering, tree->leaves[branch.first_leaf]);
            return;
        }
        gather(gathering, branch_left(branch));
    }
}

static int compare_snaps(const void *first, const void *second)
{
    const struct snap *a = first, *b = second;
    return a->distance_m != b->distance_m ? COMPARE(a->distance_m, b->distance_m)
                                          : COMPARE(a->edge, b->edge);
}

void snap_within(const struct network *network, struct point point, double radius_m,
                 struct snap_list *snaps)
{
    struct gathering gathering = {
        .network = network, .focus = focus_on(point), .radius_m = radius_m, .snaps = snaps};
    gathering.extent = extent_around(focus_box_around(&gathering.focus, radius_m));
    snaps->count = 0;
    if (network->tree.leaf_count)
        gather(&gathering, branch_root(&network->tree));
    ARRAY_SORT(snaps, compare_snaps);
}

bool snap_nearest(const struct network *network, struct point point, double radius_m,
                  struct snap *nearest)
{
    struct snap_walk *walk = snap_walk_new(network);
    snap_walk_start(walk, point);
    bool found;
    do
        found = snap_walk_next(walk, radius_m, nearest);
    while (found && network->edges.items[nearest->edge].retired);
    snap_walk_free(walk);
    return found;
}

struct snap_walk *snap_walk_new(const struct network *network)
{
    struct snap_walk *walk = memory_zeroed(1, sizeof *walk);
    walk->network = network;
    return walk;
}

void snap_walk_free(struct snap_walk *walk)
{
    if (!walk)
        return;
    free(walk->prospects.items);
    free(walk->queue.items);
    free(walk);
}

static void expect(struct snap_walk *walk, double least_m, struct prospect prospect)
{
    queue_push(&walk->queue, least_m, walk->prospects.count);
    ARRAY_PUSH(&walk->prospects, prospect);
}

static void expect_branch(struct snap_walk *walk, struct branch branch)
{
    struct strip strip = extent_strip(&walk->network->tree.extents[branch.node]);
    expect(walk, focus_range(&walk->focus, &strip).least_m, (struct prospect){.branch = branch});
}

static void expect_leaf(struct snap_walk *walk, struct leaf leaf)
{
    struct snap snap =
        approach_edge(walk->network, &walk->focus, leaf.edge, (struct span){0, 1}, INFINITY);
    expect(walk, snap.distance_m, (struct prospect){.snap = snap});
    if (leaf.twin != EDGE_NONE)
        expect(walk, snap.distance_m, (struct prospect){.snap = on_twin(snap, leaf.twin)});
}

void snap_walk_start(struct snap_walk *walk, struct point point)
{
    walk->focus = focus_on(point);
    walk->prospects.count = walk->queue.count = 0;
    if (walk->network->tree.leaf_count)
        expect_branch(walk, branch_root(&walk->network->tree));
}

bool snap_walk_next(struct snap_walk *walk, double radius_m, struct snap *next)
{
    struct queue_entry entry;
    while (walk->queue.count && walk->queue.items[0].key <= radius_m &&
           queue_pop(&walk->queue, &entry)) {
        struct prospect prospect = walk->prospects.items[entry.value];
        if (prospect.branch.leaf_count == 0) {
            *next = prospect.snap;
            return true;
        }
        if (prospect.branch.leaf_count == 1) {
            expect_leaf(walk, walk->network->tree.leaves[prospect.branch.first_leaf]);
        } else {
            expect_branch(walk, branch_left(prospect.branch));
            expect_branch(walk, branch_right(prospect.branch));
        }
    }
    return false;
}
