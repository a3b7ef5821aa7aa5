/* How the roads of two vehicles that are close on the map stand to each other. */
#ifndef API_QUERY_INCIDENT_RELATION_H
#define API_QUERY_INCIDENT_RELATION_H

#include "network/route.h"

/* The first three are those in which the vehicles could have touched. */
enum relation {
    RELATION_SAME_ROAD,
    RELATION_JUNCTION,
    RELATION_OFF_ROAD,
    RELATION_OPPOSITE,
    RELATION_DIFFERENT_LEVEL,
    RELATION_SEPARATE_ROADS,
    RELATION_COUNT,
};

/* "same_road", "junction", "off_road", "opposite", "different_level" or "separate_roads". */
const char *relation_name(enum relation relation);

struct road_place {
    uint32_t edge; /* or EDGE_NONE */
    double pos;
};

enum relation relation_between(const struct network *network, struct router *router,
                               struct road_place a, struct road_place b, double distance_m);

#endif
