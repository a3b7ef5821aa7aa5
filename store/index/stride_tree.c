/* A node's body is
 *
 *     u8       count
 *     ranges   time; longitude; latitude. The last two count cells of 256 spot units
 *
 * and then, in a branch, a column of links. A leaf goes on with
 *
 *     columns  vehicle; leg; flags; edge; offset; size
 *     sparse   pos
 *
 * The strides are halved again and again, across whichever axis spreads them furthest as measured
 * in a usual stride's own length. */
#include "store/index/stride_tree.h"

#include "base/pace.h"
#include "base/sort.h"

#define CELL_BITS 8 /* under 3 m */
#define USUAL_NODE_BYTES 768
#define SAMPLE_SIZE 32
#define HALVINGS_LIMIT 48

/* Strides that are this many times the usual length, such as those of parked vehicles, are kept
 * apart, or each would stretch a leaf of short ones. */
#define OVERSIZE 8
#define SIZE_CLASSES 4

enum {
    TAG_BRANCH,
    TAG_STRIDES
};

enum {
    FLAG_GAP = 1,
    FLAG_LONE = 2
};

enum {
    TIME,
    LON,
    LAT,
    AXES
};

struct cuboid {
    int64_t low[AXES], high[AXES];
};

static struct cuboid cuboid_of(struct window times, const struct extent *extent)
{
    return (struct cuboid){{times.from_ms, extent->west >> CELL_BITS, extent->south >> CELL_BITS},
                           {times.to_ms, extent->east >> CELL_BITS, extent->north >> CELL_BITS}};
}

/* A stride on its way into a leaf. */
struct item {
    float centre[AXES]; /* in usual lengths */
    uint32_t stride;
};

struct builder {
    const struct stride *strides;
    struct buffer *file;

    /* The nodes that have no parent yet. */
    ARRAY(struct cuboid) cuboids;
    ARRAY(int64_t) links;
};

static struct cuboid cuboid_of_item(const struct builder *builder, struct item item)
{
    const struct stride *stride = &builder->strides[item.stride];
    return cuboid_of(stride->times, &stride->extent);
}

/* Starts a node's body, and returns the cuboid around those in it. */
static struct cuboid put_cuboids(struct buffer *body, const struct cuboid *cuboids, size_t count)
{
    struct cuboid all = cuboids[0];
    buffer_put_u8(body, (uint8_t)count);
    for (size_t axis = 0; axis < AXES; axis++) {
        int64_t starts[COLUMN_LIMIT], lengths[COLUMN_LIMIT];
        for (size_t i = 0; i < count; i++) {
            starts[i] = cuboids[i].low[axis];
            lengths[i] = cuboids[i].high[axis] - starts[i];
            all.low[axis] = MIN(all.low[axis], starts[i]);
            all.high[axis] = MAX(all.high[axis], cuboids[i].high[axis]);
        }
        column_write(body, starts, count);
        column_write(body, lengths, count);
    }
    return all;
}

static void add_node(struct builder *builder, unsigned tag, struct buffer *body, struct cuboid all)
{
    ARRAY_PUSH(&builder->cuboids, all);
    ARRAY_PUSH(&builder->links, node_write(builder->file, tag, body));
}

static void add_leaf(struct builder *builder, const struct item *items, size_t count)
{
    struct cuboid cuboids[COLUMN_LIMIT] = {0};
    int64_t columns[6][COLUMN_LIMIT], positions[COLUMN_LIMIT];
    pace_step();
    for (size_t i = 0; i < count; i++) {
        const struct stride *stride = &builder->strides[items[i].stride];
        int64_t flags = (stride->has_gap ? FLAG_GAP : 0) | (stride->is_lone ? FLAG_LONE : 0);
        int64_t values[] = {stride->vehicle, stride->leg,    flags,
                            stride->edge,    stride->offset, stride->size};
        for (size_t column = 0; column < COUNT_OF(columns); column++)
            columns[column][i] = values[column];
        positions[i] = stride->pos;
        cuboids[i] = cuboid_of_item(builder, items[i]);
    }
    struct buffer body = {0};
    struct cuboid all = put_cuboids(&body, cuboids, count);
    for (size_t column = 0; column < COUNT_OF(columns); column++)
        column_write(&body, columns[column], count);
    sparse_column_write(&body, positions, count);
    add_node(builder, TAG_STRIDES, &body, all);
}

