/* Small networks for tests. The caller frees each with network_free. */
#ifndef TESTS_SUPPORT_ROADS_H
#define TESTS_SUPPORT_ROADS_H

#include "network/network.h"

/* The place so many metres east and north of another. */
struct point roads_offset(struct point origin, double east_m, double north_m);

/* Straight two-way roads at 50 km/h between columns x rows nodes, the south-west one at `origin`.
 * "e2_1" runs east from the node in column 2 and row 1, "n2_1" north; "-e2_1" and "-n2_1" run
 * back. Lengths are close to spacing_m: read the exact ones from network_edges. */
struct network *roads_grid(struct point origin, uint32_t columns, uint32_t rows, double spacing_m);

/* Winding roads "r0", "r1"... of 1 to 13 segments and mixed limits, which join side x side nodes
 * about 100 m apart around `centre`. Some are one-way, but every edge can reach every other. */
struct network *roads_random(uint64_t seed, struct point centre, uint32_t side);

/* The number of the edge with this id, which must exist. */
uint32_t roads_edge(const struct network *network, const char *id);

#endif
