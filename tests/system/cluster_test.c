/* Three nodes and a replica, against one server that has the whole topic. The broker is the
 * embedded one or, under tests/kafka/with-broker, Apache Kafka. The tests build on each other. */
#include "api/http/cluster/calls.h"
#include "base/clock.h"
#include "base/memory.h"
#include "ingest/kafka/broker.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#include <arpa/inet.h>
#include <signal.h>
#include <unistd.h>

#define START "2026-03-02T08:00:00Z"
#define PAST "from=2026-03-02T08:02:00Z&to=2026-03-02T08:03:00Z"
#define TOKEN "a-token-for-all-nodes"

enum {
    A,
    B,
    C,
    REPLICA, /* of B */
    NODE_COUNT
};
static const char *const shares[NODE_COUNT] = {"0,1", "2", "3", "2"};

static struct broker *broker;
static struct test_topic topic;
static struct test_server *whole, *nodes[NODE_COUNT];
static const char *town, *addresses[NODE_COUNT];
static const char *busy_edge, *busy_point;

/* The socket stays bound, so the port is ours even while its node is down. */
static const char *reserve_address(void)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {0}};
    socklen_t size = sizeof address;
    int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), yes = 1;
    assert_int_equal(setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes), 0);
    assert_int_equal(bind(holder, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(holder, (struct sockaddr *)&address, &size), 0);
    return kept_printf("127.0.0.1:%u", ntohs(address.sin_port));
}

static const char *url_of(size_t node)
{
    return kept_printf("http://%s", addresses[node]);
}

/* Each gets the same peers, itself among them. */
static void launch_node(size_t node, const char *share)
{
    nodes[node]->network = town;
    test_server_launch(
        nodes[node], test_topic_flags(topic, ARGS("--clock=feed", "--speed-unit=km/h", "--listen",
                                                  addresses[node], "--partitions", share, "--peer",
                                                  url_of(A), "--peer", url_of(B), "--peer",
                                                  url_of(C), "--peer", url_of(REPLICA))));
}

static struct test_server *launch_alone(const char *network, const char *const *flags)
{
    struct test_server *server = test_server_new();
    server->network = network;
    test_server_launch(server, test_topic_flags(topic, flags));
    return server;
}

static const char *simulate(const char *const *words)
{
    struct outcome outcome = run_command(words);
    assert_exit(outcome, 0);
    return outcome.out;
}

static const char *escaped(const char *edge)
{
    const char *hash = strchr(edge, '#');
    return hash ? kept_printf("%.*s%%23%s", (int)(hash - edge), edge, hash + 1) : edge;
}

static void find_busy_place(void)
{
    json_t *row =
        json_at(test_server_get(whole, "/v1/traffic?" PAST "&min_vehicles=0.5").json, "rows.0");
    busy_edge = escaped(json_string_at(row, "edge"));
    json_t *seen = test_server_get(whole, "/v1/vehicles?" PAST "&edge=%s", busy_edge).json;
    busy_point = kept_printf("%.7f,%.7f", json_number_at(seen, "vehicles.0.lon"),
                             json_number_at(seen, "vehicles.0.lat"));
}

static int start(void **state)
{
    (void)state;
    struct error err;
    const char *name = kept_printf("cluster-%d", getpid());
    if (!getenv("KAFKA_CONTROL"))
        assert_ok(broker_start(name, 4, &broker, &err));
    topic = test_topic_open(broker ? broker_address(broker) : getenv("KAFKA_BROKERS"), name, NULL);
    town = scratch_file("town.geojson", text_of(simulate(ARGS("milepost", "simulate", "--town"))));
    simulate(ARGS("milepost", "simulate", "--network", town, "--vehicles=200", "--duration=6m",
                  "--start", START, "--kafka", topic.brokers, "--topic", name));
    whole = launch_alone(town, ARGS("--clock=feed", "--speed-unit=km/h"));
    for (size_t node = 0; node < NODE_COUNT; node++)
        addresses[node] = reserve_address();
    for (size_t node = 0; node < NODE_COUNT; node++) {
        nodes[node] = test_server_new();
        launch_node(node, shares[node]);
    }
    test_server_await_ready(whole);
    for (size_t node = 0; node < NODE_COUNT; node++)
        test_server_await_ready(nodes[node]);
    find_busy_place();
    return 0;
}

