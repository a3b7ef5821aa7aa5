/* The JSON writer, rows, cursors and the order of ids. */
#include "tests/support/testing.h"

#include <jansson.h>

#include "api/http/row.h"
#include "api/query/order.h"
#include "base/random.h"

static void assert_written(struct buffer *out, const char *expected)
{
    buffer_put_u8(out, 0);
    assert_string_equal(out->data, expected);
    buffer_free(out);
}

static void commas_come_by_themselves(void **state)
{
    (void)state;
    struct buffer out = {0};
    json_begin(&out, '{');
    json_begin(json_key(&out, "a"), '[');
    json_put_integer(&out, INT64_MIN);
    json_put_string(&out, "x,");
    json_put_boolean(&out, true);
    json_put_time(&out, TIME_NONE);
    json_end(&out, ']');
    json_put_time(json_key_text(&out, TEXT("\"")), 1772438400250);
    json_end(&out, '}');
    assert_written(&out, "{\"a\":[-9223372036854775808,\"x,\",true,null],"
                         "\"\\\"\":\"2026-03-02T08:00:00.250Z\"}");
}

static void numbers_are_short(void **state)
{
    (void)state;
    const double values[] = {8.3, -0.0004, 0.05, -13, 0.9996, 1e20, NAN, -INFINITY};
    struct buffer out = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        json_put_number(&out, values[i], 3);
    assert_written(&out, "8.3,0,0.05,-13,1,1e+20,null,null");
}

static void numbers_read_back(void **state)
{
    (void)state;
    struct random random = {1};
    struct buffer out = {0};
    for (int i = 0; i < 20000; i++) {
        double value = random_between(&random, -1, 1) * pow(10, random_below(&random, 20)), read;
        int decimals = (int)random_below(&random, 10);
        out.size = 0;
        json_put_number(&out, value, decimals);
        assert_true(text_to_number(buffer_text(&out), &read));
        assert_near(read, value, 0.5 * pow(10, -decimals) + fabs(value) * 1e-15);
    }
    buffer_free(&out);
}

