#include "network/region.h"

#include "base/prefetch.h"
#include "network/graph.h"
#include "network/shape.h"

/* An estimate follows the region's outline through this many forks of the merged tree. */
#define ESTIMATE_FORKS 6

#define LINES_AT_ONCE 32
#define USUAL_CORNERS 6

enum region_kind {
    REGION_EVERYWHERE,
    REGION_SHAPE,
    REGION_EDGE,
};

struct region {
    const struct network *network;
    enum region_kind kind;
    struct shape shape;
    uint32_t edge; /* the newest version */
    struct span span;
};

struct search {
    const struct region *region;
    region_visit_fn *visit;
    void *ctx;
    struct span_list room;

    /* Lines on the outline wait here, so that their corners come from memory side by side. */
    struct leaf waiting[LINES_AT_ONCE];
    size_t waiting_count;
};

static const struct span whole = {0, 1};

static struct region *region_of_shape(const struct network *network, const struct shape *shape)
{
    struct region region = {.network = network, .kind = REGION_SHAPE, .shape = *shape};
    return memory_copy(&region, 1, sizeof region);
}

struct region *region_everywhere(const struct network *network)
{
    struct region region = {.network = network, .kind = REGION_EVERYWHERE};
    region.shape.bounds = (struct box){-180, -90, 180, 90};
    return memory_copy(&region, 1, sizeof region);
}

struct region *region_box(const struct network *network, struct box box, struct error *err)
{
    struct shape shape;
    return shape_box(box, &shape, err) ? NULL : region_of_shape(network, &shape);
}

struct region *region_circle(const struct network *network, struct point centre, double radius_m,
                             struct error *err)
{
    struct shape shape;
    return shape_circle(centre, radius_m, &shape, err) ? NULL : region_of_shape(network, &shape);
}

struct region *region_polygon(const struct network *network, const struct point *corners,
                              size_t count, struct error *err)
{
    struct shape shape;
    return shape_polygon(corners, count, &shape, err) ? NULL : region_of_shape(network, &shape);
}

static uint32_t earlier_version(const struct network *network, uint32_t edge)
{
    uint32_t earlier = map_get(&network->earlier_versions, edge);
    return earlier == MAP_NONE ? EDGE_NONE : earlier;
}

const struct extent *region_extent_of_edge(const struct network *network, uint32_t edge)
{
    return &network->courses.items[edge].extent;
}

static struct box bounds_of_versions(const struct network *network, uint32_t edge)
{
    struct extent all = *region_extent_of_edge(network, edge);
    while ((edge = earlier_version(network, edge)) != EDGE_NONE)
        all = extent_union(all, *region_extent_of_edge(network, edge));
    struct point low = point_of((struct spot){all.west, all.south});
    struct point high = point_of((struct spot){all.east, all.north});
    return (struct box){low.lon, low.lat, high.lon, high.lat};
}

struct region *region_edge(const struct network *network, struct text id, struct span span,
                           struct error *err)
{
    uint32_t edge = network_find(network, id);
    if (edge == EDGE_NONE) {
        error_format(err, ERR_NOT_FOUND,
                     "no edge has the id \"%.*s\"; /v1/edges lists them, and in a URL # is %%23",
                     TEXT_ARGS(id));
        return NULL;
    }
    if (!(span.low >= 0 && span.low <= span.high && span.high <= 1)) {
        error_format(err, ERR_INVALID, "pos is a fraction of the edge's length, from 0 to 1");
        return NULL;
    }
    struct region region = {.network = network, .kind = REGION_EDGE, .edge = edge, .span = span};
    region.shape.bounds = bounds_of_versions(network, edge);
    return memory_copy(&region, 1, sizeof region);
}

void region_free(struct region *region)
{
    if (region)
        shape_free(&region->shape);
    free(region);
}

bool region_is_edge(const struct region *region)
{
    return region->kind == REGION_EDGE;
}

struct box region_bounds(const struct region *region)
{
    return region->shape.bounds;
}