static int stop(void **state)
{
    (void)state;
    for (size_t node = 0; node < NODE_COUNT; node++)
        if (nodes[node]->process.pid)
            test_server_stop(nodes[node]);
    test_server_stop(whole);
    broker_stop(broker);
    return 0;
}

/* NULL if they are alike. Numbers may differ by `slack`, as sums do that are made in another order.
 */
static const char *find_difference(json_t *expected, json_t *actual, double slack)
{
    if (json_is_number(expected) && json_is_number(actual) &&
        fabs(json_number_value(expected) - json_number_value(actual)) <= slack)
        return NULL;
    const char *key, *difference = NULL;
    json_t *value;
    if (json_is_object(expected) && json_object_size(expected) == json_object_size(actual)) {
        json_object_foreach(expected, key, value)
        {
            if ((difference = find_difference(value, json_object_get(actual, key), slack)))
                return kept_printf("%s.%s", key, difference);
        }
        return NULL;
    }
    if (json_is_array(expected) && json_array_size(expected) == json_array_size(actual)) {
        for (size_t i = 0; i < json_array_size(expected); i++)
            if ((difference = find_difference(json_array_get(expected, i),
                                              json_array_get(actual, i), slack)))
                return kept_printf("%zu.%s", i, difference);
        return NULL;
    }
    if (json_equal(expected, actual))
        return NULL;
    return kept_printf(" is %.200s, not %.200s",
                       (char *)keep_until_exit(json_dumps(actual, JSON_ENCODE_ANY), free),
                       (char *)keep_until_exit(json_dumps(expected, JSON_ENCODE_ANY), free));
}

/* Follows the pages. With no slack, the bytes must be the same. */
static void assert_like_whole(size_t node, const char *target, double slack)
{
    for (const char *cursor = ""; cursor;) {
        const char *page = *cursor ? kept_printf("%s&cursor=%s", target, cursor) : target;
        struct client_reply expected = test_server_get(whole, "%s", page);
        struct client_reply actual = test_server_get(nodes[node], "%s", page);
        assert_status(actual, expected.status);
        const char *difference =
            expected.json ? find_difference(expected.json, actual.json, slack) : NULL;
        if (difference || (slack == 0 && strcmp(expected.body, actual.body) != 0))
            fail_test("%s: %s", page, difference ? difference : actual.body);
        assert_string_equal(client_header(actual, "Content-Type"),
                            client_header(expected, "Content-Type"));
        cursor = client_header(expected, "Milepost-Next");
        if (cursor)
            assert_string_equal(client_header(actual, "Milepost-Next"), cursor);
    }
}

static const char *vehicle_of(size_t node)
{
    return json_string_at(test_server_get(nodes[node], "/v1/vehicles?local=true&" PAST).json,
                          "vehicles.0.id");
}

static void assert_all_like_whole(size_t node)
{
    const char *const exact[] = {
        "/v1/vehicles?model=linear",
        "/v1/vehicles?model=linear&at=now%2B20s&limit=50&local=false",
        "/v1/vehicles?" PAST "&limit=37&format=geojson",
        "/v1/vehicles?" PAST "&limit=90&format=csv",
        "/v1/vehicles?" PAST "&fields=id&format=csv",
        "/v1/vehicles?" PAST "&count=true",
        "/v1/vehicles?bbox=0,0,1,1",
        kept_printf("/v1/vehicles?" PAST "&circle=%s,300&limit=1", busy_point),
        kept_printf("/v1/nearest?" PAST "&point=%s&k=20", busy_point),
        kept_printf("/v1/nearest?model=linear&point=%s&by=road&path&format=geojson", busy_point),
        kept_printf("/v1/crossings?edge=%s&limit=2", busy_edge),
        kept_printf("/v1/pieces?edge=%s&limit=3", busy_edge),
        kept_printf("/v1/crossings?edge=%s&count&format=csv", busy_edge),
        kept_printf("/v1/incident?" PAST "&circle=%s,500&limit=10", busy_point),
    };
    for (size_t i = 0; i < COUNT_OF(exact); i++) {
        assert_status(test_server_get(whole, "%s", exact[i]), 200);
        assert_like_whole(node, exact[i], 0);
    }
    assert_like_whole(node, "/v1/traffic?" PAST "&step=30&limit=400", 0.0011);
    assert_like_whole(node, "/v1/traffic?" PAST "&min_vehicles=0.7&limit=10", 0.0011);
    assert_like_whole(node, "/v1/traffic?" PAST "&sort=congestion&limit=300&format=geojson",
                      0.0011);
}

