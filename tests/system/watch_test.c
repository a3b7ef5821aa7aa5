/* /v1/watch through a socket. The region holds pos 0.4 to 0.6 of the edge "a". */
#include "base/buffer.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#include <arpa/inet.h>
#include <unistd.h>

#define T0 1772438400
#define MIDDLE_OF_A "bbox=13.404,52.499,13.406,52.501"

static struct test_server *server;

struct listener {
    int socket;
    char unread[1 << 16];
    size_t size;
};

/* Returns the text up to the next blank line. HTTP/1.0 keeps chunk sizes out of it. */
static const char *read_block(struct listener *listener, const char *ending)
{
    char *end;
    while (!(end = memmem(listener->unread, listener->size, ending, strlen(ending)))) {
        ssize_t size = recv(listener->socket, listener->unread + listener->size,
                            sizeof listener->unread - listener->size, 0);
        assert_true(size > 0);
        listener->size += (size_t)size;
    }
    const char *block = kept_printf("%.*s", (int)(end - listener->unread), listener->unread);
    end += strlen(ending);
    listener->size -= (size_t)(end - listener->unread);
    memmove(listener->unread, end, listener->size);
    return block;
}

static struct listener *watch(const char *query)
{
    struct listener *listener = keep_until_exit(calloc(1, sizeof *listener), free);
    uint16_t port = (uint16_t)strtoul(strrchr(server->url, ':') + 1, NULL, 10);
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    struct timeval patience = {.tv_sec = 60};
    int small = 4096;
    listener->socket = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(listener->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(listener->socket, SOL_SOCKET, SO_RCVBUF, &small, sizeof small);
    assert_int_equal(connect(listener->socket, (struct sockaddr *)&address, sizeof address), 0);
    const char *request =
        kept_printf("GET /v1/watch?%s HTTP/1.0\r\nHost: localhost\r\n\r\n", query);
    assert_int_equal(send(listener->socket, request, strlen(request), 0), strlen(request));
    assert_contains(read_block(listener, "\r\n\r\n"), "text/event-stream");
    return listener;
}

static json_t *next_event(struct listener *listener)
{
    const char *block;
    while (*(block = read_block(listener, "\n\n")) == ':') {
    }
    assert_contains(block, "event: ");
    assert_contains(block, "\ndata: ");
    json_t *event = json_loads(strchr(block, '{'), 0, NULL);
    return keep_until_exit(event, (void (*)(void *))json_delete);
}

static void assert_event(struct listener *listener, const char *name, const char *id,
                         const char *time)
{
    json_t *event = next_event(listener);
    assert_string_equal(json_string_at(event, "event"), name);
    assert_string_equal(json_string_at(event, "id"), id);
    assert_contains(json_string_at(event, "time"), time);
}

static void send_update(const char *vehicle, const char *event, const char *edge, int second,
                        const char *more)
{
    const char *line =
        kept_printf("{\"vehicle\":\"%s\",\"event\":\"%s\",\"edge\":\"%s\",\"time\":%d%s}", vehicle,
                    event, edge, T0 + second, more);
    assert_status(test_server_post(server, "/v1/updates", line), 200);
}

static int start_server(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--clock", "feed"));
    return 0;
}

static int stop_server(void **state)
{
    (void)state;
    test_server_stop(server); /* with its watchers still connected */
    return 0;
}

static void test_a_passage_between_two_updates_is_found(void **state)
{
    (void)state;
    struct listener *all = watch(MIDDLE_OF_A), *taxis = watch(MIDDLE_OF_A "&tag=kind:taxi");
    send_update("bus", "enter", "a", 0, "");
    send_update("bus", "exit", "a", 50, "");
    send_update("cab", "enter", "-a", 60, ",\"tags\":{\"kind\":\"taxi\"}");
    send_update("cab", "move", "-a", 70, ",\"pos\":0.5");
    assert_event(all, "enter", "bus", "08:00:20.000");
    assert_event(all, "leave", "bus", "08:00:30.000");
    assert_event(all, "enter", "cab", "08:01:08.000");
    assert_event(taxis, "enter", "cab", "08:01:08.000");
}

static void test_a_junction_inside_the_region_is_no_event(void **state)
{
    (void)state;
    struct listener *listener = watch("bbox=13.409,52.499,13.411,52.501");
    send_update("bus", "enter", "a", 0, "");
    assert_status(
        test_server_post(
            server, "/v1/updates",
            "{\"vehicle\":\"bus\",\"event\":\"exit\",\"edge\":\"a\",\"time\":1772438450}\n"
            "{\"vehicle\":\"bus\",\"event\":\"enter\",\"edge\":\"b\",\"time\":1772438450}"),
        200);
    send_update("bus", "move", "b", 55, ",\"pos\":0.05");
    send_update("bus", "exit", "b", 57, ",\"pos\":0.08");
    assert_event(listener, "enter", "bus", "08:00:45.000");
    assert_event(listener, "leave", "bus", "08:00:57.000");
}

static void test_dwell_holds_back_brief_visits(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&dwell=30s");
    send_update("quick", "enter", "a", 0, "");
    send_update("quick", "exit", "a", 50, "");
    send_update("slow", "enter", "a", 0, "");
    send_update("slow", "exit", "a", 200, "");
    assert_event(listener, "enter", "slow", "08:01:20.000");
    assert_event(listener, "leave", "slow", "08:02:00.000");

    send_update("parked", "move", "a", 300, ",\"pos\":0.5,\"speed\":0");
    send_update("parked", "move", "a", 340, ",\"pos\":0.5,\"speed\":0");
    assert_event(listener, "enter", "parked", "08:05:00.000");
}

/* Returns once the watch has reviewed its visits, which is what announces a parked vehicle. */
static void await_review(struct listener *listener, const char *parked, int second)
{
    send_update(parked, "move", "a", second, ",\"pos\":0.5,\"speed\":0");
    send_update(parked, "move", "a", second + 40, ",\"pos\":0.5,\"speed\":0");
    assert_event(listener, "enter", parked, "");
}

static void test_dwell_outlasts_a_night_of_silence(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&dwell=30s");
    send_update("clock", "enter", "c", 9000, "");
    send_update("van", "move", "a", 0, ",\"pos\":0.5");
    await_review(listener, "other", 9000);
    send_update("van", "move", "a", 30000, ",\"pos\":0.5");
    send_update("van", "exit", "a", 30050, "");
    assert_event(listener, "enter", "van", "08:00:00.000");
    assert_event(listener, "leave", "van", "16:20:10.000");
}

static void test_dwell_that_ends_in_a_gap_is_announced(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&dwell=30s");
    send_update("van", "move", "-a", 40, ",\"pos\":0.5");
    send_update("van", "move", "a", 80, ",\"pos\":0.5");
    assert_event(listener, "enter", "van", "08:00:40.000");
}

static void test_dwell_goes_on_when_the_next_enter_is_slow_to_come(void **state)
{
    (void)state;
    struct listener *listener = watch("bbox=13.404,52.499,13.411,52.501&dwell=30s");
    send_update("bus", "move", "a", 0, ",\"pos\":0.9");
    send_update("bus", "exit", "a", 20, "");
    for (int i = 0; i < 4; i++) /* reviews are half a second apart */
        await_review(listener, kept_printf("parked-%d", i), -40);
    send_update("bus", "enter", "b", 20, "");
    send_update("bus", "move", "b", 60, ",\"pos\":0.05");
    assert_event(listener, "enter", "bus", "08:00:00.000");
}

static void test_ahead_announces_a_predicted_entry_once(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&ahead=2m&model=linear");
    send_update("van", "enter", "a", 0, ",\"speed\":6.791");
    assert_event(listener, "approach", "van", "08:00:40.0");
    send_update("van", "move", "a", 10, ",\"pos\":0.1,\"speed\":6.791");
    send_update("car", "enter", "a", 10, ",\"speed\":6.791");
    assert_event(listener, "approach", "car", "08:00:50.0");
    assert_status(test_server_get(server, "/v1/watch?ahead=2h"), 400);
}

/* Returns once the watch has looked ahead, which is what announces another vehicle. */
static void await_look_ahead(struct listener *listener, const char *other, int second)
{
    send_update(other, "enter", "a", second, ",\"speed\":6.791");
    assert_event(listener, "approach", other, "");
}

static void test_a_junction_on_the_way_is_no_new_approach(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&ahead=2m&model=linear");
    send_update("van", "enter", "-b", 0, ",\"speed\":20,\"route\":[\"-a\"]");
    assert_event(listener, "approach", "van", "");
    send_update("van", "exit", "-b", 60, "");
    await_look_ahead(listener, "first", 60);
    send_update("van", "enter", "-a", 60, "");
    await_look_ahead(listener, "second", 60);
    await_look_ahead(listener, "third", 60);
}

static void test_a_vehicle_that_turns_back_approaches_again(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&ahead=2m&model=linear");
    await_look_ahead(listener, "van", 0);
    send_update("van", "enter", "-a", 100, "");
    assert_event(listener, "enter", "van", "08:00:40.000");
    assert_event(listener, "leave", "van", "08:01:00.000");
    assert_event(listener, "approach", "van", "08:02:20.0");
}

static void test_tags_count_at_the_moment_of_the_event(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A "&tag=status:free");
    const char *updates =
        "{\"vehicle\":\"cab\",\"event\":\"enter\",\"edge\":\"a\",\"time\":1772438400,"
        "\"tags\":{\"status\":\"free\"}}\n"
        "{\"vehicle\":\"cab\",\"event\":\"move\",\"edge\":\"a\",\"time\":1772438450,\"pos\":0.5,"
        "\"tags\":{\"status\":\"busy\"}}";
    assert_status(test_server_post(server, "/v1/updates", updates), 200);
    send_update("cab", "move", "a", 70, ",\"pos\":0.5,\"tags\":{\"status\":\"free\"}");
    send_update("cab", "exit", "a", 120, ",\"tags\":{\"status\":null}");
    assert_event(listener, "enter", "cab", "08:00:40.000");
    assert_event(listener, "leave", "cab", "08:00:50.000");
    assert_event(listener, "enter", "cab", "08:01:10.000");
    assert_event(listener, "leave", "cab", "08:01:20.000");
}

