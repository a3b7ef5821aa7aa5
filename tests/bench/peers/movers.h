/* Points that move through the plane in straight lines, as a linear scan and a TPR-tree see them.
 * Places are metres from MOVERS_ORIGIN, and times are seconds from WORKLOAD_START_MS. */
#ifndef TESTS_BENCH_PEERS_MOVERS_H
#define TESTS_BENCH_PEERS_MOVERS_H

#include "tests/bench/peers/race.h"

#define MOVERS_ORIGIN ((struct point){13, 52})

/* Each pair is east, then north. */
struct mover {
    double start_s, place[2], velocity[2];
};

/* By vehicle. Borrowed. */
struct movers {
    const struct mover *items;
    uint32_t count;
};

struct plane_question {
    double from_s, to_s, low[2], high[2];
};

void plane_place(struct point point, double place[2]);
double plane_time_s(int64_t time_ms);
struct plane_question plane_question_of(const struct question *question);

/* Borrows the movers. */
struct contender scan_contender(const struct movers *movers);

/* A question_filter_fn on movers: does no answer hinge on a few centimetres? milepost keeps times
 * to the millisecond, and the peers do not round. */
bool movers_leave_no_doubt(const struct question *question, const void *movers);

#endif
