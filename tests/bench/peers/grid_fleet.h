/* Vehicles that drive straight on through a grid of streets. So milepost's linear model, with each
 * vehicle's route declared, is the very motion that a TPR-tree assumes. */
#ifndef TESTS_BENCH_PEERS_GRID_FLEET_H
#define TESTS_BENCH_PEERS_GRID_FLEET_H

#include "tests/bench/peers/movers.h"
#include "tests/support/drivers.h"

#define GRID_ROUND_MS (10 * SECOND_MS) /* every vehicle reports once in each round */
#define GRID_REACH_S 75                /* a route lasts at least this long, or to the grid's end */

struct grid_fleet {
    struct drivers drivers;
    uint32_t *straight_on; /* by edge: the next one, or EDGE_NONE */
    int64_t now_ms;
};

struct grid_fleet grid_fleet_new(uint32_t vehicles);
void grid_fleet_free(struct grid_fleet *fleet);

/* Each vehicle drives on and reports a new speed. Fills in a mover for each, and returns the
 * seconds that milepost took for each update. */
double grid_fleet_round_s(struct grid_fleet *fleet, struct mover *movers);

/* Asks milepost's linear model. Borrows the fleet. */
struct contender grid_fleet_contender(struct grid_fleet *fleet);

#endif
