/* libspatialindex's time-parameterised R-tree, in memory. */
#ifndef TESTS_BENCH_PEERS_TPR_TREE_H
#define TESTS_BENCH_PEERS_TPR_TREE_H

#include "tests/bench/peers/movers.h"

/* Inserts the movers, which are in time order, for at most `limit_s`, and cuts movers->count down
 * to those that it holds. Questions must end within `horizon_s` of the last one's start. */
struct contender tpr_tree_load(struct movers *movers, double horizon_s, double limit_s);
void tpr_tree_free(struct contender *contender);

/* Replaces the movers that it holds by later ones for at most `limit_s`, and returns the seconds
 * that each took. */
double tpr_tree_update_s(const struct contender *contender, const struct movers *held,
                         const struct mover *later, double limit_s);

#endif
