#include "ingest/decode/record.h"

#include <strings.h>

#include "base/excerpt.h"

/* A fix looks swapped if it is farther than this from the map, in degrees, and its mirror image is
 * nearer than that. The gap spares cities that mirror each other, as Cairo and Alexandria do. */
#define FAR_FROM_MAP 3.0
#define NEAR_MAP 0.5

const char *const field_names[FIELD_COUNT] = {"vehicle", "event", "edge", "time",    "pos",
                                              "speed",   "lon",   "lat",  "heading", "accuracy",
                                              "route",   "tags",  "date", "point"};

bool is_integer(struct text number)
{
    for (size_t i = 0; i < number.size; i++)
        if (!is_digit(number.data[i]) && (i || number.data[i] != '-'))
            return false;
    return true;
}

void record_free(struct record *record)
{
    ARRAY_FREE(&record->route);
    ARRAY_FREE(&record->tags);
}

void checker_free(struct checker *checker)
{
    buffer_free(&checker->route);
    buffer_free(&checker->tags);
}

static bool is_plain_ascii(struct text text)
{
    for (size_t i = 0; i < text.size; i++)
        if ((signed char)text.data[i] <= 0)
            return false;
    return true;
}

static bool check_text(struct text text, const char *what, size_t limit, struct fault *fault)
{
    if (text.size > limit)
        return fault_set(fault, REFUSAL_TOO_LARGE, "%s is %zu bytes long; the limit is %zu", what,
                         text.size, limit);
    if (is_plain_ascii(text))
        return true;
    if (memchr(text.data, 0, text.size))
        return fault_set(fault, REFUSAL_FIELD, "%s \"%s\" holds a NUL", what, EXCERPT(text));
    if (!text_is_utf8(text))
        return fault_set(fault, REFUSAL_FIELD,
                         "%s \"%s\" is not UTF-8: give --encoding, such as windows-1252", what,
                         EXCERPT(text));
    return true;
}

static bool read_id(const struct record *record, enum field field, struct text *id,
                    struct fault *fault)
{
    enum value_kind kind = record->kinds[field];
    *id = record->values[field].text;
    if (kind == VALUE_ABSENT)
        return fault_set(fault, REFUSAL_FIELD, "%s is missing", field_names[field]);
    if (kind != VALUE_STRING && (kind != VALUE_NUMBER || !is_integer(*id)))
        return fault_set(fault, REFUSAL_FIELD, "%s must be a string or an integer",
                         field_names[field]);
    return id->size || fault_set(fault, REFUSAL_FIELD, "%s is empty", field_names[field]);
}

static bool read_vehicle(const struct record *record, struct text *id, struct fault *fault)
{
    if (!record->kinds[FIELD_VEHICLE] && record->convention.vehicle.size)
        *id = record->convention.vehicle;
    else if (!read_id(record, FIELD_VEHICLE, id, fault))
        return false;
    return check_text(*id, "vehicle", DECODE_MAX_ID_BYTES, fault);
}

/* A string that holds a number will do. */
static inline bool read_number(const struct record *record, enum field field,
                               struct decimal *number, struct fault *fault)
{
    const struct value *value = &record->values[field];
    switch (record->kinds[field]) {
    case VALUE_NUMBER:
        *number = value->number;
        return true;
    case VALUE_STRING:
        return decimal_parse(value->text, number) ||
               fault_set(fault, REFUSAL_FIELD, "%s \"%s\" is not a finite number",
                         field_names[field], EXCERPT(value->text));
    case VALUE_ABSENT:
        return fault_set(fault, REFUSAL_FIELD, "%s is missing", field_names[field]);
    default:
        return fault_set(fault, REFUSAL_FIELD, "%s must be a number", field_names[field]);
    }
}

/* The field times 10^places. What is too large for that fails every range check as INT64_MAX. */
static inline bool read_scaled(const struct record *record, enum field field, int places,
                               int64_t *scaled, struct fault *fault)
{
    struct decimal number;
    if (!read_number(record, field, &number, fault))
        return false;
    if (!decimal_scale(number, places, scaled))
        *scaled = INT64_MAX;
    return true;
}

