/* /v1/nearest and /v1/traffic, on the roads of tests/support/server.h. */
#include "base/memory.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define T0 1772438400
#define A_M 679.10
#define C_M 1112.77
#define D_M 1303.58

static struct test_server *server;

static int start(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--clock", "feed", "--stale-after", "2m"));
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    return 0;
}

/* `more` is further members, each after a comma. */
static void move(const char *vehicle, const char *edge, int second, double pos, const char *more)
{
    const char *update = kept_printf(
        "{\"vehicle\":\"%s\",\"event\":\"move\",\"edge\":\"%s\",\"time\":%d,\"pos\":%g%s}", vehicle,
        edge, T0 + second, pos, more);
    assert_status(test_server_post(server, "/v1/updates", update), 200);
}

static void drive(const char *vehicle, const char *edge, int from_s, int to_s)
{
    move(vehicle, edge, from_s, 0, "");
    move(vehicle, edge, to_s, 1, "");
}

static json_t *ask(const char *route, const char *list, const char *query)
{
    struct client_reply reply = test_server_get(server, "/v1/%s?%s", route, query);
    assert_status(reply, 200);
    return json_at(reply.json, list);
}

#define nearest(...) ask("nearest", "vehicles", kept_printf(__VA_ARGS__))
#define traffic(...) ask("traffic", "rows", kept_printf(__VA_ARGS__))

/* One member of every item, between spaces. */
static const char *column(json_t *items, const char *name)
{
    const char *all = "";
    for (size_t i = 0; i < json_array_size(items); i++)
        all = kept_printf("%s%s%s", all, i ? " " : "",
                          json_string_at(json_array_get(items, i), name));
    return all;
}

static void test_roads_decide_who_is_nearest(void **state)
{
    (void)state;
    move("past", "d", 0, 0.6, ",\"speed\":0");
    move("coming", "c", 0, 0.9, ",\"speed\":0");
    json_t *found = nearest("edge=d&pos=0.5");
    assert_string_equal(column(found, "id"), "past coming");
    assert_near(json_number_at(found, "0.distance"), 0.1 * D_M, 0.25);
    assert_near(json_number_at(found, "0.speed"), 0, 0);
    assert_null(json_object_get(json_at(found, "0"), "eta"));

    found = nearest("edge=d&pos=0.5&by=eta&path=true");
    assert_string_equal(column(found, "id"), "coming past");
    assert_near(json_number_at(found, "0.distance"), 0.1 * C_M + 0.5 * D_M, 0.25);
    assert_near(json_number_at(found, "0.eta"), json_number_at(found, "0.distance") / 10, 30);
    assert_near(json_number_at(found, "1.distance"), 0.9 * D_M + A_M + C_M, 0.25);
    assert_string_equal(json_string_at(found, "1.path.edges.1"), "-b");
    assert_int_equal(json_array_size(json_at(found, "1.path.coordinates")), 5);

    assert_string_equal(column(nearest("edge=d&by=road&max_distance=800"), "id"), "coming");
    assert_string_equal(column(nearest("edge=d&by=eta&max_eta=3m"), "id"), "coming");
    assert_string_equal(column(nearest("point=-70,-30&k=1"), "basis"), "observed");
    assert_contains(test_server_get(server, "/v1/nearest?edge=d&by=eta&format=csv").body,
                    "distance,eta\r\ncoming,observed,");
    json_t *features = ask("nearest", "features", "edge=d&format=geojson&explain=true");
    assert_string_equal(json_string_at(features, "0.geometry.type"), "Point");
}

static void test_a_point_is_reached_from_either_direction(void **state)
{
    (void)state;
    move("east", "a", 0, 0.3, "");
    move("west", "-a", 0, 0.4, "");
    json_t *found = nearest("point=13.405,52.5002&by=road");
    assert_string_equal(column(found, "id"), "west east");
    assert_near(json_number_at(found, "0.distance"), 0.1 * A_M, 0.25);
    assert_near(json_number_at(found, "1.distance"), 0.2 * A_M, 0.25);
    assert_near(json_number_at(nearest("edge=a&by=road"), "1.distance"), 1.1 * A_M, 0.25);
}

