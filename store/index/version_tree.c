/* Nothing is ever taken out of a node. When one is full, or too few of its entries are alive, it
 * dies and those alive are copied: a version split. Too few copies are merged with a sibling's, and
 * too many are split by place, so that a new node lasts for many changes either way. */
#include "store/index/version_tree.h"

#include <assert.h>

#include "base/sort.h"

#define NODE_CAPACITY 64
#define LEAST_ALIVE 4  /* in any node but the root */
#define LEAST_COPIED 8 /* else merge */
#define MOST_COPIED 28 /* else split */
#define NO_NODE UINT32_MAX
#define NO_EXTENT ((struct extent){INT32_MAX, INT32_MAX, INT32_MIN, INT32_MIN})

/* Until a node is written, a target is the number of a record or of a node. */
struct entries {
    ARRAY_OF(struct version_entry);
};

struct node {
    struct entries entries; /* those alive come first */
    size_t alive;
    struct window life;
    uint32_t parent;
    unsigned level;
    uint64_t address;
};

struct builder {
    const struct version_entry *records;
    uint32_t *leaf_of; /* by record */
    ARRAY(struct node) nodes;
    uint32_t root;
    unsigned top_level;
    int64_t now_ms;
    struct version_roots *roots;
    version_node_write_fn *write;
    void *ctx;
};

static struct extent extent_join(struct extent a, struct extent b)
{
    return (struct extent){MIN(a.west, b.west), MIN(a.south, b.south), MAX(a.east, b.east),
                           MAX(a.north, b.north)};
}

static struct extent extent_of(const struct version_entry *entries, size_t count)
{
    struct extent extent = NO_EXTENT;
    for (size_t i = 0; i < count; i++)
        extent = extent_join(extent, entries[i].extent);
    return extent;
}

/* The margin, unlike the area, also tells apart the extents of standing vehicles. */
static int64_t margin(struct extent extent)
{
    return (int64_t)extent.east - extent.west + extent.north - extent.south;
}

/* The entry that grows least to take in the extent; of those, the smallest. */
static size_t closest_entry(const struct node *node, struct extent extent)
{
    size_t best = 0;
    int64_t best_growth = INT64_MAX, best_margin = INT64_MAX;
    for (size_t i = 0; i < node->alive; i++) {
        struct extent own = node->entries.items[i].extent;
        int64_t joined = margin(extent_join(own, extent)), growth = joined - margin(own);
        if (growth < best_growth || (growth == best_growth && joined < best_margin)) {
            best = i;
            best_growth = growth;
            best_margin = joined;
        }
    }
    return best;
}

static int compare_lon(const void *a, const void *b)
{
    const struct version_entry *x = a, *y = b;
    return COMPARE((int64_t)x->extent.west + x->extent.east,
                   (int64_t)y->extent.west + y->extent.east);
}

static int compare_lat(const void *a, const void *b)
{
    const struct version_entry *x = a, *y = b;
    return COMPARE((int64_t)x->extent.south + x->extent.north,
                   (int64_t)y->extent.south + y->extent.north);
}

struct cut {
    size_t first_count;
    int64_t margins;
};

/* Of the cuts within the middle third of the entries' present order, that of the least margins. */
static struct cut best_cut(const struct version_entry *entries, size_t count)
{
    struct cut best = {0, INT64_MAX};
    for (size_t first = count / 3; first <= count - count / 3; first++) {
        int64_t margins =
            margin(extent_of(entries, first)) + margin(extent_of(entries + first, count - first));
        if (margins < best.margins || (margins == best.margins && first <= count / 2))
            best = (struct cut){first, margins};
    }
    return best;
}

/* Reorders the entries along the better axis and returns how many go to the first side. */
static size_t split_by_place(struct version_entry *entries, size_t count)
{
    qsort(entries, count, sizeof *entries, compare_lon);
    struct cut by_lon = best_cut(entries, count);
    qsort(entries, count, sizeof *entries, compare_lat);
    struct cut by_lat = best_cut(entries, count);
    if (by_lat.margins <= by_lon.margins)
        return by_lat.first_count;
    qsort(entries, count, sizeof *entries, compare_lon);
    return best_cut(entries, count).first_count;
}

