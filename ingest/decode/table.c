#include "ingest/decode/table.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "base/excerpt.h"
#include "ingest/decode/decoder.h"

struct text table_time(struct table *table)
{
    const size_t *columns = table->layout.columns;
    struct text time = table_number(table, columns[FIELD_TIME]);
    struct text date = csv_row_cell(&table->row, columns[FIELD_DATE]);
    if (!date.size || !memchr(time.data, ':', MIN(time.size, 3)))
        return time;
    char *joined = arena_new(&table->row.copies, date.size + 1 + time.size);
    memcpy(joined, date.data, date.size);
    joined[date.size] = ' ';
    memcpy(joined + date.size + 1, time.data, time.size);
    return (struct text){joined, date.size + 1 + time.size};
}

/* These letters have the same byte in the Western, Central European and Turkish code pages, and it
 * is their code point too. Next to an ASCII letter they are not Cyrillic or Greek either. */
static bool is_evident_letter(struct text text, size_t i)
{
    static const char letters[] = "\xc1\xc2\xc4\xc7\xc9\xcb\xcd\xce\xd3\xd4\xd6\xda\xdc\xdf"
                                  "\xe1\xe2\xe4\xe7\xe9\xeb\xed\xee\xf3\xf4\xf6\xfa\xfc";
    return strchr(letters, text.data[i]) &&
           ((i > 0 && isalpha((unsigned char)text.data[i - 1])) ||
            (i + 1 < text.size && isalpha((unsigned char)text.data[i + 1])));
}

struct text table_text(struct table *table, size_t column)
{
    struct text cell = csv_row_cell(&table->row, column);
    if (text_is_utf8(cell))
        return cell;
    char *copy = arena_new(&table->row.copies, 2 * cell.size);
    size_t size = 0;
    for (size_t i = 0; i < cell.size; i++) {
        unsigned char byte = (unsigned char)cell.data[i];
        if (byte >= 0x80 && !is_evident_letter(cell, i))
            return cell;
        if (byte >= 0x80)
            copy[size++] = (char)(0xc0 | byte >> 6);
        copy[size++] = (char)(byte >= 0x80 ? byte & 0xbf : byte);
    }
    return (struct text){copy, size};
}

struct text table_number(struct table *table, size_t column)
{
    const struct text minus = TEXT("\u2212");
    struct text cell = csv_row_cell(&table->row, column);
    bool has_minus = cell.size > minus.size && memcmp(cell.data, minus.data, minus.size) == 0;
    const char *comma = memchr(cell.data, ',', cell.size);
    if (!comma && !has_minus)
        return cell;
    char *copy = memcpy(arena_new(&table->row.copies, cell.size), cell.data, cell.size);
    if (comma)
        copy[comma - cell.data] = '.';
    size_t start = has_minus ? minus.size - 1 : 0;
    if (has_minus)
        copy[start] = '-';
    struct text plain = {copy + start, cell.size - start};
    struct decimal number;
    return decimal_parse(plain, &number) ? plain : cell;
}

static bool is_word(struct text cell, const char *word)
{
    return cell.size == strlen(word) && strncasecmp(cell.data, word, cell.size) == 0;
}

/* As databases, R and people write a value that is not there. */
static bool means_nothing(struct text cell)
{
    return !cell.size || (!is_digit(cell.data[cell.size - 1]) &&
                          (is_word(cell, "null") || is_word(cell, "na") || is_word(cell, "n/a") ||
                           is_word(cell, "none") || is_word(cell, "\\N") || is_word(cell, "-")));
}

static struct text take_token(struct text *rest, const char *separators)
{
    size_t start = 0;
    while (start < rest->size && strchr(separators, rest->data[start]))
        start++;
    size_t end = start;
    while (end < rest->size && !strchr(separators, rest->data[end]))
        end++;
    struct text token = {rest->data + start, end - start};
    *rest = (struct text){rest->data + end, rest->size - end};
    return token;
}

/* POINT(lon lat), perhaps with a height and with SRID=4326; before it. */
static bool read_point(struct text cell, struct record *record, struct fault *fault)
{
    struct text rest = cell, word = take_token(&rest, " ;(");
    if (is_word(word, "SRID=4326"))
        word = take_token(&rest, " ;(");
    text_split(&rest, '(');
    if (!(is_word(word, "POINT") || is_word(word, "POINTZ")) || !rest.size ||
        rest.data[rest.size - 1] != ')')
        return fault_set(fault, REFUSAL_FIELD,
                         "\"%s\" is not a point in WGS84: write POINT(lon lat)", EXCERPT(cell));
    record_set(record, FIELD_LON, take_token(&rest, " )"));
    record_set(record, FIELD_LAT, take_token(&rest, " )"));
    return true;
}

/* Ids with spaces between them, or a list as JSON or Python writes it. */
static void read_route(struct text cell, struct record *record)
{
    record->kinds[FIELD_ROUTE] = VALUE_MEMBERS;
    for (struct text id; (id = take_token(&cell, " ,;|[]\"'")).size;)
        ARRAY_PUSH(&record->route, id);
}

static void read_tag_columns(struct table *table, struct record *record)
{
    for (size_t i = 0; i < table->layout.tag_count; i++) {
        struct tag_column column = table->layout.tags[i];
        struct text value = table_text(table, column.column);
        if (!value.size || record->kinds[FIELD_TAGS] == VALUE_OTHER)
            continue;
        size_t at = 0;
        while (at < record->tags.count && !text_equal(record->tags.items[at].key, column.key))
            at++;
        if (at == record->tags.count)
            ARRAY_PUSH(&record->tags, (struct tag){0});
        record->tags.items[at] = (struct tag){column.key, value};
        record->kinds[FIELD_TAGS] = VALUE_MEMBERS;
    }
}