static void test_a_client_that_does_not_read_holds_up_nothing(void **state)
{
    (void)state;
    struct listener *listener = watch(MIDDLE_OF_A);
    struct buffer lines = {0};
    for (int i = 0; i < 30000; i++)
        buffer_printf(
            &lines,
            "{\"vehicle\":\"v\",\"event\":\"move\",\"edge\":\"a\",\"time\":%d,\"pos\":%d}\n",
            T0 + i, i % 2);
    assert_status(test_server_post(server, "/v1/updates", lines.data), 200);
    buffer_free(&lines);
    assert_int_equal(json_number_at(test_server_get(server, "/v1/status").json, "updates.accepted"),
                     30000);
    assert_event(listener, "enter", "v", "08:00:00.400");
    close(listener->socket);
}

#define WATCH_TEST(test) cmocka_unit_test_setup_teardown(test, start_server, stop_server)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WATCH_TEST(test_a_passage_between_two_updates_is_found),
        WATCH_TEST(test_a_junction_inside_the_region_is_no_event),
        WATCH_TEST(test_dwell_holds_back_brief_visits),
        WATCH_TEST(test_dwell_outlasts_a_night_of_silence),
        WATCH_TEST(test_dwell_that_ends_in_a_gap_is_announced),
        WATCH_TEST(test_dwell_goes_on_when_the_next_enter_is_slow_to_come),
        WATCH_TEST(test_ahead_announces_a_predicted_entry_once),
        WATCH_TEST(test_a_junction_on_the_way_is_no_new_approach),
        WATCH_TEST(test_a_vehicle_that_turns_back_approaches_again),
        WATCH_TEST(test_tags_count_at_the_moment_of_the_event),
        WATCH_TEST(test_a_client_that_does_not_read_holds_up_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
