/* What the files of store/surveys share. */
#ifndef STORE_SURVEYS_INTERNAL_H
#define STORE_SURVEYS_INTERNAL_H

#include <pthread.h>

#include "store/surveys/subregions.h"
#include "store/surveys/survey_file.h"

struct surveys {
    struct path folder; /* of the survey files */

    /* Held for a whole change. It guards the next three. */
    pthread_mutex_t changing;
    struct catalog *catalog;
    int64_t next_number;
    bool unsettled; /* a commit failed, and a crash might yet bring it back */

    /* Held by a search from start to end, and by a change only while it commits. */
    pthread_rwlock_t state;
    struct catalog *reader; /* a connection that never waits for the journal's commits */
    struct subregions subregions;

    _Atomic int64_t disk_bytes;
};

/* Sets *number to the first column of the first row, or to 0 if there is no row. */
enum err_code survey_look_up(struct catalog *catalog, const char *sql, struct values values,
                             int64_t *number, struct error *err);

/* Puts the survey before the message. Returns err->code. */
enum err_code survey_blame(struct survey_entry entry, struct error *err);

#endif
