/* How fast the roads will be, by what the fleet has taught. For any number of threads. */
#ifndef MOTION_FORECAST_H
#define MOTION_FORECAST_H

#include "base/effort.h"
#include "motion/motion.h"
#include "network/region.h"

/* Seconds to drive a whole edge, for a vehicle that enters it at `time_ms`: by its live speed near
 * the fleet's last report from there, by its usual speed otherwise, and by its limit where nothing
 * is known. Positive and finite. Takes no lock and a few nanoseconds. */
double motion_travel_s(const struct motion *motion, uint32_t edge, int64_t time_ms);

/* Has a vehicle driven on the edge in the quarter of an hour before now? Takes no lock. */
bool motion_has_recent_data(const struct motion *motion, uint32_t edge, int64_t now_ms);

/* Time that live vehicles will spend on an edge, in the step that starts at from_ms. */
struct booking {
    uint32_t edge;
    int64_t from_ms;
    double seconds;
};

struct booking_list {
    ARRAY_OF(struct booking);
};

/* Steps start at from_ms and are half-open; the last may be shorter. The caller bounds their
 * number, and keeps them within the horizon. */
struct forecast_query {
    int64_t now_ms;
    int64_t from_ms, to_ms, step_ms;
    const struct booking_list *given; /* if not NULL, stands in for the live vehicles */
};

struct forecast {
    uint32_t edge;
    int64_t from_ms, to_ms;
    double speed_mps; /* distance driven over time spent */
    double vehicles;  /* time spent over the step's length; may be 0 */
    double booked_s;  /* the part of that time which comes from live vehicles */
    bool recent;      /* as motion_has_recent_data */
};

/* Return false to stop, which is no error. No lock is held during the call. */
typedef bool forecast_fn(const struct forecast *forecast, void *ctx);

/* Visits every step of each current edge that meets the region, if the fleet has ever driven it or
 * a vehicle is on its way there: by edge number, then by time. An edge counts as a whole. The
 * thread may have no predictor open. Fails only with ERR_TIMEOUT. */
enum err_code motion_forecast(struct motion *motion, const struct forecast_query *query,
                              const struct region *region, forecast_fn *visit, void *ctx,
                              struct effort *effort, struct error *err);

#endif