static void any_node_answers_for_the_fleet(void **state)
{
    (void)state;
    double shared = 0;
    for (size_t node = A; node <= C; node++) {
        double own = json_number_at(
            test_server_get(nodes[node], "/v1/vehicles?local&count&" PAST).json, "count");
        assert_true(own > 0);
        shared += own;
        assert_all_like_whole(node);
    }
    assert_near(shared, json_number_at(test_server_get(whole, "/v1/vehicles?" PAST).json, "count"),
                0);
    json_t *incident = test_server_get(nodes[A], "/v1/incident?explain&" PAST).json;
    assert_true(json_array_size(json_at(incident, "encounters")) > 0);
    assert_true(json_number_at(incident, "explain.candidates") >= shared);
    assert_like_whole(B, "/v1/incident?" PAST, 0);
}

static void one_vehicle_is_found_wherever_it_is(void **state)
{
    (void)state;
    for (size_t owner = A; owner <= C; owner++) {
        const char *path = kept_printf("/v1/vehicles/%s", vehicle_of(owner));
        assert_like_whole(A, kept_printf("%s?at=now-3m", path), 0);
        assert_like_whole(A, kept_printf("%s?at=now-3h", path), 0);
        assert_like_whole(B, kept_printf("%s/track?model=linear&limit=9", path), 0);
        assert_like_whole(C, kept_printf("%s/track?basis=observed&format=gpx", path), 0);
    }
}

static void wrong_requests_are_refused_alike(void **state)
{
    (void)state;
    const char *const targets[] = {"/v1/vehicles/nobody",      "/v1/vehicles/a%2Fb%23c/track",
                                   "/v1/vehicles?at=now%2B2h", "/v1/crossings?edge=nowhere",
                                   "/v1/traffic?step=0",       "/v1/nearest",
                                   "/v1/watch?bbox=1,2,3"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        assert_true(test_server_get(whole, "%s", targets[i]).status >= 400);
        assert_like_whole(A, targets[i], 0);
    }
}

static void status_shows_the_cluster(void **state)
{
    (void)state;
    json_t *status = test_server_get(nodes[A], "/v1/status").json;
    assert_true(json_is_true(json_at(status, "cluster.whole")));
    assert_contains(test_server_get(nodes[A], "/metrics").body, "\nmilepost_cluster_whole 1\n");
    assert_int_equal(json_array_size(json_at(status, "cluster.nodes")), NODE_COUNT);
    assert_true(json_is_true(json_at(status, "cluster.nodes.1.used")));
    assert_true(json_is_false(json_at(status, "cluster.nodes.3.used")));
    assert_string_equal(json_string_at(status, "cluster.nodes.3.url"), url_of(REPLICA));
    assert_string_equal(json_string_at(status, "now"),
                        json_string_at(test_server_get(whole, "/v1/status").json, "now"));
}

/* Waits for an exchange that began after a reading of the steady clock. */
static void await_travel_times(size_t node, double since_s)
{
    for (struct patience patience = {0};; assert_true(wait_a_moment(&patience))) {
        double waited_s = clock_steady_s() - since_s;
        json_t *age =
            json_at(test_server_get(nodes[node], "/v1/status").json, "cluster.travel_times_age");
        if (json_is_number(age) && json_number_value(age) < waited_s)
            return;
    }
}

/* A list's items by their id, or by their edge and step. */
static json_t *items_by_key(const struct test_server *server, const char *target, const char *list)
{
    json_t *items = json_at(test_server_get(server, "%s", target).json, list),
           *keyed = json_object();
    for (size_t i = 0; i < json_array_size(items); i++) {
        json_t *item = json_array_get(items, i);
        const char *key =
            json_object_get(item, "id")
                ? json_string_at(item, "id")
                : kept_printf("%s %s", json_string_at(item, "edge"), json_string_at(item, "from"));
        json_object_set(keyed, key, item);
    }
    return keyed;
}

/* The sum of the differences from the whole server's values, over the sum of those. */
static double mismatch(const struct test_server *server, const char *target, const char *list,
                       const char *field)
{
    json_t *expected = items_by_key(whole, target, list),
           *actual = items_by_key(server, target, list);
    double total = 0, differences = 0;
    for (void *at = json_object_iter(expected); at; at = json_object_iter_next(expected, at)) {
        double value = json_number_at(json_object_iter_value(at), field);
        json_t *other = json_object_get(actual, json_object_iter_key(at));
        total += value;
        differences += fabs((other ? json_number_at(other, field) : 0) - value);
    }
    json_decref(expected);
    json_decref(actual);
    return differences / total;
}

