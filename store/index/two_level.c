/* The first level is a binary tree of base lines, each at a fixed x. The fragments that touch a
 * node's base line stay with it, in a priority search tree for either side of the line.
 *
 *     signed   the base line's x
 *     signed   four links: the children before and after it, and the two priority search trees
 *
 * Such a tree has its fragments in their order along the base line, which is also their order at
 * any x that they reach. A node keeps those that reach furthest and shares the rest among its
 * children.
 *
 *     fragment run   a copy of each child's top: its fragment that reaches furthest
 *     column         the children's links
 *     fragment run   the node's own fragments
 *
 * A leaf of either level is one fragment run. */
#include "store/index/two_level.h"

#include "base/sort.h"

#define FAN_OUT 16

enum side {
    BEFORE,
    AFTER,
    SIDE_COUNT
};

struct base_line {
    enum axis axis;
    int64_t x;
    enum side side;
};

static int64_t write_leaf(const struct fragment *fragments, size_t count, enum axis axis,
                          struct buffer *file)
{
    if (!count)
        return LINK_NONE;
    struct buffer body = {0};
    fragment_run_write(&body, fragments, count, axis);
    return node_write(file, INDEX_ORDERED | TAG_LEAF, &body);
}

static int64_t reach_of(const struct fragment *fragment, const struct base_line *base)
{
    return base->side == AFTER ? fragment->high - base->x : base->x - fragment->low;
}

static struct fragment top_of(const struct fragment *fragments, size_t count,
                              const struct base_line *base)
{
    size_t top = 0;
    for (size_t i = 1; i < count; i++)
        if (reach_of(&fragments[i], base) > reach_of(&fragments[top], base))
            top = i;
    return fragments[top];
}

/* Moves the RUN_LIMIT fragments that reach furthest to `taken`, and closes up the rest. */
static void take_furthest(struct fragment *fragments, size_t count, const struct base_line *base,
                          struct fragment *taken)
{
    int64_t *reaches = memory_new(count, sizeof *reaches);
    for (size_t i = 0; i < count; i++)
        reaches[i] = reach_of(&fragments[i], base);
    sort_by_key(reaches, count, sizeof *reaches, 0);
    int64_t least = reaches[count - RUN_LIMIT];
    size_t ties = 0;
    for (size_t i = count - RUN_LIMIT; i < count; i++)
        ties += reaches[i] == least;
    free(reaches);

    for (size_t i = 0, kept = 0; i < count; i++) {
        int64_t reach = reach_of(&fragments[i], base);
        if (reach > least || (reach == least && ties)) {
            ties -= reach == least;
            *taken++ = fragments[i];
        } else {
            fragments[kept++] = fragments[i];
        }
    }
}

static int64_t write_priority_node(struct fragment *fragments, size_t count,
                                   const struct base_line *base, struct buffer *file)
{
    if (count <= RUN_LIMIT)
        return write_leaf(fragments, count, base->axis, file);
    struct fragment own[RUN_LIMIT], tops[FAN_OUT];
    take_furthest(fragments, count, base, own);
    size_t rest = count - RUN_LIMIT, children = node_child_count(rest, RUN_LIMIT, FAN_OUT);
    int64_t links[FAN_OUT];
    for (size_t i = 0; i < children; i++) {
        size_t first = rest * i / children, size = rest * (i + 1) / children - first;
        tops[i] = top_of(fragments + first, size, base);
        links[i] = write_priority_node(fragments + first, size, base, file);
    }
    struct buffer body = {0};
    fragment_run_write(&body, tops, children, base->axis);
    column_write(&body, links, children);
    fragment_run_write(&body, own, RUN_LIMIT, base->axis);
    return node_write(file, INDEX_ORDERED, &body);
}

/* Fragments that meet on the base line are in the order in which they leave it. */
static int compare_along(const void *first, const void *second, void *ctx)
{
    const struct base_line *base = ctx;
    struct line a = line_of(&((const struct fragment *)first)->piece, base->axis);
    struct line b = line_of(&((const struct fragment *)second)->piece, base->axis);
    __int128 gap = line_gap(a, b, base->x);
    if (!gap)
        gap = base->side == AFTER ? line_gap_growth(a, b) : line_gap_growth(b, a);
    return COMPARE(gap, 0);
}

/* The tree after the base line also answers for the line itself, so it has every fragment. */
static int64_t write_priority_tree(const struct fragments *touching, struct base_line base,
                                   struct buffer *file)
{
    struct fragment *fragments = memory_new(touching->count, sizeof *fragments);
    size_t count = 0;
    for (size_t i = 0; i < touching->count; i++)
        if (base.side == AFTER || touching->items[i].low < base.x)
            fragments[count++] = touching->items[i];
    qsort_r(fragments, count, sizeof *fragments, compare_along, &base);
    int64_t link = write_priority_node(fragments, count, &base, file);
    free(fragments);
    return link;
}

static void write_priority_trees(const struct fragments *touching, enum axis axis, int64_t x,
                                 int64_t links[SIDE_COUNT], struct buffer *file)
{
    /* A leaf has no order, so one can serve both sides. */
    if (touching->count <= RUN_LIMIT) {
        links[BEFORE] = links[AFTER] = write_leaf(touching->items, touching->count, axis, file);
        return;
    }
    for (enum side side = 0; side < SIDE_COUNT; side++)
        links[side] = write_priority_tree(touching, (struct base_line){axis, x, side}, file);
}

