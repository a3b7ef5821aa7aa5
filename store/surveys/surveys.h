/* Surveys: bulk observations of convex areas, kept with exclusion persistence (MacGillivray and
 * Nickerson). Inside its region a survey hides older ones, unless a search leaves it out. Of two
 * with one time, that with the greater id is the newer, so the order of arrival never matters.
 *
 * Memory and start-up follow the number of distinct regions, not of surveys. Thread-safe. */
#ifndef STORE_SURVEYS_SURVEYS_H
#define STORE_SURVEYS_SURVEYS_H

#include "base/clock.h"
#include "base/effort.h"
#include "base/geo.h"
#include "base/text.h"
#include "store/store.h"

#define SURVEY_MAX_POINTS 250000
#define SURVEY_MAX_REGIONS 20000 /* distinct ones, among all the surveys that are kept */
#define SURVEY_MAX_ID_BYTES 256
#define SURVEY_MAX_PROPERTY_BYTES 4096 /* of one point */
#define SURVEY_MAX_SPEED_MPS 1000

struct catalog;
struct surveys;

struct survey_point {
    struct text id;
    struct point point;
    double speed_mps;       /* NAN if it has none */
    struct text properties; /* any bytes: the store only keeps them */
};

struct survey {
    struct text id;
    int64_t time_ms;
    const struct point *corners;
    size_t corner_count;
    const struct survey_point *points; /* NULL in a listing */
    size_t point_count;
};

/* Borrows the catalog, which is that of the folder and open for writing. */
enum err_code surveys_open(const char *folder, struct catalog *catalog, struct surveys **out,
                           struct error *err);

/* Accepts NULL. */
void surveys_close(struct surveys *surveys);

/* The size of their files. */
uint64_t surveys_disk_bytes(const struct surveys *surveys);

/* Stores the survey for good, in place of any with its id, which *replaced then tells. Gives
 * ERR_INVALID or ERR_TOO_LARGE, and stores nothing, if any part of it is wrong. */
enum err_code surveys_add(struct surveys *surveys, const struct survey *survey, bool *replaced,
                          struct error *err);

/* Removes the surveys from before that time. Costs one look-up if there are none. */
enum err_code surveys_drop_before(struct surveys *surveys, int64_t time_ms, struct error *err);

/* Return false to stop. The survey is valid only during the call, which may not use the surveys. */
typedef bool survey_visit_fn(const struct survey *survey, void *ctx);

/* Counts the surveys of the window. Visits, in the order of time and id, those that come after the
 * time and id of `after`; all if that is NULL. */
enum err_code surveys_list(struct surveys *surveys, struct window window,
                           const struct survey *after, survey_visit_fn *visit, void *ctx,
                           size_t *count, struct error *err);

struct survey_query {
    struct box box;
    int64_t at_ms;
    struct text exclude; /* ids between commas; one that ends in * stands for all that begin so */
    struct effort *effort;
};

struct survey_finding {
    struct survey_point point;
    struct text survey;
    int64_t time_ms;                /* the survey's */
    int64_t survey_number, ordinal; /* findings come in rising order of these; see surveys_search */
};

/* Return false to stop. The finding is valid only during the call, which may not use the surveys.
 */
typedef bool survey_finding_fn(const struct survey_finding *finding, void *ctx);

/* Visits, once each, the points that are in force in the box, and some that lie up to a centimetre
 * outside it. A point keeps its survey_number and ordinal from one search to the next. Gives
 * ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code surveys_search(struct surveys *surveys, const struct survey_query *query,
                             survey_finding_fn *visit, void *ctx, struct error *err);

/* These two need no open surveys, and work beside a running server. The first calls `complain` for
 * each damaged file, and adds the sizes of all to *disk_bytes; it fails only if the catalog does.
 */
enum err_code surveys_check(const char *folder, struct catalog *catalog,
                            store_complain_fn *complain, void *ctx, uint64_t *disk_bytes,
                            struct error *err);

/* Makes the files in `to` those that `copy`, a copy of the catalog `live`, names. Sets *outdated if
 * the server has dropped one since: a call with a newer copy then adds only what is missing. */
enum err_code surveys_backup(const char *folder, struct catalog *live, const char *to,
                             struct catalog *copy, bool *outdated, struct error *err);

#endif
