#include "ingest/decode/rows.h"

static bool is_line_end(char character)
{
    return character == '\n' || character == '\r';
}

static const char *skip_blanks(const char *next, const char *end, char separator)
{
    while (next < end && (*next == ' ' || *next == '\t') && *next != separator)
        next++;
    return next;
}

static const char *find_cell_end(const char *next, const char *end, char separator)
{
    while (next < end && *next != separator && !is_line_end(*next))
        next++;
    return next;
}

/* Exports pad their cells with spaces, no-break spaces and NULs. */
static struct text without_padding(struct text cell)
{
    if (!cell.size ||
        ((signed char)cell.data[0] > ' ' && (signed char)cell.data[cell.size - 1] > ' '))
        return cell;
    for (size_t before = SIZE_MAX; cell.size != before;) {
        before = cell.size;
        cell = text_trim(cell);
        if (cell.size && !cell.data[cell.size - 1])
            cell.size--;
        if (cell.size >= 2 && memcmp(cell.data + cell.size - 2, "\xc2\xa0", 2) == 0)
            cell.size -= 2;
        if (cell.size >= 2 && memcmp(cell.data, "\xc2\xa0", 2) == 0)
            cell = (struct text){cell.data + 2, cell.size - 2};
    }
    return cell;
}

static struct text undouble_quotes(struct text cell, struct arena *copies)
{
    char *copy = arena_new(copies, cell.size);
    size_t size = 0;
    for (size_t i = 0; i < cell.size; i += cell.data[i] == '"' ? 2 : 1)
        copy[size++] = cell.data[i];
    return (struct text){copy, size};
}

/* From the opening quote to the end of the cell; NULL if it is not closed there. */
static const char *take_quoted(struct csv_row *row, const char *open, const char *end,
                               char separator, struct text *cell)
{
    bool doubled = false;
    const char *close = open + 1;
    for (;; close += 2, doubled = true) {
        close = memchr(close, '"', (size_t)(end - close));
        if (!close)
            return NULL;
        if (close + 1 == end || close[1] != '"')
            break;
    }
    const char *after = skip_blanks(close + 1, end, separator);
    if (after != find_cell_end(after, MIN(after + 1, end), separator))
        return NULL;
    *cell = (struct text){open + 1, (size_t)(close - open - 1)};
    for (const char *next = open; next < close; next++)
        row->lines += *next == '\n' || (*next == '\r' && next[1] != '\n');
    if (doubled)
        *cell = undouble_quotes(*cell, &row->copies);
    return after;
}

static const char *take_cells(struct csv_row *row, const char *next, const char *end,
                              char separator)
{
    for (;; next++) {
        struct text cell = {next = skip_blanks(next, end, separator), 0};
        if (next < end && *next == '"') {
            next = take_quoted(row, next, end, separator, &cell);
        } else {
            next = find_cell_end(next, end, separator);
            cell.size = (size_t)(next - cell.data);
        }
        if (!next)
            return NULL;
        if (row->width++ < DECODE_MAX_COLUMNS)
            ARRAY_PUSH(&row->cells, without_padding(cell));
        if (next == end || *next != separator)
            return next;
    }
}

size_t csv_row_split(struct csv_row *row, struct text text, char separator)
{
    const char *end = text.data + text.size;
    row->cells.count = row->width = 0;
    row->lines = 1;
    if (row->copies.used)
        arena_clear(&row->copies);
    const char *next = take_cells(row, text.data, end, separator);
    row->bad_quote = !next;
    if (!next) {
        next = find_cell_end(text.data, end, '\n');
        row->cells.count = 0;
        row->lines = 1;
    }
    while (row->cells.count && !ARRAY_LAST(&row->cells).size)
        row->cells.count--;
    row->text = (struct text){text.data, (size_t)(next - text.data)};
    return row->text.size +
           (end - next >= 2 && next[0] == '\r' && next[1] == '\n' ? 2 : next < end);
}

void csv_row_free(struct csv_row *row)
{
    ARRAY_FREE(&row->cells);
    arena_free(&row->copies);
}
