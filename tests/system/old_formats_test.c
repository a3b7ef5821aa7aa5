/* A data folder of each released format must open and answer as it did. tests/fixtures/make-store
 * says what is in them. */
#include <sqlite3.h>
#include <sys/stat.h>

#include "store/records.h"
#include "tests/support/feed.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define T0 1772438400
#define WEEK_S 604800
#define T (T0 + 2 * WEEK_S)
#define GET(...) test_server_get(server, __VA_ARGS__)

static int version; /* of the archive */
static struct test_server *server;

static const char *unpack(void)
{
    const char *folder = scratch_path("data");
    assert_int_equal(mkdir(folder, 0700), 0);
    const char *archive = kept_printf("tests/fixtures/store-%d.tar.gz", version);
    assert_exit(run_command(ARGS("tar", "--no-same-owner", "-xzf", archive, "-C", folder)), 0);
    return folder;
}

static int start(void **state)
{
    (void)state;
    server = test_server_new();
    server->data = unpack();
    server->network = NULL;
    assert_exit(run_command(ARGS("milepost", "check", "--data", server->data)), 0);
    test_server_restart(server, ARGS("--clock", "feed"));
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    assert_exit(run_command(ARGS("milepost", "check", "--data", server->data)), 0);
    return 0;
}

static int cars_on_a(int after_s)
{
    int count = 0;
    for (int i = 0; i < 1000; i++)
        count += 2 * i <= after_s && after_s <= 2 * i + 100 + i * 37 % 60;
    return count;
}

static void each_kind_of_index_is_read(void **state)
{
    (void)state;
    const char *const *indexes = ARGS("interval", "priority", "ordered");
    for (int week = 0; week < 3; week++) {
        for (int after_s = 51; after_s < 2100; after_s += 400) {
            struct client_reply reply = GET("/v1/vehicles?edge=a&at=%d&count=true&explain=true",
                                            T0 + week * WEEK_S + after_s);
            assert_int_equal(json_number_at(reply.json, "count"), cars_on_a(after_s));
            assert_contains(reply.body, indexes[week]);
        }
        json_t *car = GET("/v1/vehicles/car-60?at=%d", T0 + week * WEEK_S + 145).json;
        assert_near(json_number_at(car, "pos"), 0.25, 1e-6);
    }
}

/* Version 1 has no stride trees, and its archive no week before T0. */
static void a_region_is_searched_by_strides_if_there_are_any(void **state)
{
    (void)state;
    bool has_strides = version >= 2;
    for (int after_s = 51; after_s < 2100; after_s += 400) {
        struct client_reply reply =
            GET("/v1/vehicles?bbox=13.39,52.499,13.411,52.501&at=%d&count=true&explain=true",
                T0 - has_strides * WEEK_S + after_s);
        assert_int_equal(json_number_at(reply.json, "count"), cars_on_a(after_s));
        assert_int_equal(strstr(reply.body, "stride_tree") != NULL, has_strides);
    }
}

static void a_retired_road_keeps_its_history_and_tags(void **state)
{
    (void)state;
    assert_int_equal(json_number_at(GET("/v1/status").json, "edges"), 4);
    json_t *found = GET("/v1/vehicles?circle=13.41,52.505,5&at=%d&tag=status:busy", T + 50).json;
    assert_string_equal(json_string_at(found, "vehicles.0.id"), "taxi");
    assert_string_equal(json_string_at(found, "vehicles.0.edge"), "c");
    assert_string_equal(json_string_at(GET("/v1/vehicles/taxi?at=%d", T + 100).json, "tags.status"),
                        "free");
}

static void fixes_are_on_the_roads_and_off_them(void **state)
{
    (void)state;
    json_t *van = GET("/v1/vehicles/van?at=%d", T + 20).json;
    assert_string_equal(json_string_at(van, "edge"), "b");
    assert_near(json_number_at(van, "pos"), 0.4, 0.01);
    json_t *found = GET("/v1/vehicles?circle=13.4005,52.49,5&at=%d", T + 20).json;
    assert_string_equal(json_string_at(found, "vehicles.0.id"), "tractor");
    assert_true(json_is_null(json_at(found, "vehicles.0.edge")));
}

static void a_replaced_leg_stays_dead(void **state)
{
    (void)state;
    json_t *passed = GET("/v1/crossings?edge=b&pos=0.25&from=%d&to=%d", T + 200, T + 300).json;
    assert_int_equal(json_number_at(passed, "count"), 1);
    assert_string_equal(json_string_at(passed, "crossings.0.time"), "2026-03-16T08:03:25.000Z");
}

