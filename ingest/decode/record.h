/* One update's fields as its format gave them, and the checks that all formats share. */
#ifndef INGEST_DECODE_RECORD_H
#define INGEST_DECODE_RECORD_H

#include "base/tags.h"
#include "ingest/decode/decode.h"

enum field {
    FIELD_VEHICLE,
    FIELD_EVENT,
    FIELD_EDGE,
    FIELD_TIME,
    FIELD_POS,
    FIELD_SPEED,
    FIELD_LON,
    FIELD_LAT,
    FIELD_HEADING,
    FIELD_ACCURACY,
    FIELD_ROUTE,
    FIELD_TAGS,
    FIELD_DATE,  /* a column that holds the first half of the time */
    FIELD_POINT, /* a column that holds lon and lat as WKT */
    FIELD_COUNT,
};

/* The fields that an update has: those that remain once the columns are put together. */
#define UPDATE_FIELD_COUNT FIELD_DATE

extern const char *const field_names[FIELD_COUNT];

enum value_kind {
    VALUE_ABSENT, /* or null */
    VALUE_STRING,
    VALUE_NUMBER,
    VALUE_MEMBERS, /* a route or tags, whose members are in the record's arrays */
    VALUE_OTHER,   /* nothing that the field could hold */
};

struct value {
    struct text text;      /* of a string or a number */
    struct decimal number; /* of a number */
};

/* What the values leave open, as the options or the file have settled it. */
struct convention {
    const struct time_zone *zone;
    enum date_format date_format;
    double speed_unit_mps; /* 0 if unknown */
    struct text vehicle;   /* empty if unknown */
};

/* Its texts are borrowed. */
struct record {
    uint8_t kinds[UPDATE_FIELD_COUNT]; /* each an enum value_kind */
    struct value values[UPDATE_FIELD_COUNT];
    ARRAY(struct text) route;
    ARRAY(struct tag) tags; /* with distinct keys */
    struct convention convention;
};

static inline void record_clear(struct record *record)
{
    memset(record->kinds, VALUE_ABSENT, sizeof record->kinds);
    record->route.count = record->tags.count = 0;
}

static inline void record_set(struct record *record, enum field field, struct text string)
{
    record->kinds[field] = VALUE_STRING;
    record->values[field].text = string;
}

/* Does it say who, when and where? */
static inline bool record_is_complete(const struct record *record)
{
    const uint8_t *kinds = record->kinds;
    return kinds[FIELD_VEHICLE] && kinds[FIELD_TIME] &&
           (kinds[FIELD_EVENT] || (kinds[FIELD_LON] && kinds[FIELD_LAT]));
}

/* Of a number's text, as JSON writes it. Only an integer may stand for an id. */
bool is_integer(struct text number);

void record_free(struct record *record);

/* Why a record, or the bytes that should have been one, cannot be an update. */
struct fault {
    enum refusal refusal;
    struct error why;
};

/* Fills the fault and yields false. */
#define fault_set(fault, kind, ...)                                                                \
    ((fault)->refusal = (kind), error_format(&(fault)->why, ERR_INVALID, __VA_ARGS__), false)

struct checker {
    const struct network *network; /* NULL lets every edge id pass, as edge 0 */
    struct window accepted;
    struct buffer route, tags;
};

/* Makes a record into a vehicle and its mark, which borrow from the record and, until its next
 * use, from the checker. */
bool record_check(struct checker *checker, struct record *record, struct text *vehicle,
                  struct mark *mark, struct fault *fault);

/* As in base/prefetch.h, to a depth of 1, for the edges that record_check will look up. */
void record_prefetch(const struct checker *checker, const struct record *record, unsigned depth);

void checker_free(struct checker *checker);

#endif
