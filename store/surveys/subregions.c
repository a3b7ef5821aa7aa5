/* The subregions are the leaves of a binary partition of the plane by the lines of the footprints'
 * sides. A footprint is listed at the highest nodes that it covers, so a leaf's stack is made of
 * the lists on the way down to it. No outline is stored: each walk cuts its own as it descends.
 *
 * m footprints can make m^2 subregions. So the tree stops growing at a fixed size, and footprints
 * that come later stay loose: a search cuts the leaves by them as it needs to, the newest first. */
#include "store/surveys/subregions.h"

#include "base/clock.h"
#include "base/sort.h"

#define TREE_BUDGET 8192 /* nodes and listed footprints together */
#define SLIVER 1e-3      /* a part no wider is only rounding; in stored units */
#define MARGIN (4 * FOOTPRINT_SLACK)

/* A footprint on the plane. One that crosses the 180th meridian lies there twice. */
struct placement {
    uint32_t footprint;
    bool turned; /* moved 360 degrees west */
};

struct subregion {
    struct placements covers;
    struct footprint_side line;
    size_t inside; /* the first of two children, which lies inside the line; 0 in a leaf */
};

/* A convex polygon; empty without vertices. Functions that take one by value use it up. */
struct outline {
    ARRAY_OF(struct xy);
};

static struct outline outline_of(struct rectangle area)
{
    struct outline outline = {0};
    for (int corner = 0; corner < 4; corner++)
        ARRAY_PUSH(&outline,
                   (struct xy){(double)(corner == 1 || corner == 2 ? area.high : area.low)[0],
                               (double)(corner >= 2 ? area.high : area.low)[1]});
    return outline;
}

static struct rectangle outline_bounds(const struct outline *outline)
{
    struct xy low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
    for (size_t i = 0; i < outline->count; i++) {
        struct xy vertex = outline->items[i];
        low = (struct xy){MIN(low.x, vertex.x), MIN(low.y, vertex.y)};
        high = (struct xy){MAX(high.x, vertex.x), MAX(high.y, vertex.y)};
    }
    return (struct rectangle){{(int64_t)low.x - MARGIN, (int64_t)low.y - MARGIN},
                              {(int64_t)high.x + MARGIN, (int64_t)high.y + MARGIN}};
}

enum overlap {
    OVERLAP_NONE,
    OVERLAP_PART,
    OVERLAP_ALL
};

static enum overlap side_overlap(const struct outline *outline, struct footprint_side side)
{
    bool inside = false, outside = false;
    for (size_t i = 0; i < outline->count; i++) {
        double depth = side_depth(side, outline->items[i]);
        inside |= depth > SLIVER;
        outside |= depth < -SLIVER;
    }
    return !inside ? OVERLAP_NONE : outside ? OVERLAP_PART : OVERLAP_ALL;
}

/* Leaves in the outline what lies inside the side's line, and returns the rest. */
static struct outline cut_off(struct outline *outline, struct footprint_side side)
{
    struct outline whole = *outline, rest = {0};
    enum overlap overlap = side_overlap(outline, side);
    if (overlap == OVERLAP_ALL)
        return rest;
    *outline = rest;
    if (overlap == OVERLAP_NONE)
        return whole;
    for (size_t i = 0; i < whole.count; i++) {
        struct xy from = whole.items[i], to = whole.items[(i + 1) % whole.count];
        double from_depth = side_depth(side, from), to_depth = side_depth(side, to);
        if (from_depth >= 0)
            ARRAY_PUSH(outline, from);
        if (from_depth <= 0)
            ARRAY_PUSH(&rest, from);
        if (from_depth * to_depth >= 0)
            continue;
        double share = from_depth / (from_depth - to_depth);
        struct xy crossing = {from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share};
        ARRAY_PUSH(outline, crossing);
        ARRAY_PUSH(&rest, crossing);
    }
    ARRAY_FREE(&whole);
    return rest;
}

static const struct footprint *footprint_at(const struct subregions *subregions,
                                            struct placement placement)
{
    return subregions->footprints.items[placement.footprint].footprint;
}

static struct footprint_side placed_side(const struct footprint *footprint, size_t side,
                                         bool turned)
{
    struct footprint_side placed = footprint->sides[side];
    placed.start.x -= turned ? (double)FOOTPRINT_TURN : 0;
    return placed;
}

