/* What every question about vehicles has in common: when, on what basis, and about which. */
#ifndef API_QUERY_QUERY_H
#define API_QUERY_QUERY_H

#include "ingest/engine.h"
#include "motion/predict.h"
#include "store/history.h"

/* A position is observed up to the vehicle's last update, and predicted after it. */
enum basis {
    BASIS_ANY,
    BASIS_OBSERVED,
    BASIS_PREDICTED,
};

struct text basis_name(enum basis basis);

/* Everything in it is borrowed.
 *
 * An answer that needs both sides reads motion first, closes the predictor, and only then opens
 * the history. An update that comes between the two is then seen twice rather than not at all. */
struct query {
    struct engine *engine;
    struct effort *effort;
    int64_t now_ms;
    struct window window;
    enum basis basis;
    enum model model;
    struct text tags; /* that a vehicle must have, as in base/tags.h; empty for any */
};

/* The last moment that is predicted. */
int64_t query_horizon_ms(const struct query *query);

/* Gives ERR_INVALID if the query asks for predictions beyond the horizon. A window that starts
 * in the past needs none while no vehicle is live. */
enum err_code query_check_horizon(const struct query *query, struct error *err);

/* Can a prediction be part of the answer? One may also lie before now, since it starts at the
 * vehicle's last update. */
bool query_needs_motion(const struct query *query);
bool query_needs_history(const struct query *query);

struct predictor *query_open_predictor(const struct query *query);
struct history *query_open_history(const struct query *query);

/* Moves finding->first on to the first moment at which the vehicle is in the region with the
 * query's tags. Sets *kept to whether the piece has such a moment. */
enum err_code query_apply_tags(const struct query *query, struct history *history,
                               const struct region *region, struct finding *finding, bool *kept,
                               struct error *err);

#endif
