/* What a node costs, and what asking three of them adds to a query.
 *
 *     MILEPOST=build/milepost tests/kafka/with-broker build/tests/bench/cluster_bench [VEHICLES]
 */
#include <stdio.h>
#include <time.h>

#include "base/memory.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#define MINUTES 5
#define REPEATS 200
#define NODES 3

static const char *const shares[NODES] = {"0,1", "2", "3"};

static double cpu_s(const struct test_server *server)
{
    clockid_t clock;
    struct timespec used;
    assert_int_equal(clock_getcpuclockid(server->process.pid, &clock), 0);
    clock_gettime(clock, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

static double peak_memory_mb(const struct test_server *server)
{
    const char *path = kept_printf("/proc/%d/status", server->process.pid);
    return strtod(strstr(run_command(ARGS("cat", path)).out, "VmHWM:") + 6, NULL) * 1024 / 1e6;
}

static void report_ingest(const char *name, const struct test_server *server)
{
    double updates = status_number(server, "updates.accepted"), used_s = cpu_s(server);
    printf("%-8s %8.0f vehicles %9.0f updates  %.2f us of CPU each  %.0f MB at most\n", name,
           status_number(server, "vehicles"), updates, used_s * 1e6 / updates,
           peak_memory_mb(server));
}

/* CPU time, which a busy machine disturbs less than it does latency. */
static double query_cost_ms(struct test_server *const *servers, size_t count, const char *target)
{
    double used_s = 0;
    for (size_t i = 0; i < count; i++)
        used_s -= cpu_s(servers[i]);
    for (int i = 0; i < REPEATS; i++)
        assert_status(test_server_get(servers[0], "%s", target), 200);
    for (size_t i = 0; i < count; i++)
        used_s += cpu_s(servers[i]);
    return used_s * 1e3 / REPEATS;
}

static void report_queries(struct test_server *whole, struct test_server *const *nodes)
{
    json_t *somebody = json_at(test_server_get(whole, "/v1/vehicles?limit=1").json, "vehicles.0");
    const char *point =
        kept_printf("%f,%f", json_number_at(somebody, "lon"), json_number_at(somebody, "lat"));
    const char *const targets[] = {
        kept_printf("/v1/vehicles/%s", json_string_at(somebody, "id")),
        kept_printf("/v1/nearest?point=%s&at=now-1m&basis=observed", point),
        kept_printf("/v1/vehicles?circle=%s,100&from=now-2m&to=now-1m&basis=observed&format=csv",
                    point),
    };
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        printf("%.2f ms of CPU on one node, %.2f ms on three together: %s\n",
               query_cost_ms(&whole, 1, targets[i]), query_cost_ms(nodes, NODES, targets[i]),
               targets[i]);
}

int main(int argc, char **argv)
{
    if (!getenv("KAFKA_BROKERS"))
        fail_test("run this under tests/kafka/with-broker");
    struct test_topic topic = {getenv("KAFKA_BROKERS"), .name = "cluster-bench"};
    const char *town = scratch_file(
        "town.geojson", text_of(run_command(ARGS("milepost", "simulate", "--town")).out));
    assert_exit(
        run_command(ARGS("milepost", "simulate", "--network", town, "--vehicles",
                         argc > 1 ? argv[1] : "200000", "--duration", kept_printf("%dm", MINUTES),
                         "--kafka", topic.brokers, "--topic", topic.name)),
        0);

    struct test_server *whole = test_server_start(test_topic_flags(topic, ARGS("--network", town)));
    report_ingest("all", whole);
    printf("%.3f updates a second from each vehicle\n", status_number(whole, "updates.accepted") /
                                                            status_number(whole, "vehicles") /
                                                            (MINUTES * 60));

    /* The first starts last, when the others' addresses are known. */
    struct test_server *nodes[NODES];
    for (size_t i = NODES; i-- > 0;) {
        nodes[i] = test_server_start(
            test_topic_flags(topic, i ? ARGS("--network", town, "--partitions", shares[i])
                                      : ARGS("--network", town, "--partitions", shares[i], "--peer",
                                             nodes[1]->url, "--peer", nodes[2]->url)));
        report_ingest(shares[i], nodes[i]);
    }
    printf("%.0f bytes of lessons for each edge\n",
           (double)test_server_get(nodes[1], "/v1/node/lessons").body_size /
               status_number(nodes[1], "edges"));
    report_queries(whole, nodes);

    double updates = status_number(whole, "updates.accepted");
    test_server_stop(whole);
    printf("%.1f bytes on disk for each update\n",
           strtod(run_command(ARGS("du", "-sb", whole->data)).out, NULL) / updates);
    for (size_t i = 0; i < NODES; i++)
        test_server_stop(nodes[i]);
    return 0;
}
