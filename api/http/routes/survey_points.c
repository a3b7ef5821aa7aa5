/* GET /v1/surveys/points: the newest points known at an instant, without the excluded surveys. */
#include "api/http/list.h"
#include "api/query/surveys.h"
#include "ingest/decode/survey.h"

#define SPEED_DECIMALS 6 /* as many as are stored */

/* The findings of this page, and one more if there is another. */
struct answer {
    ARRAY_OF(struct survey_finding);
    size_t limit, total;
    struct request *request;
};

static void release_answer(void *thing)
{
    ARRAY_FREE((struct answer *)thing);
}

static struct sort_key key_of(const struct survey_finding *finding)
{
    return (struct sort_key){finding->survey_number, .tie = finding->ordinal};
}

static struct sort_key finding_key(size_t index, void *ctx)
{
    return key_of(&((struct answer *)ctx)->items[index]);
}

static bool take_finding(const struct survey_finding *finding, void *ctx)
{
    struct answer *answer = ctx;
    const struct page_cursor *cursor = &answer->request->cursor;
    answer->total++;
    if (answer->count > answer->limit ||
        (cursor->resumes && sort_key_compare(key_of(finding), cursor->after) <= 0))
        return true;
    struct arena *arena = &answer->request->arena;
    struct survey_finding copy = *finding;
    bool same_survey = answer->count && ARRAY_LAST(answer).survey_number == copy.survey_number;
    copy.survey = same_survey ? ARRAY_LAST(answer).survey : arena_copy(arena, copy.survey);
    copy.point.id = arena_copy(arena, copy.point.id);
    copy.point.properties = arena_copy(arena, copy.point.properties);
    ARRAY_PUSH(answer, copy);
    return true;
}

static void write_finding(size_t index, struct row *row, void *ctx)
{
    const struct survey_finding *finding = &((struct answer *)ctx)->items[index];
    row_text(row, finding->survey);
    row_time(row, finding->time_ms);
    row_text(row, finding->point.id);
    row_point(row, finding->point.point);
    row_number(row, finding->point.speed_mps, SPEED_DECIMALS);
    struct text object = finding->point.properties;
    if (row->format == FORMAT_CSV)
        row_json(row, object);
    else if (object.size > 2)
        json_put_raw(row->out, (struct text){object.data + 1, object.size - 2});
}

// clang-format off
#define POINT_FIELDS \
    {SURVEY_ID_MEMBER, "The survey that observed it", .type = TYPE_STRING}, \
    {SURVEY_TIME_MEMBER, "That survey's time", .type = TYPE_TIME}, \
    {"id", "The point; its own other members come last", .type = TYPE_STRING}, \
    {"lon", "Degrees east", .type = TYPE_NUMBER}, \
    {"lat", "Degrees north", .type = TYPE_NUMBER}, \
    {"speed", "m/s; null if it has none", TYPE_NUMBER, .nullable = true}
// clang-format on

static const struct field items[] = {POINT_FIELDS, {0}};

static const struct field columns[] = {
    POINT_FIELDS,
    {"properties", "The point's other members", .type = TYPE_OBJECT},
    {0},
};

static enum err_code list_points(struct request *request)
{
    struct survey_question question = {
        .engine = request->engine,
        .effort = &request->effort,
        .region = read_region(request),
        .at_ms = read_time(request, "at", request->now_ms),
        .exclude = read_text(request, "exclude"),
    };
    if (request->error.code)
        return request->error.code;
    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.limit = read_limit(request), .request = request};
    request_hold(request, release_answer, answer);
    if (survey_points_visit(&question, take_finding, answer, &request->error))
        return request->error.code;
    reply_list(request,
               &(struct list){answer->count, answer->total, write_finding, finding_key, answer,
                              .fields = read_format(request) == FORMAT_CSV ? columns : items});
    return ERR_OK;
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    AT_PARAMETER,
    EXCLUDE_PARAMETER,
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|geojson|csv"),
    EXPLAIN_PARAMETER,
    {0},
};

const struct route survey_points_route = {
    .method = "GET",
    .path = "/v1/surveys/points",
    .right = RIGHT_READ,
    .summary =
        "The newest survey points known at an instant, as if the excluded surveys had never come",
    .parameters = parameters,
    .handle = list_points,
    .list = "points",
    .items = items,
};
