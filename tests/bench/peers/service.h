/* The milepost binary as its clients see it, with its default settings and the feed's clock. */
#ifndef TESTS_BENCH_PEERS_SERVICE_H
#define TESTS_BENCH_PEERS_SERVICE_H

#include "tests/bench/peers/http.h"
#include "tests/bench/peers/race.h"
#include "tests/bench/peers/workload.h"
#include "tests/support/server.h"

/* Starts it on a new folder, and returns when it listens. The further flags may be NULL. */
struct test_server *service_start(const char *map_file, const char *const *flags);

/* Posts all the updates, and returns the seconds until the last was acknowledged. */
double service_load_s(const struct test_server *server, const struct workload *workload);

/* Stops it, which seals the head, and starts it on the same folder. */
void service_restart(struct test_server *server);

/* Waits until the seal that follows a pause in the feed, and any merge, is over. */
void service_await_rest(const struct test_server *server);

/* The most memory that it has had resident, mapped files included. */
double service_peak_bytes(const struct test_server *server);

/* The size of all the files in its folder. */
double service_disk_bytes(const struct test_server *server);

/* The folder of a server that was given the shared workload at the first call, and then stopped. */
struct stored_history {
    struct test_server *server;
    double load_s;
};
const struct stored_history *service_history(void);

/* Both ask /v1/vehicles, and borrow the connection: one for what was observed in the question's
 * window, the other for now. */
struct contender service_contender(struct http *http);
struct contender service_live_contender(struct http *http);

/* Reads the vehicles of a reply to /v1/vehicles or /v1/nearest into the answer, unless that is
 * NULL. */
void service_read_answer(struct text reply, struct answer *answer);

#endif
