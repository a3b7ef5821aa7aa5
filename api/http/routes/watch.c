/* GET /v1/watch: server-sent events as vehicles enter and leave a region. */
#include "api/query/watch/watch.h"
#include "api/http/row.h"
#include "base/random.h"

/* A stream that has just sent lets events gather for a pause, and a quiet one looks up after as
 * long. Waking a thread and its client costs as much as dozens of updates, so the pause grows with
 * the number of watches. Each has a beat of its own, or all would wake at once and crowd out
 * ingest. */
#define SHORTEST_PAUSE_S 0.2
#define PAUSE_PER_WATCH_S 0.001
#define LONGEST_PAUSE_S 2.0
#define LATE_S 0.002 /* so that a wait that is rounded down does not end before its beat */
#define PLENTY_OF_PASSAGES 4096

/* A client that has gone shows only when something is written to it. */
#define HEARTBEAT_S 5.0

struct stream {
    const struct network *network;
    struct fences *fences;
    struct watch *watch;
    struct buffer *out;
    struct row row;
    double sent_s;
    double longest_pause_s;
    double phase; /* of its beat, 0..1 */
    bool gathers;
};

static const struct field fields[] = {
    {"event", "enter, leave or approach", .type = TYPE_STRING},
    STATE_FIELDS,
    {0},
};

static void release_stream(void *thing)
{
    struct stream *stream = thing;
    watch_close(stream->watch);
    row_free(&stream->row);
}

static void put_event(enum watch_event event, const struct state *state, void *ctx)
{
    static const char *const names[] = {"enter", "leave", "approach"};
    struct stream *stream = ctx;
    buffer_put_text(stream->out, TEXT("event: "));
    buffer_put_text(stream->out, text_of(names[event]));
    buffer_put_text(stream->out, TEXT("\ndata: "));
    stream->row.written = 0; /* each stands alone, with no comma before it */
    row_begin(&stream->row, stream->out);
    row_text(&stream->row, text_of(names[event]));
    row_state(&stream->row, stream->network, state);
    row_end(&stream->row);
    buffer_put_text(stream->out, TEXT("\n\n"));
}

/* Until the stream's next beat. */
static double pause_s(const struct stream *stream)
{
    double period_s = (double)fences_count(stream->fences) * PAUSE_PER_WATCH_S;
    period_s = MIN(MAX(period_s, SHORTEST_PAUSE_S), stream->longest_pause_s);
    return period_s - fmod(clock_steady_s() + stream->phase * period_s, period_s) + LATE_S;
}

static bool produce(struct buffer *out, void *ctx)
{
    struct stream *stream = ctx;
    buffer_free(out); /* so that the streams take turns with little memory, and find it cached */
    stream->out = out;
    struct mailbox_wait wait = {stream->gathers ? PLENTY_OF_PASSAGES : 1, pause_s(stream)};
    uint64_t dropped = watch_poll(stream->watch, wait, put_event, stream);
    if (dropped)
        buffer_printf(out, "event: overflow\ndata: {\"event\":\"overflow\",\"dropped\":%ju}\n\n",
                      (uintmax_t)dropped);
    stream->gathers = out->size;
    if (!out->size && clock_steady_s() - stream->sent_s > HEARTBEAT_S)
        buffer_put_text(out, TEXT(":\n\n"));
    if (out->size)
        stream->sent_s = clock_steady_s();
    return true;
}

static enum err_code begin_watch(struct request *request)
{
    struct watch_settings settings = {read_filters(request), read_region(request),
                                      read_duration(request, "dwell", 0),
                                      read_duration(request, "ahead", 0)};
    struct query farthest = settings.query;
    farthest.window.from_ms = farthest.window.to_ms = request->now_ms + settings.ahead_ms;
    if (request->error.code || query_check_horizon(&farthest, &request->error))
        return request->error.code;

    unsigned most = request->site->settings.max_connections;
    most -= most / 4; /* so that watchers cannot lock out everyone else */
    if (fences_count(request->site->fences) >= most)
        return error_set(&request->error, ERR_UNAVAILABLE,
                         "there are %u watches already; close one, or raise --max-connections",
                         most);

    struct stream *stream = request_new(request, sizeof *stream);
    *stream = (struct stream){.network = request->network,
                              .fences = request->site->fences,
                              .watch = watch_open(request->site->fences, &settings),
                              .sent_s = clock_steady_s(),
                              .phase = random_between(&(struct random){(uintptr_t)stream}, 0, 1)};
    /* In a cluster, the other nodes' events would wait through the pause, and pile up. */
    stream->longest_pause_s = request->site->service.cluster ? SHORTEST_PAUSE_S : LONGEST_PAUSE_S;
    row_prepare(&stream->row, FORMAT_JSON, fields);
    request_hold(request, release_stream, stream);
    buffer_put_text(reply_begin(request, request->route->reply_type), TEXT(": watching\n\n"));
    reply_add_header(request, "X-Accel-Buffering", TEXT("no"));
    request->reply.produce = produce;
    request->reply.ctx = stream;
    return ERR_OK;
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    {"dwell", "Hold back visits that are shorter than this, such as 30s", .type = TYPE_STRING},
    {"ahead", "Announce entries that are predicted within this time, such as 2m",
     .type = TYPE_STRING},
    MODEL_PARAMETER,
    TAG_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

const struct route watch_route = {
    .method = "GET",
    .path = "/v1/watch",
    .right = RIGHT_READ,
    .summary = "Server-sent events as vehicles enter, leave or approach a region",
    .parameters = parameters,
    .handle = begin_watch,
    .reach = REACH_STREAM,
    .reply_type = "text/event-stream",
};