/* Takes fragments by rising `low`. */
static int64_t write_base_node(struct fragment *fragments, size_t count, enum axis axis,
                               struct buffer *file)
{
    if (count <= RUN_LIMIT)
        return write_leaf(fragments, count, axis, file);
    int64_t x = fragments[count / 2].low;
    struct fragments touching = {0};
    size_t before = 0, next = 0;
    for (; next < count && fragments[next].low <= x; next++)
        if (fragments[next].high < x)
            fragments[before++] = fragments[next];
        else
            ARRAY_PUSH(&touching, fragments[next]);

    struct buffer body = {0};
    buffer_put_signed(&body, x);
    buffer_put_signed(&body, write_base_node(fragments, before, axis, file));
    buffer_put_signed(&body, write_base_node(fragments + next, count - next, axis, file));
    int64_t trees[SIDE_COUNT];
    write_priority_trees(&touching, axis, x, trees, file);
    ARRAY_FREE(&touching);
    buffer_put_signed(&body, trees[BEFORE]);
    buffer_put_signed(&body, trees[AFTER]);
    return node_write(file, INDEX_ORDERED, &body);
}

int64_t two_level_write(struct fragment *fragments, size_t count, enum axis axis,
                        struct buffer *file)
{
    SORT_BY(fragments, count, struct fragment, low);
    return write_base_node(fragments, count, axis, file);
}

enum bearing {
    OUT_OF_REACH,
    BELOW,
    ACROSS,
    ABOVE
};

static enum bearing bearing_of(const struct fragment *fragment, const struct probe *probe)
{
    if (fragment->low > probe->x_high || fragment->high < probe->x_low)
        return OUT_OF_REACH;
    struct line line = line_of(&fragment->piece, probe->axis);
    double share = (double)(probe->x_low - line.x) / (double)line.dx;
    double y = (double)line.y + (double)line.dy * share;
    if (y < probe->y_low)
        return BELOW;
    return y > probe->y_high ? ABOVE : ACROSS;
}

/* A band may meet several fragments of a piece. The first of them speaks for it. */
static bool is_first_met(const struct fragment *fragment, const struct probe *probe)
{
    return fragment->low <= MAX(probe->x_low, line_of(&fragment->piece, probe->axis).x);
}

static bool search_own_fragments(struct edge_search *search, const struct probe *probe,
                                 struct node *node)
{
    struct fragment_run run;
    fragment_run_read(&node->body, &run);
    uint64_t rows = node->body.failed ? 0 : run_meeting(&run.pieces, search->window);
    while (rows && !node->body.failed) {
        struct fragment fragment;
        if (!fragment_run_at(&run, rows_take(&rows), probe->axis, &fragment))
            cursor_fail(&node->body);
        else if (bearing_of(&fragment, probe) == ACROSS && is_first_met(&fragment, probe) &&
                 !edge_search_offer(search, &fragment.piece))
            return false;
    }
    return walk_check(&search->walk, node);
}

/* The mask of the children that may hold an answer. If a child's top is out of reach, so is all of
 * it. A top below the probe rules out every earlier child, and one above it every later one. */
static uint64_t read_children(const struct probe *probe, struct node *node, struct column *links)
{
    struct fragment_run tops;
    fragment_run_read(&node->body, &tops);
    *links = column_read(&node->body, tops.pieces.times.count);
    uint64_t rows = 0;
    enum bearing bearing = OUT_OF_REACH;
    for (size_t row = 0; row < tops.pieces.times.count && bearing != ABOVE; row++) {
        struct fragment top;
        if (node->body.failed || !fragment_run_at(&tops, row, probe->axis, &top)) {
            cursor_fail(&node->body);
            return 0;
        }
        bearing = bearing_of(&top, probe);
        if (bearing == BELOW)
            rows = 0;
        if (bearing != OUT_OF_REACH)
            rows |= UINT64_C(1) << row;
    }
    return rows;
}

static bool search_priority_tree(struct edge_search *search, const struct probe *probe,
                                 const struct node *parent, int64_t link)
{
    if (link == LINK_NONE)
        return true;
    struct node node;
    if (!walk_follow(&search->walk, parent, link, &node))
        return false;
    struct column links = {0};
    uint64_t rows = node.tag & TAG_LEAF ? 0 : read_children(probe, &node, &links);
    if (!search_own_fragments(search, probe, &node))
        return false;
    while (rows)
        if (!search_priority_tree(search, probe, &node, column_at(&links, rows_take(&rows))))
            return false;
    return true;
}

bool two_level_search(struct edge_search *search, const struct probe *probe,
                      const struct node *parent, int64_t link)
{
    if (link == LINK_NONE)
        return true;
    struct node node;
    if (!walk_follow(&search->walk, parent, link, &node))
        return false;
    if (node.tag & TAG_LEAF)
        return search_own_fragments(search, probe, &node);

    int64_t x = cursor_signed(&node.body), children[SIDE_COUNT], trees[SIDE_COUNT];
    for (enum side side = 0; side < SIDE_COUNT; side++)
        children[side] = cursor_signed(&node.body);
    for (enum side side = 0; side < SIDE_COUNT; side++)
        trees[side] = cursor_signed(&node.body);
    return walk_check(&search->walk, &node) &&
           search_priority_tree(search, probe, &node, trees[probe->x_high < x ? BEFORE : AFTER]) &&
           (probe->x_low >= x || two_level_search(search, probe, &node, children[BEFORE])) &&
           (probe->x_high <= x || two_level_search(search, probe, &node, children[AFTER]));
}
