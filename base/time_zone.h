/* Time zones: fixed offsets, and the IANA zones of the system's tzdata ($TZDIR, or else
 * /usr/share/zoneinfo). Thread-safe, unlike the C library's one zone per process. */
#ifndef BASE_TIME_ZONE_H
#define BASE_TIME_ZONE_H

#include "base/clock.h"
#include "base/error.h"
#include "base/text.h"

struct time_zone;

/* Takes UTC, an offset such as +05:30, -0800 or UTC+2, or a name such as Europe/Berlin. A space
 * stands for a plus, as it does in a URL. Each zone is loaded once, and lives as long as the
 * process. Gives ERR_INVALID. */
enum err_code time_zone_find(struct text name, const struct time_zone **out, struct error *err);

/* Turns what the zone's clocks showed, counted from their 1970-01-01 00:00, into a time. Gives
 * ERR_INVALID if they skipped that reading, or showed it twice. */
enum err_code time_zone_resolve(const struct time_zone *zone, int64_t local_ms, int64_t *time_ms,
                                struct error *err);

/* Reads a whole text as Z, UTC or GMT, or as +HH, +HHMM or +HH:MM with either sign, which may
 * follow UTC or GMT. East is positive. */
bool time_offset_parse(struct text text, int64_t *offset_ms);

#endif