static bool out_of_range(const struct record *record, enum field field, const char *range,
                         struct fault *fault)
{
    return fault_set(fault, REFUSAL_FIELD, "%s %s is out of range: it must be %s",
                     field_names[field], EXCERPT(record->values[field].text), range);
}

static bool read_time(const struct record *record, int64_t *time_ms, struct fault *fault)
{
    const struct value *value = &record->values[FIELD_TIME];
    const struct convention *convention = &record->convention;
    enum value_kind kind = record->kinds[FIELD_TIME];
    if (kind == VALUE_NUMBER && convention->date_format != DATE_FORMAT_SERIAL &&
        time_from_number(value->number, time_ms))
        return true;
    if (kind != VALUE_NUMBER && kind != VALUE_STRING)
        return fault_set(fault, REFUSAL_FIELD, "time %s",
                         kind ? "must be a string or a number" : "is missing");
    struct error why;
    return time_parse_dated(value->text, convention->zone, convention->date_format, time_ms,
                            &why) == ERR_OK ||
           fault_set(fault, REFUSAL_FIELD, "time %s", why.message);
}

static bool check_time(struct window accepted, int64_t time_ms, struct fault *fault)
{
    if (time_ms > accepted.to_ms)
        return fault_set(fault, REFUSAL_TIME,
                         "time %s is in the future, more than 5 minutes ahead of the wall clock: "
                         "check the sender's clock and time zone",
                         time_format(time_ms).string);
    if (time_ms < accepted.from_ms)
        return fault_set(fault, REFUSAL_TIME,
                         "time %s is older than the retained history, which --retain starts at %s",
                         time_format(time_ms).string, time_format(accepted.from_ms).string);
    return true;
}

static bool read_event(const struct record *record, uint8_t *event, struct fault *fault)
{
    static const struct text names[] = {
        [EVENT_ENTER] = {"enter", 5}, [EVENT_MOVE] = {"move", 4}, [EVENT_EXIT] = {"exit", 4}};
    if (record->kinds[FIELD_EVENT] != VALUE_STRING)
        return fault_set(fault, REFUSAL_FIELD, "event must be enter, move or exit");
    struct text name = record->values[FIELD_EVENT].text;
    *event = name.size == 5                              ? EVENT_ENTER
             : name.size && (name.data[0] | 0x20) == 'm' ? EVENT_MOVE
                                                         : EVENT_EXIT;
    struct text wanted = names[*event];
    if (name.size == wanted.size) {
        bool exact = load_u32(name.data) == load_u32(wanted.data) &&
                     name.data[name.size - 1] == wanted.data[name.size - 1];
        if (exact || strncasecmp(name.data, wanted.data, name.size) == 0)
            return true;
    }
    return fault_set(fault, REFUSAL_FIELD, "event \"%s\" must be enter, move or exit",
                     EXCERPT(name));
}

/* Asking this first spares most feeds a wait for the edge. */
static bool has_retired_edges(const struct network *network)
{
    return network_current_edge_count(network) < network_edge_count(network);
}

static bool find_edge(const struct network *network, struct text id, const char *where,
                      int64_t time_ms, uint32_t *edge, struct fault *fault)
{
    *edge = network ? network_find(network, id) : 0;
    if (*edge == EDGE_NONE)
        return fault_set(fault, REFUSAL_EDGE, "unknown edge \"%s\"%s: the map has no such id",
                         EXCERPT(id), where);
    if (network && has_retired_edges(network) && network_edges(network)[*edge].retired &&
        time_ms > network_retired_ms(network, *edge))
        return fault_set(fault, REFUSAL_EDGE, "edge \"%s\"%s was removed from the map at %s",
                         EXCERPT(id), where,
                         time_format(network_retired_ms(network, *edge)).string);
    return true;
}

static bool read_edge_event(const struct network *network, const struct record *record,
                            struct mark *mark, struct fault *fault)
{
    struct text id;
    if (!read_event(record, &mark->event, fault) || !read_id(record, FIELD_EDGE, &id, fault) ||
        !find_edge(network, id, "", mark->time_ms, &mark->edge, fault))
        return false;
    int64_t pos = mark->event == EVENT_EXIT ? POS_END : 0;
    if ((record->kinds[FIELD_POS] || mark->event == EVENT_MOVE) &&
        !read_scaled(record, FIELD_POS, 7, &pos, fault))
        return false;
    mark->pos = (uint32_t)pos;
    return (pos >= 0 && pos <= POS_END) ||
           out_of_range(record, FIELD_POS, "a fraction of the edge, from 0 to 1", fault);
}

