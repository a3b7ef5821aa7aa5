/* Splits CSV into rows and cells: RFC 4180 with any separator and any line end. */
#ifndef INGEST_DECODE_ROWS_H
#define INGEST_DECODE_ROWS_H

#include "ingest/decode/columns.h"

/* A zeroed row is ready for use. */
struct csv_row {
    ARRAY(struct text) cells; /* trimmed, without quotes, and without empty ones at the end */
    size_t width;             /* cells as written, also beyond DECODE_MAX_COLUMNS */
    struct text text;         /* without its line end */
    int64_t lines;            /* that it takes up */
    bool bad_quote;           /* one was not closed, so the row stops at its first line end */
    struct arena copies;      /* for cells that differ from their text; cleared by each split */
};

/* Reads the row that the text starts with, and returns its size with its line end. */
size_t csv_row_split(struct csv_row *row, struct text text, char separator);

static inline struct cells csv_row_cells(const struct csv_row *row)
{
    return (struct cells){row->cells.items, row->cells.count};
}

/* Empty if the row has no such column. */
static inline struct text csv_row_cell(const struct csv_row *row, size_t column)
{
    return column < row->cells.count ? row->cells.items[column] : TEXT("");
}

void csv_row_free(struct csv_row *row);

#endif
