#include "network/formats/properties.h"

#include <inttypes.h>

#include "base/excerpt.h"
#include "base/names.h"

/* Features whose property names are gathered, for advice. */
#define SAMPLED_FEATURES 100

enum field {
    FIELD_ID,
    FIELD_FROM,
    FIELD_TO,
    FIELD_ONEWAY,
    FIELD_MAXSPEED,
    FIELD_MAXSPEED_MPH,
    FIELD_LANES,
    FIELD_NAME,
    FIELD_LAYER,
    FIELD_BRIDGE,
    FIELD_TUNNEL,
    FIELD_COUNT,
};

static const struct {
    const char *name;
    const char *lookalikes; /* what street files call it */
} fields[FIELD_COUNT] = {
    {"id", "id edge_id link_id segment_id"},
    {"from", NULL}, /* equal ends meet without ids, and a city's ids are often out of date */
    {"to", NULL},
    {"oneway", "oneway one_way direction dir trafdir"},
    {"maxspeed", "maxspeed max_speed speedlimit speed_limit"},
    {"maxspeed_mph", "speed_mph"},
    {"lanes", "lanes num_lanes"},
    {"name", "name street streetname fullname"},
    {"layer", "z_level"},
    {"bridge", "bridge"},
    {"tunnel", "tunnel"},
};

struct properties {
    struct text names[FIELD_COUNT];
    bool renamed[FIELD_COUNT], seen[FIELD_COUNT];
    struct names sampled;
    struct arena texts;
};

static enum err_code rename_field(struct properties *properties, struct text pair,
                                  struct error *err)
{
    struct text own = pair, name = text_trim(text_split(&own, '='));
    for (size_t field = 0; field < FIELD_COUNT && own.size; field++) {
        if (word_is_among(name, fields[field].name)) {
            properties->names[field] = text_trim(own);
            properties->renamed[field] = true;
            return ERR_OK;
        }
    }
    return error_set(
        err, ERR_INVALID,
        "--properties: \"%s\" is not like oneway=Direction; before the = goes id, from, "
        "to, oneway, maxspeed, maxspeed_mph, lanes, name, layer, bridge or tunnel",
        EXCERPT(pair));
}

enum err_code properties_new(const char *renaming, struct properties **out, struct error *err)
{
    struct properties *properties = memory_zeroed(1, sizeof *properties);
    for (size_t field = 0; field < FIELD_COUNT; field++)
        properties->names[field] = text_of(fields[field].name);
    for (struct text rest = renaming ? text_of(renaming) : (struct text){0}; rest.data;) {
        if (rename_field(properties, text_split(&rest, ','), err)) {
            properties_free(properties);
            return err->code;
        }
    }
    *out = properties;
    return ERR_OK;
}

void properties_free(struct properties *properties)
{
    if (!properties)
        return;
    names_free(&properties->sampled);
    arena_free(&properties->texts);
    free(properties);
}

struct text property_text(const json_t *value, struct arena *arena)
{
    if (json_is_array(value))
        value = json_array_get(value, 0);
    if (json_is_string(value))
        return (struct text){json_string_value(value), json_string_length(value)};
    if (json_is_boolean(value))
        return json_is_true(value) ? TEXT("true") : TEXT("false");
    /* A shapefile's whole numbers come out as 1094.0, and mean 1094. */
    char digits[32] = "";
    if (json_is_integer(value))
        snprintf(digits, sizeof digits, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        snprintf(digits, sizeof digits, "%.16g", json_real_value(value));
    return arena_copy(arena, text_of(digits));
}

/* osmnx writes a list of values as the text "['50', '30']". */
static struct text first_of_list(struct text text)
{
    if (text.size < 2 || memcmp(text.data, "['", 2) != 0)
        return text;
    struct text rest = {text.data + 2, text.size - 2};
    return text_split(&rest, '\'');
}

static void read_fields(struct properties *properties, json_t *members, struct text *values)
{
    for (size_t field = 0; field < FIELD_COUNT; field++) {
        struct text name = properties->names[field];
        const json_t *value = json_object_getn(members, name.data, name.size);
        properties->seen[field] |= value != NULL;
        values[field] = property_text(value, &properties->texts);
        if (field > FIELD_TO)
            values[field] = text_trim(first_of_list(values[field]));
    }
    const json_t *u = json_object_get(members, "u"), *v = json_object_get(members, "v");
    if (u && v && !values[FIELD_FROM].size && !values[FIELD_TO].size) {
        values[FIELD_FROM] = property_text(u, &properties->texts);
        values[FIELD_TO] = property_text(v, &properties->texts);
    }
}

static struct text id_of(struct properties *properties, struct text property, const json_t *feature,
                         size_t index)
{
    struct text id = property.size
                         ? property
                         : property_text(json_object_get(feature, "id"), &properties->texts);
    if (id.size)
        return id;
    char digits[32];
    snprintf(digits, sizeof digits, "%zu", index);
    return arena_copy(&properties->texts, text_of(digits));
}

enum err_code properties_read(struct properties *properties, const json_t *feature, size_t index,
                              struct road *road, enum flow *flow, struct error *err)
{
    json_t *members = json_object_get(feature, "properties");
    if (index < SAMPLED_FEATURES)
        for (void *at = json_object_iter(members); at; at = json_object_iter_next(members, at))
            names_add(&properties->sampled, text_of(json_object_iter_key(at)));
    struct text values[FIELD_COUNT];
    arena_clear(&properties->texts);
    read_fields(properties, members, values);

