/* GET /v1/incident: everyone who was in a region during a window, and what they did. */
#include "api/query/incident/incident.h"
#include "api/http/cluster/extras.h"
#include "api/http/cluster/part.h"
#include "api/query/incident/encounters.h"
#include "api/query/surveys.h"

#define DEFAULT_WITHIN_M 100
#define DEFAULT_PAIRS 20
#define DEFAULT_BRAKING_MPS2 3
#define MAX_SURVEY_POINTS 10000

struct answer {
    const struct network *network;
    struct incident incident; /* this node's */
    struct cast cast;         /* everyone who may have met */
    struct buffer members, part;
    struct line line;
    size_t survey_point_count;
};

static void release_answer(void *thing)
{
    struct answer *answer = thing;
    incident_free(&answer->incident);
    buffer_free(&answer->members);
    buffer_free(&answer->part);
    ARRAY_FREE(&answer->line);
}

static void put_measure(struct buffer *out, const char *name, double value)
{
    json_put_number(json_key(out, name), value, MEASURE_DECIMALS);
}

static void put_seconds(struct buffer *out, const char *name, int64_t duration_ms)
{
    put_measure(out, name, (double)duration_ms / SECOND_MS);
}

static void put_point(struct buffer *out, struct point point)
{
    json_put_number(json_key(out, "lon"), point.lon, DEGREE_DECIMALS);
    json_put_number(json_key(out, "lat"), point.lat, DEGREE_DECIMALS);
}

static void put_edge(struct buffer *out, const struct network *network, uint32_t edge)
{
    if (edge == EDGE_NONE)
        json_put_null(out);
    else
        json_put_text(out, network_edge_id(network, edge));
}

static void put_step(struct answer *answer, const struct conduct *conduct, size_t index)
{
    struct buffer *out = &answer->part;
    const struct conduct_step *step = &conduct->steps.items[index];
    const struct piece *piece = &step->piece;
    bool on_road = piece->edge != EDGE_NONE;
    put_edge(json_key(out, "edge"), answer->network, piece->edge);
    json_put_time(json_key(out, "from"), piece->start_ms);
    json_put_time(json_key(out, "to"), piece->end_ms);
    json_put_number(json_key(out, "from_pos"), on_road ? piece_pos(piece, 0) : NAN, POS_DECIMALS);
    json_put_number(json_key(out, "to_pos"), on_road ? piece_pos(piece, 1) : NAN, POS_DECIMALS);
    put_measure(out, "speed", step->speed_mps);
    put_seconds(out, "update_gap", step->update_gap_ms);
    piece_line(answer->network, piece, &answer->line);
    json_put_geometry(json_key(out, "geometry"), answer->line.items, answer->line.count);
}

static void put_stop(struct answer *answer, const struct conduct *conduct, size_t index)
{
    struct buffer *out = &answer->part;
    const struct stop *stop = &conduct->stops.items[index];
    json_put_time(json_key(out, "from"), stop->window.from_ms);
    json_put_time(json_key(out, "to"), stop->window.to_ms);
    put_seconds(out, "duration", stop->window.to_ms - stop->window.from_ms);
    put_edge(json_key(out, "edge"), answer->network, stop->edge);
    put_point(out, stop->point);
    put_seconds(out, "update_gap", stop->update_gap_ms);
}

static void put_braking(struct answer *answer, const struct conduct *conduct, size_t index)
{
    struct buffer *out = &answer->part;
    const struct braking *braking = &conduct->brakings.items[index];
    json_put_time(json_key(out, "time"), braking->time_ms);
    put_edge(json_key(out, "edge"), answer->network, braking->edge);
    put_point(out, braking->point);
    put_measure(out, "from_speed", braking->from_mps);
    put_measure(out, "to_speed", braking->to_mps);
    put_measure(out, "deceleration", braking->deceleration_mps2);
    put_seconds(out, "update_gap", braking->update_gap_ms);
}

typedef void put_members_fn(struct answer *answer, const struct conduct *conduct, size_t index);

