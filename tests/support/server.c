#include "tests/support/server.h"

#include <signal.h>

#include "base/array.h"
#include "tests/support/testing.h"

#define ROAD(id, oneway, from, to)                                                                 \
    "{\"type\":\"Feature\",\"properties\":{\"id\":\"" id "\",\"maxspeed\":36,\"oneway\":" oneway   \
    "},\"geometry\":{\"type\":\"LineString\",\"coordinates\":[[" from "],[" to "]]}}"

// clang-format off
static const char roads[] = "{\"type\":\"FeatureCollection\",\"features\":["
    ROAD("a", "false", "13.40,52.50", "13.41,52.50") ","
    ROAD("b", "false", "13.41,52.50", "13.42,52.50") ","
    ROAD("c", "false", "13.41,52.50", "13.41,52.51") ","
    ROAD("d", "true", "13.41,52.51", "13.42,52.50") "]}";
// clang-format on

const char *test_network_file(void)
{
    return scratch_file("roads.geojson", text_of(roads));
}

static void release_server(void *item)
{
    struct test_server *server = item;
    if (process_is_running(&server->process))
        kill(server->process.pid, SIGKILL);
    free(server);
}

struct test_server *test_server_new(void)
{
    struct test_server fresh = {.data = scratch_path("data"), .network = test_network_file()};
    return keep_until_exit(memory_copy(&fresh, 1, sizeof fresh), release_server);
}

void test_server_launch_command(struct test_server *server, const char *const *words)
{
    static const char announcement[] = "listening on ";
    server->process = process_start(words);
    for (struct patience patience = {0};;) {
        bool running = process_is_running(&server->process);
        const char *log = test_server_log(server), *line = strstr(log, announcement);
        if (line && strchr(line, '\n')) {
            const char *url = line + strlen(announcement);
            server->url = kept_printf("%.*s", (int)strcspn(url, " \n"), url);
            return;
        }
        if (!running || !wait_a_moment(&patience))
            fail_test("the server is not listening:\n%s", log);
    }
}

void test_server_launch(struct test_server *server, const char *const *flags)
{
    const char *const *usual =
        ARGS("milepost", "serve", "--listen", "127.0.0.1:0", "--data", server->data);
    ARRAY(const char *) words = {0};
    for (; *usual; usual++)
        ARRAY_PUSH(&words, *usual);
    if (server->network)
        ARRAY_PUSH(&words, kept_printf("--network=%s", server->network));
    for (; flags && *flags; flags++)
        ARRAY_PUSH(&words, *flags);
    ARRAY_PUSH(&words, NULL);
    test_server_launch_command(server, keep_until_exit(words.items, free));
}

void test_server_await_ready(const struct test_server *server)
{
    struct client_reply reply;
    for (struct patience patience = {0};
         (reply = test_server_get(server, "/readyz")).status != 200;)
        if (reply.status == 0 || !wait_a_moment(&patience))
            fail_test("the server is not ready: %s\n%s", reply.body, test_server_log(server));
}

struct test_server *test_server_start(const char *const *flags)
{
    struct test_server *server = test_server_new();
    test_server_restart(server, flags);
    return server;
}

void test_server_stop(struct test_server *server)
{
    assert_exit(process_end(&server->process, SIGTERM), 0);
}

void test_server_kill(struct test_server *server)
{
    assert_exit(process_end(&server->process, SIGKILL), 128 + SIGKILL);
}

void test_server_restart(struct test_server *server, const char *const *flags)
{
    if (server->process.pid)
        test_server_stop(server);
    test_server_launch(server, flags);
    test_server_await_ready(server);
}

const char *test_server_log(const struct test_server *server)
{
    return kept_file_content(server->process.err_path).data;
}

struct client_reply test_server_get(const struct test_server *server, const char *target_format,
                                    ...)
{
    va_list arguments;
    va_start(arguments, target_format);
    const char *url = kept_printf("%s%s", server->url, kept_vprintf(target_format, arguments));
    va_end(arguments);
    return client_send((struct client_request){.url = url});
}

struct client_reply test_server_post(const struct test_server *server, const char *target,
                                     const char *body)
{
    return client_send((struct client_request){.method = "POST",
                                               .url = kept_printf("%s%s", server->url, target),
                                               .body = text_of(body),
                                               .headers = ARGS("Content-Type: application/json")});
}

struct client_reply test_server_delete(const struct test_server *server, const char *target)
{
    return client_send((struct client_request){.method = "DELETE",
                                               .url = kept_printf("%s%s", server->url, target)});
}
