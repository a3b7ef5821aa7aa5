/* The vehicles that last reported from one edge. A few are a single leaf, which a search tests
 * against its wedge directly. A crowd gets the full indexes of motion/index/crowd.h, but only while
 * it is searched often enough to pay for them. Searches hold the gate for reading, changes for
 * writing. */
#ifndef MOTION_ROSTER_H
#define MOTION_ROSTER_H

#include "motion/index/crowd.h"
#include "motion/walk.h"

/* NULL is the empty roster. */
struct roster {
    uint32_t count, capacity;
    double length_m;
    struct crowd *_Atomic crowds[MODEL_COUNT]; /* or NULL */
    atomic_uint scans[MODEL_COUNT];            /* of a crowd, since it last had its indexes */
    struct start starts[];
};

/* Accepts NULL. */
void roster_free(struct roster *roster);

/* Returns the vehicle's seat. */
uint32_t roster_add(struct roster **roster, const struct start *start, double length_m);
void roster_replace(struct roster *roster, uint32_t seat, const struct start *start);

/* Returns the slot of the vehicle that now has the seat, which may be the one removed. */
uint32_t roster_remove(struct roster **roster, uint32_t seat);

/* What searches need besides a roster. */
struct roster_search {
    const struct outlook *outlook;
    const struct vehicle *vehicles;
    struct effort *effort;
    struct ids found; /* seats; each search starts it anew */
};

/* Finds those whose first stage, run on past the end, may be within the span during the window. */
void roster_within(struct roster *roster, struct span span, struct roster_search *search);

/* Finds those that may leave the edge and cover `distance`, in the unit of start_rate, by the
 * window's end. */
void roster_leavers(struct roster *roster, double distance, struct roster_search *search);

#endif
