/* Trips for simulated vehicles: quickest routes at the speed limits.
 *
 * A search for each trip would cost far more than driving it. So trips end on a sample of the
 * edges, the stops, and one search from a stop yields many trips, which are kept. A search covers
 * a few thousand edges, so its cost does not grow with the network. One thread at a time. */
#ifndef INGEST_SIMULATOR_TRIPS_H
#define INGEST_SIMULATOR_TRIPS_H

#include "base/random.h"
#include "network/network.h"

struct trips;

/* Borrows a network with at least one current edge. */
struct trips *trips_new(const struct network *network, struct random *random);
void trips_free(struct trips *trips);

/* A trip is its edges, first and last included, and is valid as long as `trips`. */

/* A trip from some stop. Where no edge leads anywhere, it is a single edge. */
struct edge_list trips_any(struct trips *trips, struct random *random);

/* A trip whose first edge is this one. Empty if little or nothing can be reached from there. */
struct edge_list trips_from(struct trips *trips, uint32_t edge, struct random *random);

#endif
