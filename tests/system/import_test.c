#include <unistd.h>

#include "base/memory.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define EVENTS                                                                                     \
    "vehicle,event,edge,time\n"                                                                    \
    "9007199254740993,enter,a,2026-03-02 09:00:00\n"                                               \
    "9007199254740993,exit,a,2026-03-02 09:01:40\n"

#define FIX(time, place) "{\"vehicle\":\"van\",\"time\":" time "," place "}\n"
#define ON_A "\"lon\":13.405,\"lat\":52.5"

static struct outcome import(const struct test_server *server, const char *path, const char *more)
{
    return run_command(ARGS("milepost", "import", "--network", server->network, "--data",
                            server->data, "--timezone", "Europe/Berlin", path, more));
}

static void test_imported_history_is_served(void **state)
{
    (void)state;
    struct test_server *server = test_server_new();
    const char *path = scratch_file("events.csv", TEXT(EVENTS));
    assert_exit(import(server, path, path), 0);
    test_server_restart(server, NULL);
    json_t *answer = test_server_get(server, "/v1/vehicles?at=2026-03-02T08:00:25Z").json;
    assert_near(json_number_at(answer, "count"), 1, 0);
    assert_string_equal(json_string_at(answer, "vehicles.0.id"), "9007199254740993");
    assert_near(json_number_at(answer, "vehicles.0.pos"), 0.25, 1e-6);
    test_server_stop(server);
}

static void test_refusals_are_listed_and_the_rest_is_stored(void **state)
{
    (void)state;
    struct test_server *server = test_server_new();
    const char *path = scratch_file(
        "fixes.jsonl", TEXT(FIX("99999999999", ON_A) FIX("1772438399", "\"lon\":0,\"lat\":0") FIX(
                           "1772438400", ON_A) FIX("1772438401", "\"lon\":52.5,\"lat\":13.405")));
    struct outcome outcome = import(server, path, NULL);
    assert_exit(outcome, 1);
    assert_contains(outcome.out, "25.00%\n  matched to roads");
    assert_contains(outcome.err, "fixes.jsonl: line 1: time 5138");
    assert_contains(outcome.err, "look swapped");
    assert_contains(outcome.err, "3 of 4 updates were refused");
    test_server_restart(server, ARGS("--clock", "feed"));
    json_t *van = test_server_get(server, "/v1/vehicles/van").json;
    assert_string_equal(json_string_at(van, "time"), "2026-03-02T08:00:00.000Z");
    test_server_stop(server);
}

static void test_one_doubtful_file_keeps_all_from_being_stored(void **state)
{
    (void)state;
    struct test_server *server = test_server_new();
    const char *good = scratch_file("good.csv", TEXT(EVENTS));
    const char *doubtful = scratch_file("doubtful.csv", TEXT("time,lon,lat\n1772438400,13.4,52.5"));
    struct outcome outcome = import(server, good, doubtful);
    assert_exit(outcome, 1);
    assert_contains(outcome.err, "doubtful.csv: no column holds the vehicle");
    assert_contains(import(server, good, scratch_path("absent")).err, "cannot open");
    assert_int_equal(access(server->data, F_OK), -1);
}

static void test_a_dry_run_reads_standard_input_and_needs_no_folder(void **state)
{
    (void)state;
    const char *path = scratch_file("events.csv", TEXT(EVENTS));
    struct outcome outcome =
        run_command(ARGS("sh", "-c", "\"$0\" import --dry-run --timezone UTC - <\"$1\"",
                         getenv("MILEPOST") ? getenv("MILEPOST") : "build/milepost", path));
    assert_exit(outcome, 0);
    assert_contains(outcome.out, "line 3: vehicle \"9007199254740993\"  2026-03-02T09:01:40.000Z");
    assert_exit(run_command(ARGS("milepost", "import", path)), 2);
    assert_exit(run_command(ARGS("milepost", "import", "-n", "--timezone", "Mars", path)), 2);
}

static void test_real_exports(void **state)
{
    (void)state;
    static const char *const exports[][5] = {
        {"csv/aequilibrae_us_dates.csv", "2016-02-01T15:32:00.000Z  lon -94.4532950",
         "--date-format=mdy", "--timezone=America/Chicago", "--speed-unit=mph"},
        {"csv/austin_capmetro_2016-05-30.csv", "\"2221\"  2016-05-30T18:04:53", "--speed-unit=m/s"},
        {"csv/buffalo_bus1001_noheader.csv", "lon -78.8169480  lat 42.9044760",
         "--columns=vehicle=1,lat=8,lon=9,time=10"},
        {"csv/liverpool_route14_outbound.csv", "\"4716\"  2026-01-26T15:57:02",
         "--timezone=Europe/London"},
        {"seattle/gps_data.txt", "2009-01-17T20:27:37.000Z  lon -122.1070833", "--vehicle=car"},
    };
    const char *folder = getenv("MILEPOST_TEST_DATA");
    if (!folder)
        skip();
    for (size_t i = 0; i < COUNT_OF(exports); i++) {
        const char *const *export = exports[i], *path = kept_printf("%s/%s", folder, export[0]);
        assert_contains(run_command(ARGS("milepost", "import", "-n", path)).err,
                        kept_printf("%.*s", (int)strcspn(export[2], "="), export[2]));
        struct outcome outcome =
            run_command(ARGS("milepost", "import", "-n", path, export[2], export[3], export[4]));
        assert_exit(outcome, 0);
        assert_contains(outcome.out, export[1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_imported_history_is_served),
        cmocka_unit_test(test_refusals_are_listed_and_the_rest_is_stored),
        cmocka_unit_test(test_one_doubtful_file_keeps_all_from_being_stored),
        cmocka_unit_test(test_a_dry_run_reads_standard_input_and_needs_no_folder),
        cmocka_unit_test(test_real_exports),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