/* A spreadsheet shows a long number as 1.77244E+09, and saves what it shows. */
static bool check_digits_kept(const struct record *record, enum field field, struct fault *fault)
{
    struct text cell = record->values[field].text;
    struct decimal number;
    if (record->kinds[field] && cell.size > 4 && memcmp(cell.data + cell.size - 4, "E+", 2) == 0 &&
        decimal_parse(cell, &number) && number.exponent >= 3)
        return fault_set(fault, REFUSAL_FIELD,
                         "%s %s has lost digits in a spreadsheet: export that column as text",
                         field_names[field], EXCERPT(cell));
    return true;
}

static bool check_shape(const struct table *table, struct fault *fault)
{
    const struct csv_row *row = &table->row;
    if (row->bad_quote)
        return fault_set(fault, REFUSAL_SYNTAX,
                         "a quote is not closed at the end of its cell; within one, write \"\"");
    if (row->width < table->min_width || row->cells.count > table->max_cells)
        return fault_set(
            fault, REFUSAL_SYNTAX, "the row has %zu cells, not %zu%s", row->width, table->min_width,
            row->width < table->min_width ? "" : ": quote those that hold a separator");
    return true;
}

static bool read_row(struct table *table, struct decoder *decoder)
{
    const size_t *columns = table->layout.columns;
    struct record *record = &decoder->record;
    if (!check_shape(table, &decoder->fault))
        return false;
    record_clear(record);
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        struct text cell = csv_row_cell(&table->row, columns[field]);
        if (!cell.size || field == FIELD_DATE)
            continue;
        if (field == FIELD_VEHICLE || field == FIELD_EVENT || field == FIELD_EDGE)
            record_set(record, field, table_text(table, columns[field]));
        else if (field == FIELD_TIME)
            record_set(record, field, table_time(table));
        else if (means_nothing(cell))
            continue;
        else if (field == FIELD_ROUTE)
            read_route(cell, record);
        else if (field == FIELD_TAGS)
            json_tree_read_tags(&decoder->tree, cell, record);
        else if (field != FIELD_POINT)
            record_set(record, field, table_number(table, columns[field]));
        else if (!read_point(cell, record, &decoder->fault))
            return false;
    }
    read_tag_columns(table, record);
    return check_digits_kept(record, FIELD_VEHICLE, &decoder->fault) &&
           check_digits_kept(record, FIELD_TIME, &decoder->fault);
}

/* Empty rows hold no update, and neither does the header where files were joined. */
static bool is_filler(const struct table *table)
{
    const struct csv_row *row = &table->row;
    if (!row->cells.count)
        return !row->bad_quote;
    if (row->cells.count != table->header.count)
        return false;
    for (size_t i = 1; i < row->cells.count; i++) /* the first may have a byte-order mark */
        if (!text_equal(row->cells.items[i], table->header.items[i]))
            return false;
    return row->cells.count > 1;
}

static void describe(const struct table *table, struct output *output)
{
    static const char *const orders[] = {[DATE_FORMAT_DMY] = "day, month, year",
                                         [DATE_FORMAT_MDY] = "month, day, year",
                                         [DATE_FORMAT_YMD] = "year, month, day",
                                         [DATE_FORMAT_SERIAL] = "a spreadsheet's serial numbers",
                                         [DATE_FORMAT_UNIX] = "Unix times"};
    const struct layout *layout = &table->layout;
    if (table->separator == '\t')
        output_describe(output, "format: TSV");
    else
        output_describe(output, "format: CSV with '%c'", table->separator);
    if (table->header_line)
        output_describe(output, ", header in line %" PRId64, table->header_line);
    output_describe(output, "\ncolumns:");
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        size_t column = layout->columns[field];
        if (column < table->header.count)
            output_describe(output, " %s=\"%s\"", field_names[field],
                            EXCERPT(table->header.items[column]));
        else if (column != COLUMN_NONE)
            output_describe(output, " %s=%zu", field_names[field], column + 1);
    }
    output_describe(output, "\n");
    if (layout->convention.date_format)
        output_describe(output, "dates: %s\n", orders[layout->convention.date_format]);
}

static enum err_code read_rows(struct table *table, struct stream *stream, struct output *output,
                               struct error *err)
{
    struct decoder *decoder = output->decoder;
    const struct csv_row *row = &table->row;
    char line_end = stream_line_end(stream);
    enum err_code code = ERR_OK;
    decoder->record.convention = table->layout.convention;
    while (!code && !(code = stream_refill(stream, err)) && stream->unread.size) {
        struct text ahead = {stream->unread.data,
                             MIN(stream->unread.size, DECODE_MAX_LINE_BYTES + 2)};
        size_t size = csv_row_split(&table->row, ahead, table->separator);
        if (row->text.size > DECODE_MAX_LINE_BYTES) {
            code = output_add(output, decoder_too_long(decoder), table->line, row->text, err);
            stream_take(stream, row->text.size);
            code = code ? code : stream_skip_line(stream, line_end, err);
        } else {
            stream_take(stream, size);
            if (!is_filler(table))
                code = output_add(output, read_row(table, decoder), table->line, row->text, err);
        }
        table->line += row->lines;
    }
    return code;
}

enum err_code read_table(struct stream *stream, struct output *output, struct error *err)
{
    struct table table;
    enum err_code code = table_open(&table, stream, &output->decoder->options, err);
    if (code == ERR_OK) {
        describe(&table, output);
        code = read_rows(&table, stream, output, err);
    }
    table_free(&table);
    return code;
}
