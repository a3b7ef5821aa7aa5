/* A CSV or TSV file: what its first rows show about it, and how each row becomes a record. */
#ifndef INGEST_DECODE_TABLE_H
#define INGEST_DECODE_TABLE_H

#include "ingest/decode/rows.h"
#include "ingest/decode/stream.h"

struct table {
    char separator;
    ARRAY(struct text) header; /* empty if there is none */
    int64_t header_line;
    int64_t line;                /* of the next row */
    size_t min_width, max_cells; /* a row outside these has lost or gained a separator */
    struct layout layout;
    struct csv_row row;
    struct arena names;
};

/* Finds the separator, the header and the layout, and leaves the stream at the first row of data.
 * Looks ahead as far as the stream's window goes, and gives ERR_INVALID with every option that is
 * needed if that leaves anything open. Call table_free also after a failure. */
enum err_code table_open(struct table *table, struct stream *stream,
                         const struct decode_options *options, struct error *err);
void table_free(struct table *table);

/* The time in the table's row, put together if it stands in two columns. */
struct text table_time(struct table *table);

/* The id or tag in a cell of the table's row, as UTF-8 if the code page makes no difference. */
struct text table_text(struct table *table, size_t column);

/* The number in a cell of the table's row, with a point for a decimal comma. */
struct text table_number(struct table *table, size_t column);

#endif
