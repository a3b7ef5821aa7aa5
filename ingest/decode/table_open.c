#include <strings.h>

#include "base/excerpt.h"
#include "ingest/decode/table.h"

#define TITLE_ROWS 50 /* the header is among so many */
#define TITLE_BYTES 65536
#define SURVEYED_ROWS 1000 /* and more, as long as they may settle something */
#define HEADER_SCORE 2
#define SMALL_TIME_MS (INT64_C(100000000) * SECOND_MS) /* in 1973 */

static const char separators[] = ",;\t|";

static bool has_digit(struct text text)
{
    for (size_t i = 0; i < text.size; i++)
        if (is_digit(text.data[i]))
            return true;
    return false;
}

/* Splits the next row off a look-ahead. */
static bool peek_row(struct table *table, struct text *rest, char separator)
{
    if (!rest->size)
        return false;
    size_t size = csv_row_split(&table->row, *rest, separator);
    *rest = (struct text){rest->data + size, rest->size - size};
    return true;
}

static void skip_row(struct table *table, struct stream *stream)
{
    peek_row(table, &stream->unread, table->separator);
    table->line += table->row.lines;
}

static size_t count_numbers(struct table *table)
{
    size_t count = 0;
    struct decimal number;
    for (size_t column = 0; column < table->row.cells.count; column++)
        count += decimal_parse(table_number(table, column), &number);
    return count;
}

/* Sets the separator, and returns where the header starts; NULL if there is none. Without one, the
 * separator is the one that cuts out the most numbers. */
static const char *find_header(struct table *table, struct text text,
                               const struct decode_options *options)
{
    const char *header = NULL;
    size_t best_score = HEADER_SCORE - 1, most_numbers = 0;
    text.size = MIN(text.size, TITLE_BYTES);
    table->separator = separators[0];
    for (const char *separator = separators; *separator; separator++) {
        struct text rest = text;
        size_t numbers = 0;
        for (int i = 0; i < TITLE_ROWS && peek_row(table, &rest, *separator); i++) {
            size_t score = layout_score(csv_row_cells(&table->row), options);
            size_t row_numbers = count_numbers(table);
            if (score > best_score && score > row_numbers) { /* data may say "bus" too */
                best_score = score;
                header = table->row.text.data;
                table->separator = *separator;
            }
            numbers += 2 * row_numbers + (table->row.cells.count > 1);
        }
        /* Commas cut decimal commas into numbers too, so another separator needs only a few. */
        if (!header && numbers &&
            (table->separator == ',' ? 4 * numbers : numbers) > most_numbers) {
            most_numbers = numbers;
            table->separator = *separator;
        }
    }
    return header;
}

static void take_header(struct table *table, struct stream *stream, const char *start)
{
    do {
        table->header_line = table->line;
        skip_row(table, stream);
    } while (table->row.text.data < start);
    for (size_t i = 0; i < table->row.cells.count; i++)
        ARRAY_PUSH(&table->header, arena_copy(&table->names, table_text(table, i)));
    table->min_width = table->max_cells = table->header.count;
    if (table->row.width > table->header.count + 1) /* columns with no name */
        table->max_cells = table->row.width;
}

static bool is_unit(struct text cell)
{
    static const char *const starts[] = {"deg", "\u00b0", "wgs", "decimal"};
    if (cell.size && (cell.data[0] == '(' || cell.data[0] == '['))
        cell = (struct text){cell.data + 1, cell.size - 1};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (cell.size >= strlen(starts[i]) && !strncasecmp(cell.data, starts[i], strlen(starts[i])))
            return true;
    return speed_unit_mps(cell) > 0 || text_equal(cell, TEXT("-"));
}

/* A row of units may stand below the header. It has no time, which tells it from a bad row. */
static void take_units(struct table *table, struct stream *stream)
{
    struct text rest = stream->unread;
    struct layout *layout = &table->layout;
    if (!peek_row(table, &rest, table->separator) ||
        has_digit(csv_row_cell(&table->row, layout->columns[FIELD_TIME])) ||
        !(is_unit(csv_row_cell(&table->row, layout->columns[FIELD_LON])) ||
          is_unit(csv_row_cell(&table->row, layout->columns[FIELD_SPEED]))))
        return;
    double unit_mps = speed_unit_mps(csv_row_cell(&table->row, layout->columns[FIELD_SPEED]));
    if (unit_mps > 0)
        layout->convention.speed_unit_mps = unit_mps;
    skip_row(table, stream);
}

