/* Writes JSON straight into a buffer. A key or value that follows a value gets its comma by
 * itself, so there is no state beside the buffer:
 *
 *     json_begin(out, '{');
 *     json_put_number(json_key(out, "speed"), 8.3, 3);
 *     json_end(out, '}');
 */
#ifndef API_HTTP_JSON_H
#define API_HTTP_JSON_H

#include "base/buffer.h"
#include "base/geo.h"

#define DEGREE_DECIMALS 7 /* about a centimetre */
#define POS_DECIMALS 7
#define MEASURE_DECIMALS 3 /* of metres, seconds and m/s */

/* The bracket is that of an object or an array. */
void json_begin(struct buffer *out, char bracket);
void json_end(struct buffer *out, char bracket);

/* The name is our own and needs no escapes. Returns `out`, for the value. */
struct buffer *json_key(struct buffer *out, const char *name);

/* Likewise, for a name from a user. */
struct buffer *json_key_text(struct buffer *out, struct text name);

/* Any bytes. One that is not well-formed UTF-8 becomes U+FFFD. */
void json_put_text(struct buffer *out, struct text text);

/* NULL becomes null. */
void json_put_string(struct buffer *out, const char *string);

/* Rounded to at most 9 decimals, with no trailing zeros. NAN and infinities become null. */
void json_put_number(struct buffer *out, double value, int decimals);
void json_put_integer(struct buffer *out, int64_t value);
void json_put_boolean(struct buffer *out, bool value);
void json_put_null(struct buffer *out);

/* RFC 3339; TIME_NONE becomes null. */
void json_put_time(struct buffer *out, int64_t time_ms);

/* [lon,lat] */
void json_put_point(struct buffer *out, struct point point);

/* A GeoJSON Point for one point, a LineString for more, and null for none. */
void json_put_geometry(struct buffer *out, const struct point *points, size_t count);

/* An object, from the encoding of base/tags.h. A key that is unset has null. */
void json_put_tags(struct buffer *out, struct text tags);

/* A value that is JSON already. */
void json_put_raw(struct buffer *out, struct text json);

#endif
