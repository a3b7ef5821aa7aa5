/* Range queries, states and tracks, as a client sees them. */
#include "tests/support/testing.h"

#include <expat.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "tests/support/server.h"

#define T 1772438400 /* 2026-03-02T08:00:00Z */
#define GET(...) test_server_get(server, __VA_ARGS__)

static struct test_server *server;

/* Now is T+200. The bus is on b, and bound for -b; the taxi has left; the van was seen once. */
static const char fleet[] =
    "{\"vehicle\":\"bus\",\"event\":\"enter\",\"edge\":\"a\",\"time\":1772438400}\n"
    "{\"vehicle\":\"bus\",\"event\":\"exit\",\"edge\":\"a\",\"time\":1772438500}\n"
    "{\"vehicle\":\"bus\",\"event\":\"enter\",\"edge\":\"b\",\"time\":1772438500,\"speed\":5,"
    "\"route\":[\"-b\"],\"tags\":{\"line\":\"7\"}}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"enter\",\"edge\":\"a\",\"time\":1772438410,"
    "\"tags\":{\"status\":\"busy\",\"kind\":\"taxi\"}}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"move\",\"edge\":\"a\",\"pos\":0.5,\"time\":1772438430,"
    "\"tags\":{\"status\":\"free\"}}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"enter\",\"edge\":\"c\",\"time\":1772438450}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"exit\",\"edge\":\"c\",\"time\":1772438450}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"enter\",\"edge\":\"d\",\"time\":1772438450}\n"
    "{\"vehicle\":\"taxi\",\"event\":\"exit\",\"edge\":\"d\",\"time\":1772438550,"
    "\"tags\":{\"status\":\"off\"}}\n"
    "{\"vehicle\":\"van\",\"event\":\"move\",\"edge\":\"-c\",\"pos\":0.25,\"time\":1772438600,"
    "\"speed\":2.5}\n";

static int start(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--clock", "feed"));
    assert_status(test_server_post(server, "/v1/updates", fleet), 200);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    return 0;
}

/* One member of every item on every page, with spaces between and "-" for null. */
static const char *column(const char *target, const char *list, const char *path)
{
    const char *joined = "", *cursor = "";
    while (cursor) {
        struct client_reply page = GET("%s&cursor=%s", target, cursor);
        assert_status(page, 200);
        json_t *items = json_at(page.json, list);
        for (size_t i = 0; i < json_array_size(items); i++) {
            const char *value = json_string_value(json_at(json_array_get(items, i), path));
            joined = kept_printf("%s%s%s", joined, *joined ? " " : "", value ? value : "-");
        }
        cursor = json_string_value(json_at(page.json, "next"));
    }
    return joined;
}

#define assert_ids(expected, ...)                                                                  \
    assert_string_equal(column(kept_printf("/v1/vehicles?" __VA_ARGS__), "vehicles", "id"),        \
                        expected)

static void each_region_finds_its_vehicles(void **state)
{
    (void)state;
    assert_ids("bus taxi", "at=%d", T + 20);
    assert_ids("bus", "at=%d&bbox=13.401,52.499,13.4022,52.501", T + 20);
    assert_ids("taxi", "at=%d&circle=13.4025,52.5,10", T + 20);
    assert_ids("taxi", "at=%d&polygon=13.4023,52.499,13.403,52.499,13.4025,52.501", T + 20);
    assert_ids("taxi", "from=%d&to=%d&edge=c", T, T + 100);
    assert_ids("", "from=%d&to=%d&edge=-a", T, T + 100);
}

static void a_vehicle_is_listed_at_its_first_moment(void **state)
{
    (void)state;
    json_t *answer = GET("/v1/vehicles?from=%d&to=now&bbox=13.405,52.4,13.5,52.5001", T).json;
    assert_near(json_number_at(answer, "count"), 2, 0);
    assert_string_equal(json_string_at(answer, "vehicles.0.time"), "2026-03-02T08:00:50.000Z");
    assert_string_equal(json_string_at(answer, "vehicles.0.basis"), "observed");
    assert_string_equal(json_string_at(answer, "vehicles.0.edge"), "a");
    assert_near(json_number_at(answer, "vehicles.0.pos"), 0.5, 1e-4);
    assert_near(json_number_at(answer, "vehicles.0.lon"), 13.405, 1e-6);
    assert_near(json_number_at(answer, "vehicles.0.speed"), 6.791, 0.001);
}

static void a_piece_beats_a_sighting_whose_speed_is_as_reported(void **state)
{
    (void)state;
    json_t *answer = GET("/v1/vehicles?at=%d", T + 100).json;
    assert_string_equal(json_string_at(answer, "vehicles.0.edge"), "a");
    assert_near(json_number_at(GET("/v1/vehicles?edge=-c").json, "vehicles.0.speed"), 2.5, 0);
    assert_near(json_number_at(GET("/v1/vehicles/van").json, "speed"), 2.5, 0);
}