/* Gives the nodes from `first` on a parent if there are more than `most`. */
static void gather(struct builder *builder, size_t first, size_t most)
{
    size_t count = builder->links.count - first;
    if (count <= most)
        return;
    struct buffer body = {0};
    struct cuboid all = put_cuboids(&body, builder->cuboids.items + first, count);
    column_write(&body, builder->links.items + first, count);
    builder->cuboids.count = builder->links.count = first;
    add_node(builder, TAG_BRANCH, &body, all);
}

/* Puts first the items that lie before the mean of the widest axis, and returns how many. */
static size_t halve(struct item *items, size_t count)
{
    size_t widest = 0;
    double means[AXES] = {0}, spreads[AXES] = {0};
    for (size_t axis = 0; axis < AXES; axis++) {
        for (size_t i = 0; i < SAMPLE_SIZE; i++)
            means[axis] += items[i * count / SAMPLE_SIZE].centre[axis] / SAMPLE_SIZE;
        for (size_t i = 0; i < SAMPLE_SIZE; i++)
            spreads[axis] += fabs(items[i * count / SAMPLE_SIZE].centre[axis] - means[axis]);
        widest = spreads[axis] > spreads[widest] ? axis : widest;
    }
    size_t before = 0;
    for (size_t i = 0; i < count; i++) { /* with no branch to mispredict */
        struct item item = items[i];
        bool is_before = items[i].centre[widest] < means[widest];
        items[i] = items[before];
        items[before] = item;
        before += is_before;
    }
    return before;
}

/* Leaves at most half a branch's worth of nodes without a parent. */
static void add_items(struct builder *builder, struct item *items, size_t count, unsigned halvings)
{
    if (count <= COLUMN_LIMIT) {
        add_leaf(builder, items, count);
        return;
    }
    size_t first = builder->links.count;
    size_t half = halvings < HALVINGS_LIMIT ? halve(items, count) : 0;
    if (half == 0 || half == count)
        half = count / 2;
    add_items(builder, items, half, halvings + 1);
    add_items(builder, items + half, count - half, halvings + 1);
    gather(builder, first, COLUMN_LIMIT / 2);
}

static void find_usual_lengths(const struct builder *builder, const struct item *items,
                               size_t count, int64_t usual[AXES])
{
    for (size_t axis = 0; axis < AXES; axis++) {
        int64_t lengths[SAMPLE_SIZE];
        for (size_t i = 0; i < SAMPLE_SIZE; i++) {
            struct cuboid cuboid = cuboid_of_item(builder, items[i * count / SAMPLE_SIZE]);
            lengths[i] = cuboid.high[axis] - cuboid.low[axis] + 1;
        }
        sort_by_key(lengths, SAMPLE_SIZE, sizeof *lengths, 0);
        usual[axis] = lengths[SAMPLE_SIZE * 3 / 4];
    }
}

/* Gives the items their centres, puts those of the usual size first, and returns how many. */
static size_t take_size_class(const struct builder *builder, struct item *items, size_t count)
{
    int64_t usual[AXES];
    find_usual_lengths(builder, items, count, usual);
    struct cuboid origin = cuboid_of_item(builder, items[0]);
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        struct item item = items[i];
        struct cuboid cuboid = cuboid_of_item(builder, item);
        bool fits = true;
        for (size_t axis = 0; axis < AXES; axis++) {
            int64_t length = cuboid.high[axis] - cuboid.low[axis];
            int64_t centre = cuboid.low[axis] - origin.low[axis] + length / 2;
            item.centre[axis] = (float)centre / (float)usual[axis];
            fits &= length <= OVERSIZE * usual[axis];
        }
        items[i] = items[taken];
        items[taken] = item;
        taken += fits;
    }
    return taken;
}

uint64_t stride_tree_write(const struct stride *strides, size_t count, struct buffer *file)
{
    struct builder builder = {.strides = strides, .file = file};
    struct item *items = memory_zeroed(count, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i].stride = (uint32_t)i;
    for (size_t done = 0, classes = 1; done < count; classes++) {
        size_t taken = take_size_class(&builder, items + done, count - done);
        if (classes == SIZE_CLASSES)
            taken = count - done;
        add_items(&builder, items + done, taken, 0);
        done += taken;
        gather(&builder, 0, done < count ? COLUMN_LIMIT / 2 : 1);
    }
    uint64_t root = builder.links.count ? (uint64_t)builder.links.items[0] : 0;
    ARRAY_FREE(&builder.cuboids);
    ARRAY_FREE(&builder.links);
    free(items);
    return root;
}