struct extent region_extent(const struct region *region)
{
    return region->kind == REGION_SHAPE ? region->shape.outer : extent_around(region->shape.bounds);
}

enum side region_side(const struct region *region, const struct extent *extent)
{
    if (region->kind == REGION_SHAPE)
        return shape_side_of_extent(&region->shape, extent);
    return region->kind == REGION_EVERYWHERE ? SIDE_INSIDE : SIDE_BOTH;
}

bool region_holds_map(const struct region *region)
{
    const struct merged_tree *tree = &region->network->tree;
    return !tree->leaf_count ||
           region_side(region, &tree->extents[branch_root(tree).node]) == SIDE_INSIDE;
}

bool region_contains(const struct region *region, struct point point)
{
    if (region->kind == REGION_SHAPE)
        return shape_contains(&region->shape, point);
    return region->kind == REGION_EVERYWHERE;
}

/* Descends a line's strip tree, left to right, so that the spans rise and join up. */
static void clip_stretch(const struct shape *shape, const struct corner *corners, uint32_t first,
                         uint32_t last, struct span_list *spans)
{
    if (last - first <= STRIP_LEAF_SEGMENTS) {
        for (uint32_t i = first; i < last; i++)
            shape_clip(shape, segment_after(&corners[i]), spans);
        return;
    }
    struct strip strip = strip_of(corners, first, last);
    enum side side = shape_side(shape, &strip);
    if (side == SIDE_INSIDE) {
        spans_add(spans, corner_pos(&corners[first]), corner_pos(&corners[last]));
    } else if (side == SIDE_BOTH) {
        clip_stretch(shape, corners, first, strip_middle(first, last), spans);
        clip_stretch(shape, corners, strip_middle(first, last), last, spans);
    }
}

/* Turns the spans of an edge into those of its twin. */
static struct spans mirror(struct span_list *spans)
{
    for (size_t i = 0; 2 * i < spans->count; i++) {
        struct span *early = &spans->items[i], *late = &spans->items[spans->count - 1 - i];
        struct span mirrored = {1 - early->high, 1 - early->low};
        *early = (struct span){1 - late->high, 1 - late->low};
        *late = mirrored;
    }
    return (struct spans){spans->items, spans->count};
}

static struct spans clip_line_of(const struct region *region, uint32_t edge, struct span_list *room)
{
    const struct course *course = &region->network->courses.items[edge];
    room->count = 0;
    clip_stretch(&region->shape, graph_corners(region->network, edge), 0, course->corner_count - 1U,
                 room);
    return course->backward ? mirror(room) : (struct spans){room->items, room->count};
}

struct spans region_clip_edge(const struct region *region, uint32_t edge, struct span_list *room)
{
    if (region->kind == REGION_EVERYWHERE)
        return (struct spans){&whole, 1};
    if (region->kind == REGION_EDGE) {
        const struct edge *edges = region->network->edges.items;
        return (struct spans){&region->span, edges[edge].lineage == edges[region->edge].lineage};
    }
    enum side side =
        shape_side_of_extent(&region->shape, region_extent_of_edge(region->network, edge));
    if (side == SIDE_BOTH)
        return clip_line_of(region, edge, room);
    return (struct spans){&whole, side == SIDE_INSIDE};
}

void region_prefetch_edge(const struct region *region, uint32_t edge, unsigned depth)
{
    const struct course *course = &region->network->courses.items[edge];
    if (depth == 0)
        prefetch_bytes(course, sizeof *course);
    else if (!extent_holds(&region->shape.inner, &course->extent) &&
             extent_meets(&region->shape.outer, &course->extent))
        prefetch_bytes(graph_corners(region->network, edge),
                       MIN(course->corner_count, USUAL_CORNERS) * sizeof(struct corner));
}

struct spans region_clip_line(const struct region *region, struct point from, struct point to,
                              struct span_list *room)
{
    if (region->kind != REGION_SHAPE)
        return (struct spans){&whole, region->kind == REGION_EVERYWHERE};
    room->count = 0;
    shape_clip(&region->shape, (struct segment){from, to, whole}, room);
    return (struct spans){room->items, room->count};
}