static void row_objects(struct row *row, struct answer *answer, const struct conduct *conduct,
                        size_t count, put_members_fn *put_members)
{
    answer->part.size = 0;
    json_begin(&answer->part, '[');
    for (size_t i = 0; i < count; i++) {
        json_begin(&answer->part, '{');
        put_members(answer, conduct, i);
        json_end(&answer->part, '}');
    }
    json_end(&answer->part, ']');
    row_json(row, buffer_text(&answer->part));
}

static void write_vehicle(size_t index, struct row *row, void *ctx)
{
    struct answer *answer = ctx;
    const struct conduct *conduct = &answer->incident.conducts[index];
    row_state(row, answer->network, range_state(&answer->incident.range, index));
    answer->part.size = 0;
    json_put_tags(&answer->part, answer->incident.tags[index]);
    row_json(row, buffer_text(&answer->part));

    struct conduct_summary summary = conduct_summarise(answer->network, conduct);
    row_number(row, summary.mean_mps, MEASURE_DECIMALS);
    row_number(row, summary.top_mps, MEASURE_DECIMALS);
    row_number(row, (double)summary.update_gap_ms / SECOND_MS, MEASURE_DECIMALS);
    row_objects(row, answer, conduct, conduct->stops.count, put_stop);
    row_objects(row, answer, conduct, conduct->brakings.count, put_braking);
    row_objects(row, answer, conduct, conduct->steps.count, put_step);
}

static struct sort_key key_of(size_t index, void *ctx)
{
    return (struct sort_key){.text = range_id(&((struct answer *)ctx)->incident.range, index)};
}

static void put_encounter(struct answer *answer, const struct encounter *encounter)
{
    struct buffer *out = &answer->members;
    json_begin(out, '{');
    json_begin(json_key(out, "vehicles"), '[');
    for (size_t i = 0; i < 2; i++)
        json_put_text(out, answer->cast.ids[encounter->vehicles[i]]);
    json_end(out, ']');
    json_put_time(json_key(out, "time"), llrint(encounter->time_ms));
    put_point(out, encounter->point);
    put_measure(out, "distance", encounter->distance_m);
    put_measure(out, "closing_speed", encounter->closing_mps);
    json_put_string(json_key(out, "relation"), relation_name(encounter->relation));
    json_put_boolean(json_key(out, "shared_road"), encounter->relation <= RELATION_JUNCTION);
    json_begin(json_key(out, "edges"), '[');
    for (size_t i = 0; i < 2; i++)
        put_edge(out, answer->network, encounter->places[i].edge);
    json_end(out, ']');
    put_seconds(out, "update_gap", encounter->update_gap_ms);
    json_end(out, '}');
}

static enum err_code put_encounters(struct request *request, const struct region *region,
                                    struct answer *answer)
{
    struct encounter_search search = {
        request->network, region, read_number(request, "within", DEFAULT_WITHIN_M),
        (size_t)read_number(request, "pairs", DEFAULT_PAIRS), request->effort.deadline_s};
    struct encounters encounters = {0};
    enum err_code code = encounters_find(&search, answer->cast.conducts, answer->cast.count,
                                         &encounters, &request->error);
    json_begin(json_key(&answer->members, "encounters"), '[');
    for (size_t i = 0; i < encounters.count; i++)
        put_encounter(answer, &encounters.items[i]);
    json_end(&answer->members, ']');
    ARRAY_FREE(&encounters);
    return code;
}

static bool put_survey_point(const struct survey_finding *finding, void *ctx)
{
    struct answer *answer = ctx;
    struct buffer *out = &answer->members;
    if (answer->survey_point_count++ >= MAX_SURVEY_POINTS)
        return true;
    json_begin(out, '{');
    json_put_text(json_key(out, "survey"), finding->survey);
    json_put_time(json_key(out, "survey_time"), finding->time_ms);
    json_put_text(json_key(out, "id"), finding->point.id);
    put_point(out, finding->point.point);
    put_measure(out, "speed", finding->point.speed_mps);
    struct text object = finding->point.properties;
    if (object.size > 2)
        json_put_raw(out, (struct text){object.data + 1, object.size - 2});
    json_end(out, '}');
    return true;
}

