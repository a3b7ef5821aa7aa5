/* What all routes share, and the routes that are not about vehicles. */
#include "tests/support/testing.h"

#include <ctype.h>
#include <zlib.h>

#include "api/http/parameters.h"
#include "ingest/decode/decode.h"
#include "tests/support/server.h"

#define GET(...) test_server_get(server, __VA_ARGS__)
#define ENTER(vehicle, edge)                                                                       \
    "{\"vehicle\":\"" vehicle "\",\"event\":\"enter\",\"edge\":\"" edge "\",\"time\":1772438400}"  \
    "\n"

static struct test_server *server;

static int start(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--clock", "feed"));
    assert_status(test_server_post(server, "/v1/updates", ENTER("bus", "a")), 200);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    return 0;
}

static void assert_refused(struct client_reply reply, int status, const char *cause)
{
    assert_status(reply, status);
    assert_contains(json_string_at(reply.json, "error"), cause);
}

static void wrong_parameters_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"bbbox=1,2,3,4", "unknown parameter \"bbbox\"; /v1/vehicles takes bbox, circle"},
        {"AT=now", "unknown parameter"},
        {"%ff=1", "unknown parameter \"\\xff\""},
        {"at=now&at=now", "at is given twice"},
        {"at", "at: "},
        {"at=nan", "at: "},
        {"at=1e999", "at: "},
        {"at=2026-03-02T08:00:00", "zone"},
        {"at=now&from=now&to=now", "not both"},
        {"from=now", "needs both"},
        {"from=now&to=now-1s", "is after to"},
        {"bbox=13,52,inf,53", "\"inf\" is not a finite number"},
        {"bbox=13,52,14", "has 3 numbers"},
        {"bbox=13,53,14,52", "south"},
        {"bbox=52.4,13.3,52.6,13.5", "look swapped"},
        {"bbox=35,139,36,140", "look swapped"},
        {"circle=52.5,13.4,100", "look swapped"},
        {"circle=13.4,52.5,nan", "not a finite number"},
        {"circle=13.4,52.5,-1", "radius"},
        {"circle=999,99,1", "-180 to 180"},
        {"polygon=13,52,14,52", "has 4 numbers"},
        {"edge=a&circle=13.4,52.5,1", "one region"},
        {"edge=a%00b", "%00"},
        {"edge=100%", "%25"},
        {"limit=0", "from 1 to 1000000"},
        {"limit=1.5", "whole number"},
        {"count=maybe", "true or false"},
        {"format=xml", "json|geojson|csv"},
        {"model=", "traffic|linear"},
        {"tag=free", "key:value"},
        {"tag=a:1&tag=a:2", "given twice"},
        {"cursor=abcdef123456", "cursor"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(GET("/v1/vehicles?%s", cases[i][0]), 400, cases[i][1]);
    assert_refused(GET("/v1/vehicles?edge=nowhere"), 404, "nowhere");
    assert_status(GET("/v1/vehicles?bbox=179,-10,-179,10&&"), 200);
    assert_status(GET("/v1/vehicles?bbox=20,0,100,40"), 200);
}

static void one_instant_has_many_spellings(void **state)
{
    (void)state;
    static const char *const times[] = {"2026-03-02T08:00:00Z",
                                        "2026-03-02T13:30:00%2B05:30",
                                        "2026-03-02T09:00:00+01:00",
                                        "1772438400",
                                        "1772438400000",
                                        "now"};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        assert_string_equal(json_string_at(GET("/v1/vehicles/bus?at=%s", times[i]).json, "time"),
                            "2026-03-02T08:00:00.000Z");

    struct test_server *zoned = test_server_start(ARGS("--clock", "feed", "--timezone", "+05:30"));
    const char *local = "vehicle,event,edge,time\nbus,enter,a,2026-03-02T13:30:00\n";
    assert_status(test_server_post(zoned, "/v1/updates", local), 200);
    json_t *bus = test_server_get(zoned, "/v1/vehicles/bus?at=2026-03-02T13:30:00").json;
    assert_string_equal(json_string_at(bus, "time"), "2026-03-02T08:00:00.000Z");
    test_server_stop(zoned);
}

static const char *repeated(const char *part, int count)
{
    struct buffer all = {0};
    for (int i = 0; i < count; i++)
        buffer_put_text(&all, text_of(part));
    buffer_put_u8(&all, 0);
    return keep_until_exit(all.data, free);
}

static void long_queries_get_an_answer(void **state)
{
    (void)state;
    assert_refused(GET("/v1/vehicles?polygon=%s1,2", repeated("13.4000001,52.5000001,", 1100)), 400,
                   "1000 corners");
    assert_refused(GET("/v1/vehicles?%s", repeated("tag=a:b&", 500)), 400, "64 parameters");
    assert_refused(GET("/v1/vehicles?edge=%s", repeated("x", 50000)), 414, "limit");
}