static bool visit_whole(struct search *search, struct branch branch)
{
    const struct leaf *leaves = search->region->network->tree.leaves + branch.first_leaf;
    struct spans spans = {&whole, 1};
    for (uint32_t i = 0; i < branch.leaf_count; i++)
        if (!search->visit(leaves[i].edge, spans, search->ctx) ||
            (leaves[i].twin != EDGE_NONE && !search->visit(leaves[i].twin, spans, search->ctx)))
            return false;
    return true;
}

static bool visit_clipped(struct search *search, struct leaf leaf)
{
    struct spans spans = clip_line_of(search->region, leaf.edge, &search->room);
    if (!spans.count)
        return true;
    return search->visit(leaf.edge, spans, search->ctx) &&
           (leaf.twin == EDGE_NONE || search->visit(leaf.twin, mirror(&search->room), search->ctx));
}

static bool visit_waiting(struct search *search)
{
    size_t count = search->waiting_count;
    search->waiting_count = 0;
    for (size_t i = 0; i < count; i++)
        region_prefetch_edge(search->region, search->waiting[i].edge, 1);
    for (size_t i = 0; i < count; i++)
        if (!visit_clipped(search, search->waiting[i]))
            return false;
    return true;
}

static bool visit_soon(struct search *search, struct leaf leaf)
{
    region_prefetch_edge(search->region, leaf.edge, 0);
    search->waiting[search->waiting_count++] = leaf;
    return search->waiting_count < LINES_AT_ONCE || visit_waiting(search);
}

static bool visit_branch(struct search *search, struct branch branch)
{
    const struct merged_tree *tree = &search->region->network->tree;
    enum side side = shape_side_of_extent(&search->region->shape, &tree->extents[branch.node]);
    if (side != SIDE_BOTH)
        return side == SIDE_OUTSIDE || visit_whole(search, branch);
    if (branch.leaf_count == 1)
        return visit_soon(search, tree->leaves[branch.first_leaf]);
    return visit_branch(search, branch_left(branch)) && visit_branch(search, branch_right(branch));
}

bool region_visit_edges(const struct region *region, region_visit_fn *visit, void *ctx)
{
    const struct network *network = region->network;
    if (region->kind == REGION_EDGE) {
        for (uint32_t edge = region->edge; edge != EDGE_NONE; edge = earlier_version(network, edge))
            if (!visit(edge, (struct spans){&region->span, 1}, ctx))
                return false;
        return true;
    }
    struct search search = {.region = region, .visit = visit, .ctx = ctx};
    struct branch root = branch_root(&network->tree);
    if (region->kind == REGION_EVERYWHERE || !root.leaf_count)
        return visit_whole(&search, root);
    bool finished = visit_branch(&search, root) && visit_waiting(&search);
    free(search.room.items);
    return finished;
}

static double estimate_lines(const struct region *region, struct branch branch, int forks)
{
    const struct extent *extents = region->network->tree.extents;
    enum side side = shape_side_of_extent(&region->shape, &extents[branch.node]);
    if (side == SIDE_OUTSIDE)
        return 0;
    if (side == SIDE_INSIDE || branch.leaf_count == 1)
        return branch.leaf_count;
    if (forks == 0)
        return branch.leaf_count / 2.0;
    struct branch left = branch_left(branch), right = branch_right(branch);
    forks -= extent_meets(&region->shape.outer, &extents[left.node]) &&
             extent_meets(&region->shape.outer, &extents[right.node]);
    return estimate_lines(region, left, forks) + estimate_lines(region, right, forks);
}

size_t region_estimate_edges(const struct region *region)
{
    const struct network *network = region->network;
    struct branch root = branch_root(&network->tree);
    if (region->kind == REGION_EDGE)
        return 1;
    if (region->kind == REGION_EVERYWHERE || !root.leaf_count)
        return network->edges.count;
    double lines = estimate_lines(region, root, ESTIMATE_FORKS);
    return (size_t)ceil(lines * (double)network->edges.count / root.leaf_count);
}
