/* All that motion/ keeps, for its own files. */
#ifndef MOTION_STATE_H
#define MOTION_STATE_H

#include "motion/fleet.h"
#include "motion/index/departures.h"
#include "motion/roster.h"

/* Vehicles that go on beyond their edge, by the rule that says when. */
enum timetable {
    TIMETABLE_LINEAR,
    TIMETABLE_TRAFFIC,
    TIMETABLE_PUNCTUAL, /* in traffic, but not before now */
    TIMETABLE_COUNT,
};

struct motion {
    struct motion_settings settings;
    struct flows flows;
    atomic_size_t live_count;

    /* Behind the gate. */
    struct gate gate;
    struct fleet fleet;
    struct roster **rosters; /* by edge */
    struct departures timetables[TIMETABLE_COUNT];
    struct ids stranded; /* slots on retired edges, which no search upstream passes */
    struct planar off_road;
    size_t present_count, off_road_count;

    /* Readers change these within the gate, and under the mutex. */
    pthread_mutex_t predictors_mutex;
    ARRAY(struct predictor *) open_predictors, spare_predictors;

    /* The writer's. */
    int64_t now_ms, swept_ms;
    struct ids changed;     /* slots, in this batch */
    struct ids held;        /* edges where the last sweep found vehicles waiting */
    struct id_set suspects; /* the edges that it looked at */
};

#endif
