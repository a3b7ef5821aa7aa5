#include "ingest/decode/columns.h"

#include <ctype.h>
#include <strings.h>

#include "base/excerpt.h"

#define NO_RANK SIZE_MAX

/* Names that stand in for a vehicle's where a file has nothing better. */
#define GUESSES "traceid trackid tripid trajectoryid id name"
#define DEGREES "deg degrees dd wgs84"

/* As keys, the best first: the field's names, and what may follow one. */
static const struct {
    const char *names, *endings;
} vocabulary[FIELD_COUNT] = {
    [FIELD_VEHICLE] = {"vehicle vehicleid vehid vid vehicleref vehicleno vehiclenumber vehiclename "
                       "vehiclelabel busid bus taxiid taxi truckid truck carid car deviceid device "
                       "imei unitid unit assetid asset trackerid tracker licenseplate plate "
                       "registration " GUESSES,
                       ""},
    [FIELD_EVENT] = {"event eventtype", ""},
    [FIELD_EDGE] = {"edge edgeid", ""},
    [FIELD_TIME] = {"time fixtime timestamp datetime recordedattime recordedat ts epoch unixtime "
                    "unixtimestamp devicetime t",
                    "utc gmt local iso unix epoch s ms"},
    [FIELD_POS] = {"pos", ""},
    [FIELD_SPEED] = {"speed velocity spd", ""},
    [FIELD_LON] = {"lon longitude lng long x", DEGREES},
    [FIELD_LAT] = {"lat latitude y", DEGREES},
    [FIELD_HEADING] = {"heading bearing course azimuth", DEGREES},
    [FIELD_ACCURACY] = {"accuracy horizontalaccuracy hacc", "m metres meters"},
    [FIELD_ROUTE] = {"route", ""},
    [FIELD_TAGS] = {"tags", ""},
    [FIELD_DATE] = {"date", "utc gmt local"},
    [FIELD_POINT] = {"point wkt geometry geom thegeom location position", "wkt"},
};

/* A name's ASCII letters and digits, in lower case. */
struct key {
    char string[40];
};

static struct key key_of(struct text name)
{
    struct key key = {""};
    for (size_t i = 0, size = 0; i < name.size && size + 1 < sizeof key.string; i++)
        if (isalnum((unsigned char)name.data[i]))
            key.string[size++] = (char)tolower((unsigned char)name.data[i]);
    return key;
}

static bool is_among(const char *words, const char *word)
{
    for (struct text rest = text_of(words); rest.data && *word;)
        if (text_equal(text_split(&rest, ' '), text_of(word)))
            return true;
    return false;
}

double speed_unit_mps(struct text name)
{
    struct key key = key_of(name);
    return is_among("ms mps", key.string)                 ? 1
           : is_among("kmh kph kmph kmhr", key.string)    ? 1 / 3.6
           : is_among("mph mih", key.string)              ? 0.44704
           : is_among("knots knot kn kt kts", key.string) ? KNOT_MPS
                                                          : 0;
}

struct convention convention_of(const struct decode_options *options)
{
    return (struct convention){options->zone, options->date_format,
                               options->speed_unit_mps > 0 ? options->speed_unit_mps : 1,
                               text_of(options->vehicle)};
}

struct match {
    size_t rank;        /* the lower the better; NO_RANK if the key does not name the field */
    const char *ending; /* what follows the name in the key */
};

static struct match match_name(const char *key, enum field field)
{
    struct text rest = text_of(vocabulary[field].names);
    for (size_t rank = 0; rest.data; rank++) {
        struct text name = text_split(&rest, ' ');
        if (strncmp(key, name.data, name.size) != 0)
            continue;
        const char *ending = key + name.size;
        if (!*ending || (name.size > 1 && is_among(vocabulary[field].endings, ending)) ||
            (field == FIELD_SPEED && speed_unit_mps(text_of(ending)) > 0))
            return (struct match){2 * rank + (*ending != 0), ending};
    }
    return (struct match){NO_RANK, ""};
}

