/* GET /v1/traffic: speed, load and congestion for each edge and step of time. */
#include "api/query/traffic/traffic.h"
#include "api/http/cluster/extras.h"
#include "api/http/cluster/part.h"
#include "base/sort.h"

#define DEFAULT_STEP_MS (5 * MINUTE_MS)
#define SHARE_DECIMALS 4 /* of vehicles and congestion */
#define SHARE_SCALE 1e4

struct answer {
    const struct network *network;
    int64_t now_ms;
    struct traffic traffic;
};

static void release_traffic(void *traffic)
{
    traffic_free(traffic);
}

static struct sort_key key_of(size_t index, void *ctx)
{
    const struct answer *answer = ctx;
    const struct traffic_row *row = &answer->traffic.items[index];
    return (struct sort_key){row->rank, network_edge_id(answer->network, row->edge), row->from_ms};
}

/* Ranks by the congestion as it is shown, so that equal rows stay in the order of edge and time. */
static void sort_by_congestion(struct answer *answer)
{
    struct traffic *traffic = &answer->traffic;
    for (size_t i = 0; i < traffic->count; i++) {
        double congestion = traffic_congestion(answer->network, &traffic->items[i]);
        traffic->items[i].rank = isnan(congestion) ? 1 : -llround(congestion * SHARE_SCALE);
    }
    SORT_BY(traffic->items, traffic->count, struct traffic_row, rank);
}

static void write_row(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    const struct network *network = answer->network;
    const struct traffic_row *cell = &answer->traffic.items[index];
    bool surveyed = cell->survey != NAME_NONE;
    enum basis basis = cell->to_ms > answer->now_ms ? BASIS_PREDICTED : BASIS_OBSERVED;
    struct text name = network_edge_name(network, cell->edge);
    row_edge(row, network, cell->edge);
    row_text(row, name.size ? name : (struct text){0});
    row_time(row, cell->from_ms);
    row_time(row, cell->to_ms);
    row_text(row, surveyed ? TEXT("survey") : basis_name(basis));
    row_number(row, cell->speed_mps, MEASURE_DECIMALS);
    row_number(row, traffic_vehicles(cell), SHARE_DECIMALS);
    row_number(row, traffic_congestion(network, cell), SHARE_DECIMALS);
    row_number(row, cell->metres, MEASURE_DECIMALS);
    row_number(row, cell->seconds, MEASURE_DECIMALS);
    row_text(row, surveyed ? answer->traffic.surveys.items[cell->survey] : (struct text){0});
    if (row->format == FORMAT_GEOJSON)
        piece_line(network, &(struct piece){.edge = cell->edge, .to_pos = POS_END}, &row->geometry);
}

/* A missing end is now or, where that would leave no time, one step from the other end. */
static struct window read_period(struct request *request, int64_t step_ms)
{
    int64_t now_ms = request->now_ms;
    bool from = is_given(request, "from"), to = is_given(request, "to");
    if (is_given(request, "at") && (from || to))
        refuse_parameter(request, "give either at, or from and to, but not both");
    int64_t from_ms = read_time(request, from ? "from" : "at", now_ms);
    int64_t to_ms = read_time(request, "to", from && from_ms < now_ms ? now_ms : from_ms + step_ms);
    int64_t horizon_ms = now_ms + engine_settings(request->engine)->motion.horizon_ms;
    if (!to && from_ms < horizon_ms)
        to_ms = MIN(to_ms, horizon_ms);
    if (to && !from && to_ms <= now_ms)
        from_ms = MAX(to_ms - step_ms, 0);
    if (from_ms >= to_ms)
        refuse_parameter(request, "from (%s) must be before to (%s); for one step, use at",
                         time_format(from_ms).string, time_format(to_ms).string);
    return (struct window){from_ms, to_ms};
}

static enum err_code reply_sums(struct request *request, const struct query *query,
                                const struct traffic_question *question)
{
    struct traffic_sums sums = {0};
    struct buffer extra = {0};
    enum err_code code = traffic_measure(query, question, &sums, &request->error);
    extra_put_sums(&extra, request->network, &sums);
    if (!code)
        reply_part(request, &(struct list){.members = buffer_text(&extra)});
    buffer_free(&extra);
    ARRAY_FREE(&sums);
    return code;
}