static void test_a_window_spans_now_with_the_tags_of_each_moment(void **state)
{
    (void)state;
    move("cab", "a", 0, 0, ",\"tags\":{\"status\":\"free\"}");
    move("cab", "a", 20, 0.2, ",\"speed\":6.791,\"tags\":{\"status\":\"busy\"}");
    const char *question = "edge=a&pos=0.5&from=now-20s&to=now+1m&model=linear";
    json_t *found = nearest("%s", question);
    assert_string_equal(column(found, "basis"), "predicted");
    assert_near(json_number_at(found, "0.distance"), 0, 0.01);
    assert_contains(json_string_at(found, "0.time"), "T08:00:50.0");

    found = nearest("%s&tag=status:free", question);
    assert_string_equal(column(found, "time"), "2026-03-02T08:00:19.999Z");
    assert_near(json_number_at(found, "0.distance"), 0.3 * A_M, 0.25);
    assert_string_equal(column(nearest("edge=a&tag=status:free&by=eta"), "id"), "");
}

static void test_a_vehicle_in_a_depot_drives_to_the_nearest_road(void **state)
{
    (void)state;
    assert_status(
        test_server_post(server, "/v1/updates",
                         "{\"vehicle\":\"van\",\"lon\":13.402,\"lat\":52.497,\"time\":1772438400}"),
        200);
    json_t *found = nearest("edge=a&pos=0.2");
    assert_true(json_is_null(json_at(found, "0.edge")));
    assert_near(json_number_at(found, "0.distance"), 0.3 * C_M, 0.25);
    assert_near(json_number_at(nearest("edge=a&pos=0.7&by=road"), "0.distance"),
                0.3 * C_M + 0.5 * A_M, 0.25);
}

static void test_history_outlives_a_new_map(void **state)
{
    (void)state;
    drive("old", "a", 0, 100);
    drive("old", "b", 100, 200);
    const char *map =
        scratch_file("new.geojson", TEXT("{\"type\":\"FeatureCollection\",\"features\":[{\"type\":"
                                         "\"Feature\",\"properties\":{\"id\":"
                                         "\"a\"},\"geometry\":{\"type\":\"LineString\","
                                         "\"coordinates\":[[13.4,52.501],[13.41,52.501]]"
                                         "}}]}"));
    test_server_restart(server, ARGS("--clock", "feed", "--network", map));
    drive("new", "a", 200, 300);
    assert_near(json_number_at(nearest("point=13.405,52.5&at=%d", T0 + 50), "0.distance"), 0, 0.25);
    assert_contains(test_server_get(server, "/v1/nearest?edge=b&by=road").body, "no longer");
    json_t *rows = traffic("from=%d", T0);
    assert_string_equal(column(rows, "edge"), "a b");
    assert_near(json_number_at(rows, "0.seconds"), 200, 0);
}

static const char *way_of(json_t *vehicles, int index)
{
    json_t *edges = json_at(vehicles, kept_printf("%d.path.edges", index));
    const char *all = "";
    for (size_t i = 0; i < json_array_size(edges); i++)
        all = kept_printf("%s%s%s", all, i ? " " : "", json_string_value(json_array_get(edges, i)));
    return all;
}

static void test_a_folder_gains_a_restriction_through_ways(void **state)
{
    (void)state;
    const char *map = "tests/fuzz/seeds/map_osm_xml/divided.osm";
    const char *text = kept_printf("%.*s", TEXT_ARGS(kept_file_content(map)));
    text = kept_printf("%.*s</osm>", (int)(strstr(text, "<relation") - text), text);
    test_server_restart(
        server, ARGS("--clock", "feed", "--network", scratch_file("free.osm", text_of(text))));
    move("before", "10#0", 0, 0.9, ",\"speed\":0");
    move("inside", "20#0", 0, 0.5, ",\"speed\":0");
    move("opposite", "12#0", 0, 0.9, ",\"speed\":0");
    json_t *found = nearest("edge=13%%230&by=road&path=true");
    assert_string_equal(column(found, "id"), "inside opposite before");
    assert_string_equal(way_of(found, 2), "10#0 20#0 -21#1 -21#0 13#0");
    double direct_m = json_number_at(found, "2.distance");
    json_t *edges = ask("edges", "features", "retired=true");

    /* The second start has only the recorded roads to go by. */
    server->network = NULL;
    const char *const *starts[] = {ARGS("--clock", "feed", "--network", map),
                                   ARGS("--clock", "feed")};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        test_server_restart(server, starts[i]);
        assert_true(json_equal(ask("edges", "features", "retired=true"), edges));
        found = nearest("edge=13%%230&by=%s&path=true", i ? "eta" : "road");
        assert_string_equal(way_of(found, 0), "20#0 -21#1 -21#0 13#0");
        assert_string_equal(way_of(found, 2), "10#0 11#0 -14#0 12#0 13#0");
        assert_near(json_number_at(found, "2.distance"), direct_m + 2 * 286.78, 0.25);
    }
}

