/* Reading times and durations, exactly: no floating point is involved. Digits beyond the
 * millisecond round to the nearest. Every failure is ERR_INVALID, with a message that quotes the
 * text. Thread-safe. */
#ifndef BASE_TIME_PARSE_H
#define BASE_TIME_PARSE_H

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

#endif
