#include "store/index/fragment.h"

void fragment_run_write(struct buffer *out, const struct fragment *fragments, size_t count,
                        enum axis axis)
{
    struct edge_piece pieces[RUN_LIMIT] = {0};
    int64_t low_cuts[RUN_LIMIT], high_cuts[RUN_LIMIT];
    for (size_t i = 0; i < count; i++) {
        pieces[i] = fragments[i].piece;
        struct line line = line_of(&pieces[i], axis);
        low_cuts[i] = fragments[i].low - line.x;
        high_cuts[i] = line.x + line.dx - fragments[i].high;
    }
    run_write(out, pieces, count);
    sparse_column_write(out, low_cuts, count);
    sparse_column_write(out, high_cuts, count);
}

void fragment_run_read(struct cursor *cursor, struct fragment_run *run)
{
    run_read_times(cursor, &run->pieces);
    run_read_rest(cursor, &run->pieces);
    run->low_cuts = sparse_column_read(cursor);
    run->high_cuts = sparse_column_read(cursor);
}

bool fragment_run_at(const struct fragment_run *run, size_t row, enum axis axis,
                     struct fragment *out)
{
    if (!run_piece(&run->pieces, row, &out->piece))
        return false;
    struct line line = line_of(&out->piece, axis);
    out->low = line.x + sparse_column_at(&run->low_cuts, row);
    out->high = line.x + line.dx - sparse_column_at(&run->high_cuts, row);
    return line.dx > 0;
}
