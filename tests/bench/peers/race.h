/* Seeded questions, and the one way in which answers are compared and then timed. */
#ifndef TESTS_BENCH_PEERS_RACE_H
#define TESTS_BENCH_PEERS_RACE_H

#include "network/region.h"

/* Which vehicles are in the box at some moment of the window? */
struct question {
    struct box box;
    struct window window;
    bool listing; /* their ids are wanted, not just their count */
};

struct questions {
    ARRAY_OF(struct question);
};

struct question_class {
    const char *name;
    double side_m;
    int64_t duration_ms;
    uint32_t count; /* enough for a steady mean, and few enough for the slowest peer */
};

enum {
    CLASS_100_M_INSTANT,
    CLASS_100_M_HOUR,
    CLASS_1_KM_INSTANT,
    CLASS_1_KM_10_MIN,
    CLASS_5_KM_10_MIN,
    HISTORY_CLASSES
};
extern const struct question_class history_classes[HISTORY_CLASSES];

/* Boxes centred on random places of the roads, with windows inside `span`, which must be long
 * enough. Release with ARRAY_FREE. */
struct questions questions_draw(const struct question_class *class, const struct network *network,
                                struct window span, bool listing);

/* Drops the questions for which `keep` is false. Ends the run if none is left. */
typedef bool question_filter_fn(const struct question *question, const void *ctx);
void questions_keep(struct questions *questions, question_filter_fn *keep, const void *ctx);

struct point question_centre(const struct question *question);

/* The caller owns it. */
struct region *question_region(const struct question *question, const struct network *network);

struct answer {
    size_t count;
    ARRAY(uint32_t) vehicles; /* in any order; empty unless the question is listing */
};

void answer_add(struct answer *answer, const struct question *question, uint32_t vehicle);

struct contender {
    const char *name;
    /* Does all the work in any case, but fills the empty answer only if it is not NULL. */
    void (*ask)(void *ctx, const struct question *question, struct answer *answer);
    void *ctx;
};

/* Asks both every question, and for the ids behind each count, which also warms them. Reports the
 * first difference. */
bool race_agrees(const struct contender *ours, const struct contender *theirs,
                 const struct questions *questions);

/* The mean seconds a question, in the median of several rounds. */
double race_time_s(const struct contender *contender, const struct questions *questions);

/* Both of those, and a row of the report. Returns our lead, or 0 if the answers differ. */
double race(const char *work, const struct contender *ours, const struct contender *theirs,
            const struct questions *questions, double target);

void sort_values(double *values, size_t count);

/* Sorts the values, and returns the one with this share of them below it. */
double quantile(double *values, size_t count, double share);

/* Runs job(ctx, 0) and job(ctx, 1) on two threads, and returns the seconds until both are done. */
double side_by_side_s(void (*job)(void *ctx, size_t side), void *ctx);

#endif
