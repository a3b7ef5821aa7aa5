/* Inputs that have gone wrong in other tracking systems, end to end. */
#include "base/clock.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define T0 1772438400 /* 2026-03-02T08:00:00Z */
#define WEEKS_1024_S (1024 * 7 * 86400)
#define FEED_CLOCK ARGS("--clock", "feed")
#define GET(...) test_server_get(server, __VA_ARGS__)

static struct test_server *server;

static int start(void **state)
{
    (void)state;
    server = test_server_start(FEED_CLOCK);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    return 0;
}

static struct client_reply post(const char *vehicle, const char *members)
{
    return test_server_post(server, "/v1/updates",
                            kept_printf("{\"vehicle\":\"%s\",%s}", vehicle, members));
}

static struct client_reply event(const char *vehicle, const char *name, const char *edge,
                                 double after_s)
{
    return post(vehicle, kept_printf("\"event\":\"%s\",\"edge\":\"%s\",\"time\":%.3f", name, edge,
                                     T0 + after_s));
}

static struct client_reply fix(const char *vehicle, double lon, double lat, int after_s)
{
    return post(vehicle, kept_printf("\"lon\":%f,\"lat\":%f,\"time\":%d", lon, lat, T0 + after_s));
}

static void assert_rejected(struct client_reply reply, const char *words)
{
    assert_status(reply, 422);
    assert_contains(json_string_at(reply.json, "errors.0.error"), words);
}

/* Its observed pieces, as "edge@start" with the minutes and seconds; no sightings. */
static const char *track_of(const char *vehicle)
{
    struct client_reply reply =
        GET("/v1/vehicles/%s/track?from=%d&to=now&basis=observed", vehicle, T0 - 2 * WEEKS_1024_S);
    assert_status(reply, 200);
    json_t *features = json_at(reply.json, "features");
    const char *edges = "";
    for (size_t i = 0; i < json_array_size(features); i++) {
        json_t *piece = json_at(json_array_get(features, i), "properties");
        if (json_number_at(piece, "from_pos") != json_number_at(piece, "to_pos"))
            edges =
                kept_printf("%s%s%s@%s", edges, *edges ? " " : "", json_string_at(piece, "edge"),
                            json_string_at(piece, "from") + strlen("2026-03-02T08:"));
    }
    return edges;
}

static void buffered_updates_fill_in_and_leave_the_live_position(void **state)
{
    (void)state;
    assert_status(event("late", "enter", "d", 300), 200);
    test_server_restart(server, FEED_CLOCK);
    assert_status(event("late", "enter", "c", 180), 200);
    assert_status(event("late", "enter", "a", 60), 200);
    assert_string_equal(track_of("late"), "a@01:00.000Z c@03:00.000Z");
    json_t *live = GET("/v1/vehicles/late?at=now%%2B1s").json;
    assert_string_equal(json_string_at(live, "edge"), "d");
    assert_true(json_number_at(live, "pos") < 0.02);
}

static void an_update_from_the_future_moves_neither_now_nor_retention(void **state)
{
    (void)state;
    test_server_restart(server, ARGS("--clock", "feed", "--retain", "1d"));
    assert_status(event("bus", "enter", "a", 0), 200);
    double ten_years_ahead_s = (double)clock_wall_ms() / SECOND_MS + 3652 * 86400.0 - T0;
    assert_rejected(event("bus", "exit", "a", ten_years_ahead_s), "ahead");
    assert_status(event("bus", "enter", "b", 70), 200);
    assert_string_equal(json_string_at(GET("/v1/status").json, "now"), "2026-03-02T08:01:10.000Z");
    assert_string_equal(track_of("bus"), "a@00:00.000Z");
}

static void a_fix_from_1024_weeks_ago_joins_nothing(void **state)
{
    (void)state;
    assert_status(fix("van", 13.401, 52.5, 0), 200);
    assert_status(fix("van", 13.403, 52.5, 20), 200);
    const char *track = track_of("van"), *live = GET("/v1/vehicles/van?at=now%%2B5s").body;
    assert_status(fix("van", 13.415, 52.5, 30 - WEEKS_1024_S), 200);
    assert_string_equal(GET("/v1/vehicles/van?at=now%%2B5s").body, live);
    assert_string_equal(track_of("van"), track);
    assert_status(GET("/v1/vehicles/van?at=%d", T0 - 86400), 404);

    test_server_restart(server, ARGS("--clock", "feed", "--retain", "30d"));
    assert_rejected(fix("van", 13.415, 52.5, 40 - WEEKS_1024_S), "retain");
}

