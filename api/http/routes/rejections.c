/* GET /v1/rejections: the newest input that was refused, from any source. */
#include "api/http/list.h"

struct answer {
    ARRAY_OF(struct rejection);
    size_t limit;
    struct arena *arena;
};

static void release_answer(void *thing)
{
    ARRAY_FREE((struct answer *)thing);
}

static bool take_rejection(const struct rejection *rejection, void *ctx)
{
    struct answer *answer = ctx;
    struct rejection copy = *rejection;
    copy.source = arena_copy(answer->arena, copy.source);
    copy.reason = arena_copy(answer->arena, copy.reason);
    copy.input = arena_copy(answer->arena, copy.input);
    ARRAY_PUSH(answer, copy);
    return answer->count < answer->limit;
}

static void write_rejection(size_t index, struct row *row, void *ctx)
{
    const struct rejection *rejection = &((struct answer *)ctx)->items[index];
    row_time(row, rejection->time_ms);
    row_text(row, rejection->source);
    row_integer(row, rejection->position);
    row_text(row, rejection->reason);
    row_text(row, rejection->input);
}

static enum err_code list_rejections(struct request *request)
{
    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.limit = read_limit(request), .arena = &request->arena};
    request_hold(request, release_answer, answer);
    if (store_read_rejections(engine_store(request->engine), take_rejection, answer,
                              &request->error))
        return request->error.code;
    reply_list(request,
               &(struct list){answer->count, answer->count, write_rejection, .ctx = answer});
    return ERR_OK;
}

static const struct parameter parameters[] = {
    {"limit", "The most to list. Default: all that are kept", TYPE_INTEGER, .low = 1,
     .high = PAGE_MAX_LIMIT},
    FORMAT_PARAMETER("json|csv"),
    {0},
};

static const struct field items[] = {
    {"time", "When it arrived", .type = TYPE_TIME},
    {"source", "http, a file's name, or kafka TOPIC[PARTITION]", .type = TYPE_STRING},
    {"position", "The line, or the offset", .type = TYPE_INTEGER},
    {"error", "Why it was refused", .type = TYPE_STRING},
    {"input", "Its first bytes", TYPE_STRING, .nullable = true},
    {0},
};

const struct route rejections_route = {
    .method = "GET",
    .path = "/v1/rejections",
    .right = RIGHT_READ,
    .summary = "The last 1,000 rejected updates with their reasons, newest first",
    .parameters = parameters,
    .handle = list_rejections,
    .list = "rejections",
    .items = items,
};