static struct match match_key(const struct key *key, enum field field)
{
    static const char *const prefixes[] = {"gps", "utc", "position", "vehicleposition"};
    const size_t after_all_plain_names = 1000;
    struct match match = match_name(key->string, field);
    for (size_t i = 0; i < COUNT_OF(prefixes) && match.rank == NO_RANK && field != FIELD_VEHICLE;
         i++) {
        if (strncmp(key->string, prefixes[i], strlen(prefixes[i])) != 0)
            continue;
        match = match_name(key->string + strlen(prefixes[i]), field);
        if (match.rank != NO_RANK)
            match.rank += after_all_plain_names;
    }
    return match;
}

/* The KEY of tag:KEY or tags.KEY; else empty. */
static struct text tag_key_of(struct text name)
{
    size_t prefix = name.size > 4 && !strncasecmp(name.data, "tag:", 4)    ? 4
                    : name.size > 5 && !strncasecmp(name.data, "tags.", 5) ? 5
                                                                           : name.size;
    return (struct text){prefix ? name.data + prefix : "", name.size - prefix};
}

/* One of the option's entries: FIELD=NAME, FIELD=NUMBER, FIELD= or, by its place, FIELD. */
struct entry {
    enum field field; /* FIELD_COUNT for a tag, or a column to skip */
    struct text meaning, tag_key;
    struct text name; /* empty if the column is given by number */
    size_t column;
};

struct entries {
    struct text rest;
    size_t place;
};

static struct entries entries_of(struct text option)
{
    return (struct entries){option.size ? option : (struct text){0}, 0};
}

static bool entries_next(struct entries *entries, struct entry *entry)
{
    if (!entries->rest.data)
        return false;
    struct text rest = text_split(&entries->rest, ',');
    *entry =
        (struct entry){.meaning = text_trim(text_split(&rest, '=')), .column = entries->place++};
    entry->tag_key = tag_key_of(entry->meaning);
    struct key key = key_of(entry->meaning);
    while (entry->field < FIELD_COUNT &&
           (entry->tag_key.size || match_name(key.string, entry->field).rank == NO_RANK))
        entry->field++;
    if (!rest.data)
        return true;
    struct decimal number;
    rest = text_trim(rest);
    bool numbered = is_integer(rest) && decimal_parse(rest, &number) && !number.negative &&
                    number.digits >= 1 && number.digits <= DECODE_MAX_COLUMNS;
    entry->column = numbered ? number.digits - 1 : COLUMN_NONE;
    entry->name = numbered ? TEXT("") : rest;
    return true;
}

enum err_code columns_option_check(struct text option, struct error *err)
{
    struct entry entry;
    bool given[FIELD_COUNT] = {false};
    for (struct entries entries = entries_of(option); entries_next(&entries, &entry);) {
        if (entry.field < FIELD_COUNT && given[entry.field])
            return error_set(err, ERR_INVALID, "%s is given twice", field_names[entry.field]);
        if (entry.field < FIELD_COUNT)
            given[entry.field] = true;
        else if (!entry.tag_key.size && (entry.name.size || key_of(entry.meaning).string[0]))
            return error_set(err, ERR_INVALID,
                             "\"%s\" is not a field: use vehicle, time, date, lon, lat, point, "
                             "speed, heading, accuracy, event, edge, pos, route, tags or tag:KEY, "
                             "as in vehicle=Bus,lat=3 or vehicle,-,time,lon,lat",
                             EXCERPT(entry.meaning));
    }
    return ERR_OK;
}

static size_t find_name(struct cells header, struct text name)
{
    for (size_t i = 0; i < header.count; i++)
        if (text_equal(header.items[i], name))
            return i;
    for (size_t i = 0; i < header.count; i++)
        if (header.items[i].size == name.size &&
            strncasecmp(header.items[i].data, name.data, name.size) == 0)
            return i;
    return COLUMN_NONE;
}

