/* The root:
 *
 *     varint   the slowest pace of any piece in a layer, in milliseconds for each step of pos
 *     u8       number of layers; for each, the signed links of a two-level structure for each axis
 *     signed   the link of a priority R-tree of the pieces that are in no layer
 *
 * A piece that stands still or takes no time is its own bounding rectangle, so the R-tree finds it
 * exactly, and it cuts no other piece. The R-tree also takes what the last layer turns away. */
#include "store/index/ordered_index.h"

#include "base/sort.h"
#include "store/index/piece_rtree.h"
#include "store/index/polylines.h"
#include "store/index/two_level.h"

#define LAYER_LIMIT 8

/* Probes are widened by what floating point can lose, here and in the exact test. */
#define POS_ROUNDING 2e-8   /* in steps of pos */
#define TIME_ROUNDING 1e-15 /* as a share of the time */

struct pieces {
    ARRAY_OF(struct edge_piece);
};

/* Leaves in `moving` what is still in no layer. */
static void put_layers(struct buffer *body, struct pieces *moving, struct buffer *file)
{
    int64_t links[LAYER_LIMIT][AXIS_COUNT];
    uint8_t count = 0;
    for (; count < LAYER_LIMIT && moving->count; count++) {
        struct fragments layer[AXIS_COUNT] = {0};
        moving->count = polylines_cut(moving->items, moving->count, layer);
        for (enum axis axis = 0; axis < AXIS_COUNT; axis++) {
            links[count][axis] = two_level_write(layer[axis].items, layer[axis].count, axis, file);
            ARRAY_FREE(&layer[axis]);
        }
    }
    buffer_put_u8(body, count);
    for (size_t i = 0; i < count; i++)
        for (enum axis axis = 0; axis < AXIS_COUNT; axis++)
            buffer_put_signed(body, links[i][axis]);
}

int64_t ordered_index_write(const struct edge_piece *pieces, size_t count, struct buffer *file)
{
    struct pieces moving = {0}, others = {0};
    int64_t slowest_ms = 0;
    for (size_t i = 0; i < count; i++) {
        struct line line = line_of(&pieces[i], AXIS_POS);
        if (line.dx && line.dy) {
            ARRAY_PUSH(&moving, pieces[i]);
            slowest_ms = MAX(slowest_ms, (llabs(line.dy) + line.dx - 1) / line.dx);
        } else {
            ARRAY_PUSH(&others, pieces[i]);
        }
    }
    struct buffer body = {0};
    buffer_put_varint(&body, (uint64_t)slowest_ms);
    put_layers(&body, &moving, file);
    for (size_t i = 0; i < moving.count; i++)
        ARRAY_PUSH(&others, moving.items[i]);
    SORT_BY(others.items, others.count, struct edge_piece, start_ms);
    buffer_put_signed(&body, piece_rtree_write(others.items, others.count, file));
    ARRAY_FREE(&moving);
    ARRAY_FREE(&others);
    return node_write(file, INDEX_ORDERED, &body);
}

/* At an instant a piece is in one place, so each span can be searched by itself. */
static bool search_instant(const struct edge_search *search, const struct node *root, int64_t link)
{
    int64_t time_ms = search->window.from_ms;
    for (size_t i = 0; i < search->spans.count; i++) {
        const struct span *span = &search->spans.items[i];
        struct edge_search one_span = *search;
        one_span.spans = (struct spans){span, 1};
        struct probe probe = {AXIS_TIME, time_ms, time_ms, span->low * POS_END - POS_ROUNDING,
                              span->high * POS_END + POS_ROUNDING};
        if (!two_level_search(&one_span, &probe, root, link))
            return false;
    }
    return true;
}

/* The order holds at whole steps of pos. The probe stands at the nearest, and is longer by the time
 * that the slowest piece needs from there. */
static bool search_place(struct edge_search *search, const struct node *root, int64_t link,
                         double slowest_ms)
{
    double place = search->spans.items[0].low;
    uint32_t pos = pos_nearest(place);
    double margin_ms = slowest_ms * (fabs(place * POS_END - pos) + POS_ROUNDING);
    struct probe probe = {AXIS_POS, pos, pos,
                          (double)search->window.from_ms * (1 - TIME_ROUNDING) - margin_ms,
                          (double)search->window.to_ms * (1 + TIME_ROUNDING) + margin_ms};
    return two_level_search(search, &probe, root, link);
}

static bool search_layer(struct edge_search *search, const struct node *root,
                         const int64_t links[AXIS_COUNT], double slowest_ms)
{
    struct window window = search->window;
    if (window.from_ms == window.to_ms)
        return search_instant(search, root, links[AXIS_TIME]);
    if (search->spans.count == 1 && search->spans.items[0].low == search->spans.items[0].high)
        return search_place(search, root, links[AXIS_POS], slowest_ms);
    struct probe band = {AXIS_TIME, window.from_ms, window.to_ms, -INFINITY, INFINITY};
    return two_level_search(search, &band, root, links[AXIS_TIME]);
}

bool ordered_index_search(struct edge_search *search, struct node *root)
{
    double slowest_ms = (double)cursor_varint(&root->body);
    for (unsigned layers = cursor_u8(&root->body); layers; layers--) {
        int64_t links[AXIS_COUNT];
        for (enum axis axis = 0; axis < AXIS_COUNT; axis++)
            links[axis] = cursor_signed(&root->body);
        if (!walk_check(&search->walk, root) || !search_layer(search, root, links, slowest_ms))
            return false;
    }
    int64_t link = cursor_signed(&root->body);
    struct node others;
    return walk_check(&search->walk, root) &&
           (link == LINK_NONE || (walk_follow(&search->walk, root, link, &others) &&
                                  piece_rtree_search(search, &others)));
}