/* With no header, the data starts at the first row that has a time. */
static void skip_titles(struct table *table, struct stream *stream)
{
    struct text rest = stream->unread;
    int64_t line = table->line;
    for (int i = 0; i < TITLE_ROWS && peek_row(table, &rest, table->separator); i++) {
        if (table->row.cells.count > 1 &&
            has_digit(csv_row_cell(&table->row, table->layout.columns[FIELD_TIME]))) {
            stream_take(stream, (size_t)(table->row.text.data - stream->unread.data));
            table->line = line;
            break;
        }
        line += table->row.lines;
    }
    table->min_width = table->max_cells = table->row.width;
}

/* What the first rows show. */
struct survey {
    const struct time_zone *utc;
    size_t rows, zoneless, small_times;
    size_t fits[DATE_FORMAT_YMD + 1]; /* of the dates that need an order, those that allow each */
    struct excerpt zoneless_time, small_time, unordered_date, foreign_text;
    struct names vehicles;
    bool vehicle_repeats;
};

static bool reads_as(struct text time, const struct time_zone *zone, enum date_format format,
                     int64_t *time_ms)
{
    struct error ignored;
    return time_parse_dated(time, zone, format, time_ms, &ignored) == ERR_OK;
}

static void survey_time(struct survey *survey, struct text time, struct convention convention)
{
    int64_t time_ms;
    enum date_format format = convention.date_format;
    bool readable = reads_as(time, survey->utc, format, &time_ms);
    if (readable && !format && time_ms < SMALL_TIME_MS && !memchr(time.data, ':', time.size) &&
        !survey->small_times++)
        survey->small_time = excerpt_of(time);
    if (!readable && !format) {
        for (enum date_format order = DATE_FORMAT_DMY; order <= DATE_FORMAT_YMD; order++) {
            if (reads_as(time, survey->utc, order, &time_ms)) {
                survey->fits[order]++;
                format = order;
                readable = true;
            }
        }
        if (readable && !survey->unordered_date.string[0])
            survey->unordered_date = excerpt_of(time);
    }
    if (readable && !convention.zone && !reads_as(time, NULL, format, &time_ms) &&
        !survey->zoneless++)
        survey->zoneless_time = excerpt_of(time);
}

/* The one order that more dates allow than any other; else none. */
static enum date_format evident_order(const struct survey *survey)
{
    const size_t *fits = survey->fits;
    for (size_t i = 0; i < 3; i++) {
        size_t order = DATE_FORMAT_DMY + i;
        if (fits[order] > fits[DATE_FORMAT_DMY + (i + 1) % 3] &&
            fits[order] > fits[DATE_FORMAT_DMY + (i + 2) % 3])
            return (enum date_format)order;
    }
    return DATE_FORMAT_NONE;
}

static bool lacks_order(const struct survey *survey)
{
    return survey->unordered_date.string[0] && !evident_order(survey);
}

static void survey_rows(struct survey *survey, struct table *table, const struct stream *stream)
{
    const struct layout *layout = &table->layout;
    struct text rest = {stream->unread.data, MIN(stream->unread.size, STREAM_WINDOW_BYTES)};
    while (peek_row(table, &rest, table->separator)) {
        if (!table->row.cells.count)
            continue;
        survey_time(survey, table_time(table), layout->convention);
        struct text vehicle = table_text(table, layout->columns[FIELD_VEHICLE]);
        if (!text_is_utf8(vehicle))
            survey->foreign_text = excerpt_of(vehicle);
        bool doubts_vehicle = layout->vehicle_is_guess && !survey->vehicle_repeats;
        if (doubts_vehicle && vehicle.size) {
            size_t known = survey->vehicles.count;
            survey->vehicle_repeats = names_add(&survey->vehicles, vehicle) < known;
        }
        if (++survey->rows >= SURVEYED_ROWS && !doubts_vehicle && !lacks_order(survey))
            break;
    }
}

static struct excerpt name_of(const struct table *table, enum field field)
{
    size_t column = table->layout.columns[field];
    return excerpt_of(column < table->header.count ? table->header.items[column] : TEXT("speed"));
}

