/* Decoded updates on their way into the engine, with the input that was refused and the Kafka
 * offsets that they account for. A zeroed batch is empty. One thread at a time. */
#ifndef INGEST_BATCH_H
#define INGEST_BATCH_H

#include "base/mark.h"
#include "base/names.h"
#include "store/records.h"

struct update {
    uint32_t vehicle; /* a number in the batch's `vehicles` */
    struct mark mark; /* neither implied nor linked; a fix has EDGE_NONE and its spot in `fix` */
};

/* Why input was refused, for counting. */
enum refusal {
    REFUSAL_SYNTAX,    /* not JSON, CSV or GPX; an empty message */
    REFUSAL_FIELD,     /* a field is missing, or has a wrong type or value */
    REFUSAL_EDGE,      /* the map has no such edge */
    REFUSAL_TIME,      /* ahead of the wall clock, or older than what is retained */
    REFUSAL_PLACE,     /* coordinates that cannot be right */
    REFUSAL_TOO_LARGE, /* past a stated limit */
    REFUSAL_GAP,       /* Kafka messages that were gone before they were read; one for each gap */
    REFUSAL_COUNT,
};

struct batch {
    ARRAY(struct update) updates; /* in order of arrival */
    struct names vehicles;
    ARRAY(struct rejection) rejections; /* the first REJECTIONS_KEPT */
    uint64_t refused[REFUSAL_COUNT];    /* all of them */
    ARRAY(struct source_offset) offsets;
    struct arena texts;
};

/* An empty batch with room for some 20,000 updates. */
struct batch batch_new_large(void);

/* Adds an update that has passed every check. Copies the id, the route and the tags. */
void batch_add(struct batch *batch, struct text vehicle, const struct mark *mark);

/* Counts refused input, and keeps a copy with the start of its `input`. Sets its time. */
void batch_refuse(struct batch *batch, enum refusal refusal, struct rejection rejection);

/* Sets where a partition resumes once this batch is stored. Copies the topic. */
void batch_set_offset(struct batch *batch, struct source_offset offset);

uint64_t batch_refused_count(const struct batch *batch);

/* "syntax", "field", "edge", "time", "place", "too_large" or "gap". */
const char *refusal_name(enum refusal refusal);

/* Empties the batch, but keeps its memory. */
void batch_clear(struct batch *batch);
void batch_free(struct batch *batch);

#endif
