#include "api/http/row.h"

#include <assert.h>

/* Most leads fit this many bytes, and a copy of a fixed size needs no call. */
#define SHORT_LEAD_BYTES 16

void row_prepare(struct row *row, enum format format, const struct field *fields)
{
    *row = (struct row){.format = format, .fields = fields};
    ARRAY_PUSH(&row->lead_starts, 0);
    for (const struct field *field = fields; field->name; field++) {
        if (field != fields)
            buffer_put_u8(&row->leads, ',');
        else if (format == FORMAT_GEOJSON)
            buffer_put_text(&row->leads, TEXT("{\"type\":\"Feature\",\"properties\":{"));
        else if (format == FORMAT_JSON)
            buffer_put_u8(&row->leads, '{');
        if (format != FORMAT_CSV)
            json_key(&row->leads, field->name);
        ARRAY_PUSH(&row->lead_starts, row->leads.size);
    }
    memset(buffer_reserve(&row->leads, SHORT_LEAD_BYTES), 0, SHORT_LEAD_BYTES);
}

void row_free(struct row *row)
{
    buffer_free(&row->leads);
    ARRAY_FREE(&row->lead_starts);
    ARRAY_FREE(&row->geometry);
}

void row_put_header(const struct row *row, struct buffer *out)
{
    for (const struct field *field = row->fields; field->name; field++)
        buffer_printf(out, "%s%s", field->name, field[1].name ? "," : "\r\n");
}

void row_begin(struct row *row, struct buffer *out)
{
    if (row->written++ && row->format != FORMAT_CSV)
        buffer_put_u8(out, ',');
    row->out = out;
    row->column = 0;
    row->geometry.count = 0;
}

void row_end(struct row *row)
{
    assert(!row->fields[row->column].name);
    if (row->format == FORMAT_CSV) {
        buffer_put_text(row->out, TEXT("\r\n"));
        return;
    }
    buffer_put_u8(row->out, '}');
    if (row->format == FORMAT_GEOJSON) {
        json_put_geometry(json_key(row->out, "geometry"), row->geometry.items, row->geometry.count);
        buffer_put_u8(row->out, '}');
    }
}

static struct buffer *begin_field(struct row *row)
{
    assert(row->fields[row->column].name);
    const size_t *starts = &row->lead_starts.items[row->column++];
    size_t size = starts[1] - starts[0];
    char *room = buffer_reserve(row->out, size + SHORT_LEAD_BYTES);
    if (size <= SHORT_LEAD_BYTES)
        memcpy(room, row->leads.data + starts[0], SHORT_LEAD_BYTES);
    else
        memcpy(room, row->leads.data + starts[0], size);
    row->out->size += size;
    return row->out;
}

static bool is_among(char byte, const char *bytes)
{
    return byte && strchr(bytes, byte);
}

/* A reverse edge's id, such as -8056#0, starts like a formula. With nothing but digits and # after
 * the sign it can name no function or cell, and stays as it is so that files can be joined. */
static bool could_run(struct text text)
{
    if (!text.size || !is_among(text.data[0], "=+-@\t\r\n"))
        return false;
    size_t plain = 1;
    while (plain < text.size && is_among(text.data[plain], "0123456789#._"))
        plain++;
    return text.data[0] != '-' || plain < text.size;
}

static void put_csv_text(struct buffer *out, struct text text)
{
    bool guarded = could_run(text), quoted = guarded;
    for (size_t i = 0; i < text.size && !quoted; i++)
        quoted = (unsigned char)text.data[i] < ' ' || is_among(text.data[i], "\",;");
    if (quoted)
        buffer_put_text(out, guarded ? TEXT("\"'") : TEXT("\""));
    while (text.size) {
        size_t size = text_character_size(text);
        if (text.data[0] == '"')
            buffer_put_u8(out, '"');
        buffer_put_text(out, size ? (struct text){text.data, size} : TEXT("\xef\xbf\xbd"));
        size = MAX(size, 1);
        text = (struct text){text.data + size, text.size - size};
    }
    if (quoted)
        buffer_put_u8(out, '"');
}

void row_null(struct row *row)
{
    struct buffer *out = begin_field(row);
    if (row->format != FORMAT_CSV)
        json_put_null(out);
}

void row_text(struct row *row, struct text text)
{
    if (!text.data)
        row_null(row);
    else if (row->format == FORMAT_CSV)
        put_csv_text(begin_field(row), text);
    else
        json_put_text(begin_field(row), text);
}

void row_number(struct row *row, double value, int decimals)
{
    if (isfinite(value))
        json_put_number(begin_field(row), value, decimals);
    else
        row_null(row);
}

void row_integer(struct row *row, int64_t value)
{
    json_put_integer(begin_field(row), value);
}

void row_boolean(struct row *row, bool value)
{
    json_put_boolean(begin_field(row), value);
}

void row_time(struct row *row, int64_t time_ms)
{
    if (time_ms == TIME_NONE) {
        row_null(row);
    } else if (row->format == FORMAT_CSV) {
        struct time_string time = time_format(time_ms);
        buffer_put(begin_field(row), time.string, TIME_STRING_SIZE);
    } else {
        json_put_time(begin_field(row), time_ms);
    }
}

void row_json(struct row *row, struct text json)
{
    if (row->format == FORMAT_CSV)
        row_text(row, json);
    else
        json_put_raw(begin_field(row), json);
}

void row_point(struct row *row, struct point point)
{
    row_number(row, point.lon, DEGREE_DECIMALS);
    row_number(row, point.lat, DEGREE_DECIMALS);
    row->geometry.count = 0;
    ARRAY_PUSH(&row->geometry, point);
}

void row_edge(struct row *row, const struct network *network, uint32_t edge)
{
    row_text(row, edge == EDGE_NONE ? (struct text){0} : network_edge_id(network, edge));
}

void row_state(struct row *row, const struct network *network, const struct state *state)
{
    row_text(row, state->vehicle);
    row_text(row, basis_name(state->basis));
    row_time(row, llround(state->time_ms));
    row_edge(row, network, state->edge);
    row_number(row, state->edge == EDGE_NONE ? NAN : state->pos, POS_DECIMALS);
    row_point(row, state_point(network, state));
    row_number(row, state->speed_mps, MEASURE_DECIMALS);
}
