/* How good the forecasts are on a recorded feed. One engine is told all of it and knows the truth.
 * Another is told it up to a series of moments, and is scored on what came next. */
#ifndef API_QUERY_BACKTEST_H
#define API_QUERY_BACKTEST_H

#include "ingest/engine.h"

enum backtest_subject {
    BACKTEST_POSITION, /* metres; baselines: the linear model, and the last known place */
    BACKTEST_ETA,      /* seconds for the way driven; baselines: the limits, and the last speed */
    BACKTEST_SPEED,    /* m/s on an edge; baselines: its last 5 minutes, and its mean so far */
    BACKTEST_SUBJECTS,
};

enum {
    BACKTEST_HORIZONS = 3,
    BACKTEST_BASELINES = 2
};

/* Mean absolute errors. They are 0 if there were no cases. */
struct backtest_score {
    int64_t ahead; /* metres for an ETA, else seconds; a speed is of the 5 minutes up to then */
    uint64_t cases;
    double error, baseline_errors[BACKTEST_BASELINES];
};

struct backtest_report {
    size_t moments;
    struct backtest_score scores[BACKTEST_SUBJECTS][BACKTEST_HORIZONS];
};

/* Both engines are empty, run on the feed's clock and have the map that `feed` was decoded for.
 * The feed may be in any order. Gives ERR_INVALID if it is too short. */
enum err_code backtest_run(struct engine *truth, struct engine *pupil, const struct batch *feed,
                           struct backtest_report *report, struct error *err);

#endif
