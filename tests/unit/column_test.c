#include "store/index/column.h"

#include "base/random.h"
#include "tests/support/testing.h"

#define SLACK 64

/* Values around zero that take up to `width` bits, of which a third are zero. */
static void fill(int64_t *values, size_t count, unsigned width, struct random *random)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = width && random_below(random, 3) ? random_next(random) >> (64 - width) : 0;
        values[i] = bits ? (int64_t)bits - (INT64_C(1) << width) / 2 : 0;
    }
}

/* Adds the bytes that a reader may load past the end, which must not matter. */
static struct cursor cursor_with_slack(struct buffer *bytes)
{
    memset(buffer_reserve(bytes, SLACK), 0xff, SLACK);
    return cursor_over(buffer_text(bytes));
}

static void columns_of_every_size_come_back(void **state)
{
    (void)state;
    struct random random = {1};
    for (unsigned width = 0; width <= COLUMN_WIDTH_LIMIT; width++)
        for (size_t count = 1; count <= COLUMN_LIMIT; count++) {
            int64_t values[COLUMN_LIMIT];
            fill(values, count, width, &random);
            struct buffer bytes = {0};
            column_write(&bytes, values, count);
            sparse_column_write(&bytes, values, count);
            struct cursor cursor = cursor_with_slack(&bytes);
            struct column dense = column_read(&cursor, count);
            struct sparse_column sparse = sparse_column_read(&cursor);
            assert_false(cursor.failed || cursor_left(&cursor));
            for (size_t row = 0; row < count; row++) {
                assert_int_equal(column_at(&dense, row), values[row]);
                assert_int_equal(sparse_column_at(&sparse, row), values[row]);
            }
            buffer_free(&bytes);
        }
}

static void compare_filters(const struct ranges *ranges, const int64_t *starts,
                            const int64_t *lengths, int64_t low, int64_t high)
{
    uint64_t expected = 0;
    for (size_t row = 0; row < ranges->count; row++)
        if (starts[row] <= high && starts[row] + lengths[row] >= low)
            expected |= UINT64_C(1) << row;
    assert_int_equal(ranges_meeting(ranges, low, high), expected);
    assert_int_equal(ranges_meeting_portable(ranges, low, high), expected);
}

static void both_filters_agree_with_a_scan(void **state)
{
    (void)state;
    struct random random = {2};
    for (int round = 0; round < 4000; round++) {
        uint32_t count = 1 + random_below(&random, COLUMN_LIMIT);
        int64_t starts[COLUMN_LIMIT] = {0}, lengths[COLUMN_LIMIT] = {0};
        fill(starts, count, random_below(&random, 34), &random);
        fill(lengths, count, random_below(&random, 34), &random);
        for (size_t row = 0; row < count; row++)
            lengths[row] = llabs(lengths[row]) + round % 3;
        struct buffer bytes = {0};
        column_write(&bytes, starts, count);
        column_write(&bytes, lengths, count);
        struct cursor cursor = cursor_with_slack(&bytes);
        struct ranges ranges = ranges_read(&cursor, count);

        size_t row = random_below(&random, count);
        for (int64_t step = -1; step <= 1; step++) {
            int64_t start = starts[row] + step, end = start + lengths[row];
            compare_filters(&ranges, starts, lengths, start, start);
            compare_filters(&ranges, starts, lengths, end, COLUMN_VALUE_LIMIT);
            compare_filters(&ranges, starts, lengths, -COLUMN_VALUE_LIMIT, start);
        }
        buffer_free(&bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(columns_of_every_size_come_back),
        cmocka_unit_test(both_filters_agree_with_a_scan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