static void paths_and_methods_are_checked(void **state)
{
    (void)state;
    assert_refused(GET("/v1/vehicle"), 404, "/openapi.json");
    assert_refused(GET("/v1/vehicles/a%%00"), 400, "%00");
    struct client_reply reply = test_server_post(server, "/v1/vehicles/bus", "{}");
    assert_refused(reply, 405, "not POST");
    assert_string_equal(client_header(reply, "Allow"), "GET, DELETE");
    assert_string_equal(client_header(GET("/healthz"), "X-Content-Type-Options"), "nosniff");
}

static void bad_lines_are_listed_and_the_rest_is_stored(void **state)
{
    (void)state;
    struct client_reply reply = test_server_post(
        server, "/v1/updates", ENTER("x", "b") "{\"vehicle\":\"\xff\n" ENTER("y", "nowhere"));
    assert_status(reply, 422);
    assert_near(json_number_at(reply.json, "accepted"), 1, 0);
    assert_near(json_number_at(reply.json, "rejected"), 2, 0);
    assert_near(json_number_at(reply.json, "errors.1.line"), 3, 0);
    assert_contains(json_string_at(reply.json, "errors.1.error"), "nowhere");
    assert_status(GET("/v1/vehicles/x"), 200);

    json_t *kept = GET("/v1/rejections").json;
    assert_string_equal(json_string_at(kept, "rejections.0.source"), "http");
    assert_contains(json_string_at(kept, "rejections.0.input"), "nowhere");
    assert_contains(json_string_at(kept, "rejections.1.input"), "\xef\xbf\xbd");
    assert_near(json_number_at(GET("/v1/status").json, "updates.rejected"), 2, 0);
    assert_contains(GET("/metrics").body, "\nmilepost_updates_rejected_total{reason=\"edge\"} 1\n");
}

static void a_dry_run_takes_options_and_stores_nothing(void **state)
{
    (void)state;
    const char *table = "event,edge,time\nenter,a,2026-03-02 09:00:00\n";
    struct client_reply reply =
        test_server_post(server, "/v1/updates?dry-run&vehicle=dry&timezone=+01:00", table);
    assert_status(reply, 200);
    assert_contains(json_string_at(reply.json, "read_as"), "2026-03-02T08:00:00");
    assert_status(GET("/v1/vehicles/dry"), 404);
    assert_refused(test_server_post(server, "/v1/updates?timezone=Nowhere", table), 400, "Nowhere");
    for (size_t i = 0; i < DECODE_OPTION_COUNT; i++) {
        const char *target = kept_printf("/v1/updates?%s=x", decode_option_list[i].name);
        assert_null(strstr(test_server_post(server, target, "").body, "unknown parameter"));
    }
}

static void a_body_may_be_gzipped(void **state)
{
    (void)state;
    const char *path = scratch_path("updates.gz"), *url = kept_printf("%s/v1/updates", server->url);
    gzFile file = gzopen(path, "w");
    gzputs(file, ENTER("packed", "c"));
    gzclose(file);
    struct client_request request = {"POST", url, kept_file_content(path),
                                     .headers = ARGS("Content-Encoding: gzip")};
    assert_status(client_send(request), 200);
    assert_status(GET("/v1/vehicles/packed"), 200);
    request.headers = ARGS("Content-Encoding: br");
    assert_refused(client_send(request), 415, "gzip");
}

static void edges_are_listed_once_and_retired_ones_on_request(void **state)
{
    (void)state;
    json_t *edges = GET("/v1/edges?circle=13.41,52.5,10&limit=4").json;
    assert_near(json_number_at(edges, "count"), 6, 0);
    assert_near(json_number_at(edges, "features.0.properties.length"), 679.1, 0.01);
    edges = GET("/v1/edges?circle=13.41,52.5,10&cursor=%s", json_string_at(edges, "next")).json;
    assert_int_equal(json_array_size(json_at(edges, "features")), 2);

    struct client_reply one = GET("/v1/edges?edge=d");
    struct test_server *changed = test_server_start(NULL);
    changed->network = scratch_file("d.geojson", (struct text){one.body, one.body_size});
    test_server_restart(changed, NULL);
    assert_near(json_number_at(test_server_get(changed, "/v1/edges").json, "count"), 1, 0);
    json_t *old = test_server_get(changed, "/v1/edges?edge=a&retired=true").json;
    assert_true(json_is_string(json_at(old, "features.0.properties.retired")));
    test_server_stop(changed);
}

