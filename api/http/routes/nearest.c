/* GET /v1/nearest: the k vehicles nearest to a place. */
#include "api/query/nearest/nearest.h"
#include "api/http/cluster/part.h"

#define DEFAULT_K 5
#define PROBABILITY_DECIMALS 4

struct answer {
    const struct network *network;
    struct nearest_question question;
    struct nearest nearest;
    struct buffer path;
};

static const struct field path_fields[] = {
    {"type", "LineString", .type = TYPE_STRING},
    {"coordinates", "From the vehicle to the target", .type = TYPE_ARRAY},
    {"edges", "The ids of the edges, in the order of driving", .type = TYPE_ARRAY},
    {0},
};

/* The last two are there only when they are asked for. */
static const struct field items[] = {
    STATE_FIELDS,
    {"probability", "That it takes the turns that lead to this state", .type = TYPE_NUMBER},
    {"distance", "Metres: in a straight line, or else to drive", .type = TYPE_NUMBER},
    {"eta", "Seconds to drive; only with by=eta", .type = TYPE_NUMBER},
    {"path", "The way to drive; only with path=true", TYPE_OBJECT, .fields = path_fields},
    {0},
};

static const struct field *fields_for(struct request *request,
                                      const struct nearest_question *question)
{
    size_t eta = COUNT_OF(items) - 3, path = eta + 1, count = eta;
    struct field *fields = request_new(request, sizeof items);
    memcpy(fields, items, count * sizeof *fields);
    if (question->by == NEAREST_BY_ETA)
        fields[count++] = items[eta];
    if (question->with_paths)
        fields[count] = items[path];
    return fields;
}

static void release_answer(void *thing)
{
    struct answer *answer = thing;
    nearest_free(&answer->nearest);
    buffer_free(&answer->path);
}

static void put_way(struct buffer *out, const struct network *network, const struct way *way)
{
    json_begin(out, '{');
    json_put_string(json_key(out, "type"), "LineString");
    json_begin(json_key(out, "coordinates"), '[');
    for (size_t i = 0; i < way->line.count; i++)
        json_put_point(out, way->line.items[i]);
    json_end(out, ']');
    json_begin(json_key(out, "edges"), '[');
    for (size_t i = 0; i < way->edges.count; i++)
        json_put_text(out, network_edge_id(network, way->edges.items[i]));
    json_end(out, ']');
    json_end(out, '}');
}

static void write_neighbour(size_t index, struct row *row, void *ctx)
{
    struct answer *answer = ctx;
    const struct neighbour *neighbour = &answer->nearest.items[index];
    row_state(row, answer->network, &neighbour->state);
    row_number(row, neighbour->state.probability, PROBABILITY_DECIMALS);
    row_number(row, neighbour->distance_m, MEASURE_DECIMALS);
    if (answer->question.by == NEAREST_BY_ETA)
        row_number(row, neighbour->cost, MEASURE_DECIMALS);
    if (answer->question.with_paths) {
        answer->path.size = 0;
        put_way(&answer->path, answer->network, &neighbour->way);
        row_json(row, buffer_text(&answer->path));
    }
}

static struct sort_key key_of(size_t index, void *ctx)
{
    const struct neighbour *neighbour = &((const struct answer *)ctx)->nearest.items[index];
    return (struct sort_key){llround(neighbour->cost * 1000), neighbour->state.vehicle, 0};
}

static void read_target(struct request *request, struct nearest_question *question)
{
    struct text id = read_text(request, "edge");
    question->edge = id.data ? network_find(request->network, id) : EDGE_NONE;
    question->pos = read_number(request, "pos", 0.5);
    if (is_given(request, "point") == is_given(request, "edge"))
        refuse_parameter(request, "give one target: either point=lon,lat or edge=ID&pos=0.5");
    else if (!id.data && is_given(request, "pos"))
        refuse_parameter(request,
                         "pos is a place on an edge; leave it out, or give edge for point");
    else if (!id.data)
        read_point(request, "point", &question->point);
    else if (question->edge == EDGE_NONE && !request->error.code)
        error_format(&request->error, ERR_NOT_FOUND,
                     "no edge has the id \"%s\"; /v1/edges lists them, and in a URL # is %%23",
                     EXCERPT(id));
}

static double read_max_cost(struct request *request, enum nearness by)
{
    if (by != NEAREST_BY_ETA) {
        if (is_given(request, "max_eta"))
            refuse_parameter(request, "max_eta needs by=eta; otherwise use max_distance");
        return read_number(request, "max_distance", INFINITY);
    }
    if (is_given(request, "max_distance"))
        refuse_parameter(request, "by=eta is bounded by time, not max_distance; use max_eta=10m");
    return is_given(request, "max_eta") ? (double)read_duration(request, "max_eta", 0) / SECOND_MS
                                        : INFINITY;
}

static enum err_code list_nearest(struct request *request)
{
    struct query query = read_query(request);
    struct answer *answer = request_new(request, sizeof *answer);
    struct nearest_question *question = &answer->question;
    answer->network = request->network;
    question->by = (enum nearness)read_choice(request, "by", NEAREST_BY_LINE);
    question->k = (size_t)read_number(request, "k", DEFAULT_K);
    question->max_cost = read_max_cost(request, question->by);
    question->with_paths = read_flag(request, "path");
    if (question->with_paths && question->by == NEAREST_BY_LINE)
        refuse_parameter(request, "a path follows the roads; add by=road or by=eta");
    read_target(request, question);
    if (request->error.code)
        return request->error.code;

    request_hold(request, release_answer, answer);
    if (nearest_search(&query, question, &answer->nearest, &request->error))
        return request->error.code;
    reply_list(request,
               &(struct list){answer->nearest.count, LIST_NO_COUNT, write_neighbour, key_of,
                              .ctx = answer, .fields = fields_for(request, question)});
    return ERR_OK;
}

static enum err_code merge_nearest(struct request *request)
{
    struct list list;
    if (parts_merge(request, &list))
        return request->error.code;
    size_t k = (size_t)read_number(request, "k", DEFAULT_K);
    list.size = MIN(list.size, k);
    reply_list(request, &list);
    return ERR_OK;
}

static const struct parameter parameters[] = {
    {"point", "The target: lon,lat", .type = TYPE_STRING},
    {"edge", "The target's directed edge, in place of point", .type = TYPE_STRING},
    {"pos", "The target on it, as a fraction of its length. Default: 0.5", TYPE_NUMBER, .high = 1},
    {"k", "The most vehicles. Default: 5", TYPE_INTEGER, .low = 1, .high = NEAREST_MAX_K},
    {"by", "Straight line, metres to drive or time to drive. Default: line",
     .choices = "line|road|eta"},
    {"max_distance", "By line or road: leave out vehicles beyond so many metres", TYPE_NUMBER,
     .high = 1e8},
    {"max_eta", "By eta: leave out vehicles that need longer, such as 600 or 10m",
     .type = TYPE_STRING},
    {"path", "By road or eta: add each vehicle's way to the target", .type = TYPE_BOOLEAN},
    WHEN_PARAMETERS,
    BASIS_PARAMETER,
    MODEL_PARAMETER,
    TAG_PARAMETER,
    FORMAT_PARAMETER("json|geojson|csv"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

const struct route nearest_route = {
    .method = "GET",
    .path = "/v1/nearest",
    .right = RIGHT_READ,
    .summary = "The vehicles nearest to a place, by straight line, by road or by driving time",
    .parameters = parameters,
    .handle = list_nearest,
    .reach = REACH_MERGE,
    .merge = merge_nearest,
    .list = "vehicles",
    .items = items,
};