static void test_traffic_is_measured_sorted_and_paged(void **state)
{
    (void)state;
    drive("quick", "a", 0, 50);
    drive("slow", "a", 0, 150);
    drive("crawler", "b", 0, 200);
    const char *question = kept_printf("from=%d&step=100", T0);
    json_t *rows = traffic("%s", question);
    assert_string_equal(column(rows, "edge"), "a a b b");
    assert_string_equal(json_string_at(rows, "0.basis"), "observed");
    assert_near(json_number_at(rows, "0.metres"), A_M * 5 / 3, 0.05);
    assert_near(json_number_at(rows, "0.speed"), A_M / 90, 0.001);
    assert_near(json_number_at(rows, "0.vehicles"), 1.5, 0);
    assert_near(json_number_at(rows, "0.congestion"), 1 - A_M / 900, 0.001);
    assert_string_equal(column(traffic("%s&min_vehicles=1", question), "edge"), "a b b");

    const char *const orders[][2] = {{"edge", "aabb"}, {"congestion", "bbaa"}};
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        const char *edges = "";
        for (const char *cursor = ""; cursor;) {
            struct client_reply page = test_server_get(server, "/v1/traffic?%s&sort=%s&limit=1%s",
                                                       question, orders[i][0], cursor);
            edges = kept_printf("%s%s", edges, column(json_at(page.json, "rows"), "edge"));
            const char *next = client_header(page, "Milepost-Next");
            cursor = next ? kept_printf("&cursor=%s", next) : NULL;
        }
        assert_string_equal(edges, orders[i][1]);
    }
    json_t *features = ask("traffic", "features", "edge=b&to=now&format=geojson");
    assert_near(json_number_at(features, "0.geometry.coordinates.1.0"), 13.42, 0);
    assert_contains(test_server_get(server, "/v1/traffic?to=now&format=csv").body,
                    "metres,seconds,survey\r\na,");
}

static void test_a_step_that_spans_now_joins_both_sides(void **state)
{
    (void)state;
    move("bus", "a", 0, 0, "");
    move("bus", "a", 40, 0.3, "");
    json_t *past = traffic("edge=a&from=now-40s"), *future = traffic("edge=a&step=60");
    json_t *both = traffic("edge=a&from=now-40s&to=now+3m&step=100");
    assert_string_equal(column(both, "basis"), "predicted predicted predicted");
    assert_true(json_number_at(future, "0.seconds") > 0);
    assert_near(json_number_at(both, "0.seconds"), 40 + json_number_at(future, "0.seconds"), 0.01);
    assert_near(json_number_at(both, "0.metres"),
                json_number_at(past, "0.metres") + json_number_at(future, "0.metres"), 0.01);
}

static void test_a_silent_vehicle_goes_from_dispatch_and_forecasts(void **state)
{
    (void)state;
    move("mute", "c", 0, 0, ",\"speed\":0.5");
    move("other", "-a", 100, 0.5, ",\"speed\":0");
    assert_string_equal(column(nearest("edge=c&pos=0.9&by=eta&k=1"), "id"), "mute");

    move("other", "-a", 121, 0.5, ",\"speed\":0");
    assert_string_equal(column(nearest("edge=c&pos=0.9&by=eta"), "id"), "other");
    assert_string_equal(column(nearest("edge=c&at=now+10s"), "id"), "other");
    json_t *rows = traffic("edge=c&step=30");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        assert_near(json_number_at(json_array_get(rows, i), "vehicles"), 0, 0.01);
        assert_near(json_number_at(json_array_get(rows, i), "congestion"), 0, 0.01);
    }
}