/* Hands the node to the writer, unless it died at the instant of its birth. */
static void write_node(struct builder *builder, struct node *node)
{
    size_t kept = 0;
    for (size_t i = 0; i < node->entries.count; i++) {
        struct version_entry entry = node->entries.items[i];
        entry.life.from_ms = MAX(entry.life.from_ms, node->life.from_ms);
        entry.life.to_ms = MIN(entry.life.to_ms, node->life.to_ms);
        entry.target = node->level ? builder->nodes.items[entry.target].address
                                   : builder->records[entry.target].target;
        if (entry.life.from_ms <= entry.life.to_ms)
            node->entries.items[kept++] = entry;
    }
    struct version_node written = {node->level, node->life, node->entries.items, kept};
    if (node->life.from_ms <= node->life.to_ms)
        node->address = builder->write(&written, builder->ctx);
    ARRAY_FREE(&node->entries);
}

static uint32_t new_node(struct builder *builder, unsigned level)
{
    struct node node = {.life = {builder->now_ms, TIME_MAX}, .parent = NO_NODE, .level = level};
    ARRAY_RESERVE(&node.entries, NODE_CAPACITY + 1);
    ARRAY_PUSH(&builder->nodes, node);
    builder->top_level = MAX(builder->top_level, level);
    return (uint32_t)builder->nodes.count - 1;
}

static void set_root(struct builder *builder, uint32_t root)
{
    struct version_roots *roots = builder->roots;
    builder->root = root;
    builder->nodes.items[root].parent = NO_NODE;
    if (roots->births.count && ARRAY_LAST(&roots->births) == builder->now_ms) {
        ARRAY_LAST(&roots->addresses) = root;
        return;
    }
    ARRAY_PUSH(&roots->births, builder->now_ms);
    ARRAY_PUSH(&roots->addresses, root);
}

static void add_entry(struct builder *builder, uint32_t number, struct version_entry entry)
{
    struct node *node = &builder->nodes.items[number];
    ARRAY_PUSH(&node->entries, entry);
    ARRAY_LAST(&node->entries) = node->entries.items[node->alive];
    node->entries.items[node->alive++] = entry;
    if (node->level)
        builder->nodes.items[entry.target].parent = number;
    else
        builder->leaf_of[entry.target] = number;
}

/* An entry for the child from now on, around what is alive in it. */
static struct version_entry entry_for(const struct builder *builder, uint64_t child)
{
    const struct node *node = &builder->nodes.items[child];
    return (struct version_entry){
        extent_of(node->entries.items, node->alive), {builder->now_ms, TIME_MAX}, child};
}

static void end_entry(struct node *node, uint64_t target, int64_t now_ms)
{
    struct version_entry *entry = node->entries.items;
    assert(entry);
    while (entry->target != target)
        entry++;
    struct version_entry ended = *entry;
    ended.life.to_ms = now_ms - 1;
    *entry = node->entries.items[--node->alive];
    node->entries.items[node->alive] = ended;
}

/* Ends the node's life and adds its living entries to the copies. */
static void end_node(struct builder *builder, uint32_t number, struct entries *copies)
{
    struct node *node = &builder->nodes.items[number];
    for (size_t i = 0; i < node->alive; i++) {
        struct version_entry entry = node->entries.items[i];
        ARRAY_PUSH(copies, node->level ? entry_for(builder, entry.target) : entry);
    }
    node->life.to_ms = builder->now_ms - 1;
    if (node->parent != NO_NODE)
        end_entry(&builder->nodes.items[node->parent], number, builder->now_ms);
    /* A leaf needs no other node's address, and leaves are most of the memory. */
    if (!node->level)
        write_node(builder, node);
}

static uint32_t node_of(struct builder *builder, unsigned level,
                        const struct version_entry *entries, size_t count)
{
    uint32_t number = new_node(builder, level);
    for (size_t i = 0; i < count; i++)
        add_entry(builder, number, entries[i]);
    return number;
}

static void add_children(struct builder *builder, uint32_t parent, struct version_entry *entries,
                         size_t count)
{
    if (count > MOST_COPIED) {
        size_t first_count = split_by_place(entries, count);
        add_children(builder, parent, entries, first_count);
        add_children(builder, parent, entries + first_count, count - first_count);
        return;
    }
    uint32_t child = node_of(builder, builder->nodes.items[parent].level - 1, entries, count);
    add_entry(builder, parent, entry_for(builder, child));
}