static bool is_on_earth(struct point point)
{
    return fabs(point.lon) <= 180 && fabs(point.lat) <= 90;
}

static bool is_near(struct box box, struct point point, double margin)
{
    double width = box.east - box.west + (box.west > box.east ? 360 : 0);
    double from_middle = geo_wrap(point.lon - geo_wrap(box.west + width / 2));
    return fabs(from_middle) <= width / 2 + margin && point.lat >= box.south - margin &&
           point.lat <= box.north + margin;
}

static bool looks_swapped(const struct network *network, struct point point)
{
    struct point mirror = {point.lat, point.lon};
    if (!is_on_earth(mirror) || !is_on_earth(point))
        return is_on_earth(mirror);
    return network && !is_near(network_bounds(network), point, FAR_FROM_MAP) &&
           is_near(network_bounds(network), mirror, NEAR_MAP);
}

static bool read_spot(const struct network *network, const struct record *record, struct spot *spot,
                      struct fault *fault)
{
    int64_t lon, lat;
    if (!read_scaled(record, FIELD_LON, 7, &lon, fault) ||
        !read_scaled(record, FIELD_LAT, 7, &lat, fault))
        return false;
    struct point point = {(double)lon / SPOT_SCALE, (double)lat / SPOT_SCALE};
    const char *flaw = NULL;
    if (looks_swapped(network, point))
        flaw = "latitude and longitude look swapped";
    else if (!is_on_earth(point))
        flaw = "out of range; in WGS84 degrees, lon is within -180..180 and lat within -90..90";
    else if (lon == 0 && lat == 0)
        flaw = "a receiver reports 0,0 when it has no fix";
    if (flaw)
        return fault_set(fault, REFUSAL_PLACE, "lon %s, lat %s: %s",
                         EXCERPT(record->values[FIELD_LON].text),
                         EXCERPT(record->values[FIELD_LAT].text), flaw);
    *spot = (struct spot){(int32_t)lon, (int32_t)lat};
    return true;
}

/* Phones report -1 for a heading or an accuracy that they do not know, and trackers an accuracy
 * of 0. */
static bool read_fix(const struct network *network, const struct record *record, struct fix *fix,
                     struct fault *fault)
{
    const int64_t unknown = -10;
    int64_t heading = unknown, accuracy = unknown;
    if (!record->kinds[FIELD_LON] && !record->kinds[FIELD_LAT])
        return fault_set(fault, REFUSAL_FIELD,
                         "event is missing: give an event and an edge, or lon and lat");
    if (!read_spot(network, record, &fix->spot, fault) ||
        (record->kinds[FIELD_HEADING] && !read_scaled(record, FIELD_HEADING, 1, &heading, fault)) ||
        (record->kinds[FIELD_ACCURACY] &&
         !read_scaled(record, FIELD_ACCURACY, 1, &accuracy, fault)))
        return false;
    if (heading != unknown && (heading < 0 || heading > 3600))
        return out_of_range(record, FIELD_HEADING, "degrees from north, 0 to 360", fault);
    if (accuracy != unknown && (accuracy < 0 || accuracy == INT64_MAX))
        return out_of_range(record, FIELD_ACCURACY, "metres, 0 or more", fault);
    fix->heading = (uint16_t)(heading == unknown ? FIX_UNKNOWN : heading % 3600);
    fix->accuracy = (uint16_t)(accuracy <= 0 ? FIX_UNKNOWN : MIN(accuracy, FIX_UNKNOWN - 1));
    return true;
}

