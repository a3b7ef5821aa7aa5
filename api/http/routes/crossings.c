/* GET /v1/crossings: who passed one spot of an edge. */
#include "api/query/crossings.h"
#include "api/http/cluster/part.h"

static void release_crossings(void *crossings)
{
    crossings_free(crossings);
}

static struct sort_key key_of(size_t index, void *ctx)
{
    const struct crossing *crossing = &((const struct crossings *)ctx)->items[index];
    return (struct sort_key){.number = crossing->time_ms, .text = crossing->vehicle};
}

static void write_crossing(size_t index, struct row *row, void *ctx)
{
    const struct crossing *crossing = &((const struct crossings *)ctx)->items[index];
    row_text(row, crossing->vehicle);
    row_time(row, crossing->time_ms);
    row_number(row, crossing->speed_mps, MEASURE_DECIMALS);
}

static enum err_code list_crossings(struct request *request)
{
    struct query query = read_filters(request);
    int64_t to_ms = read_time(request, "to", request->now_ms);
    query.window = read_window(request, (struct window){MAX(to_ms - HOUR_MS, 0), to_ms});
    if (request->error.code)
        return request->error.code;

    struct crossings *crossings = request_new(request, sizeof *crossings);
    request_hold(request, release_crossings, crossings);
    if (crossings_search(&query, read_text(request, "edge"), read_number(request, "pos", 0.5),
                         crossings, &request->error))
        return request->error.code;
    if (read_flag(request, "count"))
        reply_count(request, crossings->count);
    else
        reply_list(request, &(struct list){crossings->count, crossings->count, write_crossing,
                                           key_of, .ctx = crossings});
    return ERR_OK;
}

static const struct parameter parameters[] = {
    {"edge", "The id of the directed edge", TYPE_STRING, .required = true},
    {"pos", "The spot, as a fraction of the edge's length. Default: 0.5", TYPE_NUMBER, .high = 1},
    {"from", "The start of the window. Default: an hour before its end", .type = TYPE_TIME},
    {"to", "The end of the window. Default: now", .type = TYPE_TIME},
    TAG_PARAMETER,
    {"count", "Give the count alone", .type = TYPE_BOOLEAN},
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|csv"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

static const struct field items[] = {
    {"id", "The vehicle", .type = TYPE_STRING},
    {"time", "When it reached the spot", .type = TYPE_TIME},
    {"speed", "m/s; null if it crossed the edge in no time", TYPE_NUMBER, .nullable = true},
    {0},
};

const struct route crossings_route = {
    .method = "GET",
    .path = "/v1/crossings",
    .right = RIGHT_READ,
    .summary = "Who passed one spot of an edge, like a loop detector",
    .parameters = parameters,
    .handle = list_crossings,
    .reach = REACH_MERGE,
    .merge = merge_lists,
    .list = "crossings",
    .items = items,
};