/* Returns the node that gained the copies' nodes, or NO_NODE if the root was replaced. */
static uint32_t split_version(struct builder *builder, uint32_t number)
{
    uint32_t parent = builder->nodes.items[number].parent;
    unsigned level = builder->nodes.items[number].level;
    struct entries copies = {0};
    ARRAY_RESERVE(&copies, 2 * NODE_CAPACITY);
    end_node(builder, number, &copies);
    if (parent != NO_NODE && copies.count < LEAST_COPIED) {
        const struct node *above = &builder->nodes.items[parent];
        size_t sibling = closest_entry(above, extent_of(copies.items, copies.count));
        end_node(builder, (uint32_t)above->entries.items[sibling].target, &copies);
    }
    if (parent == NO_NODE && copies.count > MOST_COPIED) {
        parent = new_node(builder, level + 1);
        set_root(builder, parent);
    }
    if (parent != NO_NODE)
        add_children(builder, parent, copies.items, copies.count);
    else if (level && copies.count == 1)
        set_root(builder, (uint32_t)copies.items[0].target);
    else
        set_root(builder, node_of(builder, level, copies.items, copies.count));
    ARRAY_FREE(&copies);
    return parent;
}

static bool must_split(const struct node *node)
{
    size_t least = node->parent != NO_NODE ? LEAST_ALIVE : node->level ? 2 : 0;
    return node->entries.count > NODE_CAPACITY || node->alive < least;
}

static void rebalance(struct builder *builder, uint32_t number)
{
    while (number != NO_NODE && must_split(&builder->nodes.items[number]))
        number = split_version(builder, number);
}

static void insert_record(struct builder *builder, size_t record)
{
    struct version_entry entry = builder->records[record];
    entry.target = record;
    builder->now_ms = entry.life.from_ms;
    uint32_t number = builder->root;
    while (builder->nodes.items[number].level) {
        struct node *node = &builder->nodes.items[number];
        struct version_entry *down = &node->entries.items[closest_entry(node, entry.extent)];
        down->extent = extent_join(down->extent, entry.extent);
        number = (uint32_t)down->target;
    }
    add_entry(builder, number, entry);
    rebalance(builder, number);
}

static void delete_record(struct builder *builder, size_t record)
{
    uint32_t leaf = builder->leaf_of[record];
    builder->now_ms = builder->records[record].life.to_ms + 1;
    end_entry(&builder->nodes.items[leaf], record, builder->now_ms);
    rebalance(builder, leaf);
}

struct ending {
    int64_t time_ms;
    size_t record;
};

static void sweep(struct builder *builder, size_t count)
{
    struct ending *ends = memory_new(count, sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[i] = (struct ending){builder->records[i].life.to_ms, i};
    SORT_BY(ends, count, struct ending, time_ms);

    builder->now_ms = builder->records[0].life.from_ms;
    set_root(builder, new_node(builder, 0));
    for (size_t started = 0, ended = 0; started <= count; started++) {
        int64_t time_ms = started < count ? builder->records[started].life.from_ms : TIME_MAX;
        while (ended < started && ends[ended].time_ms < time_ms)
            delete_record(builder, ends[ended++].record);
        if (started < count)
            insert_record(builder, started);
    }
    free(ends);
}

void version_tree_build(struct version_entry *records, size_t count, version_node_write_fn *write,
                        void *ctx, struct version_roots *roots)
{
    if (!count)
        return;
    SORT_BY(records, count, struct version_entry, life.from_ms);
    struct builder builder = {
        .records = records,
        .leaf_of = memory_zeroed(count, sizeof *builder.leaf_of),
        .roots = roots,
        .write = write,
        .ctx = ctx,
    };
    sweep(&builder, count);
    for (unsigned level = 0; level <= builder.top_level; level++)
        for (size_t i = 0; i < builder.nodes.count; i++)
            if (builder.nodes.items[i].level == level && builder.nodes.items[i].entries.items)
                write_node(&builder, &builder.nodes.items[i]);
    for (size_t i = 0; i < roots->addresses.count; i++)
        roots->addresses.items[i] = builder.nodes.items[roots->addresses.items[i]].address;
    ARRAY_FREE(&builder.nodes);
    free(builder.leaf_of);
}