static void any_bytes_make_a_valid_string(void **state)
{
    (void)state;
    static const char alphabet[] = "a\"\\\n\x01\x7f\xc3\xbc\xe2\x82\xac\xed\xa0\xf0\x9f\xff";
    struct random random = {2};
    struct buffer out = {0};
    for (int i = 0; i < 20000; i++) {
        char bytes[6];
        struct text text = {bytes, random_below(&random, sizeof bytes)};
        for (size_t at = 0; at < text.size; at++)
            bytes[at] = alphabet[random_below(&random, sizeof alphabet)];
        out.size = 0;
        json_put_text(&out, text);
        json_t *read = json_loadb(out.data, out.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        assert_non_null(read);
        struct text back = {json_string_value(read), json_string_length(read)};
        assert_int_equal(text_equal(text, back), text_is_utf8(text));
        json_decref(read);
    }
    buffer_free(&out);
}

static void assert_row(enum format format, const char *id, const char *expected)
{
    static const struct field fields[] = {
        {.name = "id"}, {.name = "lon"}, {.name = "lat"}, {.name = "a_rather_long_name"}, {0}};
    struct buffer out = {0};
    struct row row;
    row_prepare(&row, format, fields);
    row_begin(&row, &out);
    row_text(&row, text_of(id));
    row_point(&row, (struct point){-3.5, 40});
    row_number(&row, NAN, 3);
    row_end(&row);
    row_free(&row);
    assert_written(&out, expected);
}

static void rows_take_three_forms(void **state)
{
    (void)state;
    assert_row(FORMAT_JSON, "x",
               "{\"id\":\"x\",\"lon\":-3.5,\"lat\":40,\"a_rather_long_name\":null}");
    assert_row(FORMAT_CSV, "x", "x,-3.5,40,\r\n");
    assert_row(FORMAT_GEOJSON, "x",
               "{\"type\":\"Feature\",\"properties\":{\"id\":\"x\",\"lon\":-3.5,\"lat\":40,"
               "\"a_rather_long_name\":null},"
               "\"geometry\":{\"type\":\"Point\",\"coordinates\":[-3.5,40]}}");
}

static void csv_text_stays_text(void **state)
{
    (void)state;
    assert_row(FORMAT_CSV, "=1+1", "\"'=1+1\",-3.5,40,\r\n");
    assert_row(FORMAT_CSV, "-2+SUM(A1)", "\"'-2+SUM(A1)\",-3.5,40,\r\n");
    assert_row(FORMAT_CSV, "@x", "\"'@x\",-3.5,40,\r\n");
    assert_row(FORMAT_CSV, "-8056#0", "-8056#0,-3.5,40,\r\n");
    assert_row(FORMAT_CSV, "a,\"b\"\n", "\"a,\"\"b\"\"\n\",-3.5,40,\r\n");
    assert_row(FORMAT_CSV, "M\xfc", "M\xef\xbf\xbd,-3.5,40,\r\n");
}

static void cursors_come_back_whole_or_not_at_all(void **state)
{
    (void)state;
    struct arena arena = {0};
    struct page_cursor sent = {1772438400250, true, {-7, TEXT("Müller 1"), 3}}, read;
    struct text digits = page_cursor_encode(sent, "/a", &arena);
    assert_true(page_cursor_decode(digits, "/a", &arena, &read));
    assert_true(read.resumes && read.now_ms == sent.now_ms);
    assert_int_equal(sort_key_compare(read.after, sent.after), 0);
    assert_false(page_cursor_decode(digits, "/b", &arena, &read));
    for (size_t size = 0; size < digits.size; size++)
        assert_false(page_cursor_decode((struct text){digits.data, size}, "/a", &arena, &read));

    digits = page_cursor_encode((struct page_cursor){.now_ms = 5}, "/a", &arena);
    assert_true(page_cursor_decode(digits, "/a", &arena, &read));
    assert_true(!read.resumes && read.now_ms == 5);
    arena_free(&arena);
}

static int compare_texts(const void *a, const void *b)
{
    return text_compare(*(const struct text *)a, *(const struct text *)b);
}

static void ids_are_sorted_and_weeded_as_with_qsort(void **state)
{
    (void)state;
    struct random random = {3};
    for (uint32_t round = 0; round < 60; round++) {
        struct arena arena = {0};
        size_t count = (size_t)round * round, shared = random_below(&random, 20);
        struct text *texts = memory_new(count, sizeof *texts);
        for (size_t i = 0; i < count; i++) {
            size_t size = random_below(&random, 30);
            char *bytes = arena_new(&arena, size);
            for (size_t at = 0; at < size; at++)
                bytes[at] = "v\xff\x01"[at < shared ? 0 : random_below(&random, 4)];
            texts[i] = (struct text){bytes, size};
        }
        uint32_t *order = order_texts(texts, count);
        struct text *sorted = memory_copy(texts, count, sizeof *texts);
        qsort(sorted, count, sizeof *sorted, compare_texts);
        for (size_t i = 0; i < count; i++)
            assert_true(text_equal(texts[order[i]], sorted[i]));

        size_t distinct = 0;
        for (size_t i = 0; i < count; i++)
            if (i == 0 || !text_equal(sorted[i], sorted[distinct - 1]))
                sorted[distinct++] = sorted[i];
        assert_int_equal(keep_distinct_texts(texts, count), distinct);
        qsort(texts, distinct, sizeof *texts, compare_texts);
        for (size_t i = 0; i < distinct; i++)
            assert_true(text_equal(texts[i], sorted[i]));
        free(sorted);
        free(order);
        free(texts);
        arena_free(&arena);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commas_come_by_themselves),
        cmocka_unit_test(numbers_are_short),
        cmocka_unit_test(numbers_read_back),
        cmocka_unit_test(any_bytes_make_a_valid_string),
        cmocka_unit_test(rows_take_three_forms),
        cmocka_unit_test(csv_text_stays_text),
        cmocka_unit_test(cursors_come_back_whole_or_not_at_all),
        cmocka_unit_test(ids_are_sorted_and_weeded_as_with_qsort),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
