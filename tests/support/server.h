/* The real binary as a server on a free loopback port, for system tests.
 *
 *     struct test_server *server = test_server_start(ARGS("--clock", "feed"));
 *     assert_status(test_server_post(server, "/v1/updates", lines), 200);
 *     json_t *answer = test_server_get(server, "/v1/vehicles?at=%d", 1772438400).json;
 *     assert_string_equal(json_string_at(answer, "vehicles.0.id"), "bus-7");
 *     test_server_stop(server);
 *
 * Nothing needs freeing. Unless the flags name a network, it has these straight roads, all at
 * 10 m/s. They are two-way, so "-a" runs from B to A, except for d, which is one-way from D to C.
 *
 *                 D                 A 13.40,52.50    a  A to B   679.10 m
 *               c | \ d             B 13.41,52.50    b  B to C   679.10 m
 *         A ----- B ----- C         C 13.42,52.50    c  B to D  1112.77 m
 *             a       b             D 13.41,52.51    d  D to C  1303.58 m
 */
#ifndef TESTS_SUPPORT_SERVER_H
#define TESTS_SUPPORT_SERVER_H

#include "tests/support/client.h"
#include "tests/support/process.h"

struct test_server {
    const char *data;    /* its folder */
    const char *network; /* the file for --network, or NULL */
    const char *url;     /* such as http://127.0.0.1:40123; new after each start */
    struct process process;
};

/* The path of the network above, as GeoJSON. */
const char *test_network_file(void);

/* Starts `milepost serve` on a new folder, and waits until it is ready. The flags may be NULL. They
 * come last, so they override --network, --data and --listen. */
struct test_server *test_server_start(const char *const *flags);

/* The steps of that. The fields may be changed before a launch. Launching waits only until the
 * server listens, which is enough for one with TLS or with no broker to catch up with. */
struct test_server *test_server_new(void);
void test_server_launch(struct test_server *server, const char *const *flags);
void test_server_await_ready(const struct test_server *server);

/* Launches any command that serves, such as ARGS("milepost", "demo", "--listen", "127.0.0.1:0"). */
void test_server_launch_command(struct test_server *server, const char *const *words);

/* SIGTERM, after which the exit status must be 0; or SIGKILL. */
void test_server_stop(struct test_server *server);
void test_server_kill(struct test_server *server);

/* Stops it if it is running, starts it on the same folder with these flags, and waits. */
void test_server_restart(struct test_server *server, const char *const *flags);

/* What it has logged since its last start. */
const char *test_server_log(const struct test_server *server);

/* A target is a path with its query. For anything more, pass server->url to client_send. */
struct client_reply test_server_get(const struct test_server *server, const char *target_format,
                                    ...) PRINTF_LIKE(2);
struct client_reply test_server_post(const struct test_server *server, const char *target,
                                     const char *body);
struct client_reply test_server_delete(const struct test_server *server, const char *target);

#endif
