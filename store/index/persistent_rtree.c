/* A piece's bounding box is mostly empty space, so the pieces that gain most are cut into parts of
 * equal duration, and the tree indexes the parts. Each leaf entry still holds its whole piece.
 *
 *     root    u32 count, a time tree of the roots' births, count * u64 offset
 *     node    u32 size of the rest << 8 | level, varint birth, varint lifetime, the entries
 *     branch  varints: start - the node's birth, lifetime; signed west and south, each less the
 *             previous entry's; width, height, the child's offset
 *     leaf    u8 (parts - 1) << 4 | part; signed start, lon, lat and leg, each less the previous
 *             entry's; varint duration; signed steps in lon and lat to the piece's end
 *
 * Extents count cells of 16 stored units. One that crosses the 180th meridian runs on past it. */
#include "store/index/persistent_rtree.h"

#include "base/map.h"
#include "base/queue.h"
#include "store/index/version_tree.h"

#define CELL 16
#define TURN INT64_C(3600000000) /* 360 degrees, in stored units */
#define MOST_PARTS 16
#define PIECES_PER_SPLIT 4
#define QUERY_SIDE 10000.0 /* about 100 m in stored units: parts need not be smaller */

/* Part `index` of the `count` into which a piece is cut. */
struct part {
    const struct free_piece *piece;
    unsigned index, count;
};

/* Decided as geo_between does, so that both take the same way round. */
static int64_t lon_step(const struct free_piece *piece)
{
    int64_t step = (int64_t)piece->to_spot.lon - piece->from_spot.lon;
    double degrees = point_of(piece->to_spot).lon - point_of(piece->from_spot).lon;
    return degrees > 180 ? step - TURN : degrees < -180 ? step + TURN : step;
}

static int64_t lat_step(const struct free_piece *piece)
{
    return (int64_t)piece->to_spot.lat - piece->from_spot.lat;
}

static struct window part_life(struct part part)
{
    int64_t start_ms = part.piece->start_ms, duration_ms = part.piece->end_ms - start_ms;
    return (struct window){start_ms + duration_ms * part.index / part.count,
                           start_ms + duration_ms * (part.index + 1) / part.count};
}

static struct extent part_extent(struct part part)
{
    const struct free_piece *piece = part.piece;
    double first = 0, last = 1;
    if (part.count > 1) {
        struct window life = part_life(part);
        first =
            (double)(life.from_ms - piece->start_ms) / (double)(piece->end_ms - piece->start_ms);
        last = (double)(life.to_ms - piece->start_ms) / (double)(piece->end_ms - piece->start_ms);
    }
    double east = (double)lon_step(piece), north = (double)lat_step(piece);
    int64_t lon_a = piece->from_spot.lon + (int64_t)(east * first);
    int64_t lon_b = piece->from_spot.lon + (int64_t)(east * last);
    int64_t lat_a = piece->from_spot.lat + (int64_t)(north * first);
    int64_t lat_b = piece->from_spot.lat + (int64_t)(north * last);
    int64_t shift = MIN(lon_a, lon_b) < -TURN / 2 ? TURN : 0;
    /* A cell more on every side makes up for the rounding. */
    return (struct extent){
        (int32_t)((MIN(lon_a, lon_b) + shift) / CELL - 1), (int32_t)(MIN(lat_a, lat_b) / CELL - 1),
        (int32_t)((MAX(lon_a, lon_b) + shift) / CELL + 1), (int32_t)(MAX(lat_a, lat_b) / CELL + 1)};
}

/* The space and time in which a small query would meet the piece's parts. */
static double swept_volume(const struct free_piece *piece, unsigned parts)
{
    return (double)(piece->end_ms - piece->start_ms) *
           (fabs((double)lon_step(piece)) / parts + QUERY_SIDE) *
           (fabs((double)lat_step(piece)) / parts + QUERY_SIDE);
}

