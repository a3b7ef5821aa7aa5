/* The fixes that say something new about the route. A stop is one waypoint however long it jitters,
 * and a fix that lies within the error of the one before is none. */
#ifndef INGEST_MATCHING_WAYPOINTS_H
#define INGEST_MATCHING_WAYPOINTS_H

#include "base/mark.h"
#include "ingest/matching/ways.h"

struct waypoint {
    size_t first, end; /* its fixes */
    int64_t from_ms, to_ms;
    struct point point; /* for a stop, the middle of its fixes */
    double error_m;     /* one standard deviation */
    double speed_mps;   /* NAN if unknown */
    double heading;     /* degrees; NAN if unknown or meaningless */
    bool is_stop;

    bool is_held; /* its place is given, and it has no fixes */
    bool is_wild; /* set by the lattice: it is to be ignored */
    struct place place;
};

struct waypoints {
    ARRAY_OF(struct waypoint);
};

/* Appends the waypoints of count >= 1 fixes. The last fix always belongs to one. */
void waypoints_find(const struct mark *fixes, size_t count, struct waypoints *out);

#endif