size_t layout_score(struct cells row, const struct decode_options *options)
{
    bool named[FIELD_COUNT] = {false};
    size_t score = 0;
    for (size_t i = 0; i < row.count; i++) {
        struct key key = key_of(row.items[i]);
        for (enum field field = 0; field < FIELD_COUNT && isalpha((unsigned char)*key.string);
             field++) {
            if (!named[field] && match_key(&key, field).rank != NO_RANK) {
                named[field] = true;
                score++;
            }
        }
    }
    struct entry entry;
    for (struct entries all = entries_of(text_of(options->columns)); entries_next(&all, &entry);)
        score += entry.name.size && find_name(row, entry.name) != COLUMN_NONE ? 2 : 0;
    return score;
}

static bool is_taken(const struct layout *layout, size_t column)
{
    for (enum field field = 0; field < FIELD_COUNT; field++)
        if (layout->columns[field] == column)
            return true;
    return false;
}

static enum err_code add_tag(struct layout *layout, struct text key, size_t column,
                             struct error *err)
{
    for (size_t i = 0; i < layout->tag_count; i++)
        if (text_equal(layout->tags[i].key, key))
            return error_set(err, ERR_INVALID, "two columns hold the tag \"%s\"", EXCERPT(key));
    if (layout->tag_count == DECODE_MAX_TAGS)
        return error_set(err, ERR_INVALID, "more than %d columns hold tags", DECODE_MAX_TAGS);
    layout->tags[layout->tag_count++] = (struct tag_column){key, column};
    return ERR_OK;
}

static enum err_code apply_option(struct cells header, struct text option, struct layout *layout,
                                  bool given[FIELD_COUNT], struct error *err)
{
    struct entry entry;
    for (struct entries entries = entries_of(option); entries_next(&entries, &entry);) {
        if (entry.name.size && (entry.column = find_name(header, entry.name)) == COLUMN_NONE)
            return error_set(err, ERR_INVALID,
                             "--columns names \"%s\", but no column has that name",
                             EXCERPT(entry.name));
        if (entry.field < FIELD_COUNT) {
            layout->columns[entry.field] = entry.column;
            given[entry.field] = true;
        } else if (entry.tag_key.size && entry.column != COLUMN_NONE &&
                   add_tag(layout, entry.tag_key, entry.column, err) != ERR_OK) {
            return ERR_INVALID;
        }
    }
    return ERR_OK;
}

static enum err_code choose_column(struct cells header, enum field field, struct layout *layout,
                                   struct error *err)
{
    size_t best_rank = NO_RANK, best = COLUMN_NONE, rival = COLUMN_NONE;
    for (size_t i = 0; i < header.count; i++) {
        struct key key = key_of(header.items[i]);
        size_t rank = is_taken(layout, i) ? NO_RANK : match_key(&key, field).rank;
        if (rank < best_rank) {
            best_rank = rank;
            best = i;
            rival = COLUMN_NONE;
        } else if (rank == best_rank && rank != NO_RANK) {
            rival = i;
        }
    }
    layout->columns[field] = best;
    if (rival == COLUMN_NONE)
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "columns %zu and %zu both look like the %s: choose with --columns %s=%zu",
                     best + 1, rival + 1, field_names[field], field_names[field], best + 1);
}

static struct key key_at(struct cells header, size_t column)
{
    return key_of(column < header.count ? header.items[column] : TEXT(""));
}

/* Drops the columns that mean something else in this kind of table: among GPS fixes, an `event` is
 * the ignition and a `route` is a bus line. */