static void the_journal_and_the_live_fleet_come_back(void **state)
{
    (void)state;
    assert_near(json_number_at(GET("/v1/vehicles/last?at=%d", T + 2225).json, "pos"), 0.5, 1e-6);
    json_t *bus = GET("/v1/vehicles/bus?at=%d&model=linear", T + 2300).json;
    assert_string_equal(json_string_at(bus, "edge"), "-a");
    assert_string_equal(json_string_at(bus, "tags.line"), "7");
    assert_contains(GET("/v1/rejections").body, "nowhere");
}

/* At its limit the edge takes 68 s, but the cars have taken about twice that. */
static void travel_times_are_remembered(void **state)
{
    (void)state;
    const char *enter = kept_printf(
        "{\"vehicle\":\"new\",\"event\":\"enter\",\"edge\":\"a\",\"time\":%d}", T + 2250);
    assert_status(test_server_post(server, "/v1/updates", enter), 200);
    json_t *car = GET("/v1/vehicles/new?at=now%%2B65s").json;
    assert_string_equal(json_string_at(car, "edge"), "a");
    assert_true(json_number_at(car, "pos") < 0.8);
}

static void a_survey_keeps_its_points(void **state)
{
    (void)state;
    json_t *point = json_at(GET("/v1/surveys/points?at=%d", T).json, "points.0");
    assert_string_equal(json_string_at(point, "survey"), "sweep");
    assert_near(json_number_at(point, "speed"), 8.25, 0);
    assert_int_equal(json_number_at(point, "lanes"), 2);
}

static struct engine *open_engine(const char *folder)
{
    struct engine_settings settings = feed_engine_settings();
    settings.folder = folder;
    return feed_open_engine(&settings, NULL);
}

static void offsets_are_read(void **state)
{
    (void)state;
    struct engine *engine = open_engine(unpack());
    struct source_offset offset = {TEXT("fleet"), .partition = 3};
    struct error err;
    assert_ok(store_read_offset(engine_store(engine), &offset, &err));
    assert_int_equal(offset.next, 1234);
    assert_int_equal(offset.fingerprint, 5678);
    engine_close(engine);
}

static void forbidden_chains_are_read(void **state)
{
    (void)state;
    struct engine *engine = open_engine(unpack());
    const struct network *network = engine_network(engine);
    assert_int_equal(network_forbidden_chains(network, network_find(network, TEXT("a"))).count,
                     version >= 2);
    engine_close(engine);
}

static int version_of(const char *folder)
{
    sqlite3 *catalog;
    sqlite3_stmt *query;
    assert_int_equal(sqlite3_open(kept_printf("%s/catalog.db", folder), &catalog), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(catalog, "PRAGMA user_version", -1, &query, NULL),
                     SQLITE_OK);
    assert_int_equal(sqlite3_step(query), SQLITE_ROW);
    int found = sqlite3_column_int(query, 0);
    sqlite3_finalize(query);
    sqlite3_close(catalog);
    return found;
}

static void the_version_rises_with_the_first_new_segment(void **state)
{
    (void)state;
    const char *folder = unpack();
    assert_exit(run_command(ARGS("milepost", "check", "--data", folder)), 0);
    assert_int_equal(version_of(folder), version);
    engine_close(open_engine(folder)); /* seals the journal */
    assert_int_equal(version_of(folder), STORE_FORMAT_VERSION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_index_is_read),
        cmocka_unit_test(a_region_is_searched_by_strides_if_there_are_any),
        cmocka_unit_test(a_retired_road_keeps_its_history_and_tags),
        cmocka_unit_test(fixes_are_on_the_roads_and_off_them),
        cmocka_unit_test(a_replaced_leg_stays_dead),
        cmocka_unit_test(the_journal_and_the_live_fleet_come_back),
        cmocka_unit_test(a_survey_keeps_its_points),
        cmocka_unit_test(offsets_are_read),
        cmocka_unit_test(forbidden_chains_are_read),
        cmocka_unit_test(the_version_rises_with_the_first_new_segment),
        cmocka_unit_test(travel_times_are_remembered),
    };
    int failures = 0;
    for (version = 1; version <= STORE_FORMAT_VERSION; version++)
        failures += cmocka_run_group_tests(tests, start, stop);
    return failures;
}