static void predictions_start_at_the_last_update(void **state)
{
    (void)state;
    json_t *answer = GET("/v1/vehicles?at=%d&edge=b&model=linear", T + 150).json;
    assert_string_equal(json_string_at(answer, "vehicles.0.basis"), "predicted");
    assert_near(json_number_at(answer, "vehicles.0.pos"), 250 / 679.1, 1e-4);
    assert_ids("", "at=%d&edge=b&basis=observed", T + 150);
    assert_ids("bus", "at=now+60s&edge=-b&model=linear");
    assert_ids("bus taxi van", "from=%d&to=now+1m", T);
    assert_ids("bus van", "from=%d&to=now+1m&basis=predicted", T);
    assert_string_equal(GET("/v1/vehicles?from=%d&to=now+1m&count", T).body, "{\"count\":3}\n");
    assert_string_equal(GET("/v1/vehicles?at=now+1s&basis=predicted&count=true").body,
                        "{\"count\":2}\n");
}

static void only_predictions_end_at_the_horizon(void **state)
{
    (void)state;
    assert_status(GET("/v1/vehicles?at=now+60m"), 200);
    struct client_reply refused = GET("/v1/vehicles?at=now+61m");
    assert_status(refused, 400);
    assert_contains(refused.body, "horizon");
    assert_status(GET("/v1/vehicles?from=0&to=now+9d&basis=observed"), 200);
    assert_status(GET("/v1/vehicles/bus?at=now+61m"), 400);
    assert_status(GET("/v1/vehicles/bus/track?to=now+9d"), 400);
    assert_status(GET("/v1/vehicles/taxi/track?to=now+9d"), 200);
}

static void tags_count_at_that_moment(void **state)
{
    (void)state;
    assert_ids("", "at=%d&tag=status:free", T + 29);
    assert_ids("taxi", "at=%d&tag=status:free&tag=kind:taxi", T + 30);
    assert_ids("", "at=%d&tag=status:busy", T + 30);
    assert_ids("", "from=%d&to=now&tag=status:free&bbox=13.39,52.4,13.404,52.6", T);
    assert_ids("taxi", "from=%d&to=now&tag=status:off&edge=d", T);
    assert_ids("", "from=%d&to=now&tag=status:off&circle=13.41,52.51,100", T);
    assert_ids("bus", "at=now+5s&tag=line:7");
    json_t *answer = GET("/v1/vehicles?from=%d&to=now&tag=status:free", T).json;
    assert_string_equal(json_string_at(answer, "vehicles.0.time"), "2026-03-02T08:00:30.000Z");
}

static void lists_come_in_three_formats(void **state)
{
    (void)state;
    assert_string_equal(GET("/v1/vehicles?at=%d&fields=id", T + 20).body,
                        "{\"count\":2,\"vehicles\":[{\"id\":\"bus\"},{\"id\":\"taxi\"}],"
                        "\"next\":null}\n");
    struct client_reply csv = GET("/v1/vehicles?at=%d&format=csv&limit=1", T + 20);
    assert_string_equal(csv.body,
                        "id,basis,time,edge,pos,lon,lat,speed\r\n"
                        "bus,observed,2026-03-02T08:00:20.000Z,a,0.2,13.402,52.5,6.791\r\n");
    csv =
        GET("/v1/vehicles?at=%d&format=csv&cursor=%s", T + 20, client_header(csv, "Milepost-Next"));
    assert_contains(csv.body, "speed\r\ntaxi,");
    assert_null(client_header(csv, "Milepost-Next"));

    json_t *features = GET("/v1/vehicles?at=%d&format=geojson&explain=true", T + 20).json;
    assert_near(json_number_at(features, "features.0.geometry.coordinates.0"), 13.402, 1e-7);
    assert_near(json_number_at(features, "explain.results"), 2, 0);
    assert_true(json_object_size(json_at(features, "explain.indexes")) > 0);
}

static void one_vehicle_has_a_state_with_tags(void **state)
{
    (void)state;
    json_t *taxi = GET("/v1/vehicles/taxi?at=%d", T + 40).json;
    assert_near(json_number_at(taxi, "pos"), 0.75, 1e-6);
    assert_near(json_number_at(taxi, "probability"), 1, 0);
    assert_string_equal(json_string_at(taxi, "tags.status"), "free");
    json_t *bus = GET("/v1/vehicles/bus?model=linear").json;
    assert_string_equal(json_string_at(bus, "basis"), "predicted");
    assert_near(json_number_at(bus, "pos"), 500 / 679.1, 1e-4);
    assert_string_equal(json_string_at(bus, "tags.line"), "7");
    assert_status(GET("/v1/vehicles/taxi"), 404);
    assert_status(GET("/v1/vehicles/nobody"), 404);
    assert_status(GET("/v1/vehicles/nobody/track"), 404);
}

