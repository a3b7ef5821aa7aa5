/* A SUMO .net.xml. Junctions come after the edges that need their places, so it is read twice. An
 * edge runs from the middle of one junction to the middle of the next, and its connections are the
 * only turns out of it. */
#include "base/excerpt.h"
#include "base/names.h"
#include "network/formats/projection.h"
#include "network/formats/reading.h"
#include "network/formats/tagging.h"
#include "network/formats/xml.h"

struct sumo {
    struct reading *reading;
    struct projection *projection;
    bool located;
    double offset_x, offset_y; /* that SUMO added to the projected coordinates */
    struct names junctions;
    struct road_points junction_points;
    struct road road; /* the open edge; its id is empty if there is none */
    struct road_points points;
    struct arena texts;
};

static const char *const motor_classes[] = {"passenger", "bus",   "taxi",    "delivery",
                                            "truck",     "coach", "private", "all"};

/* Reads "x,y" or "x,y,z". */
static enum err_code read_pair(struct text text, double *x, double *y, struct error *err)
{
    struct text rest = text;
    if (!text_to_number(text_split(&rest, ','), x) || !text_to_number(text_split(&rest, ','), y))
        return error_set(err, ERR_INVALID, "\"%s\" is not a position such as 12.5,40",
                         EXCERPT(text));
    return ERR_OK;
}

static enum err_code add_point(struct sumo *sumo, double x, double y, struct road_points *points,
                               struct error *err)
{
    return projection_place(sumo->projection, x - sumo->offset_x, y - sumo->offset_y,
                            ARRAY_ADD(points), err);
}

static enum err_code read_location(struct sumo *sumo, const struct xml_element *element,
                                   struct error *err)
{
    const char *crs = sumo->reading->options->crs;
    crs = crs ? crs : xml_attribute(element, "projParameter").data;
    if (crs[0] == '\0' || strcmp(crs, "!") == 0)
        return error_set(err, ERR_INVALID,
                         "the network has no place on the globe; name the coordinate system of "
                         "its original coordinates, like --crs EPSG:32632");
    sumo->located = true;
    if (read_pair(xml_attribute(element, "netOffset"), &sumo->offset_x, &sumo->offset_y, err))
        return err->code;
    return projection_new(crs, &sumo->projection, err);
}

static enum err_code start_junction(const struct xml_element *element, void *ctx, struct error *err)
{
    struct sumo *sumo = ctx;
    if (xml_is(element, 1, "location") && !sumo->located)
        return read_location(sumo, element, err);
    if (!xml_is(element, 1, "junction"))
        return ERR_OK;
    double x, y;
    if (!sumo->located)
        return error_set(err, ERR_INVALID, "a <location> must come before the junctions");
    if (!text_to_number(xml_attribute(element, "x"), &x) ||
        !text_to_number(xml_attribute(element, "y"), &y))
        return error_set(err, ERR_INVALID, "a <junction> needs numbers for x and y");
    if (names_add(&sumo->junctions, xml_attribute(element, "id")) < sumo->junction_points.count)
        return ERR_OK;
    return add_point(sumo, x, y, &sumo->junction_points, err);
}

static enum err_code add_junction_point(struct sumo *sumo, struct text id, struct error *err)
{
    uint32_t junction = names_find(&sumo->junctions, id);
    if (junction == NAME_NONE)
        return error_set(err, ERR_INVALID, "no junction has the id \"%s\"", EXCERPT(id));
    ARRAY_PUSH(&sumo->points, sumo->junction_points.items[junction]);
    return ERR_OK;
}

static enum err_code start_edge(struct sumo *sumo, const struct xml_element *element,
                                struct error *err)
{
    if (word_is_among(xml_attribute(element, "function"), "internal crossing walkingarea")) {
        sumo->reading->report->left_out[OMISSION_INSIDE_JUNCTION]++;
        return ERR_OK;
    }
    arena_clear(&sumo->texts);
    sumo->road = (struct road){
        .id = arena_copy(&sumo->texts, xml_attribute(element, "id")),
        .from_node = arena_copy(&sumo->texts, xml_attribute(element, "from")),
        .to_node = arena_copy(&sumo->texts, xml_attribute(element, "to")),
        .name = arena_copy(&sumo->texts, xml_attribute(element, "name")),
        .oneway = true,
    };
    sumo->points.count = 0;
    if (add_junction_point(sumo, sumo->road.from_node, err))
        return err->code;
    for (struct text shape = xml_attribute(element, "shape"); shape.data;) {
        struct text pair = text_split(&shape, ' ');
        double x, y;
        if (pair.size &&
            (read_pair(pair, &x, &y, err) || add_point(sumo, x, y, &sumo->points, err)))
            return err->code;
    }
    return add_junction_point(sumo, sumo->road.to_node, err);
}

static bool admits_motors(const struct xml_element *lane)
{
    struct text allowed = xml_attribute(lane, "allow"), barred = xml_attribute(lane, "disallow");
    for (size_t i = 0; i < COUNT_OF(motor_classes); i++) {
        struct text class = text_of(motor_classes[i]);
        if (allowed.size ? word_is_among(class, allowed.data)
                         : !word_is_among(class, barred.data) && !word_is_among(class, "all"))
            return !word_is_among(TEXT("all"), barred.data);
    }
    return false;
}

static void add_lane(struct road *road, const struct xml_element *lane)
{
    if (!admits_motors(lane) || road->lanes == UINT8_MAX)
        return;
    float limit_mps = tagging_speed_mps(xml_attribute(lane, "speed"), 1);
    road->limit_mps = MAX(road->limit_mps, limit_mps);
    road->lanes++;
}

static enum err_code start_road(const struct xml_element *element, void *ctx, struct error *err)
{
    struct sumo *sumo = ctx;
    struct builder *builder = sumo->reading->builder;
    if (xml_is(element, 1, "edge"))
        return start_edge(sumo, element, err);
    if (xml_is(element, 2, "lane") && sumo->road.id.size)
        add_lane(&sumo->road, element);
    if (xml_is(element, 1, "connection"))
        sumo->reading->report->restrictions +=
            builder_require_turn(builder, builder_find(builder, xml_attribute(element, "from")),
                                 builder_find(builder, xml_attribute(element, "to")));
    return ERR_OK;
}

static enum err_code end_road(const struct xml_element *element, void *ctx, struct error *err)
{
    struct sumo *sumo = ctx;
    struct road road = sumo->road;
    if (!xml_is(element, 1, "edge") || !road.id.size)
        return ERR_OK;
    sumo->road.id.size = 0;
    if (!road.lanes) {
        sumo->reading->report->left_out[OMISSION_NOT_FOR_VEHICLES]++;
        return ERR_OK;
    }
    road.points = sumo->points.items;
    road.point_count = sumo->points.count;
    sumo->reading->report->roads++;
    return builder_add_road(sumo->reading->builder, &road, err);
}

enum err_code sumo_read(struct reading *reading, struct error *err)
{
    struct sumo sumo = {.reading = reading};
    enum err_code code = xml_walk(reading->source, start_junction, NULL, &sumo, err);
    if (!code)
        code = xml_walk(reading->source, start_road, end_road, &sumo, err);
    projection_free(sumo.projection);
    names_free(&sumo.junctions);
    free(sumo.junction_points.items);
    free(sumo.points.items);
    arena_free(&sumo.texts);
    return code;
}
