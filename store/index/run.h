/* A run: up to 64 pieces of one edge, column by column.
 *
 *     u8       count
 *     u8       units: the power of ten in which times count, plus 16 times that of positions
 *     ranges   start and duration
 *     column   leg
 *     sparse   from_pos
 *     sparse   POS_END - to_pos
 *
 * A piece that covers its whole edge thus spends two bits on its positions. */
#ifndef STORE_INDEX_RUN_H
#define STORE_INDEX_RUN_H

#include "store/index/column.h"
#include "store/index/edge_index.h"

#define RUN_LIMIT COLUMN_LIMIT

/* Takes 1 to RUN_LIMIT pieces, and keeps their order. */
void run_write(struct buffer *out, const struct edge_piece *pieces, size_t count);

struct run {
    struct ranges times;
    struct column legs;
    struct sparse_column from_gaps, to_gaps; /* distances from the edge's two ends */
    uint64_t time_unit_ms, pos_unit;
};

/* A run is read in two steps, since the times alone often show that it is of no interest. It must
 * not be used if the cursor has failed. */
void run_read_times(struct cursor *cursor, struct run *run);
void run_read_rest(struct cursor *cursor, struct run *run);

/* The mask of the pieces that meet a window, which lies within 0..TIME_MAX. */
uint64_t run_meeting(const struct run *run, struct window window);

/* Returns false if what is stored is no piece. */
static inline bool run_piece(const struct run *run, size_t row, struct edge_piece *out)
{
    uint64_t start_ms = (uint64_t)column_at(&run->times.starts, row) * run->time_unit_ms;
    uint64_t end_ms = start_ms + (uint64_t)column_at(&run->times.lengths, row) * run->time_unit_ms;
    uint64_t from_pos = (uint64_t)sparse_column_at(&run->from_gaps, row) * run->pos_unit;
    uint64_t to_pos = POS_END - (uint64_t)sparse_column_at(&run->to_gaps, row) * run->pos_unit;
    *out = (struct edge_piece){(int64_t)start_ms, (int64_t)end_ms, (uint32_t)from_pos,
                               (uint32_t)to_pos, (uint32_t)column_at(&run->legs, row)};
    return start_ms <= end_ms && end_ms <= TIME_MAX && from_pos <= POS_END && to_pos <= POS_END;
}

#endif
