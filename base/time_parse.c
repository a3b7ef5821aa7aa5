#include "base/time_parse.h"

#include <ctype.h>
#include <strings.h>

#include "base/buffer.h"
#include "base/calendar.h"
#include "base/excerpt.h"
#include "base/memory.h"

#define SERIAL_DAY_OF_1970 25569

static char peek(const struct cursor *text)
{
    return (char)(cursor_left(text) ? *text->next : 0);
}

static bool take_one_of(struct cursor *text, const char *characters)
{
    bool found = peek(text) && strchr(characters, peek(text));
    text->next += found;
    return found;
}

static bool take_word(struct cursor *text, const char *word)
{
    size_t size = strlen(word);
    bool found = cursor_left(text) >= size && strncasecmp(text->next, word, size) == 0;
    text->next += found ? size : 0;
    return found;
}

/* One of the three parts of a date, or of a time of day. */
struct part {
    int value;
    int digits; /* 0 for a month's name */
};

static struct part take_digits(struct cursor *text, int fewest, int most)
{
    struct part part = {0, 0};
    for (; part.digits < most && is_digit(peek(text)); part.digits++)
        part.value = part.value * 10 + (*text->next++ - '0');
    if (part.digits < fewest)
        cursor_fail(text);
    return part;
}

static struct part take_date_part(struct cursor *text)
{
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    size_t letters = 0;
    while (letters < cursor_left(text) && isalpha((unsigned char)text->next[letters]))
        letters++;
    for (int month = 0; letters >= 3 && month < 12; month++) {
        if (letters <= strlen(months[month]) && !strncasecmp(text->next, months[month], letters)) {
            text->next += letters;
            return (struct part){month + 1, 0};
        }
    }
    return take_digits(text, 1, 4);
}

static void take_date(struct cursor *text, struct part parts[3])
{
    for (int i = 0; i < 3; i++) {
        if (i && !take_one_of(text, "-/., "))
            cursor_fail(text);
        if (i)
            take_one_of(text, " ");
        parts[i] = take_date_part(text);
    }
}

/* The order that the parts show by themselves, else the one given. */
static enum date_format order_of(const struct part parts[3], enum date_format given)
{
    if (parts[0].digits == 4)
        return DATE_FORMAT_YMD;
    if (parts[0].digits == 0)
        return DATE_FORMAT_MDY;
    if (parts[1].digits == 0 && parts[2].digits == 4)
        return DATE_FORMAT_DMY;
    return given <= DATE_FORMAT_YMD ? given : DATE_FORMAT_NONE;
}

static bool day_of(const struct part parts[3], enum date_format order, int64_t *days)
{
    struct part year = parts[order == DATE_FORMAT_YMD ? 0 : 2];
    struct part month = parts[order == DATE_FORMAT_MDY ? 0 : 1];
    struct part day = parts[order == DATE_FORMAT_DMY ? 0 : order == DATE_FORMAT_MDY ? 1 : 2];
    if (year.digits == 2)
        year.value += year.value < 70 ? 2000 : 1900;
    else if (year.digits != 4 || year.value == 0)
        return false;
    if (month.value < 1 || month.value > 12 || month.digits > 2 || !day.digits || day.digits > 2)
        return false;
    *days = calendar_day(year.value, month.value, day.value);
    return day.value >= 1 && day.value <= calendar_month_days(year.value, month.value);
}

static int64_t take_fraction_ms(struct cursor *text)
{
    struct part fraction = take_digits(text, 1, 4);
    while (is_digit(peek(text)))
        text->next++;
    return (fraction.value * (int64_t)decimal_powers[4 - fraction.digits] + 5) / 10;
}

static int take_half_day(struct cursor *text, int hour)
{
    struct cursor rest = *text;
    if (!take_one_of(&rest, " "))
        take_word(&rest, "\u202f"); /* the narrow space of recent locale data */
    bool afternoon = take_word(&rest, "pm");
    if (!afternoon && !take_word(&rest, "am"))
        return hour;
    *text = rest;
    return hour < 1 || hour > 12 ? 24 : hour % 12 + (afternoon ? 12 : 0);
}

