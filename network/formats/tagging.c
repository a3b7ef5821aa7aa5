#include "network/formats/tagging.h"

#define MPS_PER_KNOT (1852 / 3600.0)
#define MAX_LANES 50

struct speed_word {
    const char *words;
    double kmh;
};

/* The limit of a road that states none. */
static const struct speed_word road_classes[] = {
    {"motorway", 110},
    {"trunk", 90},
    {"primary motorway_link", 60},
    {"secondary tertiary trunk_link primary_link secondary_link busway", 50},
    {"unclassified road tertiary_link", 40},
    {"residential", 30},
    {"service", 20},
    {"living_street", 10},
};

/* What may follow the country in a limit such as "DE:urban". */
static const struct speed_word speed_words[] = {
    {"none motorway", 130},
    {"nsl_dual", 112.65},
    {"trunk", 100},
    {"nsl_single", 96.56},
    {"rural", 90},
    {"urban", 50},
    {"zone30 bicycle_road", 30},
    {"zone20", 20},
    {"living_street", 10},
    {"walk", 6},
};

/* Ways that are roads only where a tag lets motor vehicles in. */
static const char by_permission[] = "track pedestrian";
static const double by_permission_kmh = 15;

static const char permitting[] = "yes designated permissive destination delivery customers";
static const char forbidding[] = "no private agricultural forestry emergency military";

bool word_is_among(struct text word, const char *list)
{
    for (struct text rest = text_of(list); rest.data;) {
        struct text listed = text_split(&rest, ' ');
        if (listed.size == word.size && strncasecmp(listed.data, word.data, word.size) == 0)
            return true;
    }
    return false;
}

static struct text first_of(struct text values)
{
    return text_trim(text_split(&values, ';'));
}

struct text tagging_value(const struct tag_list *tags, const char *key)
{
    struct text wanted = text_of(key);
    for (size_t i = 0; i < tags->count; i++)
        if (text_equal(tags->items[i].key, wanted))
            return tags->items[i].value;
    return TEXT("");
}

/* The value of the first of the keys that is there. */
static struct text most_specific(const struct tag_list *tags, const char *const *keys)
{
    struct text value = TEXT("");
    for (; *keys && !value.size; keys++)
        value = tagging_value(tags, *keys);
    return value;
}

#define MOST_SPECIFIC(tags, ...) most_specific((tags), (const char *const[]){__VA_ARGS__, NULL})

enum flow tagging_flow(struct text value)
{
    value = first_of(value);
    if (word_is_among(value, "yes true 1 y ft forward"))
        return FLOW_FORWARD;
    if (word_is_among(value, "-1 reverse tf backward"))
        return FLOW_BACKWARD;
    bool both = word_is_among(value, "no false 0 n b both reversible alternating");
    return both ? FLOW_BOTH_WAYS : FLOW_UNKNOWN;
}

static double kmh_of_word(const struct speed_word *table, size_t count, struct text word)
{
    for (size_t i = 0; i < count; i++)
        if (word_is_among(word, table[i].words))
            return table[i].kmh;
    return 0;
}

float tagging_speed_mps(struct text value, double unit_mps)
{
    struct text rest = first_of(value);
    while (rest.data)
        value = text_split(&rest, ':');
    struct text digits = {value.data, 0};
    while (digits.size < value.size && strchr("0123456789.", value.data[digits.size]))
        digits.size++;
    double number;
    if (!text_to_number(digits, &number))
        return (float)(kmh_of_word(speed_words, COUNT_OF(speed_words), value) * MPS_PER_KMH);
    struct text unit = text_trim((struct text){value.data + digits.size, value.size - digits.size});
    if (unit.size)
        unit_mps = word_is_among(unit, "km/h kmh kph") ? MPS_PER_KMH
                   : word_is_among(unit, "mph")        ? MPS_PER_MPH
                   : word_is_among(unit, "knots")      ? MPS_PER_KNOT
                                                       : 0;
    return number * unit_mps <= ROAD_MAX_LIMIT_MPS ? (float)(number * unit_mps) : 0;
}

uint8_t tagging_lanes(struct text value)
{
    double lanes;
    return text_to_number(first_of(value), &lanes) && lanes >= 1 && lanes <= MAX_LANES
               ? (uint8_t)lanes
               : 0;
}

static bool is_set(struct text value)
{
    return value.size && !word_is_among(value, "no false 0 building_passage");
}

