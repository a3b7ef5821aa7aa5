/* Tokens, origins, TLS and the limits on clients, each on a loopback server of its own. */
#include "tests/support/testing.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "tests/support/server.h"

#define UPDATE "{\"vehicle\":\"bus\",\"event\":\"enter\",\"edge\":\"a\",\"time\":1772438400}\n"
#define READER "Authorization: Bearer reader-0123456789"
#define WRITER "Authorization: bearer writer-0123456789"
#define ADMIN "Authorization: Bearer admin-01234567890"

static struct test_server *server;

static struct client_reply ask(const char *method, const char *path, const char *const *headers)
{
    struct text body = strcmp(method, "POST") == 0 ? TEXT(UPDATE) : (struct text){0};
    return client_send((struct client_request){method, kept_printf("%s%s", server->url, path), body,
                                               .headers = headers});
}

static void tokens_grant_their_rights_alone(void **state)
{
    (void)state;
    const char *tokens = scratch_file(
        "tokens", TEXT("read reader-0123456789\nwrite writer-0123456789\nadmin admin-01234567890"));
    server = test_server_start(ARGS("--tokens", tokens));
    struct client_reply anonymous = ask("GET", "/v1/vehicles", NULL);
    assert_status(anonymous, 401);
    assert_contains(client_header(anonymous, "WWW-Authenticate"), "Bearer");
    assert_status(ask("GET", "/metrics", NULL), 401);
    assert_status(ask("GET", "/v1/status", ARGS(READER "0")), 401);
    assert_status(ask("GET", "/v1/status", ARGS("Authorization: Bearer reader-012345678")), 401);
    assert_status(ask("GET", "/v1/status", ARGS("Authorization: Bearer")), 401);
    assert_status(ask("GET", "/healthz", NULL), 200);

    assert_status(ask("GET", "/v1/status", ARGS(READER, "Host: fleet.example")), 200);
    assert_status(ask("GET", "/v1/status", ARGS(WRITER)), 403);
    assert_status(ask("POST", "/v1/updates", ARGS(READER)), 403);
    assert_status(ask("POST", "/v1/updates", ARGS(WRITER)), 200);
    assert_status(ask("DELETE", "/v1/vehicles/bus", ARGS(WRITER)), 403);
    assert_status(ask("GET", "/v1/vehicles/bus/track", ARGS(ADMIN)), 200);
    assert_status(ask("DELETE", "/v1/vehicles/bus", ARGS(ADMIN)), 200);
    assert_null(strstr(test_server_log(server), "-012345678"));
    test_server_stop(server);
}

static void other_sites_pages_need_leave(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--allow-origin", "https://ours.example"));
    const char *preflight = "Access-Control-Request-Method: POST";
    const char *foreign = "Origin: https://ours.example.org",
               *ours = "Origin: https://ours.example";
    assert_status(ask("POST", "/v1/updates", ARGS(foreign, "Content-Type: text/plain")), 403);
    assert_status(ask("POST", "/v1/updates", ARGS("Origin: null")), 403);
    assert_status(ask("POST", "/v1/updates", ARGS("Origin: http://127.0.0.1:1")), 403);
    assert_status(ask("GET", "/v1/vehicles/bus/track", NULL), 404);
    assert_status(ask("OPTIONS", "/v1/updates", ARGS(foreign, preflight)), 403);
    assert_null(
        client_header(ask("GET", "/v1/status", ARGS(foreign)), "Access-Control-Allow-Origin"));

    assert_status(ask("POST", "/v1/updates", ARGS(kept_printf("Origin: %s", server->url))), 200);
    struct client_reply leave = ask("OPTIONS", "/v1/updates", ARGS(ours, preflight));
    assert_status(leave, 204);
    assert_contains(client_header(leave, "Access-Control-Allow-Headers"), "Authorization");
    assert_string_equal(
        client_header(ask("GET", "/v1/status", ARGS(ours)), "Access-Control-Allow-Origin"),
        "https://ours.example");
    test_server_stop(server);
}

static void without_tokens_only_own_names_are_served(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--allow-host", "fleet.example"));
    assert_status(ask("GET", "/v1/status", ARGS("Host: other.example:8080")), 403);
    assert_status(ask("GET", "/v1/status", ARGS("Host: 127.0.0.1.other.example")), 403);
    assert_status(ask("GET", "/v1/status", ARGS("Host: Fleet.Example:8080")), 200);
    assert_status(ask("GET", "/v1/status", ARGS("Host: localhost:8080")), 200);
    assert_status(ask("GET", "/v1/status", ARGS("Host: [::1]:8080")), 200);
    test_server_stop(server);
}