    *flow = values[FIELD_ONEWAY].size ? tagging_flow(values[FIELD_ONEWAY]) : FLOW_BOTH_WAYS;
    if (*flow == FLOW_UNKNOWN)
        return error_set(err, ERR_INVALID,
                         "%s is \"%s\"; use true or 1 for one-way, -1 for one-way against the "
                         "line, and false, 0 or null for two-way",
                         EXCERPT(properties->names[FIELD_ONEWAY]), EXCERPT(values[FIELD_ONEWAY]));
    /* OpenStreetMap counts the lanes of both directions together. */
    bool from_osm = json_object_get(members, "highway");
    uint8_t lanes = tagging_lanes(values[FIELD_LANES]);
    *road = (struct road){
        .id = id_of(properties, values[FIELD_ID], feature, index),
        .from_node = values[FIELD_FROM],
        .to_node = values[FIELD_TO],
        .limit_mps = values[FIELD_MAXSPEED_MPH].size
                         ? tagging_speed_mps(values[FIELD_MAXSPEED_MPH], MPS_PER_MPH)
                         : tagging_speed_mps(values[FIELD_MAXSPEED], MPS_PER_KMH),
        .lanes = *flow == FLOW_BOTH_WAYS && from_osm ? lanes / 2 : lanes,
        .layer = tagging_layer(values[FIELD_LAYER], values[FIELD_BRIDGE], values[FIELD_TUNNEL]),
        .name = values[FIELD_NAME],
    };
    return ERR_OK;
}

static enum err_code report_absent(const struct properties *properties, struct text name,
                                   struct error *err)
{
    struct buffer known = {0};
    for (size_t i = 0; i < properties->sampled.count && known.size < 300; i++)
        buffer_printf(&known, "%s %s", i ? "," : "", EXCERPT(properties->sampled.items[i]));
    struct text list = known.size ? buffer_text(&known) : TEXT(" none");
    error_format(err, ERR_INVALID, "--properties: no feature has \"%s\"; they have%.*s",
                 EXCERPT(name), TEXT_ARGS(list));
    buffer_free(&known);
    return ERR_INVALID;
}

enum err_code properties_review(const struct properties *properties, struct reading *reading,
                                struct error *err)
{
    for (size_t field = 0; field < FIELD_COUNT; field++)
        if (properties->renamed[field] && !properties->seen[field])
            return report_absent(properties, properties->names[field], err);

    struct buffer advice = {0};
    for (size_t field = 0; field < FIELD_COUNT; field++) {
        bool wanted = !properties->seen[field] && fields[field].lookalikes;
        for (size_t i = 0; wanted && i < properties->sampled.count; i++) {
            struct text name = properties->sampled.items[i];
            wanted = !word_is_among(name, fields[field].lookalikes);
            if (!wanted)
                buffer_printf(&advice, "%s%s=%.*s", advice.size ? "," : "", fields[field].name,
                              TEXT_ARGS(name));
        }
    }
    if (advice.size)
        reading_warn(reading,
                     "some properties were not used because of their names; if they mean what they "
                     "seem to, add --properties %.*s",
                     TEXT_ARGS(advice));
    buffer_free(&advice);
    return ERR_OK;
}
