/* A scratch Redis on a loopback port, which writes nothing to disk, and its GEO commands on one
 * key. Anything that goes wrong ends the run. */
#ifndef TESTS_BENCH_PEERS_REDIS_H
#define TESTS_BENCH_PEERS_REDIS_H

#include "tests/bench/peers/race.h"
#include "tests/bench/peers/workload.h"

#define NEAREST_COUNT 5
#define NEAREST_RADIUS_M 300 /* Redis needs one */

struct redis;

struct redis *redis_start(void);
void redis_stop(struct redis *redis);

/* Sends a GEOADD for each position, pipelined BODY_UPDATES deep on each of the LANES, and returns
 * the seconds until the last reply. */
double redis_add_s(struct redis *redis, const struct positions *positions);
void redis_clear(struct redis *redis);

/* One lists the vehicles in the question's box, the other those nearest to its centre. */
struct contender redis_box_contender(struct redis *redis);
struct contender redis_nearest_contender(struct redis *redis);

#endif