static enum overlap footprint_overlap(const struct outline *outline,
                                      const struct footprint *footprint, bool turned)
{
    struct outline common = {memory_copy(outline->items, outline->count, sizeof *outline->items),
                             outline->count, outline->count};
    bool lost = false;
    for (size_t i = 0; i < footprint->count && common.count; i++) {
        struct outline rest = cut_off(&common, placed_side(footprint, i, turned));
        lost |= rest.count > 0;
        ARRAY_FREE(&rest);
    }
    enum overlap overlap = !common.count ? OVERLAP_NONE : lost ? OVERLAP_PART : OVERLAP_ALL;
    ARRAY_FREE(&common);
    return overlap;
}

static void split_leaf(struct subregions *subregions, size_t node, const struct outline *outline,
                       struct placement placement)
{
    const struct footprint *footprint = footprint_at(subregions, placement);
    struct footprint_side line = placed_side(footprint, 0, placement.turned);
    for (size_t i = 1; i < footprint->count && side_overlap(outline, line) != OVERLAP_PART; i++)
        line = placed_side(footprint, i, placement.turned);
    subregions->tree.items[node].line = line;
    subregions->tree.items[node].inside = subregions->tree.count;
    ARRAY_PUSH(&subregions->tree, (struct subregion){0});
    ARRAY_PUSH(&subregions->tree, (struct subregion){0});
}

static void insert(struct subregions *subregions, size_t node, struct outline outline,
                   struct placement placement)
{
    const struct footprint *footprint = footprint_at(subregions, placement);
    enum overlap overlap;
    while ((overlap = footprint_overlap(&outline, footprint, placement.turned)) == OVERLAP_PART) {
        if (!subregions->tree.items[node].inside)
            split_leaf(subregions, node, &outline, placement);
        struct subregion branch = subregions->tree.items[node];
        insert(subregions, branch.inside + 1, cut_off(&outline, branch.line), placement);
        node = branch.inside;
    }
    if (overlap == OVERLAP_ALL) {
        ARRAY_PUSH(&subregions->tree.items[node].covers, placement);
        subregions->cover_count++;
    }
    ARRAY_FREE(&outline);
}

static struct rectangle world(void)
{
    return (struct rectangle){{-FOOTPRINT_TURN / 2 - MARGIN, -FOOTPRINT_TURN / 4 - MARGIN},
                              {FOOTPRINT_TURN / 2 + MARGIN, FOOTPRINT_TURN / 4 + MARGIN}};
}

static void place(struct subregions *subregions, struct placement placement)
{
    if (subregions->tree.count + subregions->cover_count < TREE_BUDGET)
        insert(subregions, 0, outline_of(world()), placement);
    else
        ARRAY_PUSH(&subregions->loose, placement);
}

void subregions_add(struct subregions *subregions, struct footprint *footprint, int64_t number)
{
    if (!subregions->tree.count)
        ARRAY_PUSH(&subregions->tree, (struct subregion){0});
    uint32_t index = (uint32_t)subregions->footprints.count;
    ARRAY_PUSH(&subregions->footprints, (struct numbered_footprint){footprint, number});
    place(subregions, (struct placement){index, false});
    if (footprint->bounds.high[0] > FOOTPRINT_TURN / 2)
        place(subregions, (struct placement){index, true});
}

void subregions_free(struct subregions *subregions)
{
    for (size_t i = 0; i < subregions->footprints.count; i++)
        free(subregions->footprints.items[i].footprint);
    for (size_t i = 0; i < subregions->tree.count; i++)
        ARRAY_FREE(&subregions->tree.items[i].covers);
    ARRAY_FREE(&subregions->footprints);
    ARRAY_FREE(&subregions->tree);
    ARRAY_FREE(&subregions->loose);
    subregions->cover_count = 0;
}

struct ranked {
    int64_t rank;
    struct placement placement;
};

/* What is left of a leaf, and how many loose footprints are still to be laid over it. */
struct remnant {
    struct outline outline;
    size_t loose_left;
};

struct search {
    const struct subregions *subregions;
    const uint32_t *ranks;
    ARRAY(struct ranked) loose; /* in rising rank */
    ARRAY(struct remnant) remnants;
    double deadline_s;
    subregion_visit_fn *visit;
    void *ctx;
    bool stopped;
};

