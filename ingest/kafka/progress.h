/* What the consumer's threads tell each other and the status: how far each partition is stored,
 * where it ends, and what is amiss. Thread-safe. */
#ifndef INGEST_KAFKA_PROGRESS_H
#define INGEST_KAFKA_PROGRESS_H

#include "ingest/kafka/survey.h"

struct progress;

/* Each is set and cleared on its own; the status shows the first. */
enum problem {
    PROBLEM_STORE,
    PROBLEM_BROKER,
    PROBLEM_FETCH,
    PROBLEM_COUNT,
};

struct progress *progress_new(void);
void progress_free(struct progress *progress);

/* Logs each change. The empty string clears the problem. */
void progress_set_problem(struct progress *progress, enum problem problem, const char *words);

void progress_note_topic_size(struct progress *progress, size_t size);
void progress_add_gap(struct progress *progress, const char *words);

/* Reading starts anew, on these partitions in rising order; their `lag` is not used. */
void progress_assign(struct progress *progress, const struct partition_status *partitions,
                     size_t count);

/* Asks the reader to look at the topic afresh and to assign its partitions again. */
void progress_unassign(struct progress *progress);
bool progress_is_assigned(struct progress *progress);

/* Unassigns if the survey's partitions are not those assigned, or if one's end has moved back. */
void progress_note_ends(struct progress *progress, const struct topic_survey *survey);
void progress_note_stored(struct progress *progress, const struct batch *batch);

struct consumer_status progress_status(struct progress *progress);

#endif
