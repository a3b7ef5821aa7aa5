/* Which column holds which field: by the usual names, in any letter case and with any punctuation,
 * and by the `columns` option. */
#ifndef INGEST_DECODE_COLUMNS_H
#define INGEST_DECODE_COLUMNS_H

#include "ingest/decode/record.h"

#define COLUMN_NONE SIZE_MAX
#define KNOT_MPS (1852.0 / 3600)

/* A row, or its header. Borrowed. */
struct cells {
    const struct text *items;
    size_t count;
};

struct tag_column {
    struct text key;
    size_t column;
};

/* Borrows from the header and the options. */
struct layout {
    size_t columns[FIELD_COUNT]; /* or COLUMN_NONE */
    struct tag_column tags[DECODE_MAX_TAGS];
    size_t tag_count;
    bool vehicle_is_guess; /* its column has a name such as `id`, which may as well number rows */
    struct convention convention;
};

/* How many of the cells name a column: the header is the row with the most. */
size_t layout_score(struct cells row, const struct decode_options *options);

/* A table with no header has a header of no cells. Fields that it does not find are left to the
 * caller. Gives ERR_INVALID if two columns have one meaning, or the option names none. */
enum err_code layout_find(struct cells header, const struct decode_options *options,
                          struct layout *layout, struct error *err);

/* Is this a `columns` option? Gives ERR_INVALID. */
enum err_code columns_option_check(struct text option, struct error *err);

/* Metres a second in one km/h, mph, knot or m/s, however it is spelled; else 0. */
double speed_unit_mps(struct text name);

/* What the options alone settle, with speeds in m/s unless they say otherwise. */
struct convention convention_of(const struct decode_options *options);

#endif
