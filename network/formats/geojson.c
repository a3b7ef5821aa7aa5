/* Line features as roads. Each is added as one edge. The reverses of two-way roads, and forbidden
 * turns, wait for the end of the file, because a later feature may be the edge that they need. */
#include "base/excerpt.h"
#include "network/formats/features.h"
#include "network/formats/projection.h"
#include "network/formats/properties.h"

/* An edge, and the ids of one or more that may not follow it in a row. */
struct forbidden_turn {
    uint32_t from;
    struct text *onward;
    size_t onward_count;
};

struct geojson {
    struct reading *reading;
    struct properties *properties;
    struct projection *projection;
    struct road_points points;
    ARRAY(size_t) part_ends; /* in `all_points` */
    struct road_points all_points;
    struct buffer id;
    ARRAY(uint32_t) two_way;
    ARRAY(struct forbidden_turn) turns;
    struct arena turn_ids;
};

static enum err_code find_projection(struct geojson *geojson, struct error *err)
{
    const struct reading *reading = geojson->reading;
    if (reading->options->crs)
        return projection_new(reading->options->crs, &geojson->projection, err);
    json_t *crs;
    enum err_code code = features_find_crs(reading->source, &crs, err);
    const json_t *details = json_object_get(crs, "properties");
    const char *name =
        json_string_value(json_is_string(crs) ? crs : json_object_get(details, "name"));
    char by_number[32];
    if (!name && json_is_integer(json_object_get(details, "code"))) {
        snprintf(by_number, sizeof by_number, "EPSG:%" JSON_INTEGER_FORMAT,
                 json_integer_value(json_object_get(details, "code")));
        name = by_number;
    }
    if (!code && name)
        code = projection_new(name, &geojson->projection, err);
    json_decref(crs);
    return code;
}

static bool read_coordinate(const json_t *position, size_t axis, double *number)
{
    const json_t *value = json_array_get(position, axis);
    *number = json_number_value(value);
    return json_is_number(value) ||
           (json_is_string(value) && text_to_number(text_of(json_string_value(value)), number));
}

/* A part that starts where the last one ended goes on with it. */
static enum err_code read_part(struct geojson *geojson, const json_t *positions, struct error *err)
{
    struct road_points *points = &geojson->all_points;
    size_t start = points->count;
    if (json_array_size(positions) < 2)
        return ERR_OK;
    for (size_t i = 0; i < json_array_size(positions); i++) {
        const json_t *position = json_array_get(positions, i);
        double x, y;
        if (!read_coordinate(position, 0, &x) || !read_coordinate(position, 1, &y))
            return error_set(err, ERR_INVALID, "point %zu of the line is not [lon, lat]", i);
        if (projection_place(geojson->projection, x, y, ARRAY_ADD(points), err))
            return err->code;
    }
    const double same_place_m = 0.005;
    if (start && geo_distance_m(points->items[start - 1], points->items[start]) < same_place_m)
        geojson->part_ends.count--;
    ARRAY_PUSH(&geojson->part_ends, points->count);
    return ERR_OK;
}

/* `ids` is one id, or an array of them. */
static void note_turn(struct geojson *geojson, uint32_t edge, const json_t *ids)
{
    size_t count = json_is_array(ids) ? json_array_size(ids) : 1;
    struct text *onward = arena_new(&geojson->turn_ids, count * sizeof *onward);
    for (size_t i = 0; i < count; i++) {
        const json_t *id = json_is_array(ids) ? json_array_get(ids, i) : ids;
        onward[i] = arena_copy(&geojson->turn_ids, property_text(id, &geojson->turn_ids));
    }
    ARRAY_PUSH(&geojson->turns, (struct forbidden_turn){edge, onward, count});
}

static void note_turns(struct geojson *geojson, uint32_t edge, const json_t *feature)
{
    static const char *const names[] = {"no_turns", "no_chains"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const json_t *list = json_object_get(json_object_get(feature, "properties"), names[i]);
        for (size_t j = 0; j < json_array_size(list); j++)
            note_turn(geojson, edge, json_array_get(list, j));
    }
}

/* The road that one part of a feature is. Parts that do not touch are ID#0, ID#1 and so on. */
static struct road road_of_part(struct geojson *geojson, struct road road, enum flow flow,
                                size_t part)
{
    size_t part_count = geojson->part_ends.count;
    geojson->points.count = 0;
    for (size_t i = part ? geojson->part_ends.items[part - 1] : 0;
         i < geojson->part_ends.items[part]; i++)
        ARRAY_PUSH(&geojson->points, geojson->all_points.items[i]);
    road.points = geojson->points.items;
    road.point_count = geojson->points.count;
    road.from_node = part == 0 ? road.from_node : TEXT("");
    road.to_node = part + 1 == part_count ? road.to_node : TEXT("");
    road.oneway = true;

    geojson->id.size = 0;
    if (flow == FLOW_BACKWARD && road.id.data[0] == '-')
        road.id = (struct text){road.id.data + 1, road.id.size - 1};
    else if (flow == FLOW_BACKWARD)
        buffer_put_u8(&geojson->id, '-');
    buffer_put_text(&geojson->id, road.id);
    if (part_count > 1)
        buffer_printf(&geojson->id, "#%zu", part);
    road.id = buffer_text(&geojson->id);
    if (flow == FLOW_BACKWARD)
        road_turn_round(&road, &geojson->points);
    return road;
}

