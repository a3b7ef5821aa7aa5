#include "base/time_zone.h"

#include <ctype.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <strings.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/calendar.h"
#include "base/excerpt.h"

#define NAME_BYTES 64
#define LARGEST_FILE_BYTES 65536

/* The clocks change in a month's week-th (5: last) weekday (0: Sunday), at a local time. */
struct yearly_change {
    int month, week, weekday;
    int64_t at_ms;
};

struct transition {
    int64_t time_ms, offset_ms;
};

struct time_zone {
    struct time_zone *next;
    char name[NAME_BYTES];
    int64_t first_offset_ms;
    ARRAY(struct transition) transitions;
    bool has_summer; /* then the fields below hold after the last transition */
    int64_t winter_offset_ms, summer_offset_ms;
    struct yearly_change to_summer, to_winter;
};

static pthread_mutex_t loaded_lock = PTHREAD_MUTEX_INITIALIZER;
static struct time_zone *loaded;

static bool is_word(struct text text, const char *word)
{
    return text.size >= strlen(word) && strncasecmp(text.data, word, strlen(word)) == 0;
}

bool time_offset_parse(struct text text, int64_t *offset_ms)
{
    *offset_ms = 0;
    if (text.size == 1)
        return is_word(text, "Z");
    if (is_word(text, "UTC") || is_word(text, "GMT")) {
        if (text.size == 3)
            return true;
        text = (struct text){text.data + 3, text.size - 3};
    }
    if (text.size < 2 || text.size > 6 || !text.data[0] || !strchr("+- ", text.data[0]))
        return false;
    int value = 0, digits = 0;
    bool has_colon = text.size >= 5 && text.data[text.size - 3] == ':';
    for (size_t i = 1; i < text.size; i++) {
        if (has_colon && i == text.size - 3)
            continue;
        if (!isdigit((unsigned char)text.data[i]))
            return false;
        value = value * 10 + (text.data[i] - '0');
        digits++;
    }
    int hours = digits > 2 ? value / 100 : value, minutes = digits > 2 ? value % 100 : 0;
    *offset_ms = (hours * HOUR_MS + minutes * MINUTE_MS) * (text.data[0] == '-' ? -1 : 1);
    return digits <= 4 && hours < 24 && minutes < 60;
}

/* A zone file ends with a rule in the form of POSIX's TZ: CET-1CEST,M3.5.0,M10.5.0/3. */

static const char *skip_abbreviation(const char *rule)
{
    if (*rule == '<' && strchr(rule, '>'))
        return strchr(rule, '>') + 1;
    while (isalpha((unsigned char)*rule))
        rule++;
    return rule;
}

static int take_number(const char **rule)
{
    char *end;
    long number = strtol(*rule, &end, 10);
    *rule = end;
    return (int)(number % 1000);
}

static bool take_mark(const char **rule, char mark)
{
    bool found = **rule == mark;
    *rule += found;
    return found;
}

static int64_t take_clock_ms(const char **rule)
{
    int sign = take_mark(rule, '-') ? -1 : 1;
    int64_t clock_ms = take_number(rule) * HOUR_MS;
    for (int64_t unit_ms = MINUTE_MS; take_mark(rule, ':'); unit_ms /= 60)
        clock_ms += take_number(rule) * unit_ms;
    return sign * clock_ms;
}

static bool take_change(const char **rule, struct yearly_change *change)
{
    if (!take_mark(rule, ',') || !take_mark(rule, 'M'))
        return false;
    change->month = take_number(rule);
    change->week = take_mark(rule, '.') ? take_number(rule) : 0;
    change->weekday = take_mark(rule, '.') ? take_number(rule) : 0;
    change->at_ms = take_mark(rule, '/') ? take_clock_ms(rule) : 2 * HOUR_MS;
    return change->month >= 1 && change->month <= 12 && change->week >= 1;
}

static void read_rule(struct time_zone *zone, const char *rule)
{
    rule = skip_abbreviation(rule);
    zone->winter_offset_ms = -take_clock_ms(&rule);
    rule = skip_abbreviation(rule);
    zone->summer_offset_ms =
        *rule == ',' ? zone->winter_offset_ms + HOUR_MS : -take_clock_ms(&rule);
    zone->has_summer = take_change(&rule, &zone->to_summer) && take_change(&rule, &zone->to_winter);
}

/* The TZif format of RFC 8536: a header and a block with 32-bit times, then both again with 64-bit
 * times, then the rule. */

struct block {
    struct text times, type_numbers, types;
};

static struct block take_block(struct cursor *file, uint64_t time_size)
{
    if (!is_word(cursor_take(file, 20), "TZif"))
        cursor_fail(file);
    uint64_t flags = __builtin_bswap32(cursor_u32(file));
    flags += __builtin_bswap32(cursor_u32(file));
    uint64_t leaps = __builtin_bswap32(cursor_u32(file));
    uint64_t times = __builtin_bswap32(cursor_u32(file));
    uint64_t types = __builtin_bswap32(cursor_u32(file));
    uint64_t letters = __builtin_bswap32(cursor_u32(file));
    struct block block;
    block.times = cursor_take(file, times * time_size);
    block.type_numbers = cursor_take(file, times);
    block.types = cursor_take(file, types * 6);
    cursor_take(file, letters + flags);
    if (leaps || !types) /* the zones under right/ do not count Unix time */
        cursor_fail(file);
    return block;
}

static int64_t type_offset_ms(struct text types, size_t number)
{
    number = MIN(number, types.size / 6 - 1);
    return (int32_t)__builtin_bswap32(load_u32(types.data + 6 * number)) * SECOND_MS;
}

