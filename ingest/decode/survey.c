/* A tree of a whole survey would take many times its size in memory. So the text is cut at its
 * commas, and jansson reads one member or one point at a time. Cutting also keeps numbers as they
 * were written, which jansson would round. */
#include "ingest/decode/survey.h"

#include <jansson.h>

#include "base/buffer.h"
#include "base/excerpt.h"
#include "base/time_parse.h"

#define VALUE_MAX_BYTES 65536
#define FORM                                                                                       \
    "{\"id\",\"time\",\"region\":[[lon,lat],...],\"points\":[{\"id\",\"lon\",\"lat\"},...]}"

struct reading {
    struct text json;
    const struct time_zone *zone;
    struct decoded_survey *out;
    struct buffer properties;
    struct error *err;
};

/* Like text_split, but heeds no separator inside a string or brackets, and trims. */
static struct text split_outermost(struct text *rest, char separator)
{
    struct text all = *rest;
    bool in_string = false;
    ptrdiff_t depth = 0;
    for (size_t i = 0; i < all.size; i++) {
        char byte = all.data[i];
        if (in_string) {
            i += byte == '\\';
            in_string = byte != '"';
        } else if (byte == separator && !depth) {
            *rest = (struct text){all.data + i + 1, all.size - i - 1};
            return text_trim((struct text){all.data, i});
        } else {
            in_string = byte == '"';
            depth += (byte == '{' || byte == '[') - (byte == '}' || byte == ']');
        }
    }
    *rest = (struct text){0};
    return text_trim(all);
}

/* Sets *inside to what stands between the two brackets; its data is NULL if nothing does. */
static bool unwrap(struct text text, const char *brackets, struct text *inside)
{
    if (text.size < 2 || text.data[0] != brackets[0] || text.data[text.size - 1] != brackets[1])
        return false;
    *inside = text_trim((struct text){text.data + 1, text.size - 2});
    if (!inside->size)
        inside->data = NULL;
    return true;
}

/* Returns NULL after filling the error. */
static json_t *load(const struct reading *reading, struct text text)
{
    if (text.size > VALUE_MAX_BYTES) {
        error_format(reading->err, ERR_TOO_LARGE, "it takes %zu bytes; the limit is %d", text.size,
                     VALUE_MAX_BYTES);
        return NULL;
    }
    json_error_t error;
    json_t *json =
        json_loadb(text.data, text.size,
                   JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, &error);
    if (!json)
        error_format(reading->err, ERR_INVALID, "not valid JSON at byte %td: %s",
                     text.data - reading->json.data + error.position, EXCERPT(text_of(error.text)));
    return json;
}

static struct text string_of(const json_t *json)
{
    return (struct text){json_string_value(json), json_string_length(json)};
}

/* A value, both as it was written and as it was read. */
struct member {
    struct text written;
    const json_t *json;
};

static enum err_code read_id(const struct reading *reading, struct member member, struct text *id)
{
    bool whole = json_is_number(member.json);
    for (size_t i = 0; i < member.written.size; i++)
        whole = whole && (is_digit(member.written.data[i]) || (!i && *member.written.data == '-'));
    if (!whole && !json_is_string(member.json))
        return error_set(reading->err, ERR_INVALID, "give a string or an integer, not %s",
                         EXCERPT(member.written));
    *id = arena_copy(&reading->out->texts, whole ? member.written : string_of(member.json));
    return ERR_OK;
}

static enum err_code read_number(const struct reading *reading, struct member member,
                                 double *number)
{
    if (json_is_number(member.json))
        *number = json_number_value(member.json);
    else if (!json_is_null(member.json))
        return error_set(reading->err, ERR_INVALID, "give a number, not %s",
                         EXCERPT(member.written));
    return ERR_OK;
}

static enum err_code read_point_member(struct reading *reading, const char *name,
                                       struct text written_name, struct member member,
                                       struct survey_point *point)
{
    if (!strcmp(name, "id"))
        return read_id(reading, member, &point->id);
    if (!strcmp(name, "lon"))
        return read_number(reading, member, &point->point.lon);
    if (!strcmp(name, "lat"))
        return read_number(reading, member, &point->point.lat);
    if (!strcmp(name, "speed"))
        return read_number(reading, member, &point->speed_mps);
    if (!strcmp(name, SURVEY_ID_MEMBER) || !strcmp(name, SURVEY_TIME_MEMBER))
        return error_set(reading->err, ERR_INVALID, "answers use this name; choose another");
    buffer_printf(&reading->properties, "%c%.*s:%.*s", reading->properties.size ? ',' : '{',
                  TEXT_ARGS(written_name), TEXT_ARGS(member.written));
    return ERR_OK;
}

static enum err_code read_point(struct reading *reading, struct text written, json_t *json)
{
    struct text rest;
    if (!json_is_object(json) || !unwrap(written, "{}", &rest))
        return error_set(reading->err, ERR_INVALID, "give an object with id, lon and lat");
    struct survey_point point = {.point = {NAN, NAN}, .speed_mps = NAN};
    reading->properties.size = 0;
    /* jansson keeps the members in the order in which they were written. */
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        struct text value = split_outermost(&rest, ','), name = split_outermost(&value, ':');
        struct member member = {text_trim(value), json_object_iter_value(at)};
        if (read_point_member(reading, json_object_iter_key(at), name, member, &point))
            return error_prefix(reading->err, "%s", json_object_iter_key(at));
    }
    if (!point.id.data || isnan(point.point.lon) || isnan(point.point.lat))
        return error_set(reading->err, ERR_INVALID, "%s is missing; a point needs id, lon and lat",
                         !point.id.data           ? "id"
                         : isnan(point.point.lon) ? "lon"
                                                  : "lat");
    if (reading->properties.size)
        buffer_put_u8(&reading->properties, '}');
    point.properties = arena_copy(&reading->out->texts, buffer_text(&reading->properties));
    ARRAY_PUSH(&reading->out->points, point);
    return ERR_OK;
}