int8_t tagging_layer(struct text layer, struct text bridge, struct text tunnel)
{
    double number;
    if (text_to_number(first_of(layer), &number) && fabs(number) <= INT8_MAX)
        return (int8_t)number;
    return (int8_t)(is_set(bridge) ? 1 : is_set(tunnel) ? -1 : 0);
}

static enum flow flow_of_way(const struct tag_list *tags, struct text highway)
{
    enum flow flow = tagging_flow(
        MOST_SPECIFIC(tags, "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"));
    if (flow != FLOW_UNKNOWN)
        return flow;
    bool implied = word_is_among(highway, "motorway") ||
                   word_is_among(tagging_value(tags, "junction"), "roundabout circular");
    return implied ? FLOW_FORWARD : FLOW_BOTH_WAYS;
}

static float limit_of_way(const struct tag_list *tags, const char *directed_key, double usual_kmh)
{
    const char *const keys[] = {directed_key, "maxspeed", "maxspeed:type", "source:maxspeed"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        float limit_mps = tagging_speed_mps(tagging_value(tags, keys[i]), MPS_PER_KMH);
        if (limit_mps > 0)
            return limit_mps;
    }
    return (float)(usual_kmh * MPS_PER_KMH);
}

static void share_lanes(const struct tag_list *tags, enum flow flow, struct road *road)
{
    int all = tagging_lanes(tagging_value(tags, "lanes"));
    int forward = tagging_lanes(tagging_value(tags, "lanes:forward"));
    int backward = tagging_lanes(tagging_value(tags, "lanes:backward"));
    int each = flow == FLOW_BOTH_WAYS ? all / 2 : all;
    road->lanes = (uint8_t)MAX(forward ? forward : backward ? all - backward : each, 1);
    road->reverse_lanes = (uint8_t)MAX(backward ? backward : forward ? all - forward : each, 1);
}

enum flow tagging_road(const struct tag_list *tags, struct road *road, enum omission *why_not)
{
    struct text highway = tagging_value(tags, "highway");
    *why_not = OMISSION_NOT_A_ROAD;
    if (!highway.size || word_is_among(tagging_value(tags, "area"), "yes"))
        return FLOW_UNKNOWN;

    /* Fleets are buses and taxis too, so a road that is theirs alone is kept. */
    bool for_transit = word_is_among(tagging_value(tags, "bus"), permitting) ||
                       word_is_among(tagging_value(tags, "psv"), permitting) ||
                       word_is_among(tagging_value(tags, "taxi"), permitting);
    struct text motors = first_of(MOST_SPECIFIC(tags, "motorcar", "motor_vehicle"));
    double usual_kmh = kmh_of_word(road_classes, COUNT_OF(road_classes), highway);
    if (word_is_among(highway, by_permission) && (for_transit || word_is_among(motors, permitting)))
        usual_kmh = by_permission_kmh;
    *why_not = OMISSION_NOT_FOR_VEHICLES;
    if (usual_kmh == 0)
        return FLOW_UNKNOWN;
    struct text access = motors.size ? motors : first_of(MOST_SPECIFIC(tags, "vehicle", "access"));
    *why_not = OMISSION_NO_ACCESS;
    if (word_is_among(access, forbidding) && !for_transit && !word_is_among(highway, "busway"))
        return FLOW_UNKNOWN;

    enum flow flow = flow_of_way(tags, highway);
    road->limit_mps = limit_of_way(tags, "maxspeed:forward", usual_kmh);
    road->reverse_limit_mps = limit_of_way(tags, "maxspeed:backward", usual_kmh);
    share_lanes(tags, flow, road);
    road->layer = tagging_layer(tagging_value(tags, "layer"), tagging_value(tags, "bridge"),
                                tagging_value(tags, "tunnel"));
    road->name = MOST_SPECIFIC(tags, "name", "ref");
    road->name = text_is_utf8(road->name) ? road->name : TEXT("");
    return flow;
}

struct text tagging_restriction(const struct tag_list *tags)
{
    for (struct text exempt = tagging_value(tags, "except"); exempt.data;)
        if (word_is_among(text_trim(text_split(&exempt, ';')), "motorcar motor_vehicle"))
            return TEXT("");
    if (MOST_SPECIFIC(tags, "hour_on", "day_on").size)
        return TEXT("");
    return MOST_SPECIFIC(tags, "restriction:motorcar", "restriction:motor_vehicle", "restriction");
}
