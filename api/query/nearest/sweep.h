/* What the searches by line and by road share. A search goes outward in rounds. Each round looks
 * at predictions and then at history, so that a side with no vehicles costs no more than the one
 * that has them. The sweep turns what they find into a ranking of the k best. */
#ifndef API_QUERY_NEAREST_SWEEP_H
#define API_QUERY_NEAREST_SWEEP_H

#include "api/query/nearest/nearest.h"

struct sweep;

/* How a search measures nearness. */
struct gauge {
    /* The best place among those that a piece covers, or NAN if none counts. Places are fractions
     * of the piece's edge or, off the roads, of the piece. */
    double (*aim)(const struct sweep *sweep, const struct piece *piece, struct span covered);

    /* Sets the cost of a neighbour that has its state: INFINITY if it does not count. */
    void (*price)(struct sweep *sweep, struct neighbour *neighbour);
};

struct sweep {
    const struct query *query;
    const struct nearest_question *question;
    const struct network *network;
    struct point target;
    size_t k; /* the question's, or less once it is known that there are no more vehicles */
    const struct gauge *gauge;
    void *ctx; /* the search's own, for its gauge and its passes */
    struct nearest *nearest;

    /* One of these is open during a pass. */
    struct predictor *predictor;
    struct history *history;

    struct predicted_path path;
    enum err_code code; /* the first failure, after which the sweep finds nothing more */
    struct error *err;
};

/* No vehicle that costs more can enter the ranking. */
double sweep_bound(const struct sweep *sweep);

/* Calls `pass` for each side that the query needs, and checks the deadline. */
void sweep_round(struct sweep *sweep, void (*pass)(struct sweep *sweep));

/* Between rounds. Counts the vehicles that could rank, anywhere, and lowers k to that. It costs
 * about as much as judging every live vehicle. Returns false if there are none, or on failure. */
bool sweep_count_vehicles(struct sweep *sweep);

/* Within a pass, these rank the vehicles in a place. The radius may be INFINITY. */
void sweep_circle(struct sweep *sweep, double radius_m);
void sweep_off_road(struct sweep *sweep, double radius_m);
void sweep_edge(struct sweep *sweep, uint32_t edge, struct span span);

/* The `aim` of the straight line to the target. */
double sweep_aim_by_line(const struct sweep *sweep, const struct piece *piece, struct span covered);

#endif
