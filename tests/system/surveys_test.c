#include <stdio.h>

#include "base/clock.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define POINTS "/v1/surveys/points"
#define TOWN "[[13.39,52.49],[13.43,52.49],[13.43,52.52],[13.39,52.52]]"
#define WEST_END "[[13.39,52.49],[13.405,52.49],[13.405,52.52],[13.39,52.52]]"
#define ON_A "{\"id\":\"on-a\",\"lon\":13.402,\"lat\":52.5001,\"speed\":8.3}"
#define ON_B                                                                                       \
    "{\"id\":\"=on-b\",\"lon\":13.415,\"lat\":52.5,\"lanes\":[1,2.50],\"by\":\"caf\\u00e9\"}"

static struct client_reply post(const struct test_server *server, const char *id, int64_t time,
                                const char *region, const char *points)
{
    return test_server_post(
        server, "/v1/surveys",
        kept_printf("{\"id\":\"%s\",\"time\":%jd,\"region\":%s,\"points\":[%s]}", id,
                    (intmax_t)time, region, points));
}

/* The newer comes first. */
static struct test_server *server_with_two_surveys(void)
{
    struct test_server *server = test_server_start(NULL);
    assert_status(post(server, "west", 1772438460, WEST_END, ON_A), 200);
    assert_status(post(server, "town", 1772438400, TOWN, ON_A "," ON_B), 200);
    return server;
}

/* Each point as "survey/id ", by way of pages of one. */
static const char *points_of(const struct test_server *server, const char *query)
{
    const char *all = "", *cursor = "";
    for (;;) {
        struct client_reply reply = test_server_get(server, POINTS "?limit=1&%s%s", query, cursor);
        assert_status(reply, 200);
        if (json_number_at(reply.json, "count") > 0)
            all = kept_printf("%s%s/%s ", all, json_string_at(reply.json, "points.0.survey"),
                              json_string_at(reply.json, "points.0.id"));
        if (json_is_null(json_at(reply.json, "next")))
            return all;
        cursor = kept_printf("&cursor=%s", json_string_at(reply.json, "next"));
    }
}

static void a_newer_survey_hides_an_older_one_unless_it_is_excluded(void **state)
{
    (void)state;
    struct test_server *server = server_with_two_surveys();
    assert_string_equal(points_of(server, "at=now"), "west/on-a town/=on-b ");
    assert_string_equal(points_of(server, "at=1772438459"), "town/on-a town/=on-b ");
    assert_string_equal(points_of(server, "at=1772438399"), "");
    assert_string_equal(points_of(server, "exclude=west"), "town/on-a town/=on-b ");
    assert_string_equal(points_of(server, "exclude=t*,unknown"), "west/on-a ");
    assert_string_equal(points_of(server, "exclude="), "west/on-a town/=on-b ");
    assert_string_equal(points_of(server, "bbox=13.415,52.5,13.42,52.51"), "town/=on-b ");
    assert_string_equal(points_of(server, "circle=13.402,52.5,12"), "west/on-a ");
    assert_string_equal(points_of(server, "circle=13.402,52.5,10"), "");
    assert_string_equal(points_of(server, "edge=a"), "west/on-a ");
    assert_string_equal(points_of(server, "edge=c"), "");
    test_server_stop(server);
}

static void points_keep_their_properties_in_every_format(void **state)
{
    (void)state;
    struct test_server *server = server_with_two_surveys();
    struct client_reply reply = test_server_get(server, POINTS "?explain=true");
    assert_near(json_number_at(reply.json, "points.0.speed"), 8.3, 0);
    assert_string_equal(json_string_at(reply.json, "points.0.survey_time"),
                        "2026-03-02T08:01:00.000Z");
    assert_string_equal(json_string_at(reply.json, "points.1.by"), "caf\xc3\xa9");
    assert_contains(reply.body, "\"lanes\":[1,2.50]");
    assert_true(json_number_at(reply.json, "explain.indexes.exclusion_stacks") >= 2);
    assert_true(json_number_at(reply.json, "explain.indexes.priority_r_tree") >= 2);

    reply = test_server_get(server, POINTS "?format=geojson");
    assert_near(json_number_at(reply.json, "features.1.properties.lanes.1"), 2.5, 0);
    assert_near(json_number_at(reply.json, "features.1.geometry.coordinates.0"), 13.415, 0);
    assert_string_equal(test_server_get(server, POINTS "?format=csv").body,
                        "survey,survey_time,id,lon,lat,speed,properties\r\n"
                        "west,2026-03-02T08:01:00.000Z,on-a,13.402,52.5001,8.3,\r\n"
                        "town,2026-03-02T08:00:00.000Z,\"'=on-b\",13.415,52.5,,"
                        "\"{\"\"lanes\"\":[1,2.50],\"\"by\"\":\"\"caf\\u00e9\"\"}\"\r\n");
    test_server_stop(server);
}

