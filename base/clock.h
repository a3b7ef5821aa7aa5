/* Times are Unix milliseconds, from 1970 to the end of the year 9999. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#define SECOND_MS INT64_C(1000)
#define MINUTE_MS (60 * SECOND_MS)
#define HOUR_MS (60 * MINUTE_MS)
#define DAY_MS (24 * HOUR_MS)

#define TIME_NONE INT64_C(-1) /* before every time */
#define TIME_MAX INT64_C(253402300799999)

/* A closed interval of time. */
struct window {
    int64_t from_ms, to_ms;
};

static inline bool window_meets(struct window window, int64_t from_ms, int64_t to_ms)
{
    return from_ms <= window.to_ms && to_ms >= window.from_ms;
}

int64_t clock_wall_ms(void);

/* Seconds on a clock that never steps back, for deadlines and measurements. */
double clock_steady_s(void);

/* A deadline is a reading of the steady clock, or 0 for none. */
static inline bool deadline_passed(double deadline_s)
{
    return deadline_s > 0 && clock_steady_s() > deadline_s;
}

#define TIME_STRING_SIZE 24

struct time_string {
    char string[TIME_STRING_SIZE + 1];
};

/* RFC 3339 in UTC with milliseconds: 2026-03-02T08:00:00.250Z. Clamps to the range of times. */
struct time_string time_format(int64_t time_ms);

#endif