static void a_track_is_the_same_on_pages_of_any_size(void **state)
{
    (void)state;
    for (int limit = 1; limit <= 5; limit++) {
        const char *taxi = kept_printf("/v1/vehicles/taxi/track?limit=%d", limit);
        assert_string_equal(column(taxi, "features", "properties.edge"), "a a c d");
        const char *bus =
            kept_printf("/v1/vehicles/bus/track?to=now+9m&model=linear&limit=%d", limit);
        assert_string_equal(column(bus, "features", "properties.edge"), "a b -b");
        assert_string_equal(column(bus, "features", "properties.basis"),
                            "observed predicted predicted");
    }
    assert_string_equal(column("/v1/vehicles/van/track?", "features", "properties.edge"), "-c");
}

static void a_track_is_clipped_to_its_window(void **state)
{
    (void)state;
    json_t *track = GET("/v1/vehicles/taxi/track?from=%d&to=%d", T + 40, T + 100).json;
    assert_string_equal(json_string_at(track, "features.0.properties.from"),
                        "2026-03-02T08:00:40.000Z");
    assert_near(json_number_at(track, "features.0.properties.from_pos"), 0.75, 1e-6);
    assert_near(json_number_at(track, "features.0.geometry.coordinates.0.0"), 13.4075, 1e-6);
    assert_true(json_is_null(json_at(track, "features.1.properties.speed")));
    assert_near(json_number_at(track, "features.2.properties.to_pos"), 0.5, 1e-6);
    assert_contains(GET("/v1/vehicles/taxi/track?format=csv").body,
                    "\r\nc,2026-03-02T08:00:50.000Z,2026-03-02T08:00:50.000Z,0,1,,observed,"
                    "13.41,52.5,13.41,52.51\r\n");
}

static void ids_are_returned_exactly_and_work_in_a_path(void **state)
{
    (void)state;
    static const char *const ids[][3] = {
        {"11117421192", "11117421192", "11117421192"},
        {"9007199254740993", "9007199254740993", "9007199254740993"},
        {"\"007\"", "007", "007"},
        {"\"a/b\"", "a/b", "a%2Fb"},
        {"\"c/d\"", "c/d", "c/d"},
        {"\"e/track\"", "e/track", "e%2Ftrack"},
        {"\"Müller 1\"", "Müller 1", "M%C3%BCller%201"},
        {"\"=1+1\"", "=1+1", "=1+1"},
        {"\"<img src=x>&?%\"", "<img src=x>&?%", "%3Cimg%20src=x%3E&%3F%25"},
    };
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        const char *path = kept_printf("/v1/vehicles/%s", ids[i][2]);
        const char *line = kept_printf(
            "{\"vehicle\":%s,\"event\":\"enter\",\"edge\":\"-a\",\"time\":%d}", ids[i][0], T + 190);
        assert_status(test_server_post(server, "/v1/updates", line), 200);
        assert_string_equal(json_string_at(GET("%s", path).json, "id"), ids[i][1]);
        assert_ids(ids[i][1], "edge=-a");

        struct client_reply gpx = GET("%s/track?format=gpx", path);
        assert_contains(gpx.body, "<trkpt lat=\"52.5000000\" lon=\"13.4100000\"><time>2026-");
        XML_Parser parser = XML_ParserCreate(NULL);
        assert_int_equal(XML_Parse(parser, gpx.body, (int)gpx.body_size, 1), XML_STATUS_OK);
        XML_ParserFree(parser);

        assert_status(test_server_delete(server, path), 200);
        assert_status(GET("%s/track", path), 404);
        assert_status(test_server_delete(server, path), 404);
    }
    assert_ids("", "edge=-a&from=0&to=now+1s");
}

static void a_fix_off_the_roads_has_no_edge(void **state)
{
    (void)state;
    const char *fixes = "vehicle,time,lon,lat\nboat,1772430000,13.44,52.52\n"
                        "boat,1772430020,13.441,52.52\n";
    assert_status(test_server_post(server, "/v1/updates", fixes), 200);
    json_t *answer = GET("/v1/vehicles?at=1772430010&circle=13.4405,52.52,5").json;
    assert_true(json_is_null(json_at(answer, "vehicles.0.edge")));
    assert_true(json_is_null(json_at(answer, "vehicles.0.pos")));
    assert_near(json_number_at(answer, "vehicles.0.lon"), 13.4405, 1e-6);
    assert_string_equal(column("/v1/vehicles/boat/track?", "features", "properties.edge"), "-");
}

