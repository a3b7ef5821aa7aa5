/* A node is u8 count, u8 whether its children are leaves, their ranges in either dimension, and a
 * column of their links. */
#include "store/index/pr_tree.h"

#include "base/array.h"
#include "base/random.h"
#include "store/index/column.h"

#define FAN_OUT COLUMN_LIMIT
#define SIDES 4 /* low and high of dimension 0, then of dimension 1 */

struct rectangle pr_tree_bounds(const struct pr_item *items, size_t count)
{
    struct rectangle bounds = {{INT64_MAX, INT64_MAX}, {INT64_MIN, INT64_MIN}};
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 2; axis++) {
            bounds.low[axis] = MIN(bounds.low[axis], items[i].bounds.low[axis]);
            bounds.high[axis] = MAX(bounds.high[axis], items[i].bounds.high[axis]);
        }
    return bounds;
}

/* How far in from one side a rectangle lies. Ties go by the other dimension, which keeps neighbours
 * together when most rectangles span one dimension in full. */
struct inset {
    int64_t distance, tie;
};

static inline struct inset inset_of(const struct pr_item *item, unsigned side)
{
    unsigned axis = side / 2;
    const struct rectangle *bounds = &item->bounds;
    return (struct inset){side % 2 ? -bounds->high[axis] : bounds->low[axis], bounds->low[!axis]};
}

static inline bool is_outside(struct inset a, struct inset b)
{
    return a.distance < b.distance || (a.distance == b.distance && a.tie < b.tie);
}

/* Quickselect: moves the `wanted` items that lie outermost on a side to the front. */
static void select_outermost(struct pr_item *items, size_t count, size_t wanted, unsigned side)
{
    struct random random = {count};
    ptrdiff_t first = 0, last = (ptrdiff_t)count - 1, border = (ptrdiff_t)wanted;
    while (first < border && border <= last) {
        ptrdiff_t left = first, right = last;
        struct inset pivot =
            inset_of(&items[first + random_below(&random, (uint32_t)(last - first + 1))], side);
        while (left <= right) {
            while (is_outside(inset_of(&items[left], side), pivot))
                left++;
            while (is_outside(pivot, inset_of(&items[right], side)))
                right--;
            if (left <= right) {
                struct pr_item item = items[left];
                items[left++] = items[right];
                items[right--] = item;
            }
        }
        if (border <= right)
            last = right;
        else
            first = left;
    }
}

struct grouping {
    size_t size;
    pr_group_fn *take;
    void *ctx;
};

/* A node of the pseudo-PR-tree: a priority leaf for each side, and the rest halved as in a k-d tree
 * over the four sides. */
static void group_node(const struct grouping *grouping, struct pr_item *items, size_t count,
                       unsigned depth)
{
    for (unsigned side = 0; side < SIDES && count; side++) {
        size_t taken = MIN(count, grouping->size);
        select_outermost(items, count, taken, side);
        grouping->take(items, taken, grouping->ctx);
        items += taken;
        count -= taken;
    }
    if (!count)
        return;
    size_t half = (count / grouping->size + 1) / 2 * grouping->size;
    select_outermost(items, count, half, depth % SIDES);
    group_node(grouping, items, half, depth + 1);
    group_node(grouping, items + half, count - half, depth + 1);
}

void pr_tree_group(struct pr_item *items, size_t count, size_t group_size, pr_group_fn *take,
                   void *ctx)
{
    group_node(&(struct grouping){group_size, take, ctx}, items, count, 0);
}

/* One level of the tree while it is written. */
struct level {
    pr_leaf_write_fn *write;
    void *ctx;
    ARRAY(struct pr_item) nodes; /* whose values are links */
};

static void add_to_level(const struct pr_item *items, size_t count, void *ctx)
{
    struct level *level = ctx;
    int64_t link = level->write(items, count, level->ctx);
    ARRAY_PUSH(&level->nodes, (struct pr_item){pr_tree_bounds(items, count), link});
}

struct branch_writer {
    struct buffer *file;
    unsigned tag;
    bool over_leaves;
};

static int64_t write_branch(const struct pr_item *children, size_t count, void *ctx)
{
    const struct branch_writer *writer = ctx;
    struct buffer body = {0};
    buffer_put_u8(&body, (uint8_t)count);
    buffer_put_u8(&body, writer->over_leaves);
    int64_t starts[FAN_OUT], lengths[FAN_OUT], links[FAN_OUT];
    for (int axis = 0; axis < 2; axis++) {
        for (size_t i = 0; i < count; i++) {
            starts[i] = children[i].bounds.low[axis];
            lengths[i] = children[i].bounds.high[axis] - starts[i];
            links[i] = children[i].value;
        }
        column_write(&body, starts, count);
        column_write(&body, lengths, count);
    }
    column_write(&body, links, count);
    return node_write(writer->file, writer->tag, &body);
}

int64_t pr_tree_write(struct pr_item *items, size_t count, size_t leaf_size,
                      pr_leaf_write_fn *write_leaf, void *ctx, unsigned tag, struct buffer *file)
{
    struct level level = {.write = write_leaf, .ctx = ctx};
    pr_tree_group(items, count, leaf_size, add_to_level, &level);

    struct branch_writer writer = {file, tag, true};
    while (level.nodes.count > FAN_OUT) {
        struct level above = {.write = write_branch, .ctx = &writer};
        pr_tree_group(level.nodes.items, level.nodes.count, FAN_OUT, add_to_level, &above);
        ARRAY_FREE(&level.nodes);
        level = above;
        writer.over_leaves = false;
    }
    int64_t root = write_branch(level.nodes.items, level.nodes.count, &writer);
    ARRAY_FREE(&level.nodes);
    return root;
}

bool pr_tree_search(struct walk *walk, struct node *root, const struct rectangle *query,
                    pr_leaf_visit_fn *visit, void *ctx)
{
    size_t count = node_read_count(root, FAN_OUT);
    bool over_leaves = cursor_u8(&root->body);
    struct ranges across = ranges_read(&root->body, count);
    struct ranges along = ranges_read(&root->body, count);
    struct column links = column_read(&root->body, count);
    if (!walk_check(walk, root))
        return false;

    uint64_t rows = ranges_meeting(&across, query->low[0], query->high[0]) &
                    ranges_meeting(&along, query->low[1], query->high[1]);
    while (rows) {
        struct node child;
        if (!walk_follow(walk, root, column_at(&links, rows_take(&rows)), &child) ||
            !(over_leaves ? visit(&child, ctx) : pr_tree_search(walk, &child, query, visit, ctx)))
            return false;
    }
    return true;
}
