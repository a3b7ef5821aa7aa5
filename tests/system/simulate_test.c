/* The simulate and demo commands. */
#include <unistd.h>

#include "base/clock.h"
#include "ingest/kafka/broker.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

static int count_lines(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += *text == '\n';
    return count;
}

static const char *output_of(const char *const *words)
{
    struct outcome outcome = run_command(words);
    assert_exit(outcome, 0);
    return outcome.out;
}

static double count_at(const struct test_server *server, const char *when)
{
    return json_number_at(test_server_get(server, "/v1/vehicles?count=true&%s", when).json,
                          "count");
}

static void assert_accepted(const struct test_server *server, const char *feed)
{
    struct client_reply reply = test_server_post(server, "/v1/updates", feed);
    assert_status(reply, 200);
    assert_int_equal(json_number_at(reply.json, "accepted"), count_lines(feed));
}

static void a_feed_in_the_town_is_accepted_and_predicted_at_once(void **state)
{
    (void)state;
    const char *town = output_of(ARGS("milepost", "simulate", "--town"));
    struct test_server *server =
        test_server_start(ARGS("--network", scratch_file("town.geojson", text_of(town))));
    assert_accepted(server,
                    output_of(ARGS("milepost", "simulate", "--vehicles=40", "--duration=5m")));
    assert_int_equal(count_at(server, "at=now-3m"), 40);
    assert_true(count_at(server, "at=now%2B5s") > 0);
    assert_in_range(count_at(server, "at=now-3m&tag=status:free"), 1, 39);
    assert_accepted(server, output_of(ARGS("milepost", "simulate", "--vehicles=3", "--gps=10s",
                                           "--start=now-1h")));
    test_server_stop(server);
}

static void a_seed_and_a_start_repeat_a_feed(void **state)
{
    (void)state;
    const char *const *words = ARGS("milepost", "simulate", "--network", test_network_file(),
                                    "--vehicles=3", "--seed=9", "--start=2026-03-02T08:00:00Z");
    const char *feed = output_of(words);
    assert_contains(feed, "\"time\":1772438400.");
    assert_string_equal(feed, output_of(words));
}

static void real_time_sends_nothing_early(void **state)
{
    (void)state;
    int64_t start_ms = clock_wall_ms();
    const char *feed = output_of(ARGS("milepost", "simulate", "--network", test_network_file(),
                                      "--vehicles=3", "--duration=1s", "--real-time"));
    assert_true(count_lines(feed) >= 3 && clock_wall_ms() >= start_ms + SECOND_MS);
}

static void simulate_through_kafka(const char *network)
{
    struct broker *broker;
    struct error err;
    assert_ok(broker_start("fleet", 4, &broker, &err));
    struct test_topic topic = {.brokers = broker_address(broker), .name = "fleet"};
    output_of(ARGS("milepost", "simulate", "--network", network, "--vehicles=50", "--duration=5m",
                   "--kafka", topic.brokers, "--topic", topic.name));
    struct test_server *server =
        test_server_start(test_topic_flags(topic, ARGS("--network", network)));
    assert_int_equal(status_number(server, "updates.rejected"), 0);
    assert_int_equal(count_at(server, "from=now-4m&to=now-3m&basis=observed"), 50);
    assert_true(count_at(server, "at=now%2B30s&basis=predicted") >= 10);
    test_server_stop(server);
    broker_stop(broker);
}

static void a_feed_through_kafka_answers_past_and_future(void **state)
{
    (void)state;
    simulate_through_kafka(test_network_file());
}

static void so_does_one_on_a_real_map(void **state)
{
    (void)state;
    const char *data = getenv("MILEPOST_TEST_DATA");
    if (!data)
        skip();
    simulate_through_kafka(kept_printf("%s/osm/monaco.osm.pbf", data));
}

static void the_demos_queries_return_vehicles(void **state)
{
    (void)state;
    const char *folder = scratch_path("temporary");
    assert_exit(run_command(ARGS("mkdir", folder)), 0);
    struct test_server *demo = test_server_new();
    test_server_launch_command(demo, ARGS(kept_printf("TMPDIR=%s", folder), "milepost", "demo",
                                          "--listen=127.0.0.1:0", "--vehicles=80"));
    const char *text;
    for (struct patience patience = {0};
         !strstr(text = kept_file_content(demo->process.out_path).data, "Ctrl-C");)
        assert_true(wait_a_moment(&patience));

    int queries = 0;
    for (; (text = strstr(text, "curl '")); queries++) {
        text += strlen("curl '");
        const char *url = kept_printf("%.*s", (int)strcspn(text, "'"), text);
        struct client_reply reply = client_send((struct client_request){.url = url});
        assert_status(reply, 200);
        assert_non_null(json_string_at(reply.json, "vehicles.0.id"));
    }
    assert_true(queries >= 3);

    double accepted = status_number(demo, "updates.accepted");
    for (struct patience patience = {0}; status_number(demo, "updates.accepted") == accepted;)
        assert_true(wait_a_moment(&patience));
    assert_int_equal(status_number(demo, "updates.rejected"), 0);
    test_server_stop(demo);
    assert_int_equal(rmdir(folder), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_feed_in_the_town_is_accepted_and_predicted_at_once),
        cmocka_unit_test(a_seed_and_a_start_repeat_a_feed),
        cmocka_unit_test(real_time_sends_nothing_early),
        cmocka_unit_test(a_feed_through_kafka_answers_past_and_future),
        cmocka_unit_test(so_does_one_on_a_real_map),
        cmocka_unit_test(the_demos_queries_return_vehicles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
