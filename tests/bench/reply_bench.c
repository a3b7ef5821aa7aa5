/* What HTTP adds to a search: the time that a loopback client waits for each kind of reply, beside
 * an empty reply's and the bare search's. Medians, with the kinds taken in turn. */
#include "tests/support/testing.h"

#include <netinet/in.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "api/http/server.h"
#include "store/history.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"

#define VEHICLES 10000
#define ROUNDS 101
#define START_MS INT64_C(1772438400000)
#define PAST "/v1/vehicles?basis=observed&at=1772438405"

static const char *const targets[][2] = {
    {"empty reply", "/healthz"},
    {"one vehicle", "/v1/vehicles/bus-77?basis=observed&at=1772438405"},
    {"count in 100 m", PAST "&circle=13.41,52.51,50&count=true"},
    {"count of all", PAST "&count=true"},
    {"ids of all", PAST "&fields=id"},
    {"states of all", PAST},
};

static struct engine *open_fleet(void)
{
    struct engine_settings settings = engine_defaults();
    settings.folder = scratch_path("data");
    struct engine *engine;
    struct error err;
    assert_ok(
        engine_open(&settings, roads_grid((struct point){13.4, 52.5}, 30, 30, 100), &engine, &err));
    struct batch batch = {0};
    for (uint32_t i = 0; i < VEHICLES; i++) {
        struct text id = text_of(kept_printf("bus-%u", i));
        struct mark mark = {START_MS, i * 7919 % network_edge_count(engine_network(engine)),
                            .speed = SPEED_UNKNOWN, .event = EVENT_ENTER};
        batch_add(&batch, id, &mark);
        mark.time_ms += 8000 + i;
        mark.pos = POS_END;
        mark.event = EVENT_EXIT;
        batch_add(&batch, id, &mark);
    }
    assert_ok(engine_submit(engine, &batch, &err));
    assert_ok(store_compact(engine_store(engine), &err));
    batch_free(&batch);
    return engine;
}

static bool count_finding(const struct finding *finding, void *ctx)
{
    (void)finding;
    ++*(size_t *)ctx;
    return true;
}

static void search_alone(struct engine *engine)
{
    struct effort effort = {0};
    struct error err;
    size_t count = 0;
    struct region *region = region_everywhere(engine_network(engine));
    struct history *history = history_open(engine_store(engine), &effort);
    assert_ok(history_search(history, region, (struct window){START_MS + 5000, START_MS + 5000},
                             WANT_VEHICLES, count_finding, &count, &err));
    assert_int_equal(count, VEHICLES);
    history_close(history);
    region_free(region);
}

/* Every body here ends in a brace and a newline, and holds no other newline. */
static void fetch(int fd, const char *target)
{
    static char reply[4 << 20];
    int size = snprintf(reply, 256, "GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", target);
    assert_int_equal(write(fd, reply, (size_t)size), size);
    size_t filled = 0;
    while (filled < 12 || (memcmp(reply + filled - 2, "}\n", 2) != 0 &&
                           memcmp(reply + filled - 7, "\r\n0\r\n\r\n", 7) != 0)) {
        ssize_t part = read(fd, reply + filled, sizeof reply - filled);
        assert_true(part > 0);
        filled += (size_t)part;
    }
    assert_memory_equal(reply, "HTTP/1.1 200", 12);
}

static int compare_seconds(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

int main(void)
{
    struct service service = {.engine = open_fleet(), .version = "bench"};
    struct server_settings settings = server_defaults();
    settings.listen = "127.0.0.1:0";
    struct server *server;
    struct error err;
    assert_ok(server_start(&settings, &service, &server, &err));
    uint16_t port = (uint16_t)strtol(strrchr(server_url(server), ':') + 1, NULL, 10);
    struct sockaddr_in address = {AF_INET, htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) != 0)
        fail_test("cannot connect");

    static double taken_s[COUNT_OF(targets) + 1][ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t kind = 0; kind <= COUNT_OF(targets); kind++) {
            for (int warm = 0; warm < 2; warm++) {
                double start_s = clock_steady_s();
                if (kind < COUNT_OF(targets))
                    fetch(fd, targets[kind][1]);
                else
                    search_alone(service.engine);
                taken_s[kind][round] = clock_steady_s() - start_s;
            }
        }
    }
    printf("%d vehicles\n%-22s %10s %10s\n", VEHICLES, "", "median us", "x empty");
    for (size_t kind = 0; kind <= COUNT_OF(targets); kind++) {
        qsort(taken_s[kind], ROUNDS, sizeof(double), compare_seconds);
        printf("%-22s %10.0f %10.1f\n",
               kind < COUNT_OF(targets) ? targets[kind][0] : "search of all, alone",
               taken_s[kind][ROUNDS / 2] * 1e6, taken_s[kind][ROUNDS / 2] / taken_s[0][ROUNDS / 2]);
    }
    close(fd);
    server_stop(server);
    engine_close(service.engine);
    return 0;
}
