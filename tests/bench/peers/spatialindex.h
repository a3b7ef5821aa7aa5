/* What the two trees from libspatialindex have in common. */
#ifndef TESTS_BENCH_PEERS_SPATIALINDEX_H
#define TESTS_BENCH_PEERS_SPATIALINDEX_H

#include <stddef.h>

#include <spatialindex/capi/sidx_api.h>

/* An empty two-dimensional tree in memory. Only a TPR-tree uses the horizon. */
IndexH spatialindex_new(RTIndexType type, uint32_t node_capacity, double horizon_s);

/* Ends the run if a call failed. */
void spatialindex_check(RTError result);

#endif
