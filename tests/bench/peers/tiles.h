/* Networks of any size, made of copies of the generated town. */
#ifndef TESTS_BENCH_PEERS_TILES_H
#define TESTS_BENCH_PEERS_TILES_H

#include "network/network.h"

#define USUAL_TILES 11

/* Towns of 1,544 edges in rows, each shrunk to 2.8 km, with no road between them. The caller owns
 * the network. */
struct network *tiles_generate(uint32_t count);

/* Writes the network as GeoJSON into the scratch folder, and returns the path. */
const char *network_file(const struct network *network);

#endif