static enum err_code read_points(struct reading *reading, struct text written)
{
    struct text rest;
    if (!unwrap(written, "[]", &rest))
        return error_set(reading->err, ERR_INVALID,
                         "points: give an array of objects, closed by its ]");
    while (rest.data) {
        size_t number = reading->out->points.count + 1;
        if (number > SURVEY_MAX_POINTS)
            return error_set(reading->err, ERR_TOO_LARGE,
                             "points: there are over %d; send the area as several surveys",
                             SURVEY_MAX_POINTS);
        struct text point = split_outermost(&rest, ',');
        json_t *json = load(reading, point);
        bool failed = !json || read_point(reading, point, json);
        json_decref(json);
        if (failed)
            return error_prefix(reading->err, "point %zu", number);
    }
    return ERR_OK;
}

/* A third number, a height, is left unread. */
static enum err_code read_region(const struct reading *reading, const json_t *json)
{
    bool sound = json_is_array(json);
    for (size_t i = 0; sound && i < json_array_size(json); i++) {
        const json_t *corner = json_array_get(json, i);
        const json_t *lon = json_array_get(corner, 0), *lat = json_array_get(corner, 1);
        sound = json_is_number(lon) && json_is_number(lat);
        ARRAY_PUSH(&reading->out->corners,
                   (struct point){json_number_value(lon), json_number_value(lat)});
    }
    return sound ? ERR_OK
                 : error_set(reading->err, ERR_INVALID,
                             "give one array of corners: [[lon,lat],[lon,lat],[lon,lat],...]");
}

enum part {
    PART_ID,
    PART_TIME,
    PART_REGION,
    PART_POINTS,
    PART_OTHER
};

static const char *const part_names[] = {"id", "time", "region", "points"};

static enum err_code read_part(const struct reading *reading, enum part part, struct member member)
{
    struct survey *survey = &reading->out->survey;
    if (part == PART_ID)
        return read_id(reading, member, &survey->id);
    if (part == PART_TIME)
        return time_parse(json_is_string(member.json) ? string_of(member.json) : member.written,
                          reading->zone, &survey->time_ms, reading->err);
    return part == PART_REGION ? read_region(reading, member.json) : ERR_OK;
}

static enum err_code read_member(struct reading *reading, struct text written, bool *given)
{
    struct text written_name = split_outermost(&written, ':');
    json_t *name = written.data ? load(reading, written_name) : NULL;
    bool named = json_is_string(name);
    enum part part = 0;
    while (part < PART_OTHER && !text_equal(string_of(name), text_of(part_names[part])))
        part++;
    json_decref(name);
    if (!named)
        return error_set(reading->err, ERR_INVALID,
                         "not valid JSON at byte %td: expected \"name\": value",
                         written_name.data - reading->json.data + 1);
    if (part != PART_OTHER && given[part])
        return error_set(reading->err, ERR_INVALID, "%s is given twice", part_names[part]);
    given[part] = true;

    written = text_trim(written);
    if (part == PART_POINTS)
        return read_points(reading, written);
    json_t *json = load(reading, written);
    bool failed = !json || read_part(reading, part, (struct member){written, json});
    json_decref(json);
    if (!failed)
        return ERR_OK;
    return error_prefix(reading->err, "%s",
                        part == PART_OTHER ? EXCERPT(written_name) : part_names[part]);
}

static enum err_code read_survey(struct reading *reading)
{
    struct text json = reading->json, rest;
    const struct text mark = TEXT("\xef\xbb\xbf");
    if (json.size >= mark.size && !memcmp(json.data, mark.data, mark.size))
        json = (struct text){json.data + mark.size, json.size - mark.size};
    struct text later_lines = json = text_trim(json);
    split_outermost(&later_lines, '\n');
    if (!unwrap(json, "{}", &rest) || later_lines.data || memchr(json.data, 0, json.size))
        return error_set(reading->err, ERR_INVALID,
                         "send one whole JSON object, in UTF-8 and not compressed: " FORM);
    bool given[PART_OTHER + 1] = {0};
    while (rest.data)
        if (read_member(reading, split_outermost(&rest, ','), given))
            return reading->err->code;
    for (enum part part = 0; part < PART_OTHER; part++)
        if (!given[part])
            return error_set(reading->err, ERR_INVALID, "%s is missing; a survey is " FORM,
                             part_names[part]);
    return ERR_OK;
}

enum err_code decode_survey(struct text json, const struct time_zone *zone,
                            struct decoded_survey *out, struct error *err)
{
    *out = (struct decoded_survey){0};
    struct reading reading = {json, zone, out, .err = err};
    enum err_code code = read_survey(&reading);
    buffer_free(&reading.properties);
    out->survey.corners = out->corners.items;
    out->survey.corner_count = out->corners.count;
    out->survey.points = out->points.items;
    out->survey.point_count = out->points.count;
    return code;
}

void decoded_survey_free(struct decoded_survey *decoded)
{
    ARRAY_FREE(&decoded->corners);
    ARRAY_FREE(&decoded->points);
    arena_free(&decoded->texts);
}