static enum err_code answer_traffic(struct request *request, const struct traffic_sums *sums)
{
    bool by_congestion = read_choice(request, "sort", 0) == 1;
    struct traffic_question question = {
        .region = read_region(request),
        .step_ms = read_duration(request, "step", DEFAULT_STEP_MS),
        .exclude = read_text(request, "exclude"),
        .min_vehicles = read_number(request, "min_vehicles", NAN),
        .first_id = by_congestion ? (struct text){0} : request->cursor.after.text,
        .enough = by_congestion ? SIZE_MAX : read_limit(request),
        .sums = sums,
    };
    if (question.step_ms < SECOND_MS)
        refuse_parameter(request, "step must be a second or more, such as step=300 or step=5m");
    struct query query = read_filters(request);
    query.window = read_period(request, question.step_ms);
    if (request->error.code)
        return request->error.code;
    if (request->wants_part)
        return reply_sums(request, &query, &question);

    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.network = request->network, .now_ms = request->now_ms};
    request_hold(request, release_traffic, &answer->traffic);
    if (traffic_search(&query, &question, &answer->traffic, &request->error))
        return request->error.code;
    if (by_congestion)
        sort_by_congestion(answer);
    reply_list(request, &(struct list){answer->traffic.count, LIST_NO_COUNT, write_row, key_of,
                                       .ctx = answer});
    return ERR_OK;
}

static enum err_code list_traffic(struct request *request)
{
    return answer_traffic(request, NULL);
}

/* Forecasts, surveys, filters and order all go by the whole fleet, so nodes send sums, not rows. */
static enum err_code merge_traffic(struct request *request)
{
    struct list no_items;
    const struct traffic_sums *sums;
    if (parts_merge(request, &no_items) || extras_read_sums(request, &sums))
        return request->error.code;
    return answer_traffic(request, sums);
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    {"at", "The start of a single step. Default: now", .type = TYPE_TIME},
    {"from", "The start of the first step", .type = TYPE_TIME},
    {"to", "The end of the last step, which is not included", .type = TYPE_TIME},
    {"step", "The length of a step, such as 300 or 5m. Default: 300", .type = TYPE_STRING},
    {"sort", "By edge and time, or the most congested first. Default: edge",
     .choices = "edge|congestion"},
    {"min_vehicles", "Leave out rows with fewer vehicles; 0 also lists rows without a speed",
     TYPE_NUMBER, .high = 1e9},
    EXCLUDE_PARAMETER,
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|geojson|csv"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

static const struct field items[] = {
    {"edge", "The directed edge", .type = TYPE_STRING},
    {"name", "The street", TYPE_STRING, .nullable = true},
    {"from", "The start of the step", .type = TYPE_TIME},
    {"to", "Its end, which is not included", .type = TYPE_TIME},
    {"basis", "observed; predicted if the step ends after now; or survey", .type = TYPE_STRING},
    {"speed", "m/s: distance driven over time spent", TYPE_NUMBER, .nullable = true},
    {"vehicles", "Time spent over the length of the step", .type = TYPE_NUMBER},
    {"congestion", "1 - speed / limit, within 0..1", TYPE_NUMBER, .nullable = true},
    {"metres", "The distance driven by all vehicles", .type = TYPE_NUMBER},
    {"seconds", "The time spent by all vehicles", .type = TYPE_NUMBER},
    {"survey", "The survey that the speed comes from", TYPE_STRING, .nullable = true},
    {0},
};

const struct route traffic_route = {
    .method = "GET",
    .path = "/v1/traffic",
    .right = RIGHT_READ,
    .summary = "Speed, load and congestion for each edge and step: measured, then forecast",
    .parameters = parameters,
    .handle = list_traffic,
    .reach = REACH_MERGE,
    .merge = merge_traffic,
    .list = "rows",
    .items = items,
};
