/* PostGIS with the shared workload, in a PostgreSQL cluster of its own on a loopback port. */
#ifndef TESTS_BENCH_PEERS_POSTGIS_H
#define TESTS_BENCH_PEERS_POSTGIS_H

#include "tests/bench/peers/race.h"

struct postgis {
    double load_s; /* for the COPY of all pieces into the indexed table */
    double bytes;  /* of the tables and their indexes, without the write-ahead log */
    struct contender contender;
};

/* Starts and loads it at the first call. It then idles until the program ends. */
const struct postgis *postgis_shared(void);

#endif
