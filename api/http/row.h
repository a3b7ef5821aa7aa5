/* Writes the items of a list, each as a JSON object, a GeoJSON feature or a line of CSV. Each
 * function for a value fills the next field. What is null in JSON is empty in CSV. */
#ifndef API_HTTP_ROW_H
#define API_HTTP_ROW_H

#include "api/http/json.h"
#include "api/http/parameters.h"
#include "api/query/state.h"

struct row {
    enum format format;
    const struct field *fields;
    struct buffer *out;
    size_t written, column;

    /* What stands before each field's value, made once for the whole list. */
    struct buffer leads;
    ARRAY(size_t) lead_starts;

    /* The feature's geometry. A writer may fill it with a line; only GeoJSON shows it. */
    struct line geometry;
};

/* NULL data is null. In CSV, text that a spreadsheet would run as a formula gets a ' before it. */
void row_text(struct row *row, struct text text);

/* NAN is null. */
void row_number(struct row *row, double value, int decimals);
void row_integer(struct row *row, int64_t value);
void row_boolean(struct row *row, bool value);
void row_null(struct row *row);

/* TIME_NONE is null. */
void row_time(struct row *row, int64_t time_ms);

/* An object or an array that is JSON already. In CSV it is text. */
void row_json(struct row *row, struct text json);

/* Fills two fields, lon and lat, and makes the point the geometry. */
void row_point(struct row *row, struct point point);

/* The edge's id; EDGE_NONE is null. */
void row_edge(struct row *row, const struct network *network, uint32_t edge);

// clang-format off
#define STATE_FIELDS \
    {"id", "The vehicle", .type = TYPE_STRING}, \
    {"basis", "observed or predicted", .type = TYPE_STRING}, \
    {"time", "The moment that this state describes", .type = TYPE_TIME}, \
    {"edge", "The directed edge; null off the roads", TYPE_STRING, .nullable = true}, \
    {"pos", "The fraction 0..1 of the edge's length", TYPE_NUMBER, .nullable = true}, \
    {"lon", "Degrees east", .type = TYPE_NUMBER}, \
    {"lat", "Degrees north", .type = TYPE_NUMBER}, \
    {"speed", "m/s; null if it is unknown", TYPE_NUMBER, .nullable = true}
// clang-format on

/* Fills the STATE_FIELDS. */
void row_state(struct row *row, const struct network *network, const struct state *state);

/* For whoever frames the rows, as api/http/list.h does. A row after the first gets its comma. */
void row_prepare(struct row *row, enum format format, const struct field *fields);
void row_put_header(const struct row *row, struct buffer *out);
void row_begin(struct row *row, struct buffer *out);
void row_end(struct row *row);
void row_free(struct row *row);

#endif
