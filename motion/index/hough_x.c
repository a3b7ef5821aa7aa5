#include "motion/index/hough_x.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    LEAF_SIZE = 32
};
enum axis {
    SPEED,
    INTERCEPT,
    AXES
};

struct dual {
    double at[AXES];
    uint32_t id;
};

struct node {
    double low[AXES], high[AXES]; /* around all that it has held since it was built */
    size_t count;
    struct node *children[2]; /* NULL in a leaf */
    enum axis axis;
    struct dual pivot;   /* the least of the second child */
    struct dual duals[]; /* in a leaf, room for LEAF_SIZE */
};

struct generation {
    double origin_s;
    struct node *root;
};

/* Ids break ties, so that any number of equal points can be split. */
static int compare_duals(const void *first, const void *second, void *axis)
{
    const struct dual *a = first, *b = second;
    enum axis by = *(const enum axis *)axis;
    return a->at[by] != b->at[by] ? COMPARE(a->at[by], b->at[by]) : COMPARE(a->id, b->id);
}

static struct node **child_for(struct node *node, const struct dual *dual)
{
    return &node->children[compare_duals(dual, &node->pivot, &node->axis) >= 0];
}

static void enclose(struct node *node, const struct dual *dual)
{
    for (int axis = 0; axis < AXES; axis++) {
        node->low[axis] = MIN(node->low[axis], dual->at[axis]);
        node->high[axis] = MAX(node->high[axis], dual->at[axis]);
    }
    node->count++;
}

static struct node *build(struct dual *duals, size_t count, double period_s)
{
    bool leaf = count <= LEAF_SIZE * 3 / 4;
    struct node *node = memory_new(1, sizeof *node + (leaf ? LEAF_SIZE * sizeof *duals : 0));
    *node = (struct node){.low = {INFINITY, INFINITY}, .high = {-INFINITY, -INFINITY}};
    for (size_t i = 0; i < count; i++)
        enclose(node, &duals[i]);
    if (leaf) {
        memcpy(node->duals, duals, count * sizeof *duals);
        return node;
    }
    /* Split whichever spreads the points further apart within a period. */
    double drift = (node->high[SPEED] - node->low[SPEED]) * period_s;
    node->axis = drift > node->high[INTERCEPT] - node->low[INTERCEPT] ? SPEED : INTERCEPT;
    qsort_r(duals, count, sizeof *duals, compare_duals, &node->axis);
    size_t half = count / 2;
    node->pivot = duals[half];
    node->children[0] = build(duals, half, period_s);
    node->children[1] = build(duals + half, count - half, period_s);
    return node;
}

/* Frees a subtree. Unless `out` is NULL, its points go there; returns where they end. */
static struct dual *dismantle(struct node *node, struct dual *out)
{
    if (node->children[0]) {
        out = dismantle(node->children[1], dismantle(node->children[0], out));
    } else if (out) {
        memcpy(out, node->duals, node->count * sizeof *out);
        out += node->count;
    }
    free(node);
    return out;
}

/* Vehicles enter a road in order, which would grow a chain if nothing were rebuilt. */
static bool needs_rebuilding(const struct node *node)
{
    if (!node->children[0])
        return node->count == LEAF_SIZE;
    return MAX(node->children[0]->count, node->children[1]->count) >
           node->count * 3 / 4 + LEAF_SIZE;
}

static struct node *rebuild(struct node *node, double period_s)
{
    size_t count = node->count;
    struct dual *duals = memory_new(count, sizeof *duals);
    dismantle(node, duals);
    node = build(duals, count, period_s);
    free(duals);
    return node;
}

static struct generation *generation_of(struct hough_x *index, const struct line *line)
{
    double origin_s = floor(line->start_s / index->period_s) * index->period_s;
    for (size_t i = index->generations.count; i-- > 0;)
        if (index->generations.items[i].origin_s == origin_s)
            return &index->generations.items[i];
    struct dual none;
    ARRAY_PUSH(&index->generations,
               (struct generation){origin_s, build(&none, 0, index->period_s)});
    return &ARRAY_LAST(&index->generations);
}

static struct dual dual_of(const struct line *line, const struct generation *generation)
{
    return (struct dual){{line->speed, line_place_at(line, generation->origin_s)}, line->id};
}

void hough_x_insert(struct hough_x *index, const struct line *line)
{
    struct generation *generation = generation_of(index, line);
    struct dual dual = dual_of(line, generation);
    for (struct node **link = &generation->root;; link = child_for(*link, &dual)) {
        if (needs_rebuilding(*link))
            *link = rebuild(*link, index->period_s);
        struct node *node = *link;
        enclose(node, &dual);
        if (!node->children[0]) {
            node->duals[node->count - 1] = dual;
            return;
        }
    }
}

void hough_x_remove(struct hough_x *index, const struct line *line)
{
    struct generation *generation = generation_of(index, line);
    struct dual dual = dual_of(line, generation);
    struct node *node = generation->root;
    for (; node->children[0]; node = *child_for(node, &dual))
        node->count--;
    size_t i = 0;
    while (i < node->count && node->duals[i].id != line->id)
        i++;
    assert(i < node->count);
    node->duals[i] = node->duals[--node->count];

    if (!generation->root->count) {
        dismantle(generation->root, NULL);
        *generation = index->generations.items[--index->generations.count];
    }
}

/* Does the rectangle meet the wedge? The query's times count from the origin. */
static bool meets_wedge(const double *low, const double *high, const struct line_query *query)
{
    double from_s = query->from_s, to_s = query->to_s;
    double least = MIN(MIN(low[SPEED] * from_s, low[SPEED] * to_s),
                       MIN(high[SPEED] * from_s, high[SPEED] * to_s));
    double most = MAX(MAX(low[SPEED] * from_s, low[SPEED] * to_s),
                      MAX(high[SPEED] * from_s, high[SPEED] * to_s));
    return high[INTERCEPT] + most >= query->low && low[INTERCEPT] + least <= query->high;
}

static size_t search(const struct node *node, const struct line_query *query, struct ids *found)
{
    if (!node->count || !meets_wedge(node->low, node->high, query))
        return 0;
    if (node->children[0])
        return search(node->children[0], query, found) + search(node->children[1], query, found);
    for (size_t i = 0; i < node->count; i++)
        if (meets_wedge(node->duals[i].at, node->duals[i].at, query))
            ARRAY_PUSH(found, node->duals[i].id);
    return node->count;
}

size_t hough_x_search(const struct hough_x *index, const struct line_query *query,
                      struct ids *found)
{
    size_t looked_at = 0;
    for (size_t i = 0; i < index->generations.count; i++) {
        const struct generation *generation = &index->generations.items[i];
        struct line_query own = *query;
        own.from_s = MIN(query->from_s - generation->origin_s, index->coast_s);
        own.to_s = MIN(query->to_s - generation->origin_s, index->period_s + index->coast_s);
        looked_at += search(generation->root, &own, found);
    }
    return looked_at;
}

void hough_x_free(struct hough_x *index)
{
    for (size_t i = 0; i < index->generations.count; i++)
        dismantle(index->generations.items[i].root, NULL);
    ARRAY_FREE(&index->generations);
}
