/* The hidden Markov model. Each waypoint may have been taken on one of the edges near it, or off
 * the roads, or be wild; the Viterbi algorithm finds the likeliest sequence. One thread at a time.
 */
#ifndef INGEST_MATCHING_LATTICE_H
#define INGEST_MATCHING_LATTICE_H

#include "ingest/matching/waypoints.h"

struct lattice;

/* Borrows both. */
struct lattice *lattice_new(const struct network *network, struct ways *ways);
void lattice_free(struct lattice *lattice);

/* Sets the place of each waypoint that is not held, or marks it wild. The first and the last are
 * never wild. Returns the worst fit: the most that one waypoint added to the best cost, or would
 * have at full weight. */
double lattice_solve(struct lattice *lattice, struct waypoints *waypoints);

#endif
