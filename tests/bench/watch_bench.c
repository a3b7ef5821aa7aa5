/* Ingest over HTTP with no watch and with 1,000 clients, each watching a circle on a 9 km
 * grid. The clients read everything, on the same machine. Needs MILEPOST, the binary. */
#include <arpa/inet.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/map_file.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define CENTRE ((struct point){13.4, 52.5})
#define WATCHES 1000
#define BATCH_SIZE 10000
#define ROUNDS 9

/* None; about a junction; about a block, where the circles together cover a third of the map. */
static const double radii_m[] = {0, 30, 100};

struct bodies {
    ARRAY_OF(struct buffer);
    size_t updates;
};

struct audience {
    int poller, sockets[WATCHES];
    _Atomic bool done;
    size_t events;
};

static struct bodies write_bodies(const struct network *network)
{
    static const char *const events[] = {"enter", "move", "exit"};
    struct feed feed = feed_generate(network, 1, 10000, 120);
    struct bodies bodies = {.updates = feed.updates.count};
    for (size_t i = 0; i < feed.updates.count; i++) {
        const struct mark *mark = &feed.updates.items[i].mark;
        if (i % BATCH_SIZE == 0)
            ARRAY_PUSH(&bodies, (struct buffer){0});
        buffer_printf(
            &ARRAY_LAST(&bodies),
            "{\"vehicle\":\"v%u\",\"event\":\"%s\",\"edge\":\"%.*s\",\"time\":%jd,\"pos\":%.4f}\n",
            feed.updates.items[i].vehicle, events[mark->event % COUNT_OF(events)],
            TEXT_ARGS(network_edge_id(network, mark->edge)), (intmax_t)mark->time_ms,
            pos_fraction(mark->pos));
    }
    feed_free(&feed);
    return bodies;
}

static int open_watch(const struct test_server *server, double radius_m, struct random *random)
{
    uint16_t port = (uint16_t)strtoul(strrchr(server->url, ':') + 1, NULL, 10);
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(descriptor, (struct sockaddr *)&address, sizeof address), 0);
    struct point centre =
        roads_offset(CENTRE, random_between(random, 0, 9000), random_between(random, 0, 9000));
    dprintf(descriptor, "GET /v1/watch?circle=%.6f,%.6f,%g HTTP/1.1\r\nHost: localhost\r\n\r\n",
            centre.lon, centre.lat, radius_m);
    char reply[1024] = "";
    assert_true(read(descriptor, reply, sizeof reply - 1) > 0);
    assert_contains(reply, " 200 ");
    return descriptor;
}

static void *listen_to_all(void *ctx)
{
    struct audience *audience = ctx;
    static char bytes[1 << 16];
    while (!audience->done) {
        struct epoll_event ready[64];
        for (int i = epoll_wait(audience->poller, ready, COUNT_OF(ready), 50); i-- > 0;) {
            ssize_t size = read(ready[i].data.fd, bytes, sizeof bytes);
            for (char *next = bytes;
                 size > 0 && (next = memchr(next, '{', (size_t)(bytes + size - next))); next++)
                audience->events++;
        }
    }
    return NULL;
}

static double updates_per_s(const char *map, const struct bodies *bodies, double radius_m,
                            size_t *events)
{
    struct test_server *server = test_server_start(ARGS("--clock", "feed", "--network", map));
    struct audience audience = {.poller = epoll_create1(0)};
    struct random random = {2};
    size_t watches = radius_m > 0 ? WATCHES : 0;
    for (size_t i = 0; i < watches; i++) {
        audience.sockets[i] = open_watch(server, radius_m, &random);
        epoll_ctl(audience.poller, EPOLL_CTL_ADD, audience.sockets[i],
                  &(struct epoll_event){EPOLLIN, {.fd = audience.sockets[i]}});
    }
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, listen_to_all, &audience), 0);

    double start_s = clock_steady_s();
    for (size_t i = 0; i < bodies->count; i++)
        assert_status(test_server_post(server, "/v1/updates", bodies->items[i].data), 200);
    double rate = (double)bodies->updates / (clock_steady_s() - start_s);

    sleep(3); /* for the last events; in every run, so that the next starts alike */
    audience.done = true;
    pthread_join(thread, NULL);
    *events = audience.events;
    for (size_t i = 0; i < watches; i++)
        close(audience.sockets[i]);
    close(audience.poller);
    test_server_stop(server);
    return rate;
}

static int compare_rates(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

int main(void)
{
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);

    struct network *network = roads_grid(CENTRE, 66, 66, 140);
    struct bodies bodies = write_bodies(network);
    const char *map = scratch_path("grid.geojson");
    FILE *file = fopen(map, "w");
    assert_non_null(file);
    map_file_write(network, file);
    assert_int_equal(fclose(file), 0);

    double rates[COUNT_OF(radii_m)][ROUNDS];
    size_t events[COUNT_OF(radii_m)];
    for (size_t round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < COUNT_OF(radii_m); i++)
            rates[i][round] = updates_per_s(map, &bodies, radii_m[i], &events[i]);
    printf("%zu updates, median of %d runs\n", bodies.updates, ROUNDS);
    for (size_t i = 0; i < COUNT_OF(radii_m); i++) {
        qsort(rates[i], ROUNDS, sizeof(double), compare_rates);
        double rate = rates[i][ROUNDS / 2];
        if (i == 0)
            printf("no watch                     %9.0f updates/s\n", rate);
        else
            printf("%d watches of radius %3.0f m %9.0f updates/s, %zu events: %.1f%% less\n",
                   WATCHES, radii_m[i], rate, events[i], 100 * (1 - rate / rates[0][ROUNDS / 2]));
    }

    for (size_t i = 0; i < bodies.count; i++)
        buffer_free(&bodies.items[i]);
    ARRAY_FREE(&bodies);
    network_free(network);
    return 0;
}
