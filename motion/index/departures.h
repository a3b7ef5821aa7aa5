/* Vehicles grouped by when they leave the edge that they last reported from. A search upstream
 * reads here how far away a vehicle can be and still arrive in time, and takes the few that left
 * long ago from here instead of combing the map for them. A zeroed table is empty. */
#ifndef MOTION_INDEX_DEPARTURES_H
#define MOTION_INDEX_DEPARTURES_H

#include "base/map.h"
#include "motion/index/line.h"

/* Those that leave within the same few seconds. It keeps its place in the table until empty. */
struct wave {
    struct ids slots;
    int64_t earliest_ms; /* none leaves sooner */
    double rate;         /* none goes on faster */
};

struct departures {
    ARRAY(struct wave) waves;
    struct ids unused;             /* the empty waves */
    struct map by_time;            /* to the others */
    ARRAY(struct wave_seat) seats; /* by slot */
};

void departures_free(struct departures *departures);

/* Constant time. A vehicle is removed before it is added again. */
void departures_add(struct departures *departures, uint32_t slot, int64_t time_ms, double rate);
void departures_remove(struct departures *departures, uint32_t slot);

/* Fetches what a removal reads first. Any slot will do. */
void departures_prefetch(const struct departures *departures, uint32_t slot);

#endif
