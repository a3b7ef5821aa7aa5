/* How a vehicle can have gone from one place to another in a given time. The lattice weighs these
 * ways and the matcher then follows them, so both ask here. One thread at a time. */
#ifndef INGEST_MATCHING_WAYS_H
#define INGEST_MATCHING_WAYS_H

#include "base/array.h"
#include "network/network.h"

/* After a longer silence nothing is known of the way, unless the vehicle is where it was. */
#define LONGEST_SILENCE_MS (10 * MINUTE_MS)

struct place {
    uint32_t edge; /* or EDGE_NONE */
    double pos;
    struct point point; /* off the roads */
};

/* The part of an edge that a way drives. It goes down only where a vehicle reverses. */
struct portion {
    uint32_t edge;
    double from, to;
};

struct way {
    ARRAY_OF(struct portion);
    double length_m;
};

struct ways;

/* Borrows the network. */
struct ways *ways_new(const struct network *network);
void ways_free(struct ways *ways);

/* The farthest that any vehicle gets in that time, the error of its fixes included. */
double ways_reach_m(int64_t elapsed_ms);

/* The longest drive that is believable between places so far apart. */
double ways_longest_drive_m(double straight_m, int64_t elapsed_ms);

struct drive {
    double length_m;  /* negative when it goes back along one edge; INFINITY if there is none */
    double turning_m; /* what its junctions and turns are worth to a driver, who avoids them */
};

/* The best drive between two places on the roads, if it is within longest_m. Searches are
 * remembered. */
struct drive ways_measure(struct ways *ways, struct place from, struct place to, double longest_m);

/* That drive itself, valid until the next call; NULL if there is none. */
const struct way *ways_drive(struct ways *ways, struct place from, struct place to,
                             double longest_m);

#endif