static void a_time_without_a_zone_needs_one_from_the_operator(void **state)
{
    (void)state;
    const char *update = "\"event\":\"enter\",\"edge\":\"a\",\"time\":\"%s\"";
    assert_status(post("utc", kept_printf(update, "2026-03-02T08:00:00Z")), 200);
    assert_status(post("india", kept_printf(update, "2026-03-02T13:30:00+05:30")), 200);
    assert_rejected(post("bare", kept_printf(update, "2026-03-02T13:30:00")), "timezone");
    test_server_restart(server, ARGS("--clock", "feed", "--timezone", "+05:30"));
    assert_status(post("bare", kept_printf(update, "2026-03-02T13:30:00")), 200);
    assert_int_equal(json_number_at(GET("/v1/vehicles?at=%d&basis=observed", T0).json, "count"), 3);
}

static void no_time_between_updates_gives_no_infinite_speed(void **state)
{
    (void)state;
    assert_status(event("quick", "exit", "a", 0), 200);
    assert_status(event("quick", "enter", "a", 0), 200);
    assert_status(event("quick", "enter", "b", 0), 200);
    assert_status(event("quick", "exit", "b", 0.5), 200);
    assert_string_equal(track_of("quick"), "a@00:00.000Z b@00:00.000Z");
    json_t *track = GET("/v1/vehicles/quick/track?from=%d&to=now", T0).json;
    assert_true(json_is_null(json_at(track, "features.0.properties.speed")));
    assert_near(json_number_at(track, "features.1.properties.speed"), 679.1 / 0.5, 0.1);
    assert_non_null(GET("/v1/traffic?from=%d&to=now", T0 - 1).json);
}

static void impossible_fixes_start_no_journey(void **state)
{
    (void)state;
    assert_rejected(fix("van", 0, 0, 0), "0,0");
    assert_rejected(fix("van", 999, 99, 10), "lon");
    assert_rejected(fix("van", 52.5, 13.405, 20), "swapped");
    assert_status(fix("van", 13.405, 52.5, 30), 200);
    assert_string_equal(track_of("van"), "");
    assert_status(GET("/v1/vehicles/van?at=%d", T0 + 25), 404);
    assert_status(GET("/v1/vehicles/van?at=%d", T0 + 30), 200);
}

static void numbers_that_are_none_are_refused(void **state)
{
    (void)state;
    for (const char *const *word = ARGS("nan", "inf", "1e999"); *word; word++) {
        assert_status(GET("/v1/vehicles?circle=%s,52.5,10", *word), 400);
        assert_status(GET("/v1/vehicles?circle=13.4,52.5,%s", *word), 400);
        assert_status(GET("/v1/vehicles?at=%s", *word), 400);
        const char *lines =
            kept_printf("{\"vehicle\":\"v\",\"lon\":%s,\"lat\":52.5,\"time\":%d}\n"
                        "{\"vehicle\":\"v\",\"lon\":13.4,\"lat\":52.5,\"time\":%s}\n"
                        "{\"vehicle\":\"v\",\"lon\":13.4,\"lat\":52.5,\"time\":%d}\n",
                        *word, T0, *word, T0);
        json_t *reply = test_server_post(server, "/v1/updates", lines).json;
        assert_int_equal(json_number_at(reply, "rejected"), 2);
        assert_int_equal(json_number_at(reply, "accepted"), 1);
    }
}

static const char *road(const char *id, const char *line)
{
    return kept_printf("{\"type\":\"Feature\",\"properties\":{\"id\":\"%s\"},\"geometry\":"
                       "{\"type\":\"LineString\",\"coordinates\":[%s]}}",
                       id, line);
}

static const char *map_of(const char *first, const char *second, const char *third)
{
    return scratch_file("map.geojson", text_of(kept_printf("{\"type\":\"FeatureCollection\","
                                                           "\"features\":[%s,%s,%s]}",
                                                           first, second, third)));
}

static const char *who_was_at(const char *place, int after_s)
{
    json_t *answer = GET("/v1/vehicles?circle=%s,5&at=%d&basis=observed", place, T0 + after_s).json;
    return json_number_at(answer, "count") == 1 ? json_string_at(answer, "vehicles.0.id") : "";
}