/* Last, since it moves now. */
static void a_long_list_is_streamed_and_later_pages_keep_now(void **state)
{
    (void)state;
    struct buffer lines = {0};
    for (int i = 0; i < 5000; i++)
        buffer_printf(&lines, "{\"vehicle\":%d,\"event\":\"enter\",\"edge\":\"-a\",\"time\":%d}\n",
                      10000 + i, T + 200);
    buffer_put_u8(&lines, 0);
    assert_status(test_server_post(server, "/v1/updates", lines.data), 200);
    buffer_free(&lines);

    struct client_reply first = GET("/v1/vehicles?edge=-a&limit=4000");
    assert_string_equal(client_header(first, "Transfer-Encoding"), "chunked");
    assert_near(json_number_at(first.json, "count"), 5000, 0);
    assert_string_equal(json_string_at(first.json, "vehicles.3999.id"), "13999");
    const char *later = "{\"vehicle\":0,\"event\":\"enter\",\"edge\":\"-a\",\"time\":1772438610}";
    assert_status(test_server_post(server, "/v1/updates", later), 200);
    json_t *second = GET("/v1/vehicles?edge=-a&cursor=%s", json_string_at(first.json, "next")).json;
    assert_int_equal(json_array_size(json_at(second, "vehicles")), 1000);
    assert_string_equal(json_string_at(second, "vehicles.0.id"), "14000");
    assert_string_equal(json_string_at(second, "vehicles.0.time"), "2026-03-02T08:03:20.000Z");
}

static void a_recording_has_no_horizon(void **state)
{
    (void)state;
    struct test_server *own = test_server_start(NULL);
    assert_status(test_server_post(own, "/v1/updates", fleet), 200);
    assert_near(json_number_at(test_server_get(own, "/v1/vehicles?from=0&to=now+9d").json, "count"),
                3, 0);
    json_t *nearest = test_server_get(own, "/v1/nearest?edge=b&by=eta&from=0&to=now+9d").json;
    assert_string_equal(json_string_at(nearest, "vehicles.0.id"), "bus");
    assert_status(test_server_get(own, "/v1/vehicles?at=now+9d"), 400);
    assert_status(test_server_get(own, "/v1/watch?ahead=2h"), 400);
    test_server_stop(own);
}

static double linear_speed(const struct test_server *own, const char *vehicle)
{
    return json_number_at(
        test_server_get(own, "/v1/vehicles/%s?at=now+1s&model=linear", vehicle).json, "speed");
}

static void the_last_speed_outlasts_a_silence_and_a_restart(void **state)
{
    (void)state;
    struct test_server *own = test_server_start(ARGS("--clock", "feed"));
    const char *const bodies[] = {
        "vehicle,event,edge,time\nbus,enter,a,1772438400\nbus,exit,a,1772438500\n",
        "vehicle,event,edge,time\ncab,enter,c,1772446000\n",
        "vehicle,event,edge,time\nbus,enter,b,1772446000\n"};
    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        assert_status(test_server_post(own, "/v1/updates", bodies[i]), 200);
    assert_near(linear_speed(own, "bus"), 6.791, 0.001);
    assert_near(linear_speed(own, "cab"), 10, 0.001);
    test_server_restart(own, ARGS("--clock", "feed"));
    assert_near(linear_speed(own, "bus"), 6.791, 0.001);
    test_server_stop(own);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_region_finds_its_vehicles),
        cmocka_unit_test(a_vehicle_is_listed_at_its_first_moment),
        cmocka_unit_test(a_piece_beats_a_sighting_whose_speed_is_as_reported),
        cmocka_unit_test(predictions_start_at_the_last_update),
        cmocka_unit_test(only_predictions_end_at_the_horizon),
        cmocka_unit_test(tags_count_at_that_moment),
        cmocka_unit_test(lists_come_in_three_formats),
        cmocka_unit_test(one_vehicle_has_a_state_with_tags),
        cmocka_unit_test(a_track_is_the_same_on_pages_of_any_size),
        cmocka_unit_test(a_track_is_clipped_to_its_window),
        cmocka_unit_test(ids_are_returned_exactly_and_work_in_a_path),
        cmocka_unit_test(a_fix_off_the_roads_has_no_edge),
        cmocka_unit_test(a_long_list_is_streamed_and_later_pages_keep_now),
        cmocka_unit_test(a_recording_has_no_horizon),
        cmocka_unit_test(the_last_speed_outlasts_a_silence_and_a_restart),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