static void offer_split(struct queue *offers, const struct free_piece *pieces, size_t index,
                        unsigned parts)
{
    const struct free_piece *piece = &pieces[index];
    double side = (double)MAX(llabs(lon_step(piece)), llabs(lat_step(piece))) / parts;
    if (parts < MOST_PARTS && parts < piece->end_ms - piece->start_ms && side > QUERY_SIDE)
        queue_push(offers, swept_volume(piece, parts + 1) - swept_volume(piece, parts), index);
}

/* The greedy algorithm (§2.3.1): each split of the budget goes where it saves the most volume.
 * Fills in each piece's count of parts, and returns their sum. */
static size_t choose_splits(const struct free_piece *pieces, size_t count, uint8_t *parts)
{
    struct queue offers = {0};
    for (size_t i = 0; i < count; i++)
        offer_split(&offers, pieces, i, parts[i] = 1);
    size_t splits = 0;
    struct queue_entry best;
    for (; splits < count / PIECES_PER_SPLIT && queue_pop(&offers, &best); splits++)
        offer_split(&offers, pieces, best.value, ++parts[best.value]);
    ARRAY_FREE(&offers);
    return count + splits;
}

struct writer {
    const struct free_piece *pieces;
    struct buffer *file;
    struct buffer node;
};

static void put_leaf(struct writer *writer, const struct version_node *node)
{
    struct buffer *out = &writer->node;
    struct free_piece previous = {.start_ms = node->life.from_ms};
    for (size_t i = 0; i < node->count; i++) {
        const struct free_piece *piece = &writer->pieces[node->entries[i].target >> 8];
        buffer_put_u8(out, (uint8_t)node->entries[i].target);
        buffer_put_signed(out, piece->start_ms - previous.start_ms);
        buffer_put_signed(out, (int64_t)piece->from_spot.lon - previous.from_spot.lon);
        buffer_put_signed(out, (int64_t)piece->from_spot.lat - previous.from_spot.lat);
        buffer_put_signed(out, (int64_t)piece->leg - previous.leg);
        buffer_put_varint(out, (uint64_t)(piece->end_ms - piece->start_ms));
        buffer_put_signed(out, (int64_t)piece->to_spot.lon - piece->from_spot.lon);
        buffer_put_signed(out, lat_step(piece));
        previous = *piece;
    }
}

static void put_branch(struct buffer *out, const struct version_node *node)
{
    struct extent previous = {0};
    for (size_t i = 0; i < node->count; i++) {
        const struct version_entry *entry = &node->entries[i];
        buffer_put_varint(out, (uint64_t)(entry->life.from_ms - node->life.from_ms));
        buffer_put_varint(out, (uint64_t)(entry->life.to_ms - entry->life.from_ms));
        buffer_put_signed(out, entry->extent.west - previous.west);
        buffer_put_signed(out, entry->extent.south - previous.south);
        buffer_put_varint(out, (uint64_t)(entry->extent.east - entry->extent.west));
        buffer_put_varint(out, (uint64_t)(entry->extent.north - entry->extent.south));
        buffer_put_varint(out, entry->target);
        previous = entry->extent;
    }
}

static uint64_t put_node(const struct version_node *node, void *ctx)
{
    struct writer *writer = ctx;
    writer->node.size = 0;
    buffer_put_varint(&writer->node, (uint64_t)node->life.from_ms);
    buffer_put_varint(&writer->node, (uint64_t)(node->life.to_ms - node->life.from_ms));
    if (node->level)
        put_branch(&writer->node, node);
    else
        put_leaf(writer, node);

    blocks_align(writer->file, sizeof(uint32_t) + writer->node.size);
    uint64_t offset = writer->file->size;
    buffer_put_u32(writer->file, (uint32_t)writer->node.size << 8 | node->level);
    buffer_put_text(writer->file, buffer_text(&writer->node));
    return offset;
}

