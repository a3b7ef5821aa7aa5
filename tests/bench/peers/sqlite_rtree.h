/* SQLite's R*Tree in memory, over each piece's box in longitude, latitude and time. */
#ifndef TESTS_BENCH_PEERS_SQLITE_RTREE_H
#define TESTS_BENCH_PEERS_SQLITE_RTREE_H

#include "tests/bench/peers/race.h"
#include "tests/bench/peers/workload.h"

/* Borrows the workload. */
struct contender sqlite_rtree_load(const struct workload *workload);
void sqlite_rtree_free(struct contender *contender);

#endif
