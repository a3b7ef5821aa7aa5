/* What the command line asked for. Set once, before any section runs. */
#ifndef TESTS_BENCH_PEERS_SETTINGS_H
#define TESTS_BENCH_PEERS_SETTINGS_H

#include <stdint.h>

#include "base/memory.h"

struct bench_settings {
    const char *map; /* a file, or NULL for the tiled town */
    double scale;    /* multiplies fleets, and the time that a measurement may take */
    uint64_t seed;
};

extern struct bench_settings bench;

/* A count of the full benchmark, at this run's scale. At least 1. */
static inline uint32_t scaled(double count)
{
    return (uint32_t)MAX(count * bench.scale, 1);
}

#endif
