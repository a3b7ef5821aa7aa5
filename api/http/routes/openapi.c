/* GET /openapi.json: OpenAPI 3.0, written from the routes' own statements. */
#include <ctype.h>

#include "api/http/list.h"

static const char *const type_names[] = {
    [TYPE_STRING] = "string",   [TYPE_NUMBER] = "number", [TYPE_INTEGER] = "integer",
    [TYPE_BOOLEAN] = "boolean", [TYPE_TIME] = "string",   [TYPE_OBJECT] = "object",
    [TYPE_ARRAY] = "array",
};

static void begin_object(struct buffer *out, const char *name)
{
    json_begin(json_key(out, name), '{');
}

static void end_objects(struct buffer *out, int count)
{
    for (int i = 0; i < count; i++)
        json_end(out, '}');
}

/* Opens two objects: the schema and its properties. */
static void begin_properties(struct buffer *out)
{
    json_begin(out, '{');
    json_put_string(json_key(out, "type"), "object");
    begin_object(out, "properties");
}

static void put_properties(struct buffer *out, const struct field *fields);

static void put_object_schema(struct buffer *out, const struct field *fields)
{
    begin_properties(out);
    put_properties(out, fields);
    end_objects(out, 2);
}

static void put_property(struct buffer *out, const struct field *field)
{
    begin_object(out, field->name);
    json_put_string(json_key(out, "type"), type_names[field->type]);
    json_put_string(json_key(out, "description"), field->description);
    if (field->nullable)
        json_put_boolean(json_key(out, "nullable"), true);
    if (field->type == TYPE_TIME) {
        json_put_string(json_key(out, "format"), "date-time");
    } else if (field->type == TYPE_ARRAY && field->fields) {
        put_object_schema(json_key(out, "items"), field->fields);
    } else if (field->type == TYPE_ARRAY) {
        json_put_raw(json_key(out, "items"), TEXT("{}"));
    } else if (field->fields) {
        begin_object(out, "properties");
        put_properties(out, field->fields);
        end_objects(out, 1);
    }
    end_objects(out, 1);
}

static void put_properties(struct buffer *out, const struct field *fields)
{
    for (const struct field *field = fields; field && field->name; field++)
        put_property(out, field);
}

static void put_list_properties(struct buffer *out, const struct route *route, bool geojson)
{
    const struct field feature[] = {
        {"type", "Feature", .type = TYPE_STRING},
        {"properties", "The item", TYPE_OBJECT, .fields = route->items},
        {"geometry", "A Point or a LineString", TYPE_OBJECT, .nullable = true},
        {0},
    };
    const struct field members[] = {
        {"type", "FeatureCollection", .type = TYPE_STRING},
        {"count", "Of the whole answer, where that is known", .type = TYPE_INTEGER},
        {geojson ? "features" : route->list, "One page of the answer", TYPE_ARRAY,
         .fields = geojson ? feature : route->items},
        {"next", "The cursor of the next page; null on the last", TYPE_STRING, .nullable = true},
        {0},
    };
    put_properties(out, geojson ? members : members + 1);
}

static const struct field caveat_fields[] = {
    {"partial", "In a cluster: true if the answer lacks some partitions", .type = TYPE_BOOLEAN},
    {"missing_partitions", "Those partitions", .type = TYPE_ARRAY},
    {"behind_partitions", "Those whose node is not caught up with Kafka", .type = TYPE_ARRAY},
    {0},
};

static void put_json_content(struct buffer *out, const struct route *route, bool geojson)
{
    begin_object(out, geojson ? MEDIA_GEOJSON : MEDIA_JSON);
    begin_properties(json_key(out, "schema"));
    put_properties(out, route->reply);
    if (route->list)
        put_list_properties(out, route, geojson);
    if (route->reach == REACH_MERGE)
        put_properties(out, caveat_fields);
    if (route_parameter(route, "explain"))
        put_property(out, &(struct field){"explain", "With explain=true: what the query cost",
                                          TYPE_OBJECT, .fields = explanation_fields});
    end_objects(out, 3);
}

static void put_text_content(struct buffer *out, struct text media_type)
{
    json_put_raw(json_key_text(out, text_split(&media_type, ';')),
                 TEXT("{\"schema\":{\"type\":\"string\"}}"));
}

static bool offers(const struct route *route, struct text format)
{
    const struct parameter *parameter = route_parameter(route, "format");
    const char *formats = parameter ? parameter->choices : route->reply_type ? "" : "json";
    return choice_index(formats, format) >= 0;
}

static void put_responses(struct buffer *out, const struct route *route)
{
    begin_object(out, "responses");
    begin_object(out, "200");
    json_put_string(json_key(out, "description"), "The answer");
    begin_object(out, "content");
    if (offers(route, TEXT("json")))
        put_json_content(out, route, false);
    if (offers(route, TEXT("geojson")))
        put_json_content(out, route, true);
    if (offers(route, TEXT("csv")))
        put_text_content(out, TEXT(MEDIA_CSV));
    if (offers(route, TEXT("gpx")))
        put_text_content(out, TEXT(MEDIA_GPX));
    if (route->reply_type)
        put_text_content(out, text_of(route->reply_type));
    end_objects(out, 2);
    json_put_raw(json_key(out, "default"), TEXT("{\"$ref\":\"#/components/responses/Error\"}"));
    end_objects(out, 1);
}