static inline struct extent extent_at(const struct stride_boxes *boxes, size_t row)
{
    const int64_t cell = 1 << CELL_BITS;
    int64_t west = (int32_t)column_at(&boxes->lons.starts, row);
    int64_t south = (int32_t)column_at(&boxes->lats.starts, row);
    int64_t east = west + (int32_t)column_at(&boxes->lons.lengths, row);
    int64_t north = south + (int32_t)column_at(&boxes->lats.lengths, row);
    return (struct extent){(int32_t)(west * cell), (int32_t)(south * cell),
                           (int32_t)(east * cell + cell - 1), (int32_t)(north * cell + cell - 1)};
}

void stride_leaf_read(const struct stride_leaf *leaf, size_t row, struct stride *stride)
{
    int64_t start_ms = column_at(&leaf->boxes.times.starts, row);
    int64_t flags = column_at(&leaf->flags, row);
    *stride = (struct stride){
        .times = {start_ms, start_ms + column_at(&leaf->boxes.times.lengths, row)},
        .extent = extent_at(&leaf->boxes, row),
        .vehicle = stride_leaf_vehicle(leaf, row),
        .leg = (uint32_t)column_at(&leaf->legs, row),
        .has_gap = flags & FLAG_GAP,
        .is_lone = flags & FLAG_LONE,
        .edge = (uint32_t)column_at(&leaf->edges, row),
        .pos = (uint32_t)sparse_column_at(&leaf->positions, row),
        .offset = (uint32_t)column_at(&leaf->offsets, row),
        .size = (uint32_t)column_at(&leaf->sizes, row),
    };
}

struct search {
    struct walk walk;
    const struct region *region;
    struct cuboid wanted;
    stride_leaf_fn *visit;
    void *ctx;
};

/* Reads the next axis of a node, and keeps those of the rows that meet the search along it. */
static inline uint64_t narrow(const struct search *search, struct node *node, size_t axis,
                              struct ranges *ranges, uint64_t rows)
{
    *ranges = ranges_read(&node->body, ranges->count);
    if (node->body.failed)
        return 0;
    return rows & ranges_meeting(ranges, search->wanted.low[axis], search->wanted.high[axis]);
}

static bool search_leaf(struct search *search, struct node *node, struct stride_leaf *leaf,
                        uint64_t rows)
{
    size_t count = leaf->boxes.times.count;
    struct column *columns[] = {&leaf->vehicles, &leaf->legs,    &leaf->flags,
                                &leaf->edges,    &leaf->offsets, &leaf->sizes};
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        *columns[i] = column_read(&node->body, count);
    leaf->positions = sparse_column_read(&node->body);
    return walk_check(&search->walk, node) && search->visit(leaf, rows, search->ctx);
}

static bool search_node(struct search *search, struct node *node)
{
    size_t count = node_read_count(node, COLUMN_LIMIT);
    struct stride_leaf leaf;
    struct stride_boxes *boxes = &leaf.boxes;
    boxes->times.count = boxes->lons.count = boxes->lats.count = count;
    uint64_t rows = narrow(search, node, TIME, &boxes->times, UINT64_MAX);
    rows = rows ? narrow(search, node, LON, &boxes->lons, rows) : 0;
    rows = rows ? narrow(search, node, LAT, &boxes->lats, rows) : 0;
    if (!rows)
        return walk_check(&search->walk, node);
    if (node->tag == TAG_STRIDES)
        return search_leaf(search, node, &leaf, rows);

    struct column links = column_read(&node->body, count);
    if (!walk_check(&search->walk, node))
        return false;
    for (uint64_t left = rows; left;)
        blocks_prefetch(search->walk.reader->blocks, (uint64_t)column_at(&links, rows_take(&left)),
                        USUAL_NODE_BYTES);
    while (rows) {
        size_t row = rows_take(&rows);
        struct extent extent = extent_at(boxes, row);
        struct node child;
        if (region_side(search->region, &extent) != SIDE_OUTSIDE &&
            !(walk_follow(&search->walk, node, column_at(&links, row), &child) &&
              search_node(search, &child)))
            return false;
    }
    return true;
}

bool stride_tree_search(struct block_reader *reader, uint64_t root, struct window window,
                        const struct region *region, stride_leaf_fn *visit, void *ctx)
{
    reader->effort->searches[STRUCTURE_STRIDE_TREE]++;
    struct extent around = region_extent(region);
    window = (struct window){MAX(window.from_ms, 0), MIN(window.to_ms, TIME_MAX)};
    struct search search = {
        .region = region, .wanted = cuboid_of(window, &around), .visit = visit, .ctx = ctx};
    struct node node;
    return walk_start(&search.walk, reader, root, &node) && search_node(&search, &node);
}
