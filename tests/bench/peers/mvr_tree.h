/* libspatialindex's multi-version R-tree in memory: each piece's box lives as long as the piece. */
#ifndef TESTS_BENCH_PEERS_MVR_TREE_H
#define TESTS_BENCH_PEERS_MVR_TREE_H

#include "tests/bench/peers/race.h"
#include "tests/bench/peers/workload.h"

/* Borrows the workload, and loads it in time order for at most `limit_s`. Sets *span to the times
 * about which it can then be asked. */
struct contender mvr_tree_load(const struct workload *workload, double limit_s,
                               struct window *span);
void mvr_tree_free(struct contender *contender);

#endif