/* A leap second reads as the second after it, as it does in Unix time. */
static int64_t take_time_of_day_ms(struct cursor *text)
{
    int hour = take_digits(text, 1, 2).value;
    if (!take_one_of(text, ":"))
        cursor_fail(text);
    int minute = take_digits(text, 2, 2).value, second = 0;
    int64_t fraction_ms = 0;
    if (take_one_of(text, ":")) {
        second = take_digits(text, 2, 2).value;
        if (take_one_of(text, ".,"))
            fraction_ms = take_fraction_ms(text);
    }
    hour = take_half_day(text, hour);
    if (hour > 23 || minute > 59 || second > 60)
        cursor_fail(text);
    return hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS + fraction_ms;
}

static bool read_offset(struct text text, int64_t *offset_ms)
{
    /* A space before a digit is a plus, and before anything else only a space. */
    if (text.size > 1 && text.data[0] == ' ' && !is_digit(text.data[1]))
        text = (struct text){text.data + 1, text.size - 1};
    return time_offset_parse(text, offset_ms);
}

static enum err_code not_a_time(struct text text, struct error *err)
{
    return error_set(err, ERR_INVALID,
                     "\"%s\" is not a time: write RFC 3339, such as 2026-03-02T08:00:00Z, or Unix "
                     "seconds or milliseconds",
                     EXCERPT(text));
}

static enum err_code out_of_range(struct text text, struct error *err)
{
    return error_set(err, ERR_INVALID,
                     "\"%s\" is outside the years 1970 to 9999; a Unix time counts seconds or "
                     "milliseconds",
                     EXCERPT(text));
}

static enum err_code resolve(struct text text, const struct time_zone *zone, int64_t local_ms,
                             int64_t *time_ms, struct error *err)
{
    if (!zone)
        return error_set(err, ERR_INVALID,
                         "\"%s\" has no time zone: add Z or an offset, or give --timezone",
                         EXCERPT(text));
    if (time_zone_resolve(zone, local_ms, time_ms, err) != ERR_OK) {
        error_prefix(err, "\"%s\"", EXCERPT(text));
        return ERR_INVALID;
    }
    return *time_ms < 0 || *time_ms > TIME_MAX ? out_of_range(text, err) : ERR_OK;
}

static enum err_code read_date_and_time(struct text text, const struct time_zone *zone,
                                        enum date_format format, int64_t *time_ms,
                                        struct error *err)
{
    struct cursor rest = cursor_over(text);
    struct part parts[3];
    take_date(&rest, parts);
    if (!rest.failed && !cursor_left(&rest))
        return error_set(err, ERR_INVALID, "\"%s\" has no time of day: add one, such as T00:00:00Z",
                         EXCERPT(text));
    if (!take_one_of(&rest, "Tt ,"))
        cursor_fail(&rest);
    take_one_of(&rest, " ");
    int64_t of_day_ms = take_time_of_day_ms(&rest), offset_ms = 0, days = 0;
    struct text offset = cursor_take(&rest, cursor_left(&rest));
    if (rest.failed || (offset.size && !read_offset(offset, &offset_ms)))
        return not_a_time(text, err);

    enum date_format order = order_of(parts, format);
    if (order == DATE_FORMAT_NONE)
        return error_set(err, ERR_INVALID,
                         "\"%s\" does not say whether the day or the month is first: give "
                         "--date-format dmy, mdy or ymd",
                         EXCERPT(text));
    if (!day_of(parts, order, &days))
        return error_set(err, ERR_INVALID, "\"%s\" names a day that does not exist", EXCERPT(text));
    if (!offset.size)
        return resolve(text, zone, days * DAY_MS + of_day_ms, time_ms, err);
    *time_ms = days * DAY_MS + of_day_ms - offset_ms;
    return *time_ms < 0 || *time_ms > TIME_MAX ? out_of_range(text, err) : ERR_OK;
}