static void tls_is_served_with_a_certificate_and_its_key(void **state)
{
    (void)state;
    if (run_command(ARGS("sh", "-c", "command -v openssl")).status != 0)
        skip();
    const char *certificate = scratch_path("certificate.pem"), *key = scratch_path("key.pem");
    assert_exit(
        run_command(ARGS("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                         "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-addext",
                         "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)),
        0);
    server = test_server_new();
    test_server_launch(server, ARGS("--tls-cert", certificate, "--tls-key", key));
    assert_contains(server->url, "https://");
    assert_status(client_send((struct client_request){.url = kept_printf("%s/healthz", server->url),
                                                      .trusted_certificate = certificate}),
                  200);
    test_server_stop(server);

    struct outcome swapped =
        run_command(ARGS("milepost", "serve", "--data", server->data, "--listen", "127.0.0.1:0",
                         "--tls-cert", key, "--tls-key", certificate));
    assert_int_not_equal(swapped.status, 0);
    assert_contains(swapped.err, "PEM");
}

static int connect_and_send(const char *bytes)
{
    uint16_t port = (uint16_t)strtol(strrchr(server->url, ':') + 1, NULL, 10);
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) != 0)
        fail_test("cannot connect to %s", server->url);
    assert_int_equal(send(fd, bytes, strlen(bytes), MSG_NOSIGNAL), strlen(bytes));
    return fd;
}

static bool has_ended(int fd)
{
    return poll(&(struct pollfd){fd, POLLRDHUP, 0}, 1, 0) > 0;
}

static void a_trickling_client_is_cut_off(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--client-timeout", "500ms"));
    int clients[] = {
        connect_and_send("GET /healthz HTTP/1.1\r\nHost: localhost\r\nSlow: "),
        connect_and_send(
            "POST /v1/updates HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999\r\n\r\n"),
    };
    for (struct patience patience = {0}; !has_ended(clients[0]) || !has_ended(clients[1]);) {
        assert_true(wait_a_moment(&patience));
        for (size_t i = 0; i < COUNT_OF(clients); i++)
            send(clients[i], "x", 1, MSG_NOSIGNAL);
    }
    close(clients[0]);
    close(clients[1]);
    test_server_stop(server);
}

static void idle_connections_make_room_for_new_ones(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--max-connections", "4", "--client-timeout", "1h"));
    int idle[20];
    for (size_t i = 0; i < COUNT_OF(idle); i++)
        idle[i] = connect_and_send("GET /heal");
    assert_status(ask("GET", "/v1/status", NULL), 200);
    assert_true(has_ended(idle[0]));
    assert_false(has_ended(idle[COUNT_OF(idle) - 1]));
    test_server_stop(server);
    for (size_t i = 0; i < COUNT_OF(idle); i++)
        close(idle[i]);
}

static void await_upload_bytes(int bytes)
{
    const char *line = kept_printf("\nmilepost_http_upload_bytes %d\n", bytes);
    for (struct patience patience = {0}; !strstr(ask("GET", "/metrics", NULL).body, line);)
        assert_true(wait_a_moment(&patience));
}

static void bodies_are_limited_alone_and_together(void **state)
{
    (void)state;
    server = test_server_start(ARGS("--max-body", "1000"));
    struct client_request large = {"POST", kept_printf("%s/v1/updates", server->url),
                                   .body = text_of(kept_printf("%300000s", UPDATE))};
    const char *const ways[] = {"Expect:", "Expect: 100-continue", "Transfer-Encoding: chunked"};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        large.headers = ARGS(ways[i]);
        struct client_reply reply = client_send(large);
        assert_status(reply, 413);
        assert_contains(reply.body, "--max-body");
    }

    int unfinished[4];
    for (size_t i = 0; i < COUNT_OF(unfinished); i++)
        unfinished[i] = connect_and_send(kept_printf(
            "POST /v1/updates HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\n%999s",
            ""));
    await_upload_bytes(4 * 999);
    assert_status(ask("POST", "/v1/updates", NULL), 503);
    for (size_t i = 0; i < COUNT_OF(unfinished); i++)
        close(unfinished[i]);
    await_upload_bytes(0);
    assert_status(ask("POST", "/v1/updates", NULL), 200);
    test_server_stop(server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tokens_grant_their_rights_alone),
        cmocka_unit_test(other_sites_pages_need_leave),
        cmocka_unit_test(without_tokens_only_own_names_are_served),
        cmocka_unit_test(tls_is_served_with_a_certificate_and_its_key),
        cmocka_unit_test(a_trickling_client_is_cut_off),
        cmocka_unit_test(idle_connections_make_room_for_new_ones),
        cmocka_unit_test(bodies_are_limited_alone_and_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
