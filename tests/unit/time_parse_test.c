#include "base/time_parse.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "base/memory.h"
#include "base/random.h"
#include "tests/support/testing.h"

#define EIGHT_MS INT64_C(1772438400000) /* 2026-03-02T08:00:00Z */

static const struct time_zone *zone_of(const char *name)
{
    struct error err;
    const struct time_zone *zone = NULL;
    if (name)
        assert_ok(time_zone_find(text_of(name), &zone, &err));
    return zone;
}

static void test_one_instant_in_many_spellings(void **state)
{
    (void)state;
    static const char *const spellings[] = {"2026-03-02T08:00:00Z",
                                            "2026-03-02t08:00:00z",
                                            "2026-03-02 08:00:00 UTC",
                                            "2026-03-02T13:30:00+05:30",
                                            "2026-03-02T09:00:00 01:00",
                                            "2026-03-02T03:00:00-0500",
                                            "2026-03-02 10:00:00 +02",
                                            "2026-03-02T08:00Z",
                                            "2026-03-02T07:59:59.9996Z",
                                            "2026-03-02T07:59:60Z",
                                            "1772438400",
                                            "1772438400000",
                                            "1772438400.0",
                                            "1.7724384e9",
                                            "1772438399.99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        struct error err;
        int64_t time_ms;
        assert_ok(time_parse(text_of(spellings[i]), NULL, &time_ms, &err));
        assert_int_equal(time_ms, EIGHT_MS);
    }
}

static void test_every_millisecond_survives(void **state)
{
    (void)state;
    struct random random = {1};
    for (int i = 0; i < 20000; i++) {
        struct error err;
        int64_t time_ms = (int64_t)(random_next(&random) % 100000000000000U), read_ms;
        char seconds[32];
        snprintf(seconds, sizeof seconds, "%" PRId64 ".%03d", time_ms / 1000,
                 (int)(time_ms % 1000));
        assert_ok(time_parse(text_of(seconds), NULL, &read_ms, &err));
        assert_int_equal(read_ms, time_ms);
        assert_ok(time_parse(text_of(time_format(time_ms).string), NULL, &read_ms, &err));
        assert_int_equal(read_ms, time_ms);
    }
}

static void test_refusals_name_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][3] = {{"2026-03-02T08:00:00", NULL, "--timezone"},
                                           {"2026-03-29T02:30:00", "Europe/Berlin", "skipped"},
                                           {"2026-10-25T02:30:00", "Europe/Berlin", "twice"},
                                           {"2026-03-02", "UTC", "no time of day"},
                                           {"2026-02-29T08:00:00Z", NULL, "does not exist"},
                                           {"2026-03-02T24:00:00Z", NULL, "not a time"},
                                           {"2026-03-02T08:00:00+25:00", NULL, "not a time"},
                                           {"02/03/2026 08:00Z", NULL, "not a time"},
                                           {"1969-12-31T23:59:59Z", NULL, "outside the years"},
                                           {"-1", NULL, "outside the years"},
                                           {"1e999", NULL, "outside the years"},
                                           {"1772438400000000", NULL, "outside the years"},
                                           {"nan", NULL, "not a time"},
                                           {"inf", NULL, "not a time"},
                                           {"now", NULL, "not a time"},
                                           {"", NULL, "not a time"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        int64_t time_ms;
        assert_int_equal(time_parse(text_of(cases[i][0]), zone_of(cases[i][1]), &time_ms, &err),
                         ERR_INVALID);
        assert_contains(err.message, cases[i][2]);
    }
}

/* Past 2037 the zone files have only their rules. */
static void test_zones_agree_with_the_c_library(void **state)
{
    (void)state;
    static const char *const names[] = {"Europe/Berlin", "Europe/Dublin",       "America/New_York",
                                        "America/Nuuk",  "Australia/Lord_Howe", "Asia/Kolkata",
                                        "Pacific/Apia",  "Africa/Casablanca"};
    struct random random = {2};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const struct time_zone *zone = zone_of(names[i]);
        setenv("TZ", names[i], 1);
        tzset();
        int repeated = 0;
        for (int round = 0; round < 20000; round++) {
            time_t instant = random_below(&random, 4000000000U);
            struct tm local;
            localtime_r(&instant, &local);
            struct error err;
            int64_t time_ms;
            if (time_zone_resolve(zone, (instant + local.tm_gmtoff) * 1000, &time_ms, &err)) {
                assert_contains(err.message, "twice");
                repeated++;
            } else {
                assert_int_equal(time_ms, instant * 1000);
            }
        }
        assert_in_range(repeated, 0, 12);
    }
}

static void test_zone_names(void **state)
{
    (void)state;
    assert_ptr_equal(zone_of("+05:30"), zone_of(" 05:30"));
    static const char *const wrong[] = {"",     "Mars/Olympus", "Europe", "Europe/../UTC",
                                        "/UTC", "+24"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct error err;
        const struct time_zone *zone;
        assert_int_equal(time_zone_find(text_of(wrong[i]), &zone, &err), ERR_INVALID);
    }
}

static void test_dates_as_files_have_them(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        enum date_format format;
    } cases[] = {{"2026/03/02 21:00", DATE_FORMAT_NONE},
                 {"2-Mar-2026 21:00:00", DATE_FORMAT_NONE},
                 {"March 2, 2026, 9:00 PM", DATE_FORMAT_DMY},
                 {"02.03.2026 21:00:00,000", DATE_FORMAT_DMY},
                 {"3/3/26 12:00 am +16:00", DATE_FORMAT_MDY},
                 {"26-03-02 21:00", DATE_FORMAT_YMD},
                 {"46083.875", DATE_FORMAT_SERIAL}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        int64_t time_ms;
        assert_ok(time_parse_dated(text_of(cases[i].text), zone_of("Pacific/Auckland"),
                                   cases[i].format, &time_ms, &err));
        assert_int_equal(time_ms, EIGHT_MS);
    }
}

static void test_relative_times_and_durations(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int64_t shift_ms;
    } cases[] = {{"now", 0},
                 {"now+5m", 300000},
                 {"now 5m", 300000},
                 {"now-90", -90000},
                 {"now-1h30m", -5400000},
                 {"now+0.25s", 250},
                 {"now+1.5h", 5400000},
                 {"now-7d", -7 * DAY_MS},
                 {"now+20ms", 20},
                 {"now-9000w", -EIGHT_MS},
                 {"1772438401", 1000}};
    struct error err;
    int64_t time_ms;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_ok(time_parse_relative(text_of(cases[i].text), NULL, EIGHT_MS, &time_ms, &err));
        assert_int_equal(time_ms, EIGHT_MS + cases[i].shift_ms);
    }
    static const char *const wrong[] = {"",   "m",   "-5s",   "1h30", "5x",
                                        "6M", "nan", "1e999", "1e15d"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_int_equal(duration_parse(text_of(wrong[i]), &time_ms, &err), ERR_INVALID);
    assert_int_equal(time_parse_relative(TEXT("now5m"), NULL, 0, &time_ms, &err), ERR_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_one_instant_in_many_spellings),
        cmocka_unit_test(test_every_millisecond_survives),
        cmocka_unit_test(test_refusals_name_the_cause),
        cmocka_unit_test(test_zones_agree_with_the_c_library),
        cmocka_unit_test(test_zone_names),
        cmocka_unit_test(test_dates_as_files_have_them),
        cmocka_unit_test(test_relative_times_and_durations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
