/* Where the live vehicles will be: the reading side of motion/motion.h, for any number of threads.
 *
 * A vehicle is predicted from one millisecond after its last update until now plus the horizon,
 * unless it has left the network or is stale at now. Refusing a later window is the caller's job.
 *
 * An open predictor shares a lock with the writer, and hands it over for a moment inside its
 * searches. So a thread has at most one open, closes it soon, and never waits for anything
 * meanwhile, in a visitor or between calls. Each vehicle is judged by one state that it had while
 * the predictor was open. */
#ifndef MOTION_PREDICT_H
#define MOTION_PREDICT_H

#include "base/effort.h"
#include "motion/motion.h"
#include "network/region.h"

enum model {
    MODEL_TRAFFIC, /* travel times, along the route or else the likeliest turns */
    MODEL_LINEAR,  /* constant speed to the end of the edge and the route */
};

struct predict_query {
    int64_t now_ms;
    enum model model;
    struct window window;
    struct text tags; /* only vehicles that have all of these, as in base/tags.h; empty for any */
};

struct predictor;

/* Borrows the query's tags and `effort`, which the searches fill. Cheap: one for each request. */
struct predictor *predictor_open(struct motion *motion, const struct predict_query *query,
                                 struct effort *effort);

/* Accepts NULL. */
void predictor_close(struct predictor *predictor);

/* A vehicle at the first moment of the window at which it is in the place asked about. */
struct prediction {
    struct text vehicle, tags;
    int64_t updated_ms; /* its last update */
    double time_ms;     /* not rounded, so that the place is exact */
    uint32_t edge;      /* or EDGE_NONE */
    double pos;         /* on an edge */
    struct point point; /* off the roads */
    double speed_mps;
    double probability; /* that it takes the turns that lead there */
};

/* Return false to stop, which is no error. The texts are valid only during the call. Of the
 * functions below, a visitor may call predict_path alone. */
typedef bool prediction_fn(const struct prediction *prediction, void *ctx);

/* Visits each vehicle that is in the region during the window once, on or off the roads, in no
 * particular order. This and the next three fail only with ERR_TIMEOUT. */
enum err_code predict_range(struct predictor *predictor, const struct region *region,
                            prediction_fn *visit, void *ctx, struct error *err);

/* How many vehicles predict_range would visit. */
enum err_code predict_count(struct predictor *predictor, const struct region *region, size_t *count,
                            struct error *err);

/* As predict_range, for the vehicles off the roads alone. */
enum err_code predict_off_road(struct predictor *predictor, const struct region *region,
                               prediction_fn *visit, void *ctx, struct error *err);

/* Visits each vehicle that is within the spans of one edge during the window once. Made for a
 * search that walks from edge to edge: what one call found upstream serves the next. A vehicle that
 * drives several edges within the window is visited for each. */
enum err_code predict_edge(struct predictor *predictor, uint32_t edge, struct spans spans,
                           prediction_fn *visit, void *ctx, struct error *err);

/* One piece of a predicted path. */
struct stage {
    struct piece piece;
    double speed_mps;
    double probability; /* that the vehicle takes the turns that lead there */
};

/* Reuse it between calls; a zeroed path is empty. Release with ARRAY_FREE. */
struct predicted_path {
    ARRAY_OF(struct stage);
    int64_t updated_ms; /* the vehicle's last update */
    struct text tags;   /* valid until the predictor's next search or its close */
};

/* Fills `path` with the vehicle's stages that meet the window, whole and in time order. The
 * searches above agree with piece_meets on these. Returns false if there are none. */
bool predict_path(struct predictor *predictor, struct text vehicle, struct predicted_path *path);

/* How many vehicles were on the map and not stale after the last batch. Takes no lock. */
size_t motion_live_count(const struct motion *motion);

#endif
