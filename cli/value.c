#include "cli/value.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/time_parse.h"

struct unit {
    const char *name;
    int64_t size;
};

/* Largest first. The last has size 1. */
static const struct unit no_units[] = {{"", 1}};
static const struct unit time_units[] = {
    {"d", DAY_MS}, {"h", HOUR_MS}, {"m", MINUTE_MS}, {"s", SECOND_MS}, {"ms", 1}};
static const struct unit size_units[] = {{"G", 1 << 30}, {"M", 1 << 20}, {"K", 1 << 10}, {"", 1}};

static bool find_word(const char *words, const char *wanted, int64_t *place)
{
    struct text rest = text_of(words);
    for (*place = 0; rest.data; ++*place) {
        struct text word = text_split(&rest, '|');
        if (word.size == strlen(wanted) && strncasecmp(word.data, wanted, word.size) == 0)
            return true;
    }
    return false;
}

static bool parse_flag(const char *text, int64_t *number)
{
    bool found = find_word("false|true|no|yes|off|on|0|1", text, number);
    *number %= 2;
    return found;
}

static bool parse_integer(const char *text, int64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoll(text, &end, 10);
    return *end == '\0' && errno == 0;
}

static bool parse_size(const char *text, int64_t *bytes)
{
    size_t digits = strspn(text, "0123456789.");
    double count;
    if (!text_to_number((struct text){text, digits}, &count))
        return false;

    const char *suffix = text + digits + (text[digits] == ' ');
    const struct unit *unit = size_units;
    while (unit->size > 1 && unit->name[0] != toupper((unsigned char)suffix[0]))
        unit++;
    int64_t place;
    count *= (double)unit->size;
    if (!find_word("|B|iB", suffix + strlen(unit->name), &place) || count > 1e18)
        return false;
    *bytes = (int64_t)count;
    return true;
}

static enum err_code check_range(const struct option_spec *spec, const char *text, int64_t number,
                                 const struct unit *unit, struct error *err)
{
    bool low = number < spec->min;
    if (!low && (spec->max == 0 || number <= spec->max))
        return ERR_OK;
    int64_t limit = low ? spec->min : spec->max;
    while (limit % unit->size)
        unit++;
    return error_set(err, ERR_INVALID, "%.60s is too %s; the %s is %" PRId64 "%s", text,
                     low ? "small" : "large", low ? "least" : "most", limit / unit->size,
                     unit->name);
}

static enum err_code refuse(const char *text, const char *expected, struct error *err)
{
    return error_set(err, ERR_INVALID, "expected %s, not \"%.60s\"", expected, text);
}

enum err_code value_parse(const struct option_spec *spec, const char *text, int64_t *number,
                          struct error *err)
{
    *number = 0;
    if (!text[0])
        return error_set(err, ERR_INVALID, "the value is empty");
    switch (spec->kind) {
    case OPTION_FLAG:
        return parse_flag(text, number) ? ERR_OK : refuse(text, "true or false", err);
    case OPTION_CHOICE:
        return find_word(spec->value, text, number) ? ERR_OK : refuse(text, spec->value, err);
    case OPTION_INTEGER:
        if (!parse_integer(text, number))
            return refuse(text, "a whole number", err);
        return check_range(spec, text, *number, no_units, err);
    case OPTION_DURATION:
        if (duration_parse(text_of(text), number, err))
            return err->code;
        return check_range(spec, text, *number, time_units, err);
    case OPTION_SIZE:
        if (!parse_size(text, number))
            return refuse(text, "a size such as 512K, 64M or 1G", err);
        return check_range(spec, text, *number, size_units, err);
    default:
        return ERR_OK;
    }
}
