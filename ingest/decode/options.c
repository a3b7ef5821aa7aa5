#include "base/excerpt.h"
#include "ingest/decode/columns.h"
#include "ingest/decode/stream.h"

const struct decode_option decode_option_list[DECODE_OPTION_COUNT] = {
    {"timezone", "ZONE", "The zone of times that have none: UTC, +01:00 or Europe/Berlin."},
    {"date-format", "FORMAT", "The order in dates: dmy, mdy or ymd. For numbers: serial or unix."},
    {"columns", "LIST", "Which column holds what: vehicle=Bus,lat=3 or vehicle,-,time,lon,lat."},
    {"vehicle", "ID", "The vehicle, for a file that names none."},
    {"speed-unit", "UNIT", "The unit of speeds that name none: m/s, km/h, mph or knots."},
    {"encoding", "NAME", "The code page of text that is not Unicode, such as windows-1251."},
};

static enum err_code copy_value(char *out, size_t capacity, struct text value, struct error *err)
{
    if (!value.size || value.size >= capacity || memchr(value.data, 0, value.size) ||
        !text_is_utf8(value))
        return error_set(err, ERR_INVALID, "give 1 to %zu bytes of UTF-8", capacity - 1);
    memcpy(out, value.data, value.size);
    out[value.size] = '\0';
    return ERR_OK;
}

static enum err_code set_timezone(struct decode_options *options, struct text value,
                                  struct error *err)
{
    return time_zone_find(value, &options->zone, err);
}

/* A pattern such as DD.MM.YYYY or %m/%d/%Y %H:%M counts by the order of its letters. */
static enum err_code set_date_format(struct decode_options *options, struct text value,
                                     struct error *err)
{
    static const char *const names[] = {[DATE_FORMAT_DMY] = "dmy",
                                        [DATE_FORMAT_MDY] = "mdy",
                                        [DATE_FORMAT_YMD] = "ymd",
                                        [DATE_FORMAT_SERIAL] = "serial",
                                        [DATE_FORMAT_UNIX] = "unix"};
    char order[4] = "";
    for (size_t i = 0; i < value.size; i++) {
        char letter = (char)(value.data[i] | 0x20);
        if (strchr("dmy", letter) && !strchr(order, letter))
            order[strlen(order)] = letter;
    }
    for (enum date_format format = DATE_FORMAT_DMY; format <= DATE_FORMAT_UNIX; format++) {
        if (text_equal(value, text_of(names[format])) || strcmp(order, names[format]) == 0) {
            options->date_format = format;
            return ERR_OK;
        }
    }
    return error_set(err, ERR_INVALID,
                     "\"%s\" is not a date format: give dmy, mdy, ymd, serial or unix",
                     EXCERPT(value));
}

static enum err_code set_columns(struct decode_options *options, struct text value,
                                 struct error *err)
{
    enum err_code code = columns_option_check(value, err);
    return code ? code : copy_value(options->columns, sizeof options->columns, value, err);
}

static enum err_code set_vehicle(struct decode_options *options, struct text value,
                                 struct error *err)
{
    return copy_value(options->vehicle, sizeof options->vehicle, value, err);
}

static enum err_code set_speed_unit(struct decode_options *options, struct text value,
                                    struct error *err)
{
    options->speed_unit_mps = speed_unit_mps(value);
    if (options->speed_unit_mps > 0)
        return ERR_OK;
    return error_set(err, ERR_INVALID, "\"%s\" is not a speed unit: give m/s, km/h, mph or knots",
                     EXCERPT(value));
}

static enum err_code set_encoding(struct decode_options *options, struct text value,
                                  struct error *err)
{
    enum err_code code = copy_value(options->encoding, sizeof options->encoding, value, err);
    return code ? code : stream_check_encoding(options->encoding, err);
}

static bool is_named(struct text name, const char *wanted)
{
    for (size_t i = 0; i < name.size; i++, wanted++)
        if (!*wanted || (name.data[i] == '_' ? '-' : name.data[i]) != *wanted)
            return false;
    return !*wanted;
}

enum err_code decode_option_set(struct decode_options *options, struct text name, struct text value,
                                struct error *err)
{
    static enum err_code (*const setters[DECODE_OPTION_COUNT])(struct decode_options *, struct text,
                                                               struct error *) = {
        set_timezone, set_date_format, set_columns, set_vehicle, set_speed_unit, set_encoding};
    for (size_t i = 0; i < DECODE_OPTION_COUNT; i++)
        if (is_named(name, decode_option_list[i].name))
            return setters[i](options, value, err);
    return error_set(err, ERR_NOT_FOUND, "unknown option \"%s\"", EXCERPT(name));
}
