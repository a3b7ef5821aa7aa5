/* /v1/incident and /v1/crossings, on a street with a side road and a bridge over it. */
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define T0 1772438400
#define STREET_M 679.10

static const char NETWORK[] =
    "{\"type\":\"FeatureCollection\",\"features\":["
    "{\"type\":\"Feature\",\"properties\":{\"id\":\"a\"},\"geometry\":{\"type\":\"LineString\","
    "\"coordinates\":[[13.40,52.5],[13.41,52.5]]}},"
    "{\"type\":\"Feature\",\"properties\":{\"id\":\"side\"},\"geometry\":{\"type\":\"LineString\","
    "\"coordinates\":[[13.41,52.501],[13.41,52.5]]}},"
    "{\"type\":\"Feature\",\"properties\":{\"id\":\"bridge\"},\"geometry\":{\"type\":"
    "\"LineString\","
    "\"coordinates\":[[13.405,52.499],[13.405,52.501]]}}]}";

static struct test_server *server;

/* Each test has an hour of its own. */
static void send(int hour, const char *vehicle, const char *edge, double second, double pos)
{
    const char *update = kept_printf(
        "{\"vehicle\":\"%s\",\"event\":\"move\",\"edge\":\"%s\",\"time\":%.3f,\"pos\":%.7f}",
        vehicle, edge, T0 + hour * 3600 + second, pos);
    assert_status(test_server_post(server, "/v1/updates", update), 200);
}

static json_t *ask(int hour, const char *target, int from_s, int to_s)
{
    struct client_reply reply = test_server_get(server, "%s&from=%d&to=%d", target,
                                                T0 + hour * 3600 + from_s, T0 + hour * 3600 + to_s);
    assert_status(reply, 200);
    return reply.json;
}

static void test_a_rear_end_collision_is_reconstructed(void **state)
{
    (void)state;
    send(0, "truck", "a", 0, 300 / STREET_M);
    send(0, "truck", "a", 40, 300 / STREET_M);
    send(0, "car", "a", 0, 98 / STREET_M);
    send(0, "car", "a", 8, 258 / STREET_M);
    send(0, "car", "a", 10, 298 / STREET_M);
    send(0, "car", "a", 30, 298 / STREET_M);
    assert_status(
        test_server_post(server, "/v1/surveys",
                         "{\"id\":\"camera\",\"time\":1772438400,\"region\":[[13.39,52.49],"
                         "[13.42,52.49],[13.405,52.52]],\"points\":[{\"id\":\"ice\","
                         "\"lon\":13.404,\"lat\":52.5}]}"),
        200);

    json_t *incident = ask(0, "/v1/incident?circle=13.4044,52.5,60", 0, 25);
    assert_int_equal(json_number_at(incident, "count"), 2);
    json_t *car = json_at(incident, "vehicles.0");
    assert_string_equal(json_string_at(car, "id"), "car");
    assert_near(json_number_at(car, "top_speed"), 20, 0.01);
    assert_int_equal(json_array_size(json_at(car, "track")), 3);
    assert_string_equal(json_string_at(car, "track.2.to"), "2026-03-02T08:00:25.000Z");
    assert_near(json_number_at(car, "stops.0.duration"), 15, 0);
    assert_near(json_number_at(car, "stops.0.update_gap"), 20, 0);
    assert_int_equal(json_array_size(json_at(car, "hard_braking")), 1);
    assert_string_equal(json_string_at(car, "hard_braking.0.time"), "2026-03-02T08:00:10.000Z");
    assert_near(json_number_at(car, "hard_braking.0.from_speed"), 20, 0.01);
    assert_int_equal(json_array_size(json_at(incident, "vehicles.1.hard_braking")), 0);

    json_t *pair = json_at(incident, "encounters.0");
    assert_string_equal(json_string_at(pair, "time"), "2026-03-02T08:00:10.000Z");
    assert_string_equal(json_string_at(pair, "relation"), "same_road");
    assert_near(json_number_at(pair, "distance"), 2, 0.01);
    assert_near(json_number_at(pair, "closing_speed"), 20, 0.01);
    assert_near(json_number_at(pair, "update_gap"), 40, 0);
    assert_string_equal(json_string_at(incident, "survey_points.0.id"), "ice");
    incident = ask(0, "/v1/incident?circle=13.4044,52.5,60&exclude=camera", 0, 25);
    assert_int_equal(json_number_at(incident, "survey_point_count"), 0);
}

static void assert_relation(int hour, const char *edge, double first_pos, double last_pos,
                            const char *relation)
{
    const char *other = kept_printf("other%d", hour), *own = kept_printf("own%d", hour);
    send(hour, own, "a", 0, 0);
    send(hour, own, "a", 60, 1);
    send(hour, other, edge, 0, first_pos);
    send(hour, other, edge, 60, last_pos);
    json_t *pairs = json_at(ask(hour, "/v1/incident?within=5", 0, 60), "encounters");
    assert_int_equal(json_array_size(pairs), 1);
    assert_near(json_number_at(pairs, "0.distance"), 0, 0.01);
    assert_string_equal(json_string_at(pairs, "0.relation"), relation);
}

static void test_passing_vehicles_are_told_from_those_that_met(void **state)
{
    (void)state;
    assert_relation(2, "bridge", 0, 1, "different_level");
    assert_relation(4, "-a", 0, 1, "opposite");
    assert_relation(6, "side", 0, 1, "junction");
    assert_relation(8, "a", 0.2, 0.8, "same_road");
}

static void test_a_detector_counts_each_arrival_once(void **state)
{
    (void)state;
    static const double places[][2] = {{0, 0.3}, {10, 0.5}, {30, 0.5}, {40, 0.7}, {50, 0.3}};
    for (size_t i = 0; i < 5; i++)
        send(10, "shuttle", "a", places[i][0], places[i][1]);
    send(10, "elsewhere", "-a", 0, 0);
    send(10, "elsewhere", "-a", 50, 1);

    json_t *answer = ask(10, "/v1/crossings?edge=a&pos=0.5", 0, 60);
    assert_int_equal(json_number_at(answer, "count"), 2);
    assert_string_equal(json_string_at(answer, "crossings.0.time"), "2026-03-02T18:00:10.000Z");
    assert_near(json_number_at(answer, "crossings.0.speed"), STREET_M / 50, 0.01);
    assert_string_equal(json_string_at(answer, "crossings.1.time"), "2026-03-02T18:00:45.000Z");
    assert_int_equal(json_number_at(ask(10, "/v1/crossings?edge=a&pos=0.5", 20, 42), "count"), 0);

    const char *next = json_string_at(ask(10, "/v1/crossings?edge=a&limit=1", 0, 60), "next");
    answer = ask(10, kept_printf("/v1/crossings?edge=a&limit=1&cursor=%s", next), 0, 60);
    assert_string_equal(json_string_at(answer, "crossings.0.time"), "2026-03-02T18:00:45.000Z");
    assert_status(test_server_get(server, "/v1/crossings?edge=a&pos=2"), 400);
    assert_status(test_server_get(server, "/v1/crossings?edge=nowhere"), 404);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_rear_end_collision_is_reconstructed),
        cmocka_unit_test(test_passing_vehicles_are_told_from_those_that_met),
        cmocka_unit_test(test_a_detector_counts_each_arrival_once),
    };
    server = test_server_start(
        ARGS("--clock", "feed", "--network", scratch_file("roads.geojson", text_of(NETWORK))));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    test_server_stop(server);
    return failures;
}
