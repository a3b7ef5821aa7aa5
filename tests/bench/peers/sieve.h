/* The exact test for peers that only index boxes. They borrow milepost's own, and find each piece
 * in a plain array, so that they pay for nothing but their index. One thread at a time. */
#ifndef TESTS_BENCH_PEERS_SIEVE_H
#define TESTS_BENCH_PEERS_SIEVE_H

#include "motion/index/id_set.h"
#include "network/region.h"
#include "tests/bench/peers/race.h"
#include "tests/bench/peers/workload.h"

/* Empty with the first member set and the rest zero. */
struct sieve {
    const struct workload *workload;
    struct region *region;
    struct window window;
    struct span_list room;
    struct id_set vehicles;
};

void sieve_begin(struct sieve *sieve, const struct question *question);

/* Takes the index of one of the workload's pieces. */
void sieve_offer(struct sieve *sieve, size_t piece);

/* The answer may be NULL. */
void sieve_end(struct sieve *sieve, const struct question *question, struct answer *answer);
void sieve_free(struct sieve *sieve);

/* The corners of a box around a piece's way. */
struct corners {
    struct spot low, high;
};
struct corners piece_corners(const struct network *network, const struct piece *piece);

#endif
