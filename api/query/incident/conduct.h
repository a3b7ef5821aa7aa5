/* What one vehicle did during a window: its pieces, its stops and its hard braking.
 *
 * Places between updates are interpolated, so every finding has `update_gap_ms`: the longest time
 * between two of the updates that it rests on. */
#ifndef API_QUERY_INCIDENT_CONDUCT_H
#define API_QUERY_INCIDENT_CONDUCT_H

#include "base/mark.h"
#include "network/network.h"

#define STOP_BELOW_MPS 0.5
#define SHORTEST_STOP_MS (3 * SECOND_MS)

struct conduct_step {
    struct piece piece; /* clipped to the window */
    double speed_mps;   /* NAN if it takes no time */
    int64_t update_gap_ms;
};

struct stop {
    struct window window;
    uint32_t edge;
    struct point point;
    int64_t update_gap_ms;
};

struct braking {
    int64_t time_ms;
    uint32_t edge;
    struct point point;
    double from_mps, to_mps, deceleration_mps2;
    int64_t update_gap_ms;
};

/* Each in order of time. A zeroed one is empty. */
struct conduct {
    ARRAY(struct conduct_step) steps;
    ARRAY(struct stop) stops;
    ARRAY(struct braking) brakings;
};

/* Fills an empty conduct from consecutive marks, which should reach a little beyond the window.
 * Braking is hard from hard_mps2 up. */
void conduct_read(const struct network *network, struct stretch marks, struct window window,
                  double hard_mps2, struct conduct *conduct);
void conduct_free(struct conduct *conduct);

struct conduct_summary {
    double mean_mps, top_mps; /* NAN if no step takes any time */
    int64_t update_gap_ms;
};

struct conduct_summary conduct_summarise(const struct network *network,
                                         const struct conduct *conduct);

#endif
