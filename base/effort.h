/* What a query cost, for explain=true, and how long it may go on. */
#ifndef BASE_EFFORT_H
#define BASE_EFFORT_H

#include <stdint.h>

enum structure {
    STRUCTURE_STRIP_TREE,
    STRUCTURE_HEAD,
    STRUCTURE_INTERVAL_TREE,
    STRUCTURE_PRIORITY_R_TREE,
    STRUCTURE_ORDERED_POLYLINES,
    STRUCTURE_SNAPSHOT_INDEX,
    STRUCTURE_PERSISTENT_HASH,
    STRUCTURE_PERSISTENT_R_TREE,
    STRUCTURE_HOUGH_X,
    STRUCTURE_HOUGH_Y,
    STRUCTURE_STANDING,
    STRUCTURE_KINETIC_ORDER,
    STRUCTURE_PLANAR_DUALS,
    STRUCTURE_EXCLUSION_STACKS,
    STRUCTURE_STRIDE_TREE,
    STRUCTURE_COUNT,
};

struct effort {
    double deadline_s;                  /* as in base/clock.h; past it, searches give ERR_TIMEOUT */
    uint64_t searches[STRUCTURE_COUNT]; /* how often each structure was searched */
    uint64_t edges;                     /* that met the region */
    uint64_t segments;                  /* that were searched */
    uint64_t blocks;                    /* of 4 KiB, read from files */
    uint64_t candidates;                /* that an index handed to the exact test */
};

#endif
