/* The vehicles that are nearest to a place: in a straight line, by road or by driving time. Over a
 * window each counts once, at its closest approach. */
#ifndef API_QUERY_NEAREST_NEAREST_H
#define API_QUERY_NEAREST_NEAREST_H

#include "api/query/state.h"

#define NEAREST_MAX_K 1000

/* From off the roads, a vehicle drives straight to the nearest one at this speed. */
#define NEAREST_OFF_ROAD_MPS 5.0

enum nearness {
    NEAREST_BY_LINE,
    NEAREST_BY_ROAD,
    NEAREST_BY_ETA,
};

struct nearest_question {
    enum nearness by;
    size_t k;        /* 1 to NEAREST_MAX_K */
    double max_cost; /* may be INFINITY */

    /* The target: a place on one directed edge or, with EDGE_NONE, the point. By road a point
     * stands for the nearest place on a road, which may be reached from either direction. */
    uint32_t edge;
    double pos;
    struct point point;

    bool with_paths; /* not by line */
};

/* The way to drive, from the vehicle to the target. */
struct way {
    ARRAY(uint32_t) edges;
    struct line line;
};

struct neighbour {
    struct state state;
    double cost; /* metres, or seconds by ETA; rounded to a thousandth */
    double distance_m;

    /* By road: the feeder of the search, and the place on its edge, from which it sets out. */
    uint32_t feeder;
    double pos;

    struct way way; /* if paths were asked for */
};

/* In the order of cost, and then of id. Holds nothing of the engine's. */
struct nearest {
    ARRAY_OF(struct neighbour);
    struct arena ids;
};

/* Release the answer also after a failure. Gives ERR_INVALID beyond the horizon or for a way to a
 * retired edge, ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code nearest_search(const struct query *query, const struct nearest_question *question,
                             struct nearest *nearest, struct error *err);
void nearest_free(struct nearest *nearest);

#endif
