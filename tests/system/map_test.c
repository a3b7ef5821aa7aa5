/* The routes behind the map. tests/web/ drives the page itself. */
#include "tests/support/testing.h"

#include "api/web/tiles.h"
#include "base/memory.h"
#include "tests/support/server.h"

#define GET(...) test_server_get(server, __VA_ARGS__)
#define TILES "https://tiles.example:8443/{z}/{x}/{y}.png?key=secret"

static struct test_server *server;

static int start(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--clock", "feed", "--tiles", TILES));
    const char *updates = "vehicle,event,edge,time,pos\n"
                          "van,enter,a,1772438400,0\n"
                          "van,move,a,1772438420,0.25\n"
                          "van,exit,a,1772438460,1\n"
                          "bus,enter,a,1772438400,0\n"
                          "bus,exit,a,1772438500,1\n"
                          "car,enter,-a,1772438400,0\n"
                          "car,exit,-a,1772438500,1\n"
                          "lone,enter,a,1772438430,0\n";
    assert_status(test_server_post(server, "/v1/updates", updates), 200);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    test_server_stop(server);
    return 0;
}

static void the_policy_opens_only_the_origin_of_the_tiles(void **state)
{
    (void)state;
    const char *policy = client_header(GET("/"), "Content-Security-Policy");
    assert_contains(policy, "default-src 'none'; script-src 'self'; style-src 'self';");
    assert_string_equal(strstr(policy, "img-src"),
                        "img-src 'self' data: https://tiles.example:8443");
    assert_string_equal(json_string_at(GET("/v1/map").json, "tiles"), TILES);
}

static void tiles_need_one_fixed_origin(void **state)
{
    (void)state;
    static const char *const wrong[] = {
        "",
        "https://",
        "https:///{z}/{x}/{y}",
        "ftp://a.example/{z}/{x}/{y}",
        "https://{s}.example/{z}/{x}/{y}",
        "https://a.example; x/{z}/{x}/{y}",
        "https://a.example/{z}/{x}",
    };
    struct error err;
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_int_equal(tiles_check(wrong[i], &err), ERR_INVALID);
}

static void files_are_sent_again_only_if_they_changed(void **state)
{
    (void)state;
    struct client_reply reply = GET("/map/core/api.js");
    assert_contains(client_header(reply, "Content-Type"), "text/javascript");
    const char *const *headers =
        ARGS(kept_printf("If-None-Match: %s", client_header(reply, "ETag")));
    reply = client_send((struct client_request){
        .url = kept_printf("%s/map/core/api.js", server->url), .headers = headers});
    assert_status(reply, 304);
    assert_int_equal(reply.body_size, 0);
    assert_status(client_send((struct client_request){
                      .url = kept_printf("%s/map/main.js", server->url), .headers = headers}),
                  200);
    assert_status(GET("/map/files.h"), 404);
}

static void an_edge_lists_its_pieces_whole_and_in_pages(void **state)
{
    (void)state;
    json_t *page = GET("/v1/pieces?edge=a&limit=2").json;
    assert_near(json_number_at(page, "count"), 3, 0);
    assert_string_equal(json_string_at(page, "pieces.0.id"), "bus");
    assert_near(json_number_at(page, "pieces.0.speed"), 6.791, 0.001);
    assert_near(json_number_at(page, "pieces.1.to_pos"), 0.25, 0);
    page = GET("/v1/pieces?edge=a&limit=2&cursor=%s", json_string_at(page, "next")).json;
    assert_near(json_number_at(page, "pieces.0.from_pos"), 0.25, 0);
    assert_true(json_is_null(json_at(page, "next")));

    page = GET("/v1/pieces?edge=a&from=1772438470").json;
    assert_near(json_number_at(page, "count"), 1, 0);
    assert_string_equal(json_string_at(page, "pieces.0.from"), "2026-03-02T08:00:00.000Z");
    assert_status(GET("/v1/pieces?edge=nowhere"), 404);
}

static void slow_roads_can_be_left_out(void **state)
{
    (void)state;
    assert_near(json_number_at(GET("/v1/edges?min_maxspeed=36").json, "count"), 7, 0);
    assert_near(json_number_at(GET("/v1/edges?min_maxspeed=37").json, "count"), 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_policy_opens_only_the_origin_of_the_tiles),
        cmocka_unit_test(tiles_need_one_fixed_origin),
        cmocka_unit_test(files_are_sent_again_only_if_they_changed),
        cmocka_unit_test(an_edge_lists_its_pieces_whole_and_in_pages),
        cmocka_unit_test(slow_roads_can_be_left_out),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
