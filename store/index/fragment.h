/* Pieces as line segments in the plane of time and pos, and the fragments that they are cut into.
 *
 * Either axis can serve as x, and the other is then y. Only pieces that both take time and cover
 * distance come here, so no line is parallel to an axis. */
#ifndef STORE_INDEX_FRAGMENT_H
#define STORE_INDEX_FRAGMENT_H

#include "base/array.h"
#include "store/index/run.h"

enum axis {
    AXIS_TIME,
    AXIS_POS,
    AXIS_COUNT
};

/* From (x, y) to (x + dx, y + dy), where dx > 0. */
struct line {
    int64_t x, y, dx, dy;
};

static inline struct line line_of(const struct edge_piece *piece, enum axis axis)
{
    int64_t duration_ms = piece->end_ms - piece->start_ms;
    int64_t advance = (int64_t)piece->to_pos - piece->from_pos;
    if (axis == AXIS_TIME)
        return (struct line){piece->start_ms, piece->from_pos, duration_ms, advance};
    if (advance > 0)
        return (struct line){piece->from_pos, piece->start_ms, advance, duration_ms};
    return (struct line){piece->to_pos, piece->end_ms, -advance, -duration_ms};
}

/* These two have the sign of a's y less b's at an x that both cover, and of a's slope less b's. The
 * first grows by the second with each step in x. They are exact: times have 48 bits and positions
 * 24, so no product has more than 121. */
static inline __int128 line_gap(struct line a, struct line b, int64_t x)
{
    return ((__int128)a.y * a.dx + (__int128)a.dy * (x - a.x)) * b.dx -
           ((__int128)b.y * b.dx + (__int128)b.dy * (x - b.x)) * a.dx;
}

static inline __int128 line_gap_growth(struct line a, struct line b)
{
    return (__int128)a.dy * b.dx - (__int128)b.dy * a.dx;
}

/* The part of a piece over the whole numbers low..high of x. It carries the whole piece. */
struct fragment {
    struct edge_piece piece;
    int64_t low, high;
};

struct fragments {
    ARRAY_OF(struct fragment);
};

/* A run of the fragments' pieces, and two sparse columns of what is cut off at either end. */
struct fragment_run {
    struct run pieces;
    struct sparse_column low_cuts, high_cuts;
};

/* Takes 1 to RUN_LIMIT fragments, and keeps their order. */
void fragment_run_write(struct buffer *out, const struct fragment *fragments, size_t count,
                        enum axis axis);

/* The run must not be used if the cursor has failed. */
void fragment_run_read(struct cursor *cursor, struct fragment_run *run);

/* Returns false if what is stored is no fragment. */
bool fragment_run_at(const struct fragment_run *run, size_t row, enum axis axis,
                     struct fragment *out);

#endif
