#include "store/index/run.h"

#include "base/memory.h"
#include "base/pace.h"

#define POS_POWER_SHIFT 4

static const uint32_t POWERS_OF_TEN[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};

static bool all_multiples_of_ten(const int64_t *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if ((uint64_t)values[i] % 10)
            return false;
    return true;
}

/* Divides the values by the greatest power of ten that divides them all, and returns which. */
static unsigned factor_out_tens(int64_t *values, size_t count)
{
    int64_t used_bits = 0;
    for (size_t i = 0; i < count; i++)
        used_bits |= values[i];
    unsigned power = 0;
    while (used_bits && power + 1 < COUNT_OF(POWERS_OF_TEN) &&
           all_multiples_of_ten(values, count)) {
        for (size_t i = 0; i < count; i++)
            values[i] = (int64_t)((uint64_t)values[i] / 10);
        power++;
    }
    return power;
}

void run_write(struct buffer *out, const struct edge_piece *pieces, size_t count)
{
    /* Two columns that share a unit stand in one array, one after the other. */
    int64_t times[2 * RUN_LIMIT] = {0}, gaps[2 * RUN_LIMIT] = {0}, legs[RUN_LIMIT];
    pace_step();
    for (size_t i = 0; i < count; i++) {
        times[i] = pieces[i].start_ms;
        times[count + i] = pieces[i].end_ms - pieces[i].start_ms;
        gaps[i] = pieces[i].from_pos;
        gaps[count + i] = POS_END - pieces[i].to_pos;
        legs[i] = pieces[i].leg;
    }
    unsigned time_power = factor_out_tens(times, 2 * count);
    unsigned pos_power = factor_out_tens(gaps, 2 * count);
    buffer_put_u8(out, (uint8_t)count);
    buffer_put_u8(out, (uint8_t)(time_power | pos_power << POS_POWER_SHIFT));
    column_write(out, times, count);
    column_write(out, times + count, count);
    column_write(out, legs, count);
    sparse_column_write(out, gaps, count);
    sparse_column_write(out, gaps + count, count);
}

void run_read_times(struct cursor *cursor, struct run *run)
{
    size_t count = cursor_u8(cursor);
    unsigned powers = cursor_u8(cursor);
    if (count < 1 || count > RUN_LIMIT)
        cursor_fail(cursor);
    run->time_unit_ms = POWERS_OF_TEN[powers % COUNT_OF(POWERS_OF_TEN)];
    run->pos_unit = POWERS_OF_TEN[(powers >> POS_POWER_SHIFT) % COUNT_OF(POWERS_OF_TEN)];
    run->times = ranges_read(cursor, count);
}

void run_read_rest(struct cursor *cursor, struct run *run)
{
    run->legs = column_read(cursor, run->times.count);
    run->from_gaps = sparse_column_read(cursor);
    run->to_gaps = sparse_column_read(cursor);
}

uint64_t run_meeting(const struct run *run, struct window window)
{
    int64_t unit_ms = (int64_t)run->time_unit_ms;
    return ranges_meeting(&run->times, (window.from_ms + unit_ms - 1) / unit_ms,
                          window.to_ms / unit_ms);
}