static void status_tells_the_state_of_the_service(void **state)
{
    (void)state;
    json_t *status = GET("/v1/status").json;
    assert_string_equal(json_string_at(status, "now"), "2026-03-02T08:00:00.000Z");
    assert_near(json_number_at(status, "edges"), 7, 0);
    assert_near(json_number_at(status, "bounds.3"), 52.51, 1e-4);
    assert_near(json_number_at(status, "horizon"), 3600, 0);
    assert_near(json_number_at(status, "kafka.lag"), 0, 0);
    assert_true(json_number_at(status, "vehicles") >= 1);
    assert_true(json_is_false(json_at(status, "ingest.paused")));
}

static void metrics_pass_promtool(void **state)
{
    (void)state;
    const char *metrics = GET("/metrics").body;
    assert_contains(metrics, "milepost_http_request_duration_seconds_bucket{method=\"POST\","
                             "route=\"/v1/updates\",le=\"+Inf\"} ");
    if (run_command(ARGS("sh", "-c", "command -v promtool")).status != 0)
        skip();
    const char *path = scratch_file("metrics", text_of(metrics));
    assert_exit(run_command(ARGS("sh", "-c", "promtool check metrics < \"$0\"", path)), 0);
}

static void assert_fits(json_t *value, json_t *schema, const char *name)
{
    if (!schema)
        fail_test("\"%s\" is not described", name);
    const char *type = json_string_value(json_object_get(schema, "type")), *key;
    if (!type || (json_is_null(value) && json_is_true(json_object_get(schema, "nullable"))))
        return;
    static const char *const types[] = {"object", "array",   "string",  "integer|number",
                                        "number", "boolean", "boolean", "null"};
    if (choice_index(types[json_typeof(value)], text_of(type)) < 0)
        fail_test("\"%s\" is not of type %s", name, type);
    json_t *properties = json_object_get(schema, "properties"), *member;
    if (properties) {
        json_object_foreach(value, key, member)
            assert_fits(member, json_object_get(properties, key), key);
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        assert_fits(json_array_get(value, i), json_object_get(schema, "items"), name);
}

static json_t *operation_of(json_t *paths, const struct route *route)
{
    char method[8] = "";
    for (size_t i = 0; route->method[i]; i++)
        method[i] = (char)tolower(route->method[i]);
    json_t *operation = json_object_get(json_object_get(paths, route->path), method);
    if (!operation)
        fail_test("%s %s is not described", route->method, route->path);
    return operation;
}

/* Asks a GET route with no parameters of its own, and holds a JSON answer against its schema. */
static bool answer_fits(const struct route *route, json_t *operation, const char *path)
{
    if (strcmp(route->method, "GET") != 0 || route->reply_type)
        return false;
    struct client_reply reply =
        GET("%s%s", path, route_parameter(route, "explain") ? "?explain" : "");
    if (reply.status != 200)
        return false;
    json_t *content = json_at(operation, "responses.200.content");
    json_t *media = json_object_get(content, client_header(reply, "Content-Type"));
    assert_fits(reply.json, json_object_get(media, "schema"), path);
    return true;
}

static void openapi_describes_the_routes(void **state)
{
    (void)state;
    json_t *paths = json_at(GET("/openapi.json").json, "paths");
    size_t fitted = 0;
    for (size_t i = 0; i < route_count; i++) {
        const struct route *route = route_table[i];
        json_t *operation = operation_of(paths, route);
        const char *brace = strchr(route->path, '{'), *path = route->path;
        if (brace)
            path = kept_printf("%.*sbus%s", (int)(brace - path), path, strchr(brace, '}') + 1);
        const char *url = kept_printf("%s%s?no_such_parameter=1", server->url, path);
        struct client_reply refusal =
            client_send((struct client_request){route->method, .url = url});
        assert_refused(refusal, 400, "unknown parameter");

        json_t *parameters = json_at(operation, "parameters");
        for (size_t at = brace != NULL; at < json_array_size(parameters); at++)
            assert_contains(refusal.body, json_string_at(json_array_get(parameters, at), "name"));
        fitted += answer_fits(route, operation, path);
    }
    assert_true(fitted >= 9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wrong_parameters_are_named),
        cmocka_unit_test(one_instant_has_many_spellings),
        cmocka_unit_test(long_queries_get_an_answer),
        cmocka_unit_test(paths_and_methods_are_checked),
        cmocka_unit_test(bad_lines_are_listed_and_the_rest_is_stored),
        cmocka_unit_test(a_dry_run_takes_options_and_stores_nothing),
        cmocka_unit_test(a_body_may_be_gzipped),
        cmocka_unit_test(edges_are_listed_once_and_retired_ones_on_request),
        cmocka_unit_test(status_tells_the_state_of_the_service),
        cmocka_unit_test(metrics_pass_promtool),
        cmocka_unit_test(openapi_describes_the_routes),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