enum err_code time_parse_dated(struct text text, const struct time_zone *zone,
                               enum date_format format, int64_t *time_ms, struct error *err)
{
    struct decimal number;
    text = text_trim(text);
    if (!decimal_parse(text, &number))
        return read_date_and_time(text, zone, format, time_ms, err);
    if (format != DATE_FORMAT_SERIAL)
        return time_from_number(number, time_ms) ? ERR_OK : out_of_range(text, err);

    int64_t ticks; /* of 1e-10 days, which is 27/3125 ms */
    if (number.negative || !decimal_scale(number, 10, &ticks) || ticks > INT64_MAX / 28)
        return out_of_range(text, err);
    int64_t local_ms = (ticks * 27 + 3125 / 2) / 3125 - SERIAL_DAY_OF_1970 * DAY_MS;
    return resolve(text, zone, local_ms, time_ms, err);
}

enum err_code time_parse(struct text text, const struct time_zone *zone, int64_t *time_ms,
                         struct error *err)
{
    struct decimal number;
    text = text_trim(text);
    if (!(text.size > 4 && is_digit(text.data[3]) && text.data[4] == '-') &&
        !decimal_parse(text, &number))
        return not_a_time(text, err);
    return time_parse_dated(text, zone, DATE_FORMAT_NONE, time_ms, err);
}

enum err_code time_parse_relative(struct text text, const struct time_zone *zone, int64_t now_ms,
                                  int64_t *time_ms, struct error *err)
{
    struct cursor rest = cursor_over(text_trim(text));
    if (!take_word(&rest, "now"))
        return time_parse(text, zone, time_ms, err);
    int64_t shift_ms = 0;
    bool back = peek(&rest) == '-';
    if (cursor_left(&rest) &&
        (!take_one_of(&rest, "+- ") ||
         duration_parse(cursor_take(&rest, cursor_left(&rest)), &shift_ms, err) != ERR_OK))
        return error_set(err, ERR_INVALID, "\"%s\" is not a time: write now, now+5m or now-1h30m",
                         EXCERPT(text));
    *time_ms = back ? MAX(now_ms - shift_ms, 0) : MIN(now_ms + shift_ms, TIME_MAX);
    return ERR_OK;
}

/* Returns 0 if no unit follows. */
static int64_t take_unit_ms(struct cursor *text)
{
    static const struct {
        const char *name;
        int64_t size_ms;
    } units[] = {{"ms", 1},      {"min", MINUTE_MS}, {"s", SECOND_MS}, {"m", MINUTE_MS},
                 {"h", HOUR_MS}, {"d", DAY_MS},      {"w", 7 * DAY_MS}};
    if (peek(text) == 'M') /* may mean months */
        return 0;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (take_word(text, units[i].name))
            return units[i].size_ms;
    return 0;
}

static bool add_amount(struct decimal amount, int64_t unit_ms, int64_t *sum_ms)
{
    while (amount.digits > UINT64_MAX / 2 / (uint64_t)unit_ms) {
        amount.digits /= 10;
        amount.exponent++;
    }
    amount.digits *= (uint64_t)unit_ms;
    int64_t amount_ms;
    if (amount.negative || !decimal_scale(amount, 0, &amount_ms) || amount_ms > TIME_MAX - *sum_ms)
        return false;
    *sum_ms += amount_ms;
    return true;
}

static bool read_duration(struct text text, int64_t *duration_ms)
{
    struct decimal amount;
    *duration_ms = 0;
    if (decimal_parse(text, &amount))
        return add_amount(amount, SECOND_MS, duration_ms);
    struct cursor rest = cursor_over(text);
    do {
        rest.next = decimal_scan(rest.next, rest.end, &amount);
        int64_t unit_ms = rest.next ? take_unit_ms(&rest) : 0;
        if (!unit_ms || !add_amount(amount, unit_ms, duration_ms))
            return false;
    } while (cursor_left(&rest));
    return true;
}

enum err_code duration_parse(struct text text, int64_t *duration_ms, struct error *err)
{
    if (read_duration(text, duration_ms))
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "\"%s\" is not a duration: write seconds, or amounts such as 30s, 10m, 1h30m "
                     "or 7d",
                     EXCERPT(text));
}