/* A NUL follows the bytes. */
static bool read_zone(struct time_zone *zone, struct text bytes)
{
    struct cursor file = cursor_over(bytes);
    take_block(&file, 4);
    struct block block = take_block(&file, 8);
    if (cursor_u8(&file) != '\n')
        return false;
    zone->first_offset_ms = type_offset_ms(block.types, 0);
    for (size_t i = 0; i < block.type_numbers.size; i++) {
        int64_t time_s = (int64_t)__builtin_bswap64(load_u64(block.times.data + 8 * i));
        time_s = MAX(MIN(time_s, TIME_MAX), -TIME_MAX);
        int64_t offset_ms = type_offset_ms(block.types, (uint8_t)block.type_numbers.data[i]);
        ARRAY_PUSH(&zone->transitions, (struct transition){time_s * SECOND_MS, offset_ms});
    }
    read_rule(zone, file.next);
    return true;
}

/* The name comes from users: it may not leave the folder, nor spell one zone in endless ways. */
static bool is_zone_name(const char *name)
{
    for (const char *next = name; *next; next++)
        if (!isalnum((unsigned char)*next) && !strchr("/_+-", *next))
            return false;
    return isupper((unsigned char)name[0]) && !strstr(name, "//");
}

static bool load_zone(struct time_zone *zone)
{
    if (time_offset_parse(text_of(zone->name), &zone->first_offset_ms))
        return true;
    const char *folder = getenv("TZDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder ? folder : "/usr/share/zoneinfo", zone->name);
    FILE *file = is_zone_name(zone->name) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    char *bytes = memory_zeroed(LARGEST_FILE_BYTES + 1, 1);
    bool found = read_zone(zone, (struct text){bytes, fread(bytes, 1, LARGEST_FILE_BYTES, file)});
    free(bytes);
    fclose(file);
    return found;
}

static const struct time_zone *find_or_load(struct time_zone *wanted)
{
    for (const struct time_zone *zone = loaded; zone; zone = zone->next)
        if (strcmp(zone->name, wanted->name) == 0)
            return zone;
    if (!load_zone(wanted))
        return NULL;
    wanted->next = loaded;
    return loaded = memory_copy(wanted, 1, sizeof *wanted);
}

enum err_code time_zone_find(struct text name, const struct time_zone **out, struct error *err)
{
    struct time_zone wanted = {0};
    *out = NULL;
    if (name.size && name.size < NAME_BYTES && !memchr(name.data, 0, name.size)) {
        for (size_t i = 0; i < name.size; i++)
            wanted.name[i] = (char)(name.data[i] == ' ' ? '+' : name.data[i]);
        pthread_mutex_lock(&loaded_lock);
        *out = find_or_load(&wanted);
        pthread_mutex_unlock(&loaded_lock);
    }
    if (!*out)
        return error_set(err, ERR_INVALID,
                         "unknown time zone \"%s\": give UTC, an offset such as +01:00, or a name "
                         "such as Europe/Berlin (names need the tzdata package)",
                         EXCERPT(name));
    return ERR_OK;
}

static int64_t change_local_ms(struct yearly_change change, int64_t year)
{
    int64_t first = calendar_day(year, change.month, 1);
    int64_t first_weekday = (first % 7 + 11) % 7; /* day 0 was a Thursday */
    int64_t day = (change.weekday - first_weekday + 7) % 7 + 7 * (change.week - 1);
    if (day >= calendar_month_days(year, change.month))
        day -= 7;
    return (first + day) * DAY_MS + change.at_ms;
}

static int64_t offset_by_rule(const struct time_zone *zone, int64_t time_ms)
{
    /* A day off at New Year does no harm: no clocks change then. */
    int64_t year = 1970 + time_ms / DAY_MS * 400 / 146097;
    int64_t start_ms = change_local_ms(zone->to_summer, year) - zone->winter_offset_ms;
    int64_t end_ms = change_local_ms(zone->to_winter, year) - zone->summer_offset_ms;
    bool summer = start_ms < end_ms ? time_ms >= start_ms && time_ms < end_ms
                                    : time_ms >= start_ms || time_ms < end_ms;
    return summer ? zone->summer_offset_ms : zone->winter_offset_ms;
}

static int64_t offset_at(const struct time_zone *zone, int64_t time_ms)
{
    size_t passed = 0;
    for (size_t end = zone->transitions.count; passed < end;) {
        size_t middle = (passed + end) / 2;
        if (zone->transitions.items[middle].time_ms <= time_ms)
            passed = middle + 1;
        else
            end = middle;
    }
    if (passed == zone->transitions.count && zone->has_summer)
        return offset_by_rule(zone, time_ms);
    return passed ? zone->transitions.items[passed - 1].offset_ms : zone->first_offset_ms;
}

enum err_code time_zone_resolve(const struct time_zone *zone, int64_t local_ms, int64_t *time_ms,
                                struct error *err)
{
    int64_t before_ms = offset_at(zone, local_ms - DAY_MS);
    int64_t after_ms = offset_at(zone, local_ms + DAY_MS);
    *time_ms = local_ms - before_ms;
    if (before_ms == after_ms)
        return ERR_OK;
    bool fits_before = offset_at(zone, local_ms - before_ms) == before_ms;
    bool fits_after = offset_at(zone, local_ms - after_ms) == after_ms;
    if (fits_before == fits_after)
        return error_set(err, ERR_INVALID,
                         "the clocks of %s %s; write it with its offset, or give --timezone as "
                         "an offset",
                         zone->name,
                         fits_before ? "went back and showed this time twice"
                                     : "went forward and skipped this time");
    if (fits_after)
        *time_ms = local_ms - after_ms;
    return ERR_OK;
}