static void drive(const char *vehicle, const char *edge, int after_s)
{
    assert_status(event(vehicle, "enter", edge, after_s), 200);
    assert_status(event(vehicle, "exit", edge, after_s + 100), 200);
}

/* In the newer map a is as it was, b runs further south, c and d are gone, and e is new. */
static void history_stays_on_the_roads_where_it_happened(void **state)
{
    (void)state;
    const char *old_map = server->network, *old_b = "13.415,52.5", *new_b = "13.415,52.499";
    drive("sealed", "b", 0);
    test_server_restart(server, FEED_CLOCK);
    drive("journaled", "c", 0);
    assert_status(post("live", kept_printf("\"event\":\"enter\",\"edge\":\"a\",\"route\":[\"c\"],"
                                           "\"time\":%d",
                                           T0 + 100)),
                  200);
    test_server_kill(server);

    server->network = map_of(road("a", "[13.40,52.50],[13.41,52.50]"),
                             road("b", "[13.41,52.50],[13.415,52.499],[13.42,52.50]"),
                             road("e", "[13.42,52.50],[13.43,52.50]"));
    test_server_restart(server, FEED_CLOCK);
    assert_status(GET("/v1/vehicles/live?at=now%%2B5s"), 200);
    assert_status(event("live", "exit", "a", 200), 200);
    drive("redrawn", "b", 200);
    drive("added", "e", 200);
    assert_rejected(event("lost", "enter", "c", 200), "c");

    const char *maps[] = {server->network, NULL, old_map, old_map};
    for (size_t i = 0; i < sizeof maps / sizeof *maps; i++) {
        server->network = maps[i];
        test_server_restart(server, FEED_CLOCK);
        assert_int_equal(!strstr(test_server_log(server), "the map has changed"), i != 2);
        assert_string_equal(who_was_at(old_b, 50), "sealed");
        assert_string_equal(who_was_at(new_b, 50), "");
        assert_string_equal(who_was_at("13.41,52.505", 50), "journaled");
        assert_string_equal(who_was_at("13.405,52.5", 150), "live");
        assert_string_equal(who_was_at(new_b, 250), "redrawn");
        assert_string_equal(who_was_at(old_b, 250), "");
        assert_string_equal(who_was_at("13.425,52.5", 250), "added");
        assert_string_equal(track_of("journaled"), "c@00:00.000Z");
    }
    drive("again", "b", 400);
    assert_string_equal(who_was_at(old_b, 450), "again");
    json_t *on_b = GET("/v1/vehicles?edge=b&from=%d&to=now&basis=observed", T0).json;
    assert_int_equal(json_number_at(on_b, "count"), 3);
    assert_exit(run_command(ARGS("milepost", "check", "--data", server->data)), 0);
}

static void fixes_far_apart_on_a_motorway_make_one_track(void **state)
{
    (void)state;
    test_server_stop(server);
    server = test_server_new();
    server->network =
        map_of(road("m1", "[13.40,52.5],[13.42,52.5]"), road("m2", "[13.42,52.5],[13.43,52.5]"),
               road("m3", "[13.43,52.5],[13.48,52.5]"));
    test_server_restart(server, FEED_CLOCK);
    for (int i = 0; i < 3; i++)
        assert_status(fix("car", 13.41 + 0.03 * i, 52.5, 60 * i), 200);
    for (int after_s = 0; after_s <= 120; after_s += 5) {
        json_t *place = GET("/v1/vehicles/car?at=%d", T0 + after_s).json;
        assert_near(json_number_at(place, "lon"), 13.41 + 0.0005 * after_s, 1e-4);
        assert_int_equal(json_string_at(place, "edge")[0], 'm');
    }
}

int main(void)
{
#define CASE(test) cmocka_unit_test_setup_teardown(test, start, stop)
    const struct CMUnitTest tests[] = {
        CASE(buffered_updates_fill_in_and_leave_the_live_position),
        CASE(an_update_from_the_future_moves_neither_now_nor_retention),
        CASE(a_fix_from_1024_weeks_ago_joins_nothing),
        CASE(a_time_without_a_zone_needs_one_from_the_operator),
        CASE(no_time_between_updates_gives_no_infinite_speed),
        CASE(impossible_fixes_start_no_journey),
        CASE(numbers_that_are_none_are_refused),
        CASE(history_stays_on_the_roads_where_it_happened),
        CASE(fixes_far_apart_on_a_motorway_make_one_track),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
