/* GET and DELETE /v1/vehicles/ID: one vehicle's state, and its erasure. */
#include "api/http/list.h"
#include "api/query/track.h"

static const struct field state_fields[] = {
    STATE_FIELDS,
    {"probability", "That it takes the turns that lead there; 1 if observed", .type = TYPE_NUMBER},
    {"tags", "The tags in force", .type = TYPE_OBJECT},
    {0},
};

static enum err_code show_vehicle(struct request *request)
{
    struct query query = read_query(request);
    struct state state;
    struct text tags;
    if (request->error.code ||
        track_state_at(&query, request->name, &request->arena, &state, &tags, &request->error))
        return request->error.code;

    struct buffer *out = reply_begin(request, MEDIA_JSON), tags_json = {0};
    json_put_tags(&tags_json, tags);
    struct row row;
    row_prepare(&row, FORMAT_JSON, state_fields);
    row_begin(&row, out);
    row_state(&row, request->network, &state);
    row_number(&row, state.probability, 4);
    row_json(&row, buffer_text(&tags_json));
    put_explanation(request, 1, out);
    row_end(&row);
    buffer_put_u8(out, '\n');
    row_free(&row);
    buffer_free(&tags_json);
    return ERR_OK;
}

static const struct parameter parameters[] = {
    AT_PARAMETER, BASIS_PARAMETER, MODEL_PARAMETER, EXPLAIN_PARAMETER, CLUSTER_PARAMETERS, {0},
};

const struct route vehicle_route = {
    .method = "GET",
    .path = "/v1/vehicles/{id}",
    .right = RIGHT_READ,
    .summary = "Where one vehicle is at an instant; 404 if that is unknown",
    .parameters = parameters,
    .handle = show_vehicle,
    .reach = REACH_OWNER,
    .reply = state_fields,
};

static enum err_code erase_vehicle(struct request *request)
{
    if (engine_erase(request->engine, request->name, &request->error))
        return request->error.code;
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_text(json_key(out, "erased"), request->name);
    buffer_put_text(out, TEXT("}\n"));
    return ERR_OK;
}

static const struct parameter erase_parameters[] = {LOCAL_PARAMETER, {0}};
static const struct field erased_fields[] = {{"erased", "The vehicle", .type = TYPE_STRING}, {0}};

const struct route erase_route = {
    .method = "DELETE",
    .path = "/v1/vehicles/{id}",
    .right = RIGHT_ADMIN,
    .summary = "Erase all that is known of a vehicle; replies once no file holds it",
    .parameters = erase_parameters,
    .handle = erase_vehicle,
    .reach = REACH_ALL,
    .reply = erased_fields,
};
