#include "base/clock.h"

#include <time.h>

int64_t clock_wall_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}

double clock_steady_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void put_digits(char *out, int count, int64_t value)
{
    for (; count > 0; value /= 10)
        out[--count] = (char)('0' + value % 10);
}

/* gmtime_r takes a lock, and a reply may hold ten thousand times. Years here start in March, which
 * puts the leap day last; the calendar repeats every 400 years, or 146,097 days. */
static void put_date(char *out, int64_t days_since_1970)
{
    int64_t days = days_since_1970 + 719468, of_era = days % 146097;
    int64_t year = (of_era - of_era / 1460 + of_era / 36524 - of_era / 146096) / 365;
    int64_t of_year = of_era - (365 * year + year / 4 - year / 100);
    int64_t month = (5 * of_year + 2) / 153;
    put_digits(out, 4, days / 146097 * 400 + year + (month >= 10));
    put_digits(out + 5, 2, (month + 2) % 12 + 1);
    put_digits(out + 8, 2, of_year - (153 * month + 2) / 5 + 1);
}

struct time_string time_format(int64_t time_ms)
{
    time_ms = time_ms < 0 ? 0 : time_ms > TIME_MAX ? TIME_MAX : time_ms;
    struct time_string out = {"0000-00-00T00:00:00.000Z"};
    put_date(out.string, time_ms / DAY_MS);
    put_digits(out.string + 11, 2, time_ms / HOUR_MS % 24);
    put_digits(out.string + 14, 2, time_ms / MINUTE_MS % 60);
    put_digits(out.string + 17, 2, time_ms / SECOND_MS % 60);
    put_digits(out.string + 20, 3, time_ms % SECOND_MS);
    return out;
}
