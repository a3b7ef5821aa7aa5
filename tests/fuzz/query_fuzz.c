/* The input is a request's target. It goes through routing, the parameters and the handler of a
 * small service, and whatever claims to be JSON in reply must be. */
#include <jansson.h>

#include "api/http/counts.h"
#include "api/http/request.h"
#include "api/query/watch/fences.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct site site;

static void add_fleet(struct engine *engine)
{
    struct batch batch = {0};
    for (uint32_t i = 0; i < 12; i++) {
        struct mark mark = {.time_ms = INT64_C(1772438400000) + i * 7000,
                            .edge = i / 4 * 2,
                            .pos = i % 4 * (POS_END / 4),
                            .speed = SPEED_UNKNOWN,
                            .event = EVENT_MOVE};
        batch_add(&batch, i % 2 ? TEXT("bus") : TEXT("a/b"), &mark);
    }
    struct error err;
    if (engine_submit(engine, &batch, &err))
        abort();
    batch_free(&batch);
}

static void close_engine(void *engine)
{
    fences_free(site.fences);
    engine_close(engine);
}

static void open_site(void)
{
    struct engine_settings settings = engine_defaults();
    settings.folder = scratch_path("data");
    settings.feed_clock = true;
    struct error err;
    site = (struct site){.service.version = "0", .settings = server_defaults()};
    if (engine_open(&settings, roads_grid((struct point){13.4, 52.5}, 3, 3, 200),
                    &site.service.engine, &err))
        abort();
    keep_until_exit(site.service.engine, close_engine);
    site.fences = fences_new(site.service.engine);
    site.counts = http_counts_new(clients_new(1, 1));
    add_fleet(site.service.engine);
}

static void check_reply(struct reply *reply)
{
    if (reply->produce || !strstr(reply->media_type, "json"))
        return;
    json_t *json = json_loadb(reply->body.data, reply->body.size, JSON_ALLOW_NUL, NULL);
    if (!json)
        abort();
    json_decref(json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!site.counts)
        open_site();
    struct request request;
    request_open(&request, &site, (struct text){(const char *)data, size});
    request.effort.deadline_s = clock_steady_s() + 0.2;
    if (request_match(&request, "GET") || request_parse_query(&request) ||
        request.route->handle(&request))
        reply_failure(&request);
    check_reply(&request.reply);
    request_close(&request);
    return 0;
}
