#include "api/http/json.h"

#include "base/clock.h"
#include "base/tags.h"

#define NUMBER_MAX_SIZE 24
#define ESCAPE_MAX_SIZE 6

/* Returns room for a value of up to `size` bytes, after the comma if one is due. */
static inline char *begin_value(struct buffer *out, size_t size)
{
    static const bool no_comma_after[256] = {
        ['{'] = true, ['['] = true, [':'] = true, [','] = true, [' '] = true, ['\n'] = true};
    char *next = buffer_reserve(out, size + 1);
    if (out->size && !no_comma_after[(unsigned char)next[-1]])
        *next++ = ',';
    return next;
}

static inline void end_value(struct buffer *out, const char *end)
{
    out->size = (size_t)(end - out->data);
}

void json_put_raw(struct buffer *out, struct text json)
{
    end_value(out, mempcpy(begin_value(out, json.size), json.data, json.size));
}

void json_begin(struct buffer *out, char bracket)
{
    json_put_raw(out, (struct text){&bracket, 1});
}

void json_end(struct buffer *out, char bracket)
{
    buffer_put(out, &bracket, 1);
}

struct buffer *json_key(struct buffer *out, const char *name)
{
    size_t size = strlen(name);
    char *next = begin_value(out, size + 3);
    *next++ = '"';
    next = mempcpy(next, name, size);
    *next++ = '"';
    *next++ = ':';
    end_value(out, next);
    return out;
}

struct buffer *json_key_text(struct buffer *out, struct text name)
{
    json_put_text(out, name);
    buffer_put_u8(out, ':');
    return out;
}

/* Writes the first character of *rest, which is not plain ASCII, and takes it off. */
static char *put_special(char *next, struct text *rest)
{
    unsigned char byte = (unsigned char)rest->data[0];
    size_t size = text_character_size(*rest);
    if (size > 1) {
        next = mempcpy(next, rest->data, size);
    } else if (size == 0) {
        next = mempcpy(next, "\\ufffd", ESCAPE_MAX_SIZE);
        size = 1;
    } else if (byte < ' ') {
        next = mempcpy(next, "\\u00", 4);
        *next++ = (char)('0' + (byte >> 4));
        *next++ = "0123456789abcdef"[byte & 15];
    } else {
        *next++ = '\\';
        *next++ = (char)byte;
    }
    *rest = (struct text){rest->data + size, rest->size - size};
    return next;
}

void json_put_text(struct buffer *out, struct text text)
{
    char *next = begin_value(out, text.size * ESCAPE_MAX_SIZE + 2);
    *next++ = '"';
    for (size_t i = 0; i < text.size;) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte >= ' ' && byte < 0x80 && byte != '"' && byte != '\\') {
            *next++ = (char)byte;
            i++;
        } else {
            struct text rest = {text.data + i, text.size - i};
            next = put_special(next, &rest);
            i = text.size - rest.size;
        }
    }
    *next++ = '"';
    end_value(out, next);
}

void json_put_string(struct buffer *out, const char *string)
{
    if (string)
        json_put_text(out, text_of(string));
    else
        json_put_null(out);
}

/* Writes digits / 10^decimals. */
static void put_decimal(struct buffer *out, bool negative, uint64_t digits, int decimals)
{
    for (; decimals > 0 && digits % 10 == 0; decimals--)
        digits /= 10;
    negative = negative && digits;

    /* Twice the room, so that the copy has a fixed size and needs no call. */
    char room[2 * NUMBER_MAX_SIZE] = {0}, *end = room + NUMBER_MAX_SIZE, *start = end;
    for (int i = 0; i < decimals; i++, digits /= 10)
        *--start = (char)('0' + digits % 10);
    if (decimals)
        *--start = '.';
    do
        *--start = (char)('0' + digits % 10);
    while (digits /= 10);
    if (negative)
        *--start = '-';

    char *next = begin_value(out, NUMBER_MAX_SIZE);
    memcpy(next, start, NUMBER_MAX_SIZE);
    end_value(out, next + (end - start));
}

void json_put_number(struct buffer *out, double value, int decimals)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    double scaled = fabs(value) * scales[decimals];
    if (scaled < 0x1p52) {
        put_decimal(out, value < 0, (uint64_t)(int64_t)(scaled + 0.5), decimals);
    } else if (isfinite(value)) {
        end_value(out, begin_value(out, 0));
        buffer_printf(out, "%.17g", value);
    } else {
        json_put_null(out);
    }
}

void json_put_integer(struct buffer *out, int64_t value)
{
    put_decimal(out, value < 0, value < 0 ? -(uint64_t)value : (uint64_t)value, 0);
}

void json_put_boolean(struct buffer *out, bool value)
{
    json_put_raw(out, value ? TEXT("true") : TEXT("false"));
}

void json_put_null(struct buffer *out)
{
    json_put_raw(out, TEXT("null"));
}

void json_put_time(struct buffer *out, int64_t time_ms)
{
    if (time_ms == TIME_NONE) {
        json_put_null(out);
        return;
    }
    struct time_string time = time_format(time_ms);
    char *next = begin_value(out, TIME_STRING_SIZE + 2);
    *next++ = '"';
    next = mempcpy(next, time.string, TIME_STRING_SIZE);
    *next++ = '"';
    end_value(out, next);
}

void json_put_point(struct buffer *out, struct point point)
{
    json_begin(out, '[');
    json_put_number(out, point.lon, DEGREE_DECIMALS);
    json_put_number(out, point.lat, DEGREE_DECIMALS);
    json_end(out, ']');
}

void json_put_geometry(struct buffer *out, const struct point *points, size_t count)
{
    if (count == 0) {
        json_put_null(out);
        return;
    }
    json_put_raw(out, count == 1 ? TEXT("{\"type\":\"Point\",\"coordinates\":")
                                 : TEXT("{\"type\":\"LineString\",\"coordinates\":["));
    for (size_t i = 0; i < count; i++)
        json_put_point(out, points[i]);
    buffer_put_text(out, count == 1 ? TEXT("}") : TEXT("]}"));
}

void json_put_tags(struct buffer *out, struct text tags)
{
    json_begin(out, '{');
    struct tag tag;
    for (struct cursor cursor = cursor_over(tags); tags_next(&cursor, &tag);) {
        json_key_text(out, tag.key);
        if (tag.value.data)
            json_put_text(out, tag.value);
        else
            json_put_null(out);
    }
    json_end(out, '}');
}
