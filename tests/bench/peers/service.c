#include "tests/bench/peers/service.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "tests/support/testing.h"

#define REST_S 2
#define RESTING_CPU_SHARE 0.02

struct test_server *service_start(const char *map_file, const char *const *flags)
{
    ARRAY(const char *) words = {0};
    ARRAY_PUSH(&words, "--clock=feed");
    for (; flags && *flags; flags++)
        ARRAY_PUSH(&words, *flags);
    ARRAY_PUSH(&words, NULL);
    struct test_server *server = test_server_new();
    server->network = map_file;
    test_server_launch(server, words.items);
    ARRAY_FREE(&words);
    return server;
}

struct loading {
    const char *url;
    const struct workload *workload;
};

static void post_lane(void *ctx, size_t side)
{
    const struct loading *loading = ctx;
    const struct lane *lane = &loading->workload->lanes[side];
    struct http http = http_connect(loading->url);
    for (size_t i = 0; i < lane->body_ends.count; i++)
        http_post(&http, "/v1/updates", lane_body(lane, i));
    http_close(&http);
}

double service_load_s(const struct test_server *server, const struct workload *workload)
{
    return side_by_side_s(post_lane, &(struct loading){server->url, workload});
}

void service_restart(struct test_server *server)
{
    server->network = NULL;
    test_server_restart(server, ARGS("--clock=feed"));
}

static double cpu_s(const struct test_server *server)
{
    clockid_t clock;
    struct timespec used;
    if (clock_getcpuclockid(server->process.pid, &clock) || clock_gettime(clock, &used))
        fail_test("the server has gone:\n%s", test_server_log(server));
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

void service_await_rest(const struct test_server *server)
{
    for (struct patience patience = {0}; wait_a_moment(&patience);) {
        double before_s = cpu_s(server);
        nanosleep(&(struct timespec){.tv_sec = REST_S}, NULL);
        if (cpu_s(server) - before_s < REST_S * RESTING_CPU_SHARE)
            return;
    }
    fail_test("the server is still busy a minute after its last update");
}

double service_peak_bytes(const struct test_server *server)
{
    static const char label[] = "VmHWM:";
    const char *status =
        kept_file_content(kept_printf("/proc/%d/status", server->process.pid)).data;
    const char *line = strstr(status, label);
    return line ? strtod(line + strlen(label), NULL) * 1024 : NAN;
}

double service_disk_bytes(const struct test_server *server)
{
    return strtod(run_command(ARGS("du", "--summarize", "--bytes", server->data)).out, NULL);
}

const struct stored_history *service_history(void)
{
    static struct stored_history history;
    if (!history.server) {
        const struct workload *workload = workload_shared();
        history.server = service_start(workload->map_file, NULL);
        history.load_s = service_load_s(history.server, workload);
        test_server_stop(history.server);
    }
    return &history;
}

void service_read_answer(struct text reply, struct answer *answer)
{
    if (!answer)
        return;
    static const char count_label[] = "\"count\":", id_label[] = "\"id\":\"";
    for (const char *id = reply.data; (id = strstr(id, id_label));) {
        id += strlen(id_label);
        ARRAY_PUSH(&answer->vehicles, vehicle_number((struct text){id, strcspn(id, "\"")}));
    }
    const char *count = strstr(reply.data, count_label);
    answer->count = count ? strtoul(count + strlen(count_label), NULL, 10) : answer->vehicles.count;
}

static void ask_vehicles(struct http *http, const struct question *question, const char *when,
                         struct answer *answer)
{
    char target[256];
    const struct box *box = &question->box;
    snprintf(target, sizeof target, "/v1/vehicles?bbox=%.7f,%.7f,%.7f,%.7f%s&%s", box->west,
             box->south, box->east, box->north, when,
             question->listing ? "fields=id&limit=100000" : "count=true");
    service_read_answer(http_get(http, target), answer);
}

static void ask_past(void *http, const struct question *question, struct answer *answer)
{
    char when[80];
    snprintf(when, sizeof when, "&from=%" PRId64 "&to=%" PRId64 "&basis=observed",
             question->window.from_ms, question->window.to_ms);
    ask_vehicles(http, question, when, answer);
}

static void ask_now(void *http, const struct question *question, struct answer *answer)
{
    ask_vehicles(http, question, "", answer);
}

struct contender service_contender(struct http *http)
{
    return (struct contender){"milepost", ask_past, http};
}

struct contender service_live_contender(struct http *http)
{
    return (struct contender){"milepost", ask_now, http};
}
