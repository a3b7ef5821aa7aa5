#include "ingest/decode/survey.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#define HEAD "\"id\":\"s\",\"time\":1772438400,\"region\":[[0,0],[1,0],[0,1]]"

static void assert_text(struct text text, const char *expected)
{
    assert_string_equal(kept_printf("%.*s", TEXT_ARGS(text)), expected);
}

static void reads_members_in_any_order_and_keeps_properties_as_written(void **state)
{
    (void)state;
    struct text json = TEXT(
        "\xef\xbb\xbf {\r\n \"points\" : [ {\"lat\":2,\"note\" : \"a,\\\"]:}\\\\\", \"lon\":1e0,\n"
        "\"\\u0069d\":90071992547409931234,\"n\":[8.30,{\"big\":123456789012345678901}],"
        "\"speed\":8.3},\t{\"id\":\"M\\u00fcller\",\"lon\":-1,\"lat\":0,\"speed\":null} ],"
        "\"vendor\":{\"x\":[1,2]},\"time\":\"2026-03-02T09:00:00.25+01:00\","
        "\"region\":[[0,0,12],[1.5,0],[0,1]],\"id\":7}\n");
    struct decoded_survey decoded;
    struct error err;
    assert_ok(decode_survey(json, NULL, &decoded, &err));
    const struct survey *survey = &decoded.survey;
    assert_text(survey->id, "7");
    assert_int_equal(survey->time_ms, 1772438400250);
    assert_int_equal(survey->corner_count, 3);
    assert_near(survey->corners[1].lon, 1.5, 0);
    assert_int_equal(survey->point_count, 2);
    assert_text(survey->points[0].id, "90071992547409931234");
    assert_near(survey->points[0].point.lat, 2, 0);
    assert_near(survey->points[0].speed_mps, 8.3, 0);
    assert_text(survey->points[0].properties,
                "{\"note\":\"a,\\\"]:}\\\\\",\"n\":[8.30,{\"big\":123456789012345678901}]}");
    assert_text(survey->points[1].id, "M\xc3\xbcller");
    assert_true(isnan(survey->points[1].speed_mps));
    assert_int_equal(survey->points[1].properties.size, 0);
    decoded_survey_free(&decoded);
}

static void assert_refused(struct text json, enum err_code code, const char *cause)
{
    struct decoded_survey decoded;
    struct error err = {0};
    assert_int_equal(decode_survey(json, NULL, &decoded, &err), code);
    assert_contains(err.message, cause);
    decoded_survey_free(&decoded);
}

static void names_what_is_wrong(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "one whole JSON object"},
        {"[]", "one whole JSON object"},
        {"{}", "id is missing"},
        {"{" HEAD "}", "points is missing"},
        {"{" HEAD ",\"points\":[],}", "expected \"name\": value"},
        {"{" HEAD ",\"points\":[]}\n{" HEAD ",\"points\":[]}", "one whole JSON object"},
        {"{" HEAD ",\"points\":{}}", "points: give an array"},
        {"{" HEAD ",\"id\":\"t\"}", "id is given twice"},
        {"{\"id\":1.5}", "id: give a string or an integer, not 1.5"},
        {"{\"time\":\"2026-03-02T08:00:00\"}", "time: "},
        {"{\"region\":[[[0,0],[1,0],[0,1]]]}", "region: give one array of corners"},
        {"{\"other\":nope}", "not valid JSON at byte 13"},
        {"{" HEAD ",\"points\":[[0,0]]}", "point 1: give an object"},
        {"{" HEAD ",\"points\":[{\"id\":1,\"lon\":0,\"lat\":0},]}", "point 2: not valid JSON"},
        {"{" HEAD ",\"points\":[{\"id\":1,\"lon\":0}]}", "point 1: lat is missing"},
        {"{" HEAD ",\"points\":[{\"lon\":\"0\"}]}", "point 1: lon: give a number"},
        {"{" HEAD ",\"points\":[{\"lon\":1e999}]}", "point 1: not valid JSON"},
        {"{" HEAD ",\"points\":[{\"speed\":NaN}]}", "point 1: not valid JSON"},
        {"{" HEAD ",\"points\":[{\"a\":1,\"a\":2}]}", "duplicate"},
        {"{" HEAD ",\"points\":[{\"survey\":1}]}", "survey: answers use this name"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(text_of(cases[i][0]), ERR_INVALID, cases[i][1]);
    assert_refused(text_of(kept_printf("{\"id\":\"%70000s\"}", "")), ERR_TOO_LARGE, "the limit is");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_members_in_any_order_and_keeps_properties_as_written),
        cmocka_unit_test(names_what_is_wrong),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