/* Each need starts with "; ". */
static void list_missing_columns(const struct table *table, struct buffer *needs)
{
    const size_t *columns = table->layout.columns;
    if (columns[FIELD_TIME] == COLUMN_NONE)
        buffer_printf(needs, "; no column holds the time: give --columns time=NAME");
    if (columns[FIELD_POINT] == COLUMN_NONE &&
        (columns[FIELD_LON] == COLUMN_NONE || columns[FIELD_LAT] == COLUMN_NONE) &&
        (columns[FIELD_EVENT] == COLUMN_NONE || columns[FIELD_EDGE] == COLUMN_NONE))
        buffer_printf(needs, "; no columns hold lon and lat, or event and edge: give --columns "
                             "lon=NAME,lat=NAME");
    if (columns[FIELD_VEHICLE] == COLUMN_NONE && !table->layout.convention.vehicle.size)
        buffer_printf(needs, "; no column holds the vehicle: give --vehicle ID, or --columns "
                             "vehicle=NAME");
    for (enum field field = 0; field < FIELD_COUNT; field++)
        if (columns[field] != COLUMN_NONE && columns[field] >= table->max_cells)
            buffer_printf(needs, "; --columns puts the %s in column %zu, but there are only %zu",
                          field_names[field], columns[field] + 1, table->max_cells);
}

static void list_doubts(const struct table *table, const struct survey *survey,
                        struct buffer *needs)
{
    const struct layout *layout = &table->layout;
    if (layout->vehicle_is_guess && !survey->vehicle_repeats && survey->rows)
        buffer_printf(needs,
                      "; \"%s\" never repeats, so it may number the rows: give --columns "
                      "vehicle=NAME, or --vehicle ID",
                      name_of(table, FIELD_VEHICLE).string);
    if (lacks_order(survey))
        buffer_printf(needs,
                      "; the day or the month may be first in \"%s\": give --date-format dmy, mdy "
                      "or ymd",
                      survey->unordered_date.string);
    if (2 * survey->small_times > survey->rows)
        buffer_printf(needs,
                      "; the time %s would be in the early 1970s: give --date-format serial for a "
                      "spreadsheet's dates, or unix if that is right",
                      survey->small_time.string);
    if (2 * survey->zoneless > survey->rows)
        buffer_printf(needs,
                      "; \"%s\" has no time zone: give --timezone, such as UTC or "
                      "Europe/Berlin",
                      survey->zoneless_time.string);
    if (layout->columns[FIELD_SPEED] != COLUMN_NONE && layout->convention.speed_unit_mps == 0)
        buffer_printf(needs, "; \"%s\" has no unit: give --speed-unit m/s, km/h, mph or knots",
                      name_of(table, FIELD_SPEED).string);
    if (survey->foreign_text.string[0])
        buffer_printf(needs, "; \"%s\" is not UTF-8: give --encoding, such as windows-1252",
                      survey->foreign_text.string);
}

static enum err_code settle(struct table *table, const struct stream *stream, struct error *err)
{
    struct survey survey = {0};
    enum err_code code = time_zone_find(TEXT("UTC"), &survey.utc, err);
    if (code != ERR_OK)
        return code;
    survey_rows(&survey, table, stream);
    if (evident_order(&survey))
        table->layout.convention.date_format = evident_order(&survey);
    struct buffer needs = {0};
    list_missing_columns(table, &needs);
    list_doubts(table, &survey, &needs);
    if (needs.size)
        code = error_set(err, ERR_INVALID, "%.*s", (int)needs.size - 2, needs.data + 2);
    buffer_free(&needs);
    names_free(&survey.vehicles);
    return code;
}

static enum err_code refuse_headless(struct table *table, struct text text, struct error *err)
{
    struct text rest = text;
    for (int i = 0; i < TITLE_ROWS && peek_row(table, &rest, table->separator); i++)
        if (table->row.width > 1)
            break;
    if (table->row.width < 2)
        return error_set(err, ERR_INVALID, "this is not JSON, CSV or GPX: it starts with \"%s\"",
                         EXCERPT(text_trim(text)));
    return error_set(err, ERR_INVALID,
                     "no header with known column names (the first row is \"%s\"): give --columns "
                     "with names or numbers, such as vehicle=1,time=2,lon=3,lat=4",
                     EXCERPT(table->row.text));
}

enum err_code table_open(struct table *table, struct stream *stream,
                         const struct decode_options *options, struct error *err)
{
    *table = (struct table){.line = 1};
    const char *header = find_header(table, stream->unread, options);
    if (!header && !options->columns[0])
        return refuse_headless(table, stream->unread, err);
    if (header)
        take_header(table, stream, header);
    struct cells names = {table->header.items, table->header.count};
    if (layout_find(names, options, &table->layout, err) != ERR_OK)
        return ERR_INVALID;
    if (header)
        take_units(table, stream);
    else
        skip_titles(table, stream);
    return settle(table, stream, err);
}

void table_free(struct table *table)
{
    ARRAY_FREE(&table->header);
    csv_row_free(&table->row);
    arena_free(&table->names);
}