/* A vehicle's pace and its stands are judged by what is known when its updates come, so two nodes
 * never predict quite alike. Half the fleet alone is off by 0.22 in speeds and 0.67 in seconds. */
static void forecasts_go_by_the_whole_fleet(void **state)
{
    (void)state;
    const char *forecast = "/v1/traffic?from=now-1m&to=now%2B10m&step=4m&limit=1000000";
    const char *dispatch =
        kept_printf("/v1/nearest?at=now-1m&basis=observed&by=eta&k=200&point=%s", busy_point);
    double since_s = clock_steady_s();
    for (size_t node = 0; node < NODE_COUNT; node++) {
        await_travel_times(node, since_s);
        assert_near(mismatch(nodes[node], forecast, "rows", "speed"), 0, 0.03);
        assert_near(mismatch(nodes[node], forecast, "rows", "seconds"), 0, 0.5);
        assert_near(mismatch(nodes[node], dispatch, "vehicles", "eta"), 0, 0.15);
    }
}

struct stream {
    struct dialer *dialer;
    struct round *round;
    struct call call;
};

static void await_words(struct stream *stream, const char *words)
{
    for (struct patience patience = {0};; assert_true(wait_a_moment(&patience))) {
        round_advance(stream->round, 0);
        struct text body = buffer_text(&stream->call.body);
        if (memmem(body.data, body.size, words, strlen(words)))
            return;
    }
}

static void open_stream(struct stream *stream, size_t node, const char *target)
{
    struct error err;
    *stream = (struct stream){0};
    assert_ok(dialer_open(NULL, NULL, &stream->dialer, &err));
    stream->round = round_open(stream->dialer);
    round_add(stream->round, url_of(node), &(struct question){"GET", .target = text_of(target)},
              &stream->call);
    await_words(stream, ": watching");
}

static void close_stream(struct stream *stream)
{
    round_close(stream->round);
    dialer_close(stream->dialer);
    call_free(&stream->call);
}

enum {
    POSTED = 12 /* enough for every partition */
};

static struct client_reply post_fleet(size_t node, const char *prefix, const char *more)
{
    const char *body = more;
    const char *edge =
        json_string_at(test_server_get(whole, "/v1/traffic?limit=1&" PAST).json, "rows.0.edge");
    for (int i = 0; i < POSTED; i++)
        body =
            kept_printf("%s{\"vehicle\":\"%s%d\",\"event\":\"move\",\"edge\":\"%s\",\"pos\":0.25,"
                        "\"time\":\"2026-03-02T08:06:30Z\",\"speed\":36,"
                        "\"tags\":{\"load\":\"%s\"}}\n",
                        body, prefix, i, edge, prefix);
    return test_server_post(nodes[node], "/v1/updates?speed_unit=km/h", body);
}

static void posted_updates_reach_their_owners(void **state)
{
    (void)state;
    struct stream stream;
    open_stream(&stream, B, "/v1/watch?tag=load:van");
    struct client_reply reply = post_fleet(A, "van", "{\"vehicle\":\"half\"}\n");
    assert_status(reply, 422);
    assert_near(json_number_at(reply.json, "accepted"), POSTED, 0);
    assert_null(json_object_get(reply.json, "pending_partitions"));
    for (size_t node = 0; node < NODE_COUNT; node++) {
        json_t *vans = test_server_get(nodes[node], "/v1/vehicles?tag=load:van").json;
        assert_near(json_number_at(vans, "count"), POSTED, 0);
        assert_near(json_number_at(vans, "vehicles.0.speed"), 10, 0.001);
        vans = test_server_get(nodes[node], "/v1/vehicles?tag=load:van&local").json;
        assert_in_range(json_array_size(json_at(vans, "vehicles")), 1, POSTED - 1);
    }
    assert_contains(test_server_get(nodes[A], "/v1/rejections").body, "half");
    for (int i = 0; i < POSTED; i++)
        await_words(&stream, kept_printf("{\"event\":\"enter\",\"id\":\"van%d\"", i));
    close_stream(&stream);
    for (struct patience patience = {0};
         json_number_at(test_server_get(whole, "/v1/vehicles?tag=load:van").json, "count") <
         POSTED;)
        assert_true(wait_a_moment(&patience));
}