static enum err_code put_survey_points(struct request *request, const struct region *region,
                                       int64_t at_ms, struct answer *answer)
{
    struct survey_question question = {request->engine, &request->effort, region, at_ms,
                                       read_text(request, "exclude")};
    struct buffer *out = &answer->members;
    json_begin(json_key(out, "survey_points"), '[');
    enum err_code code = survey_points_visit(&question, put_survey_point, answer, &request->error);
    json_end(out, ']');
    json_put_integer(json_key(out, "survey_point_count"), (int64_t)answer->survey_point_count);
    return code;
}

/* What the reply holds beside the vehicles. */
static enum err_code put_scene(struct request *request, struct window window,
                               const struct region *region, struct answer *answer)
{
    json_put_time(json_key(&answer->members, "from"), window.from_ms);
    json_put_time(json_key(&answer->members, "to"), window.to_ms);
    if (put_encounters(request, region, answer))
        return request->error.code;
    return put_survey_points(request, region, window.to_ms, answer);
}

static struct answer *new_answer(struct request *request)
{
    struct answer *answer = request_new(request, sizeof *answer);
    answer->network = request->network;
    request_hold(request, release_answer, answer);
    return answer;
}

static struct cast cast_of(struct request *request, const struct incident *incident)
{
    struct text *ids = request_new(request, incident->range.count * sizeof *ids);
    for (size_t i = 0; i < incident->range.count; i++)
        ids[i] = range_id(&incident->range, i);
    return (struct cast){incident->range.count, ids, incident->conducts};
}

static enum err_code show_incident(struct request *request)
{
    struct query query = read_query(request);
    const struct region *region = read_region(request);
    if (request->error.code)
        return request->error.code;

    struct answer *answer = new_answer(request);
    struct range *range = &answer->incident.range;
    if (incident_read(&query, region, read_number(request, "braking", DEFAULT_BRAKING_MPS2),
                      &answer->incident, &request->error) ||
        range_add_reported_speeds(&query, range, 0, range->count, &request->error))
        return request->error.code;
    answer->cast = cast_of(request, &answer->incident);
    if (request->wants_part)
        extra_put_cast(&answer->members, request->network, answer->cast);
    else if (put_scene(request, query.window, region, answer))
        return request->error.code;
    reply_list(request, &(struct list){range->count, range->count, write_vehicle, key_of, answer,
                                       .members = buffer_text(&answer->members)});
    return ERR_OK;
}

/* Vehicles of different nodes meet too, so encounters are sought once, among everyone's steps. */
static enum err_code merge_incident(struct request *request)
{
    struct window window = read_when(request);
    const struct region *region = read_region(request);
    struct answer *answer = new_answer(request);
    struct list list;
    if (request->error.code || parts_merge(request, &list) ||
        extras_read_cast(request, &answer->cast) || put_scene(request, window, region, answer))
        return request->error.code;
    list.members = buffer_text(&answer->members);
    reply_list(request, &list);
    return ERR_OK;
}

