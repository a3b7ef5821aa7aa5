/* The Gregorian calendar, from the year 1 on. Months and days count from 1. */
#ifndef BASE_CALENDAR_H
#define BASE_CALENDAR_H

#include <stdint.h>

/* Days since 1970-01-01. Years here start in March, which puts the leap day last. Month 13 is the
 * next January. */
static inline int64_t calendar_day(int64_t year, int month, int day)
{
    year -= month < 3;
    int of_year = (153 * (month < 3 ? month + 9 : month - 3) + 2) / 5 + day - 1;
    return 365 * year + year / 4 - year / 100 + year / 400 + of_year - 719468;
}

static inline int calendar_month_days(int64_t year, int month)
{
    return (int)(calendar_day(year, month + 1, 1) - calendar_day(year, month, 1));
}

#endif
