/* One vehicle: where it went and will go, and where it is at one moment. The query's tags play no
 * part. These give ERR_NOT_FOUND for a vehicle that was never seen, and ERR_INVALID for a window
 * that reaches beyond the horizon while the vehicle is being predicted. */
#ifndef API_QUERY_TRACK_H
#define API_QUERY_TRACK_H

#include "api/query/state.h"

/* The accuracy of answers: two places closer than this are one. */
#define SAME_PLACE_M 0.25

/* A piece of a track. */
struct track_step {
    struct piece piece; /* whole: see track_step_clipped */
    double speed_mps;   /* NAN if it takes no time */
    double probability; /* 1 if it is observed */
    enum basis basis;
};

/* Reuse it between calls; a zeroed track is empty. Release with ARRAY_FREE. */
struct track {
    ARRAY_OF(struct track_step);
};

/* Replaces `track` with the pieces that meet the query's window, in time order: observed, then
 * predicted. A sighting is among them only where no piece covers it. If more than `limit` pieces
 * start within the window, it may end early, but not before it holds `limit` of those. */
enum err_code track_read(const struct query *query, struct text vehicle, size_t limit,
                         struct track *track, struct error *err);

/* The part of a step's piece that lies in a window which it meets. */
struct piece track_step_clipped(const struct track_step *step, struct window window);

/* The state at the query's window.from_ms, with the tags then in force copied into the arena. Also
 * gives ERR_NOT_FOUND if the vehicle's place at that moment is unknown. */
enum err_code track_state_at(const struct query *query, struct text vehicle, struct arena *arena,
                             struct state *state, struct text *tags, struct error *err);

#endif