static void surveys_are_listed_by_time_and_replaced_by_id(void **state)
{
    (void)state;
    struct test_server *server = server_with_two_surveys();
    json_t *page = test_server_get(server, "/v1/surveys?limit=1").json;
    assert_near(json_number_at(page, "count"), 2, 0);
    assert_string_equal(json_string_at(page, "surveys.0.id"), "town");
    assert_near(json_number_at(page, "surveys.0.points"), 2, 0);
    assert_near(json_number_at(page, "surveys.0.region.2.1"), 52.52, 0);
    page =
        test_server_get(server, "/v1/surveys?limit=1&cursor=%s", json_string_at(page, "next")).json;
    assert_string_equal(json_string_at(page, "surveys.0.id"), "west");
    assert_true(json_is_null(json_at(page, "next")));
    page = test_server_get(server, "/v1/surveys?from=1772438460").json;
    assert_near(json_number_at(page, "count"), 1, 0);

    assert_true(json_is_true(json_at(post(server, "west", 1772438500, TOWN, "").json, "replaced")));
    assert_string_equal(points_of(server, "at=now"), "");
    assert_string_equal(points_of(server, "at=1772438460"), "town/on-a town/=on-b ");
    test_server_stop(server);
}

static void assert_refused(struct client_reply reply, const char *cause)
{
    assert_status(reply, 400);
    assert_contains(json_string_at(reply.json, "error"), cause);
}

static void a_wrong_survey_changes_nothing(void **state)
{
    (void)state;
    struct test_server *server = server_with_two_surveys();
    assert_refused(post(server, "west", 1772438460, "[[13,52],[14,52],[13.2,52.2],[13,53]]", ""),
                   "concave at corner 3");
    assert_refused(post(server, "west", 1772438460, WEST_END, ON_A "," ON_B),
                   "point 2 (\"=on-b\"): 13.415,52.5 lies outside the region");
    assert_refused(post(server, "west", clock_wall_ms() + DAY_MS, TOWN, ""), "ahead");
    assert_refused(test_server_post(server, "/v1/surveys", ""), "one whole JSON object");
    assert_string_equal(points_of(server, "at=now"), "west/on-a town/=on-b ");
    test_server_stop(server);
}

static void surveys_outlast_a_kill_and_are_checked_and_backed_up(void **state)
{
    (void)state;
    struct test_server *server = server_with_two_surveys();
    const char *original = server->data, *copy = scratch_path("copy");
    assert_exit(run_command(ARGS("milepost", "backup", "--data", original, "--to", copy)), 0);
    assert_exit(run_command(ARGS("milepost", "check", "--data", original)), 0);
    test_server_kill(server);
    test_server_restart(server, NULL);
    assert_string_equal(points_of(server, "at=now"), "west/on-a town/=on-b ");

    test_server_stop(server);
    server->data = copy;
    test_server_restart(server, NULL);
    assert_string_equal(points_of(server, "at=now"), "west/on-a town/=on-b ");
    test_server_stop(server);

    assert_int_equal(remove(kept_printf("%s/surveys/00000002.survey", original)), 0);
    struct outcome check = run_command(ARGS("milepost", "check", "--data", original));
    assert_exit(check, 1);
    assert_contains(kept_printf("%s%s", check.out, check.err), "survey \"town\"");
    assert_exit(
        run_command(ARGS("milepost", "backup", "--data", original, "--to", scratch_path("b"))), 1);
}

static void retention_drops_old_surveys_and_refuses_older_ones(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(NULL);
    int64_t now_ms = clock_wall_ms();
    assert_status(post(server, "old", now_ms - 3 * DAY_MS, TOWN, ON_B), 200);
    assert_status(post(server, "new", now_ms, WEST_END, ON_A), 200);
    test_server_restart(server, ARGS("--retain", "1d"));
    struct patience patience = {0};
    while (json_number_at(test_server_get(server, "/v1/surveys").json, "count") > 1)
        assert_true(wait_a_moment(&patience));
    assert_string_equal(points_of(server, "at=now"), "new/on-a ");
    assert_refused(post(server, "old", now_ms - 2 * DAY_MS, TOWN, ""), "--retain");
    test_server_stop(server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_newer_survey_hides_an_older_one_unless_it_is_excluded),
        cmocka_unit_test(points_keep_their_properties_in_every_format),
        cmocka_unit_test(surveys_are_listed_by_time_and_replaced_by_id),
        cmocka_unit_test(a_wrong_survey_changes_nothing),
        cmocka_unit_test(surveys_outlast_a_kill_and_are_checked_and_backed_up),
        cmocka_unit_test(retention_drops_old_surveys_and_refuses_older_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
