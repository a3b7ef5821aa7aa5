/* The backtest command, on simulated feeds. */
#include "tests/support/process.h"
#include "tests/support/testing.h"

static const char *simulated(const char *const *words, const char *name)
{
    struct outcome outcome = run_command(words);
    assert_exit(outcome, 0);
    return scratch_file(name, text_of(outcome.out));
}

static struct outcome backtest(const char *duration)
{
    const char *town = simulated(ARGS("milepost", "simulate", "--town"), "town.geojson");
    const char *feed = simulated(ARGS("milepost", "simulate", "--vehicles=300", "--duration",
                                      duration, "--start=2026-03-02T08:00:00Z"),
                                 "feed");
    return run_command(ARGS("milepost", "backtest", "--network", town, feed));
}

static void forecasts_beat_the_naive_guesses(void **state)
{
    (void)state;
    struct outcome outcome = backtest("27m");
    assert_exit(outcome, 0);
    assert_contains(outcome.out, "ETA, s");
    assert_contains(outcome.out, "speed, m/s");
    char *row = strstr(outcome.out, " 60 s");
    if (!row)
        fail_test("no row for a minute ahead in:\n%s", outcome.out);
    assert_true(strtod(row + strlen(" 60 s"), &row) > 20);
    double traffic_m = strtod(row, &row), linear_m = strtod(row, &row);
    double last_place_m = strtod(row, &row);
    assert_true(traffic_m > 0 && traffic_m < linear_m && traffic_m < last_place_m);
}

static void a_short_feed_is_refused(void **state)
{
    (void)state;
    struct outcome outcome = backtest("5m");
    assert_exit(outcome, 1);
    assert_contains(outcome.err, "at least 25 minutes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forecasts_beat_the_naive_guesses),
        cmocka_unit_test(a_short_feed_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