static void survey(const char *id, int second, double speed)
{
    const char *body = kept_printf(
        "{\"id\":\"%s\",\"time\":%d,\"region\":[[13.39,52.49],[13.43,52.49],[13.41,52.53]],"
        "\"points\":[{\"id\":\"1\",\"lon\":13.405,\"lat\":52.5001,\"speed\":%g},"
        "{\"id\":\"2\",\"lon\":13.406,\"lat\":52.5,\"speed\":%g},"
        "{\"id\":\"far\",\"lon\":13.415,\"lat\":52.499,\"speed\":1},"
        "{\"id\":\"bare\",\"lon\":13.41,\"lat\":52.505}]}",
        id, T0 + second, speed - 1, speed + 1);
    assert_status(test_server_post(server, "/v1/surveys", body), 200);
}

static void test_surveys_speak_where_the_fleet_does_not(void **state)
{
    (void)state;
    survey("good", 0, 8);
    survey("faulty", 100, 2);
    drive("bus", "a", 0, 200);
    json_t *rows = traffic("from=%d&step=100", T0);
    assert_string_equal(column(rows, "edge"), "-a -a a a");
    assert_string_equal(column(rows, "basis"), "survey survey observed observed");
    assert_near(json_number_at(rows, "0.speed"), 8, 0);

    rows = traffic("edge=-a");
    assert_string_equal(column(rows, "survey"), "faulty");
    assert_near(json_number_at(rows, "0.congestion"), 0.8, 0.001);
    assert_string_equal(column(traffic("edge=a"), "basis"), "predicted");
    assert_string_equal(column(traffic("edge=-a&exclude=faulty"), "survey"), "good");
    assert_int_equal(json_array_size(traffic("edge=-a&to=now&exclude=faulty,good")), 0);
    assert_int_equal(json_array_size(traffic("edge=-a&at=%d&step=10", T0 - 10)), 0);

    move("bus", "d", 4000, 0.5, "");
    assert_int_equal(json_array_size(traffic("edge=-a&to=now&step=60")), 0);
}

static void test_wrong_questions_say_how_to_mend_them(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"nearest", "point=lon,lat"},
        {"nearest?point=13.4,52.5&edge=a", "one target"},
        {"nearest?point=13.4,52.5&pos=1", "place on an edge"},
        {"nearest?point=52.5,13.4", "swapped"},
        {"nearest?point=nan,1", "finite"},
        {"nearest?edge=a&k=1001", "1000"},
        {"nearest?edge=a&path=true", "by=road"},
        {"nearest?edge=a&by=eta&max_distance=5", "max_eta"},
        {"nearest?edge=a&max_eta=5", "by=eta"},
        {"nearest?edge=a&at=now+2h", "horizon"},
        {"traffic?to=now+2h", "horizon"},
        {"traffic?step=0", "a second or more"},
        {"traffic?from=now&to=now", "use at"},
        {"traffic?from=now-1d&step=1", "longer step"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct client_reply reply = test_server_get(server, "/v1/%s", cases[i][0]);
        assert_status(reply, 400);
        assert_contains(reply.body, cases[i][1]);
    }
    assert_status(test_server_get(server, "/v1/nearest?edge=z"), 404);
}

#define on_a_new_server(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        on_a_new_server(test_roads_decide_who_is_nearest),
        on_a_new_server(test_a_point_is_reached_from_either_direction),
        on_a_new_server(test_a_window_spans_now_with_the_tags_of_each_moment),
        on_a_new_server(test_a_vehicle_in_a_depot_drives_to_the_nearest_road),
        on_a_new_server(test_history_outlives_a_new_map),
        on_a_new_server(test_a_folder_gains_a_restriction_through_ways),
        on_a_new_server(test_traffic_is_measured_sorted_and_paged),
        on_a_new_server(test_a_step_that_spans_now_joins_both_sides),
        on_a_new_server(test_a_silent_vehicle_goes_from_dispatch_and_forecasts),
        on_a_new_server(test_surveys_speak_where_the_fleet_does_not),
        on_a_new_server(test_wrong_questions_say_how_to_mend_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
