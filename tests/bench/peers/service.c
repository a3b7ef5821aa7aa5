#include "tests/bench/peers/service.h"

#include <inttypes.h>
#include <stdio.h>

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

static void ask(void *http, const struct question *question, struct answer *answer)
{
    char target[256];
    const struct box *box = &question->box;
    snprintf(target, sizeof target,
             "/v1/vehicles?bbox=%.7f,%.7f,%.7f,%.7f&from=%" PRId64 "&to=%" PRId64
             "&basis=observed&%s",
             box->west, box->south, box->east, box->north, question->window.from_ms,
             question->window.to_ms, question->listing ? "fields=id&limit=100000" : "count=true");
    service_read_answer(http_get(http, target), answer);
}

struct contender service_contender(struct http *http)
{
    return (struct contender){"milepost", ask, http};
}
