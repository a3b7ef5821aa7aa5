/* GET /v1/vehicles: who is in a region during a window. */
#include "api/http/cluster/part.h"
#include "api/query/range.h"
#include "base/prefetch.h"

struct answer {
    const struct network *network;
    struct range range;
};

static const struct field id_fields[] = {{"id", "The vehicle", .type = TYPE_STRING}, {0}};

static void release_range(void *range)
{
    range_free(range);
}

static struct sort_key key_of(size_t index, void *ctx)
{
    const struct answer *answer = ctx;
    return (struct sort_key){.text = range_id(&answer->range, index)};
}

static void write_id(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    row_text(row, range_id(&answer->range, index));
}

static void write_state(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    prefetch_line(range_state(&answer->range, MIN(index + 4, answer->range.count - 1)));
    row_state(row, answer->network, range_state(&answer->range, index));
}

static enum err_code list_vehicles(struct request *request)
{
    struct query query = read_query(request);
    const struct region *region = read_region(request);
    if (request->error.code)
        return request->error.code;
    enum range_detail detail = read_flag(request, "count")   ? RANGE_COUNT
                               : is_given(request, "fields") ? RANGE_IDS
                                                             : RANGE_STATES;

    struct answer *answer = request_new(request, sizeof *answer);
    struct range *range = &answer->range;
    answer->network = request->network;
    request_hold(request, release_range, range);
    if (range_search(&query, region, detail, range, &request->error))
        return request->error.code;
    if (detail == RANGE_COUNT) {
        reply_count(request, range->count);
        return ERR_OK;
    }

    struct list list = {range->count, range->count, write_state, key_of, .ctx = answer};
    if (detail == RANGE_IDS) {
        list.write = write_id;
        list.fields = id_fields;
    } else {
        struct page page = list_page(request, &list);
        if (range_add_reported_speeds(&query, range, page.first, page.end, &request->error))
            return request->error.code;
    }
    reply_list(request, &list);
    return ERR_OK;
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    WHEN_PARAMETERS,
    BASIS_PARAMETER,
    MODEL_PARAMETER,
    TAG_PARAMETER,
    {"fields", "List the ids alone", .choices = "id"},
    {"count", "Give the count alone", .type = TYPE_BOOLEAN},
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|geojson|csv"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

static const struct field items[] = {STATE_FIELDS, {0}};

const struct route vehicles_route = {
    .method = "GET",
    .path = "/v1/vehicles",
    .right = RIGHT_READ,
    .summary = "Each vehicle that is in a region during a window, at its first moment there",
    .parameters = parameters,
    .handle = list_vehicles,
    .reach = REACH_MERGE,
    .merge = merge_lists,
    .list = "vehicles",
    .items = items,
};
