/* POST /v1/surveys stores a survey, and GET /v1/surveys lists those that are kept. */
#include "api/http/list.h"
#include "ingest/decode/survey.h"

static struct surveys *surveys_of(const struct request *request)
{
    return store_surveys(engine_store(request->engine));
}

static enum err_code check_time(struct request *request, int64_t time_ms)
{
    struct window accepted = engine_accepted_times(request->engine);
    if (time_ms > accepted.to_ms)
        return error_set(&request->error, ERR_INVALID,
                         "time: %s is over 5 minutes ahead of this server's clock; check the "
                         "sender's clock and time zone",
                         time_format(time_ms).string);
    if (time_ms < accepted.from_ms)
        return error_set(&request->error, ERR_INVALID,
                         "time: %s is older than what --retain keeps, which starts at %s",
                         time_format(time_ms).string, time_format(accepted.from_ms).string);
    return ERR_OK;
}

static enum err_code store_survey(struct request *request, const struct survey *survey)
{
    bool replaced;
    if (check_time(request, survey->time_ms) ||
        surveys_add(surveys_of(request), survey, &replaced, &request->error))
        return request->error.code;
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_text(json_key(out, "id"), survey->id);
    json_put_time(json_key(out, "time"), survey->time_ms);
    json_put_integer(json_key(out, "points"), (int64_t)survey->point_count);
    json_put_boolean(json_key(out, "replaced"), replaced);
    buffer_put_text(out, TEXT("}\n"));
    return ERR_OK;
}

static enum err_code post_survey(struct request *request)
{
    struct decoded_survey decoded;
    enum err_code code =
        decode_survey(request->body, request->site->zone, &decoded, &request->error);
    if (!code)
        code = store_survey(request, &decoded.survey);
    decoded_survey_free(&decoded);
    return code;
}

static const struct parameter post_parameters[] = {LOCAL_PARAMETER, {0}};

static const struct field point_fields[] = {
    {"id", "The point's id. Any other members are kept as they are", .type = TYPE_STRING},
    {"lon", "Degrees east", .type = TYPE_NUMBER},
    {"lat", "Degrees north", .type = TYPE_NUMBER},
    {"speed", "m/s of the traffic there", TYPE_NUMBER, .nullable = true},
    {0},
};

static const struct field body_fields[] = {
    {"id", "Replaces any earlier survey with this id", .type = TYPE_STRING},
    {"time", "RFC 3339, or Unix seconds or milliseconds", .type = TYPE_TIME},
    {"region", "The corners of a convex area, each [lon,lat]", .type = TYPE_ARRAY},
    {"points", "What was observed inside it", TYPE_ARRAY, .fields = point_fields},
    {0},
};

static const struct field reply_fields[] = {
    {"id", "The survey, which is stored for good", .type = TYPE_STRING},
    {"time", "As it was read", .type = TYPE_TIME},
    {"points", "How many it has", .type = TYPE_INTEGER},
    {"replaced", "Whether an earlier survey had this id", .type = TYPE_BOOLEAN},
    {0},
};

const struct route post_survey_route = {
    .method = "POST",
    .path = "/v1/surveys",
    .right = RIGHT_WRITE,
    .summary = "Store a bulk observation of a convex area, which hides older ones there",
    .parameters = post_parameters,
    .handle = post_survey,
    .reach = REACH_ALL,
    .body_types = MEDIA_JSON,
    .body = body_fields,
    .reply = reply_fields,
};

struct answer {
    ARRAY_OF(struct survey);
    size_t limit;
    struct arena *arena;
    struct buffer corners; /* of the survey that is being written */
};

static void release_answer(void *thing)
{
    struct answer *answer = thing;
    ARRAY_FREE(answer);
    buffer_free(&answer->corners);
}

static bool take_survey(const struct survey *survey, void *ctx)
{
    struct answer *answer = ctx;
    struct survey copy = *survey;
    size_t size = survey->corner_count * sizeof *survey->corners;
    copy.id = arena_copy(answer->arena, survey->id);
    /* A feed repeats one region, so one copy serves a run of its surveys. */
    const struct survey *last = answer->count ? &ARRAY_LAST(answer) : NULL;
    if (last && last->corner_count == copy.corner_count &&
        !memcmp(last->corners, copy.corners, size))
        copy.corners = last->corners;
    else
        copy.corners = memcpy(arena_new(answer->arena, size), survey->corners, size);
    ARRAY_PUSH(answer, copy);
    return answer->count <= answer->limit;
}

static struct sort_key survey_key(size_t index, void *ctx)
{
    const struct survey *survey = &((struct answer *)ctx)->items[index];
    return (struct sort_key){survey->time_ms, survey->id, 0};
}

static void write_survey(size_t index, struct row *row, void *ctx)
{
    struct answer *answer = ctx;
    const struct survey *survey = &answer->items[index];
    row_text(row, survey->id);
    row_time(row, survey->time_ms);
    row_integer(row, (int64_t)survey->point_count);
    answer->corners.size = 0;
    json_begin(&answer->corners, '[');
    for (size_t i = 0; i < survey->corner_count; i++)
        json_put_point(&answer->corners, survey->corners[i]);
    json_end(&answer->corners, ']');
    row_json(row, buffer_text(&answer->corners));
}

static enum err_code list_surveys(struct request *request)
{
    struct window window = read_window(request, (struct window){0, TIME_MAX});
    if (request->error.code)
        return request->error.code;
    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.limit = read_limit(request), .arena = &request->arena};
    request_hold(request, release_answer, answer);

    struct survey after = {request->cursor.after.text, .time_ms = request->cursor.after.number};
    size_t count;
    if (surveys_list(surveys_of(request), window, request->cursor.resumes ? &after : NULL,
                     take_survey, answer, &count, &request->error))
        return request->error.code;
    reply_list(request,
               &(struct list){answer->count, count, write_survey, survey_key, .ctx = answer});
    return ERR_OK;
}

static const struct parameter list_parameters[] = {
    WINDOW_PARAMETERS,
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|csv"),
    {0},
};

static const struct field items[] = {
    {"id", "The survey", .type = TYPE_STRING},
    {"time", "When it was observed", .type = TYPE_TIME},
    {"points", "How many it has", .type = TYPE_INTEGER},
    {"region", "Its corners, each [lon,lat], anticlockwise", .type = TYPE_ARRAY},
    {0},
};

const struct route surveys_route = {
    .method = "GET",
    .path = "/v1/surveys",
    .right = RIGHT_READ,
    .summary = "The surveys that are kept, oldest first",
    .parameters = list_parameters,
    .handle = list_surveys,
    .list = "surveys",
    .items = items,
};
