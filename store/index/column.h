/* Columns: whole numbers packed in as few bits as their range needs, each readable by itself.
 *
 *     column         signed varint least value; unless there is only one value, u8 width and then
 *                    each value less the least, in that many bits, lowest bit first
 *     sparse column  varint mask of the values that are not zero; unless it is 0, their column
 *
 * The reader knows the count. Readers load up to 64 bytes past a column, as blocks_read allows. */
#ifndef STORE_INDEX_COLUMN_H
#define STORE_INDEX_COLUMN_H

#include "base/buffer.h"

#define COLUMN_LIMIT 64 /* values in a column whose rows are named by the bits of a mask */
#define COLUMN_WIDTH_LIMIT 56
#define COLUMN_VALUE_LIMIT (INT64_C(1) << (COLUMN_WIDTH_LIMIT - 1))

struct column {
    const char *bits;
    int64_t least;
    unsigned width;
};

struct sparse_column {
    uint64_t present;
    struct column values;
};

/* Takes count >= 1 values, each of a magnitude below COLUMN_VALUE_LIMIT. */
void column_write(struct buffer *out, const int64_t *values, size_t count);

/* Takes up to COLUMN_LIMIT values. */
void sparse_column_write(struct buffer *out, const int64_t *values, size_t count);

/* Whatever the bytes, no value that is read has a magnitude of 2^57, so that sums are safe. The
 * column must not be used if the cursor has failed. */
static inline struct column column_read(struct cursor *cursor, size_t count)
{
    int64_t least = cursor_signed(cursor);
    unsigned width = count > 1 ? cursor_u8(cursor) : 0;
    if (width > COLUMN_WIDTH_LIMIT || least <= -COLUMN_VALUE_LIMIT || least >= COLUMN_VALUE_LIMIT)
        cursor_fail(cursor);
    return (struct column){cursor_take(cursor, (count * width + 7) / 8).data, least, width};
}

static inline struct sparse_column sparse_column_read(struct cursor *cursor)
{
    struct sparse_column column = {.present = cursor_varint(cursor)};
    if (column.present)
        column.values = column_read(cursor, (size_t)__builtin_popcountll(column.present));
    return column;
}

static inline int64_t column_at(const struct column *column, size_t row)
{
    size_t bit = row * column->width;
    uint64_t mask = (UINT64_C(1) << column->width) - 1;
    return column->least + (int64_t)(load_u64(column->bits + bit / 8) >> bit % 8 & mask);
}

static inline int64_t sparse_column_at(const struct sparse_column *column, size_t row)
{
    uint64_t bit = UINT64_C(1) << row;
    if (!(column->present & bit))
        return 0;
    return column_at(&column->values, (size_t)__builtin_popcountll(column->present & (bit - 1)));
}

/* The mask of rows 0 to count - 1. */
static inline uint64_t rows_all(size_t count)
{
    return count < COLUMN_LIMIT ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

/* Takes the lowest row out of a mask that is not empty. */
static inline size_t rows_take(uint64_t *rows)
{
    size_t row = (size_t)__builtin_ctzll(*rows);
    *rows &= *rows - 1;
    return row;
}

/* Up to COLUMN_LIMIT closed ranges, stored as a column of starts and a column of lengths. */
struct ranges {
    struct column starts, lengths;
    size_t count;
};

static inline struct ranges ranges_read(struct cursor *cursor, size_t count)
{
    struct ranges ranges = {.starts = column_read(cursor, count), .count = count};
    ranges.lengths = column_read(cursor, count);
    return ranges;
}

/* The mask of the ranges that meet low..high, both of a magnitude up to COLUMN_VALUE_LIMIT. Uses
 * AVX2 if the processor has it, and otherwise the portable version. */
uint64_t ranges_meeting(const struct ranges *ranges, int64_t low, int64_t high);
uint64_t ranges_meeting_portable(const struct ranges *ranges, int64_t low, int64_t high);

#endif