static void put_parameter_schema(struct buffer *out, const struct parameter *parameter)
{
    begin_object(out, "schema");
    if (parameter->repeatable) {
        json_put_string(json_key(out, "type"), "array");
        begin_object(out, "items");
    }
    json_put_string(json_key(out, "type"), type_names[parameter->type]);
    if (parameter->low < parameter->high) {
        json_put_number(json_key(out, "minimum"), parameter->low, 9);
        json_put_number(json_key(out, "maximum"), parameter->high, 9);
    }
    if (parameter->choices) {
        json_begin(json_key(out, "enum"), '[');
        for (struct text rest = text_of(parameter->choices); rest.data;)
            json_put_text(out, text_split(&rest, '|'));
        json_end(out, ']');
    }
    end_objects(out, parameter->repeatable ? 2 : 1);
}

static void put_parameter(struct buffer *out, struct text name, const char *place,
                          const struct parameter *parameter)
{
    json_begin(out, '{');
    json_put_text(json_key(out, "name"), name);
    json_put_string(json_key(out, "in"), place);
    json_put_string(json_key(out, "description"), parameter->description);
    json_put_boolean(json_key(out, "required"), parameter->required);
    put_parameter_schema(out, parameter);
    json_end(out, '}');
}

static void put_parameters(struct buffer *out, const struct route *route)
{
    json_begin(json_key(out, "parameters"), '[');
    const char *brace = strchr(route->path, '{');
    if (brace)
        put_parameter(out, (struct text){brace + 1, strcspn(brace + 1, "}")}, "path",
                      &(struct parameter){.description = "Percent-encoded", .required = true});
    for (const struct parameter *each = route->parameters; each && each->name; each++)
        put_parameter(out, text_of(each->name), "query", each);
    json_end(out, ']');
}

static void put_body(struct buffer *out, const struct route *route)
{
    begin_object(out, "requestBody");
    json_put_boolean(json_key(out, "required"), true);
    begin_object(out, "content");
    for (struct text rest = text_of(route->body_types); rest.data;) {
        struct text type = text_split(&rest, '|');
        if (!route->body || !memmem(type.data, type.size, "json", 4)) {
            put_text_content(out, type);
            continue;
        }
        json_begin(json_key_text(out, type), '{');
        put_object_schema(json_key(out, "schema"), route->body);
        end_objects(out, 1);
    }
    end_objects(out, 2);
}

/* GET /v1/vehicles/{id} becomes get_v1_vehicles_id. */
static void put_word(struct buffer *out, const char *word)
{
    for (; *word; word++)
        if (*word != '{' && *word != '}')
            buffer_put_u8(out, isalnum(*word) ? (uint8_t)tolower(*word) : '_');
}

static void put_operation(struct buffer *out, const struct route *route)
{
    struct buffer words = {0};
    put_word(&words, route->method);
    json_begin(json_key_text(out, buffer_text(&words)), '{');
    put_word(&words, route->path);
    json_put_text(json_key(out, "operationId"), buffer_text(&words));
    json_put_string(json_key(out, "summary"), route->summary);
    if (route->right != RIGHT_NONE) {
        words.size = 0;
        buffer_printf(&words, "Where the server has tokens, needs one with the %s right.",
                      right_name(route->right));
        json_put_text(json_key(out, "description"), buffer_text(&words));
        json_put_raw(json_key(out, "security"), TEXT("[{\"token\":[]},{}]"));
    }
    buffer_free(&words);
    put_parameters(out, route);
    if (route->body_types)
        put_body(out, route);
    put_responses(out, route);
    end_objects(out, 1);
}

/* Does nothing unless the route is the first with its path. */
static void put_path(struct buffer *out, size_t index)
{
    const char *path = route_table[index]->path;
    for (size_t i = 0; i < index; i++)
        if (strcmp(route_table[i]->path, path) == 0)
            return;
    begin_object(out, path);
    for (size_t i = index; i < route_count; i++)
        if (strcmp(route_table[i]->path, path) == 0)
            put_operation(out, route_table[i]);
    end_objects(out, 1);
}

static void put_components(struct buffer *out)
{
    static const struct field error_fields[] = {
        {"error", "What is wrong, and how to mend it", .type = TYPE_STRING}, {0}};
    begin_object(out, "components");
    json_put_raw(json_key(out, "securitySchemes"),
                 TEXT("{\"token\":{\"type\":\"http\",\"scheme\":\"bearer\"}}"));
    begin_object(out, "responses");
    begin_object(out, "Error");
    json_put_string(json_key(out, "description"), "A failure, with a status of 4xx or 5xx");
    begin_object(out, "content");
    begin_object(out, MEDIA_JSON);
    put_object_schema(json_key(out, "schema"), error_fields);
    end_objects(out, 5);
}

static enum err_code show_openapi(struct request *request)
{
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_string(json_key(out, "openapi"), "3.0.3");
    begin_object(out, "info");
    json_put_string(json_key(out, "title"), "milepost");
    json_put_string(json_key(out, "description"),
                    "Where vehicles were, are and will be on a road network. Coordinates are "
                    "lon,lat; units are metres, seconds and m/s.");
    json_put_string(json_key(out, "version"), request->site->service.version);
    end_objects(out, 1);
    begin_object(out, "paths");
    for (size_t i = 0; i < route_count; i++)
        put_path(out, i);
    end_objects(out, 1);
    put_components(out);
    buffer_put_text(out, TEXT("}\n"));
    return ERR_OK;
}

static const struct field document_fields[] = {
    {"openapi", "The version of OpenAPI", .type = TYPE_STRING},
    {"info", "The service and its version", .type = TYPE_OBJECT},
    {"paths", "The routes", .type = TYPE_OBJECT},
    {"components", "What they share", .type = TYPE_OBJECT},
    {0},
};

const struct route openapi_route = {
    .method = "GET",
    .path = "/openapi.json",
    .summary = "This description",
    .handle = show_openapi,
    .reply = document_fields,
};