static bool read_speed(const struct record *record, uint32_t *speed, struct fault *fault)
{
    int64_t given;
    if (!read_scaled(record, FIELD_SPEED, 6, &given, fault))
        return false;
    if (record->convention.speed_unit_mps == 0)
        return fault_set(fault, REFUSAL_FIELD,
                         "speed has no unit: give --speed-unit m/s, km/h, mph or knots");
    double scaled = (double)given * record->convention.speed_unit_mps + 0.5;
    if (given < 0 || scaled >= DECODE_MAX_SPEED_MPS * SPEED_SCALE + 1)
        return fault_set(fault, REFUSAL_FIELD,
                         "speed %s is out of range: it must be from 0 to %d m/s",
                         EXCERPT(record->values[FIELD_SPEED].text), DECODE_MAX_SPEED_MPS);
    *speed = (uint32_t)scaled;
    return true;
}

static bool read_route(struct checker *checker, const struct record *record, struct mark *mark,
                       struct fault *fault)
{
    if (record->kinds[FIELD_ROUTE] != VALUE_MEMBERS)
        return fault_set(fault, REFUSAL_FIELD, "route must be a list of edge ids");
    if (record->route.count > DECODE_MAX_ROUTE_EDGES)
        return fault_set(fault, REFUSAL_TOO_LARGE, "route has %zu edges; the limit is %d",
                         record->route.count, DECODE_MAX_ROUTE_EDGES);
    checker->route.size = 0;
    for (size_t i = 0; i < record->route.count; i++) {
        uint32_t edge;
        if (!find_edge(checker->network, record->route.items[i], " in the route", mark->time_ms,
                       &edge, fault))
            return false;
        buffer_put_varint(&checker->route, edge);
    }
    mark->route = buffer_text(&checker->route);
    return true;
}

static bool read_tags(struct checker *checker, struct record *record, struct mark *mark,
                      struct fault *fault)
{
    if (record->kinds[FIELD_TAGS] != VALUE_MEMBERS)
        return fault_set(fault, REFUSAL_FIELD,
                         "tags must be an object whose values are strings or null");
    if (record->tags.count > DECODE_MAX_TAGS)
        return fault_set(fault, REFUSAL_TOO_LARGE, "there are %zu tags; the limit is %d",
                         record->tags.count, DECODE_MAX_TAGS);
    for (size_t i = 0; i < record->tags.count; i++) {
        struct tag tag = record->tags.items[i];
        if (!tag.key.size)
            return fault_set(fault, REFUSAL_FIELD, "a tag's key is empty");
        if (!check_text(tag.key, "a tag's key", DECODE_MAX_TAG_KEY_BYTES, fault) ||
            !check_text(tag.value, "a tag's value", DECODE_MAX_TAG_VALUE_BYTES, fault))
            return false;
    }
    checker->tags.size = 0;
    tags_encode(record->tags.items, record->tags.count, &checker->tags);
    if (checker->tags.size)
        mark->tags = buffer_text(&checker->tags);
    return true;
}

void record_prefetch(const struct checker *checker, const struct record *record, unsigned depth)
{
    if (!checker->network)
        return;
    if (record->kinds[FIELD_EDGE] == VALUE_STRING || record->kinds[FIELD_EDGE] == VALUE_NUMBER)
        network_prefetch_id(checker->network, record->values[FIELD_EDGE].text, depth);
    for (size_t i = 0; i < record->route.count; i++)
        network_prefetch_id(checker->network, record->route.items[i], depth);
}

bool record_check(struct checker *checker, struct record *record, struct text *vehicle,
                  struct mark *mark, struct fault *fault)
{
    const uint8_t *kinds = record->kinds;
    *mark = (struct mark){.edge = EDGE_NONE, .speed = SPEED_UNKNOWN, .event = EVENT_FIX};
    return read_vehicle(record, vehicle, fault) && read_time(record, &mark->time_ms, fault) &&
           check_time(checker->accepted, mark->time_ms, fault) &&
           (kinds[FIELD_EVENT] ? read_edge_event(checker->network, record, mark, fault)
                               : read_fix(checker->network, record, &mark->fix, fault)) &&
           (!kinds[FIELD_SPEED] || read_speed(record, &mark->speed, fault)) &&
           (!kinds[FIELD_ROUTE] || read_route(checker, record, mark, fault)) &&
           (!kinds[FIELD_TAGS] || read_tags(checker, record, mark, fault));
}
