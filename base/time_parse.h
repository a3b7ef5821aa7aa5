/* Reading times and durations, exactly: no floating point is involved. Digits beyond the
 * millisecond round to the nearest. Every failure is ERR_INVALID, with a message that quotes the
 * text. Thread-safe. */
#ifndef BASE_TIME_PARSE_H
#define BASE_TIME_PARSE_H

#include "base/decimal.h"
#include "base/time_zone.h"

/* Reads RFC 3339, or a Unix time: seconds below 1e11 (the year 5138), milliseconds from there on.
 * A space may stand for the T, and for the + of an offset, which is how a URL delivers it. The
 * seconds may be left out. A time with no offset is read in `zone`, and refused if that is NULL.
 * The result lies in 0..TIME_MAX. */
enum err_code time_parse(struct text text, const struct time_zone *zone, int64_t *time_ms,
                         struct error *err);

/* For queries: also reads now, now+5m and now-1h, which it clamps to 0..TIME_MAX. */
enum err_code time_parse_relative(struct text text, const struct time_zone *zone, int64_t now_ms,
                                  int64_t *time_ms, struct error *err);

/* Reads seconds (90, 0.5) or amounts of ms, s, m, h, d and w (30s, 1.5h, 1h30m, 7d). The result
 * lies in 0..TIME_MAX. */
enum err_code duration_parse(struct text text, int64_t *duration_ms, struct error *err);

/* A Unix time, as time_parse reads it. Returns false outside 0..TIME_MAX. */
static inline bool time_from_number(struct decimal number, int64_t *time_ms)
{
    if (number.negative || !decimal_scale(number, 3, time_ms))
        return false;
    if (*time_ms >= INT64_C(100000000000) * SECOND_MS)
        decimal_scale(number, 0, time_ms);
    return *time_ms <= TIME_MAX;
}

/* How to read what the text of a time leaves open. */
enum date_format {
    DATE_FORMAT_NONE,
    DATE_FORMAT_DMY, /* 02/03/26 is 2 March */
    DATE_FORMAT_MDY,
    DATE_FORMAT_YMD,
    DATE_FORMAT_SERIAL, /* numbers are a spreadsheet's days since 1899-12-30, in local time */
    DATE_FORMAT_UNIX,   /* numbers are Unix times, however small */
};

/* For files: also reads 2026/03/02, 2-Mar-2026, March 2, 2026 and, given their order, 02.03.2026
 * and 3/2/26, each followed by a time of day such as 8:00, 08:00:00,25 or 8:00 PM +01:00. */
enum err_code time_parse_dated(struct text text, const struct time_zone *zone,
                               enum date_format format, int64_t *time_ms, struct error *err);

#endif