static const struct parameter parameters[] = {
    REGION_PARAMETERS,
    WHEN_PARAMETERS,
    TAG_PARAMETER,
    {"within", "Pairs must come this many metres close. Default: 100", TYPE_NUMBER, .high = 1000},
    {"pairs", "The most pairs of each relation. Default: 20", TYPE_INTEGER, .high = 10000},
    {"braking", "Braking is hard from this many m/s². Default: 3", TYPE_NUMBER, .low = 0.1,
     .high = 100},
    EXCLUDE_PARAMETER,
    PAGE_PARAMETERS,
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

// clang-format off
#define UPDATE_GAP_FIELD \
    {"update_gap", "The most seconds between two of the updates behind it", .type = TYPE_NUMBER}
#define EDGE_FIELD {"edge", "The directed edge; null off the roads", TYPE_STRING, .nullable = true}
#define POINT_FIELDS \
    {"lon", "Degrees east", .type = TYPE_NUMBER}, {"lat", "Degrees north", .type = TYPE_NUMBER}
#define SPAN_FIELDS \
    {"from", "When it starts, within the window", .type = TYPE_TIME}, \
    {"to", "When it ends, within the window", .type = TYPE_TIME}
// clang-format on

static const struct field step_fields[] = {
    EDGE_FIELD,
    SPAN_FIELDS,
    {"from_pos", "Where on the edge it starts, 0..1", TYPE_NUMBER, .nullable = true},
    {"to_pos", "Where on the edge it ends, 0..1", TYPE_NUMBER, .nullable = true},
    {"speed", "m/s; null if the piece takes no time", TYPE_NUMBER, .nullable = true},
    UPDATE_GAP_FIELD,
    {"geometry", "A GeoJSON LineString", .type = TYPE_OBJECT},
    {0},
};

static const struct field stop_fields[] = {
    SPAN_FIELDS,      {"duration", "Seconds", .type = TYPE_NUMBER},
    EDGE_FIELD,       POINT_FIELDS,
    UPDATE_GAP_FIELD, {0},
};

static const struct field braking_fields[] = {
    {"time", "The update by which it had slowed", .type = TYPE_TIME},
    EDGE_FIELD,
    POINT_FIELDS,
    {"from_speed", "m/s", .type = TYPE_NUMBER},
    {"to_speed", "m/s", .type = TYPE_NUMBER},
    {"deceleration", "m/s²; the true peak may be higher", .type = TYPE_NUMBER},
    UPDATE_GAP_FIELD,
    {0},
};

static const struct field items[] = {
    STATE_FIELDS,
    {"tags", "At its first moment in the region", .type = TYPE_OBJECT},
    {"mean_speed", "m/s over its track", TYPE_NUMBER, .nullable = true},
    {"top_speed", "m/s of its fastest piece", TYPE_NUMBER, .nullable = true},
    UPDATE_GAP_FIELD,
    {"stops", "Below 0.5 m/s for 3 s or more", TYPE_ARRAY, .fields = stop_fields},
    {"hard_braking", "In order of time", TYPE_ARRAY, .fields = braking_fields},
    {"track", "Its pieces in the window, outside the region too", TYPE_ARRAY,
     .fields = step_fields},
    {0},
};

static const struct field encounter_fields[] = {
    {"vehicles", "The two ids", .type = TYPE_ARRAY},
    {"time", "The moment of closest approach", .type = TYPE_TIME},
    POINT_FIELDS,
    {"distance", "Metres, between the roads' centre lines", .type = TYPE_NUMBER},
    {"closing_speed", "m/s relative to each other", TYPE_NUMBER, .nullable = true},
    {"relation", "same_road, junction, off_road, opposite, different_level or separate_roads",
     .type = TYPE_STRING},
    {"shared_road", "Whether the relation is same_road or junction", .type = TYPE_BOOLEAN},
    {"edges", "The two vehicles' edges; null off the roads", .type = TYPE_ARRAY},
    UPDATE_GAP_FIELD,
    {0},
};

static const struct field reply[] = {
    {"from", "The start of the window", .type = TYPE_TIME},
    {"to", "The end of the window", .type = TYPE_TIME},
    {"encounters", "The closest pairs, nearest first", TYPE_ARRAY, .fields = encounter_fields},
    {"survey_points", "Up to 10,000 of those in force at the window's end", .type = TYPE_ARRAY},
    {"survey_point_count", "How many are in force", .type = TYPE_INTEGER},
    {0},
};

const struct route incident_route = {
    .method = "GET",
    .path = "/v1/incident",
    .right = RIGHT_READ,
    .summary = "Everyone who was in a region, with tracks, stops, braking and the closest pairs",
    .parameters = parameters,
    .handle = show_incident,
    .reach = REACH_MERGE,
    .merge = merge_incident,
    .list = "vehicles",
    .items = items,
    .reply = reply,
};