uint64_t persistent_rtree_write(struct free_piece *pieces, size_t count, struct buffer *file)
{
    uint8_t *parts = memory_new(count, sizeof *parts);
    size_t record_count = choose_splits(pieces, count, parts);
    struct version_entry *records = memory_new(record_count, sizeof *records), *record = records;
    for (size_t i = 0; i < count; i++)
        for (struct part part = {&pieces[i], 0, parts[i]}; part.index < part.count; part.index++)
            *record++ = (struct version_entry){part_extent(part), part_life(part),
                                               i << 8 | (part.count - 1) << 4 | part.index};
    free(parts);

    struct writer writer = {.pieces = pieces, .file = file};
    struct version_roots roots = {0};
    version_tree_build(records, record_count, put_node, &writer, &roots);
    free(records);
    buffer_free(&writer.node);

    uint64_t root = file->size;
    buffer_put_u32(file, (uint32_t)roots.births.count);
    time_tree_write(&roots.births, file);
    for (size_t i = 0; i < roots.addresses.count; i++)
        buffer_put_u64(file, roots.addresses.items[i]);
    ARRAY_FREE(&roots.births);
    ARRAY_FREE(&roots.addresses);
    return root;
}

struct search {
    struct block_reader *reader;
    struct window window;
    struct extent extent;
    struct map seen; /* offsets of nodes: several versions of a parent share a child */
    free_piece_visit_fn *visit;
    void *ctx;
};

static int32_t cells(double degrees, double limit)
{
    return (int32_t)(fmin(fmax(degrees, -limit), limit) * SPOT_SCALE / CELL);
}

static struct extent extent_of_box(struct box box)
{
    double east = box.west > box.east ? box.east + 360 : box.east;
    return (struct extent){cells(box.west, 540) - 1, cells(box.south, 90) - 1, cells(east, 540) + 1,
                           cells(box.north, 90) + 1};
}

static bool search_meets(const struct search *search, struct extent extent)
{
    if (extent.south > search->extent.north || extent.north < search->extent.south)
        return false;
    for (int64_t shift = -TURN / CELL; shift <= TURN / CELL; shift += TURN / CELL)
        if (extent.west <= search->extent.east + shift &&
            extent.east >= search->extent.west + shift)
            return true;
    return false;
}

static bool part_matches(const struct search *search, struct part part)
{
    struct window life = part_life(part);
    return window_meets(search->window, life.from_ms, life.to_ms) &&
           search_meets(search, part_extent(part));
}

/* Of all the entries of a piece, one reports it: that of its first matching part, in the leaf that
 * holds this part at its first moment in the window. */
static bool reports_piece(const struct search *search, struct part part, struct window leaf_life)
{
    int64_t first_ms = MAX(part_life(part).from_ms, search->window.from_ms);
    if (!window_meets(leaf_life, first_ms, first_ms) || !part_matches(search, part))
        return false;
    while (part.index--)
        if (part_matches(search, part))
            return false;
    return true;
}

/* These three wrap around or fail, rather than overflow, on damaged bytes. */
static int32_t step_from(int32_t value, int64_t step)
{
    return (int32_t)((uint32_t)value + (uint32_t)step);
}

static int64_t time_after(struct cursor *cursor, int64_t time_ms, int64_t step_ms)
{
    if (step_ms < -time_ms || step_ms > TIME_MAX - time_ms)
        cursor_fail(cursor);
    return cursor->failed ? 0 : time_ms + step_ms;
}

static struct window read_life(struct cursor *cursor, int64_t origin_ms)
{
    int64_t from_ms = time_after(cursor, origin_ms, (int64_t)cursor_varint(cursor));
    return (struct window){from_ms, time_after(cursor, from_ms, (int64_t)cursor_varint(cursor))};
}