static const char *survey_here(void)
{
    char *rest;
    double lon = strtod(busy_point, &rest), lat = strtod(rest + 1, NULL);
    return kept_printf("{\"id\":\"sweep\",\"time\":\"" START
                       "\",\"region\":[[%f,%f],[%f,%f],[%f,%f]],"
                       "\"points\":[{\"id\":\"p\",\"lon\":%f,\"lat\":%f,\"speed\":1}]}",
                       lon - 0.01, lat - 0.01, lon + 0.01, lat - 0.01, lon, lat + 0.01, lon, lat);
}

static void surveys_and_erasures_reach_replicas_too(void **state)
{
    (void)state;
    assert_status(test_server_post(whole, "/v1/surveys", survey_here()), 200);
    assert_status(test_server_post(nodes[C], "/v1/surveys", survey_here()), 200);
    assert_status(test_server_post(nodes[C], "/v1/surveys", "{}"), 400);
    for (size_t node = 0; node < NODE_COUNT; node++)
        assert_contains(test_server_get(nodes[node], "/v1/surveys/points").body, "sweep");

    const char *path = kept_printf("/v1/vehicles/%s", vehicle_of(B));
    assert_status(test_server_get(nodes[REPLICA], "%s/track?local", path), 200);
    assert_status(test_server_delete(whole, path), 200);
    assert_status(test_server_delete(nodes[A], path), 200);
    assert_status(test_server_delete(nodes[A], path), 404);
    for (size_t node = 0; node < NODE_COUNT; node++)
        assert_status(test_server_get(nodes[node], "%s/track?local", path), 404);
}

static void another_map_is_not_merged_with(void **state)
{
    (void)state;
    struct test_server *odd = launch_alone(
        test_network_file(), ARGS("--clock=feed", "--partitions=2,3", "--peer", url_of(A)));
    test_server_await_ready(odd);
    struct client_reply reply = test_server_get(odd, "/v1/vehicles");
    assert_status(reply, 503);
    assert_contains(reply.body, "partitions 0-1");
    assert_contains(reply.body, "its map is");
    test_server_stop(odd);
}