static enum err_code add_parts(struct geojson *geojson, const json_t *feature, size_t index,
                               struct error *err)
{
    struct builder *builder = geojson->reading->builder;
    struct road whole;
    enum flow flow;
    if (properties_read(geojson->properties, feature, index, &whole, &flow, err))
        return err->code;
    uint32_t edge = EDGE_NONE;
    for (size_t part = 0; part < geojson->part_ends.count; part++) {
        struct road road = road_of_part(geojson, whole, flow, part);
        if (builder_has_road(builder, &road)) {
            geojson->reading->report->left_out[OMISSION_REPEATED]++;
            return ERR_OK;
        }
        if (builder_find(builder, road.id) != EDGE_NONE)
            return error_set(
                err, ERR_INVALID,
                "an earlier road also has the id \"%s\"; make the ids unique, or name a "
                "property that is with --properties id=NAME",
                EXCERPT(road.id));
        if (builder_add_road(builder, &road, err))
            return err->code;
        edge = builder_find(builder, road.id);
        if (flow == FLOW_BOTH_WAYS)
            ARRAY_PUSH(&geojson->two_way, edge);
    }
    note_turns(geojson, edge, feature);
    geojson->reading->report->roads++;
    return ERR_OK;
}

static enum err_code add_feature(const json_t *feature, size_t index, void *ctx, struct error *err)
{
    struct geojson *geojson = ctx;
    const json_t *geometry = json_object_get(feature, "geometry");
    const json_t *coordinates = json_object_get(geometry, "coordinates");
    const char *type = json_string_value(json_object_get(geometry, "type"));
    bool single = type && strcasecmp(type, "LineString") == 0;
    bool multiple = type && strcasecmp(type, "MultiLineString") == 0;
    geojson->all_points.count = geojson->part_ends.count = 0;
    if (single && read_part(geojson, coordinates, err))
        return err->code;
    for (size_t i = 0; multiple && i < json_array_size(coordinates); i++)
        if (read_part(geojson, json_array_get(coordinates, i), err))
            return err->code;
    if (geojson->part_ends.count)
        return add_parts(geojson, feature, index, err);
    uint64_t *left_out = geojson->reading->report->left_out;
    left_out[single || multiple ? OMISSION_TOO_FEW_POINTS : OMISSION_NOT_A_LINE]++;
    return ERR_OK;
}

static bool forbid_turn(struct builder *builder, const struct forbidden_turn *turn)
{
    uint32_t edges[CHAIN_MAX_EDGES] = {turn->from};
    if (turn->onward_count >= CHAIN_MAX_EDGES)
        return false;
    for (size_t i = 0; i < turn->onward_count; i++)
        edges[i + 1] = builder_find(builder, turn->onward[i]);
    return builder_forbid_chain(builder, (struct edge_list){edges, turn->onward_count + 1});
}

static void add_what_waited(struct geojson *geojson)
{
    struct builder *builder = geojson->reading->builder;
    struct load_report *report = geojson->reading->report;
    for (size_t i = 0; i < geojson->two_way.count; i++)
        builder_add_reverse(builder, geojson->two_way.items[i]);
    for (size_t i = 0; i < geojson->turns.count; i++) {
        if (forbid_turn(builder, &geojson->turns.items[i]))
            report->restrictions++;
        else
            report->left_out[OMISSION_RESTRICTION_OFF_ROADS]++;
    }
}

enum err_code geojson_read(struct reading *reading, struct error *err)
{
    struct geojson geojson = {.reading = reading};
    bool failed = properties_new(reading->options->properties, &geojson.properties, err) ||
                  find_projection(&geojson, err) ||
                  features_walk(reading->source, add_feature, &geojson, err) ||
                  (reading->report->roads && properties_review(geojson.properties, reading, err));
    if (!failed)
        add_what_waited(&geojson);
    properties_free(geojson.properties);
    projection_free(geojson.projection);
    free(geojson.points.items);
    free(geojson.part_ends.items);
    free(geojson.all_points.items);
    buffer_free(&geojson.id);
    free(geojson.two_way.items);
    free(geojson.turns.items);
    arena_free(&geojson.turn_ids);
    return failed ? err->code : ERR_OK;
}