static bool search_leaf(const struct search *search, struct cursor *cursor, struct window life)
{
    struct free_piece piece = {.start_ms = life.from_ms};
    while (cursor_left(cursor)) {
        unsigned code = cursor_u8(cursor);
        struct part part = {&piece, code % MOST_PARTS, code / MOST_PARTS + 1};
        piece.start_ms = time_after(cursor, piece.start_ms, cursor_signed(cursor));
        piece.from_spot.lon = step_from(piece.from_spot.lon, cursor_signed(cursor));
        piece.from_spot.lat = step_from(piece.from_spot.lat, cursor_signed(cursor));
        piece.leg += (uint32_t)cursor_signed(cursor);
        piece.end_ms = time_after(cursor, piece.start_ms, (int64_t)cursor_varint(cursor));
        piece.to_spot.lon = step_from(piece.from_spot.lon, cursor_signed(cursor));
        piece.to_spot.lat = step_from(piece.from_spot.lat, cursor_signed(cursor));
        if (part.index >= part.count || piece.end_ms - piece.start_ms < part.count - 1)
            cursor_fail(cursor);
        if (!cursor->failed && window_meets(search->window, piece.start_ms, piece.end_ms) &&
            reports_piece(search, part, life) && !search->visit(&piece, search->ctx))
            return false;
    }
    return true;
}

static bool search_node(struct search *search, uint64_t offset, unsigned level_above);

static bool search_branch(struct search *search, struct cursor *cursor, int64_t birth_ms,
                          unsigned level)
{
    struct extent extent = {0};
    while (cursor_left(cursor)) {
        struct window life = read_life(cursor, birth_ms);
        extent.west = step_from(extent.west, cursor_signed(cursor));
        extent.south = step_from(extent.south, cursor_signed(cursor));
        extent.east = step_from(extent.west, (int64_t)cursor_varint(cursor));
        extent.north = step_from(extent.south, (int64_t)cursor_varint(cursor));
        uint64_t child = cursor_varint(cursor);
        if (!cursor->failed && window_meets(search->window, life.from_ms, life.to_ms) &&
            search_meets(search, extent) && !search_node(search, child, level))
            return false;
    }
    return true;
}

static bool search_node(struct search *search, uint64_t offset, unsigned level_above)
{
    if (map_get(&search->seen, offset) != MAP_NONE)
        return true;
    const char *header = blocks_read(search->reader, offset, sizeof(uint32_t));
    if (!header)
        return false;
    *map_put(&search->seen, offset) = 0;
    uint32_t size = load_u32(header) >> 8, level = load_u32(header) & UINT8_MAX;
    if (level >= level_above)
        return blocks_fail(search->reader, offset, "an R-tree node is not below its parent");
    const char *bytes = blocks_read(search->reader, offset + sizeof(uint32_t), size);
    if (!bytes)
        return false;

    struct cursor cursor = cursor_over((struct text){bytes, size});
    struct window life = read_life(&cursor, 0);
    bool more = level ? search_branch(search, &cursor, life.from_ms, level)
                      : search_leaf(search, &cursor, life);
    return cursor.failed ? blocks_fail(search->reader, offset, "an R-tree node makes no sense")
                         : more;
}

bool persistent_rtree_search(struct block_reader *reader, uint64_t root, struct window window,
                             struct box box, free_piece_visit_fn *visit, void *ctx)
{
    const char *header = blocks_read(reader, root, sizeof(uint32_t));
    uint32_t count = header ? load_u32(header) : 0;
    if (!count || window.from_ms > window.to_ms)
        return header != NULL;
    reader->effort->searches[STRUCTURE_PERSISTENT_R_TREE]++;
    uint64_t births = root + sizeof count, offsets = births + time_tree_size(count);
    uint32_t first = time_tree_rank(reader, births, count, window.from_ms);
    uint32_t last = time_tree_rank(reader, births, count, window.to_ms);

    struct search search = {reader, window, extent_of_box(box), {0}, visit, ctx};
    bool more = !reader->failed;
    for (uint64_t i = first ? first - 1 : 0; more && i < last; i++) {
        const char *offset = blocks_read(reader, offsets + i * sizeof(uint64_t), sizeof(uint64_t));
        more = offset && search_node(&search, load_u64(offset), UINT8_MAX);
    }
    map_free(&search.seen);
    return more;
}