static void peers_are_called_with_tls_and_a_token(void **state)
{
    (void)state;
    if (run_command(ARGS("sh", "-c", "command -v openssl")).status != 0)
        skip();
    const char *certificate = scratch_path("certificate.pem"), *key = scratch_path("key.pem");
    assert_exit(run_command(ARGS("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                                 "/CN=peer", "-addext", "subjectAltName=IP:127.0.0.1", "-out",
                                 certificate, "-keyout", key)),
                0);
    struct test_server *guarded =
        launch_alone(town, ARGS("--partitions=1-3", "--tls-cert", certificate, "--tls-key", key,
                                "--tokens", scratch_file("tokens", TEXT("read " TOKEN "\n"))));
    const char *token = kept_printf("--peer-token=%s", scratch_file("token", TEXT(TOKEN "\n")));
    const char *authority = kept_printf("--peer-ca=%s", certificate);
    const char *const cases[][3] = {{token, token, "certificate"},
                                    {authority, authority, "--peer-token"},
                                    {token, authority, "\"vehicles\":[{"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct test_server *asker = launch_alone(
            town, ARGS("--partitions=0", "--peer", guarded->url, cases[i][0], cases[i][1]));
        for (struct patience patience = {0};
             !strstr(test_server_get(asker, "/v1/vehicles?" PAST).body, cases[i][2]);)
            assert_true(wait_a_moment(&patience));
        assert_null(strstr(test_server_log(asker), TOKEN));
        test_server_stop(asker);
    }
    test_server_stop(guarded);
}

static void a_replica_stands_in(void **state)
{
    (void)state;
    /* A later page sets out without a word to the peers first, so B fails in mid-request. */
    const char *target = "/v1/vehicles?" PAST "&limit=100";
    target = kept_printf("%s&cursor=%s", target,
                         json_string_at(test_server_get(nodes[A], "%s", target).json, "next"));
    kill(nodes[B]->process.pid, SIGSTOP);
    assert_like_whole(A, target, 0);
    test_server_kill(nodes[B]);
    assert_all_like_whole(A);
    assert_all_like_whole(C);
    assert_string_equal(
        json_string_at(test_server_get(nodes[A], "/v1/status").json, "cluster.nodes.1.state"),
        "down");

    const char *path = kept_printf("/v1/vehicles/%s", vehicle_of(A));
    assert_status(test_server_delete(whole, path), 200);
    assert_status(test_server_delete(nodes[C], path), 200);
    struct client_reply reply = test_server_post(nodes[A], "/v1/surveys", survey_here());
    assert_status(reply, 503);
    assert_contains(reply.body, url_of(B));
}

static void no_answer_is_silently_short(void **state)
{
    (void)state;
    const char *lost = vehicle_of(C), *counting = "/v1/vehicles?" PAST "&count";
    double rest = json_number_at(test_server_get(whole, "%s", counting).json, "count") -
                  json_number_at(test_server_get(nodes[C], "%s&local", counting).json, "count");
    struct stream stream;
    open_stream(&stream, A, "/v1/watch");
    test_server_kill(nodes[C]);
    await_words(&stream, "{\"event\":\"interrupted\",\"missing_partitions\":[3]}");
    close_stream(&stream);

    const char *const targets[] = {"/v1/vehicles?" PAST, "/v1/traffic?" PAST, "/v1/incident?" PAST,
                                   kept_printf("/v1/nearest?point=%s", busy_point),
                                   kept_printf("/v1/crossings?edge=%s", busy_edge)};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        struct client_reply reply = test_server_get(nodes[A], "%s", targets[i]);
        assert_status(reply, 503);
        assert_contains(reply.body, "no live node for partition 3");
        reply = test_server_get(nodes[A], "%s&partial=true", targets[i]);
        assert_contains(reply.body, "\"partial\":true,\"missing_partitions\":[3]");
        assert_string_equal(client_header(reply, "Milepost-Missing"), "3");
    }
    json_t *partial = test_server_get(nodes[A], "%s&partial", counting).json;
    assert_near(json_number_at(partial, "count"), rest, 0);
    assert_true(json_is_true(json_at(partial, "partial")));
    assert_status(test_server_get(nodes[A], "/v1/vehicles/%s/track", lost), 503);
    assert_status(test_server_delete(nodes[A], kept_printf("/v1/vehicles/%s", lost)), 503);
    assert_status(test_server_get(nodes[A], "/v1/vehicles/%s/track", vehicle_of(REPLICA)), 200);
    assert_status(test_server_get(nodes[A], "/v1/watch"), 503);
    open_stream(&stream, A, "/v1/watch?partial");
    await_words(&stream, "event: partial");
    close_stream(&stream);
}

static void a_node_that_returns_has_missed_no_update(void **state)
{
    (void)state;
    struct client_reply reply = post_fleet(A, "bus", "");
    assert_status(reply, 202);
    assert_contains(reply.body, "\"pending_partitions\":[3]");
    launch_node(C, shares[C]);
    test_server_await_ready(nodes[C]);
    assert_near(
        json_number_at(test_server_get(nodes[A], "/v1/vehicles?tag=load:bus").json, "count"),
        POSTED, 0);
    assert_like_whole(A, "/v1/vehicles?" PAST, 0);
}

static void a_folder_with_another_share_is_not_used(void **state)
{
    (void)state;
    test_server_stop(nodes[A]);
    launch_node(A, "0");
    test_server_await_ready(nodes[A]);
    struct client_reply reply = test_server_get(nodes[C], "/v1/vehicles");
    assert_status(reply, 503);
    assert_contains(reply.body, "has vehicles of partition 1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_node_answers_for_the_fleet),
        cmocka_unit_test(one_vehicle_is_found_wherever_it_is),
        cmocka_unit_test(wrong_requests_are_refused_alike),
        cmocka_unit_test(status_shows_the_cluster),
        cmocka_unit_test(forecasts_go_by_the_whole_fleet),
        cmocka_unit_test(posted_updates_reach_their_owners),
        cmocka_unit_test(surveys_and_erasures_reach_replicas_too),
        cmocka_unit_test(another_map_is_not_merged_with),
        cmocka_unit_test(peers_are_called_with_tls_and_a_token),
        cmocka_unit_test(a_replica_stands_in),
        cmocka_unit_test(no_answer_is_silently_short),
        cmocka_unit_test(a_node_that_returns_has_missed_no_update),
        cmocka_unit_test(a_folder_with_another_share_is_not_used),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