static void report(struct search *search, const struct outline *outline, struct ranked top)
{
    if (!top.rank || !outline->count)
        return;
    struct rectangle bounds = outline_bounds(outline);
    bounds.low[0] += top.placement.turned ? FOOTPRINT_TURN : 0;
    bounds.high[0] += top.placement.turned ? FOOTPRINT_TURN : 0;
    search->stopped = !search->visit(top.placement.footprint, &bounds, search->ctx);
}

/* Gives the highest loose footprint above `top` its share of the remnant, and keeps the rest for
 * later. If there is none, the remnant is a subregion of `top`. */
static void settle_remnant(struct search *search, struct remnant *remnant, struct ranked top)
{
    struct rectangle bounds = outline_bounds(&remnant->outline);
    for (size_t left = remnant->loose_left; left-- && search->loose.items[left].rank > top.rank;) {
        struct ranked loose = search->loose.items[left];
        const struct footprint *footprint = footprint_at(search->subregions, loose.placement);
        if (!frames_meet(&bounds, &footprint->bounds) ||
            footprint_overlap(&remnant->outline, footprint, loose.placement.turned) == OVERLAP_NONE)
            continue;
        for (size_t i = 0; i < footprint->count; i++) {
            struct footprint_side side = placed_side(footprint, i, loose.placement.turned);
            struct remnant rest = {cut_off(&remnant->outline, side), left};
            if (rest.outline.count)
                ARRAY_PUSH(&search->remnants, rest);
        }
        top = loose;
        break;
    }
    report(search, &remnant->outline, top);
}

static void search_leaf(struct search *search, struct outline outline, struct ranked top)
{
    ARRAY_PUSH(&search->remnants, (struct remnant){outline, search->loose.count});
    while (search->remnants.count) {
        struct remnant remnant = search->remnants.items[--search->remnants.count];
        search->stopped = search->stopped || deadline_passed(search->deadline_s);
        if (!search->stopped)
            settle_remnant(search, &remnant, top);
        ARRAY_FREE(&remnant.outline);
    }
}

static void search_node(struct search *search, size_t node, struct outline outline,
                        struct ranked top)
{
    while (outline.count) {
        const struct subregion *subregion = &search->subregions->tree.items[node];
        for (size_t i = 0; i < subregion->covers.count; i++) {
            struct placement cover = subregion->covers.items[i];
            if (search->ranks[cover.footprint] > top.rank)
                top = (struct ranked){search->ranks[cover.footprint], cover};
        }
        if (!subregion->inside) {
            search_leaf(search, outline, top);
            return;
        }
        search_node(search, subregion->inside + 1, cut_off(&outline, subregion->line), top);
        node = subregion->inside;
    }
    ARRAY_FREE(&outline);
}

bool subregions_search(const struct subregions *subregions, struct rectangle area,
                       const uint32_t *ranks, double deadline_s, subregion_visit_fn *visit,
                       void *ctx)
{
    struct search search = {subregions, ranks, .deadline_s = deadline_s, visit, ctx};
    for (size_t i = 0; i < subregions->loose.count; i++) {
        struct placement loose = subregions->loose.items[i];
        if (ranks[loose.footprint])
            ARRAY_PUSH(&search.loose, (struct ranked){ranks[loose.footprint], loose});
    }
    SORT_BY(search.loose.items, search.loose.count, struct ranked, rank);

    for (int64_t turn = 0; turn <= FOOTPRINT_TURN && subregions->tree.count;
         turn += FOOTPRINT_TURN) {
        struct rectangle part = world();
        for (int axis = 0; axis < 2; axis++) {
            int64_t shift = axis ? 0 : turn;
            part.low[axis] = MAX(part.low[axis], area.low[axis] - shift - MARGIN);
            part.high[axis] = MIN(part.high[axis], area.high[axis] - shift + MARGIN);
        }
        if (part.low[0] < part.high[0] && part.low[1] < part.high[1])
            search_node(&search, 0, outline_of(part), (struct ranked){0});
    }
    ARRAY_FREE(&search.loose);
    ARRAY_FREE(&search.remnants);
    return !search.stopped;
}