static void drop_spare_columns(struct layout *layout, const bool given[FIELD_COUNT])
{
    size_t *columns = layout->columns;
    bool has_pair = columns[FIELD_LON] != COLUMN_NONE && columns[FIELD_LAT] != COLUMN_NONE;
    if (has_pair && given[FIELD_POINT])
        columns[FIELD_LON] = columns[FIELD_LAT] = COLUMN_NONE;
    else if (has_pair || (columns[FIELD_EDGE] != COLUMN_NONE && !given[FIELD_POINT]))
        columns[FIELD_POINT] = COLUMN_NONE;
    if (columns[FIELD_TIME] == COLUMN_NONE) {
        columns[FIELD_TIME] = columns[FIELD_DATE];
        columns[FIELD_DATE] = COLUMN_NONE;
    }
    bool has_events = columns[FIELD_EVENT] != COLUMN_NONE && columns[FIELD_EDGE] != COLUMN_NONE;
    if (has_events || !(has_pair || columns[FIELD_POINT] != COLUMN_NONE))
        return;
    static const enum field spare[] = {FIELD_EVENT, FIELD_EDGE, FIELD_POS, FIELD_ROUTE, FIELD_TAGS};
    for (size_t i = 0; i < COUNT_OF(spare); i++)
        if (!given[spare[i]])
            columns[spare[i]] = COLUMN_NONE;
}

/* Our own format has its speeds in m/s. Another system's export may have any unit. */
static bool is_our_format(struct cells header, const struct layout *layout)
{
    static const enum field telling[] = {FIELD_VEHICLE, FIELD_TIME, FIELD_LON, FIELD_LAT};
    if (layout->columns[FIELD_EDGE] != COLUMN_NONE)
        return true;
    for (size_t i = 0; i < COUNT_OF(telling); i++) {
        size_t column = layout->columns[telling[i]];
        if ((column != COLUMN_NONE || telling[i] != FIELD_VEHICLE) &&
            strcmp(key_at(header, column).string, field_names[telling[i]]) != 0)
            return false;
    }
    return true;
}

/* What a column's name says of its unit or zone comes before the options. */
static enum err_code settle_convention(struct cells header, const struct decode_options *options,
                                       struct layout *layout, struct error *err)
{
    struct convention *convention = &layout->convention;
    struct key speed = key_at(header, layout->columns[FIELD_SPEED]);
    double named_mps = speed_unit_mps(text_of(match_key(&speed, FIELD_SPEED).ending));
    if (named_mps > 0)
        convention->speed_unit_mps = named_mps;
    else if (!is_our_format(header, layout))
        convention->speed_unit_mps = options->speed_unit_mps;
    struct key time = key_at(header, layout->columns[FIELD_TIME]);
    if (strstr(time.string, "utc") || is_among("gmt", match_key(&time, FIELD_TIME).ending))
        return time_zone_find(TEXT("UTC"), &convention->zone, err);
    return ERR_OK;
}

enum err_code layout_find(struct cells header, const struct decode_options *options,
                          struct layout *layout, struct error *err)
{
    *layout = (struct layout){.convention = convention_of(options)};
    bool given[FIELD_COUNT] = {false};
    for (enum field field = 0; field < FIELD_COUNT; field++)
        layout->columns[field] = COLUMN_NONE;
    if (apply_option(header, text_of(options->columns), layout, given, err) != ERR_OK)
        return ERR_INVALID;
    for (enum field field = 0; field < FIELD_COUNT; field++)
        if (!given[field] && choose_column(header, field, layout, err) != ERR_OK)
            return ERR_INVALID;
    for (size_t i = 0; i < header.count; i++) {
        struct text key = tag_key_of(header.items[i]);
        if (key.size && add_tag(layout, key, i, err) != ERR_OK)
            return ERR_INVALID;
    }
    drop_spare_columns(layout, given);
    if (!given[FIELD_VEHICLE] &&
        is_among(GUESSES, key_at(header, layout->columns[FIELD_VEHICLE]).string)) {
        if (options->vehicle[0])
            layout->columns[FIELD_VEHICLE] = COLUMN_NONE;
        else
            layout->vehicle_is_guess = true;
    }
    return settle_convention(header, options, layout, err);
}
