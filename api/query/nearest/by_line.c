#include "api/query/nearest/by_line.h"

#include "api/query/track.h"

/* The first circle suits a dense fleet, since circles that prove too small cost little. Over a
 * window, the nearest road alone has often seen enough vehicles. */
#define INSTANT_RADIUS_M 50.0 /* for one vehicle */
#define WINDOW_RADIUS_M 25.0
#define MAX_GROWTH 3.0
#define SPARE_GROWTH 1.4      /* beyond what the density so far calls for */
#define ANTIPODE_M 20004000.0 /* no place is further */

static void price(struct sweep *sweep, struct neighbour *neighbour)
{
    neighbour->cost = geo_distance_m(sweep->target, state_point(sweep->network, &neighbour->state));
}

static void pass(struct sweep *sweep)
{
    const double *radius_m = sweep->ctx;
    sweep_circle(sweep, MIN(*radius_m, sweep_bound(sweep)) + SAME_PLACE_M);
}

/* Each wider circle would go through all vehicles on the roads again. */
static bool holds_every_road(const struct sweep *sweep, double radius_m)
{
    struct region *circle = region_circle(sweep->network, sweep->target, radius_m, sweep->err);
    bool holds = circle && region_estimate_edges(circle) >= network_edge_count(sweep->network);
    region_free(circle);
    return holds;
}

void nearest_by_line(struct sweep *sweep)
{
    static const struct gauge gauge = {sweep_aim_by_line, price};
    struct window window = sweep->query->window;
    struct nearest *nearest = sweep->nearest;
    double k = (double)sweep->question->k;
    double radius_m = window.from_ms == window.to_ms ? INSTANT_RADIUS_M * sqrt(k) : WINDOW_RADIUS_M;
    sweep->gauge = &gauge;
    sweep->ctx = &radius_m;
    for (;;) {
        sweep_round(sweep, pass);
        if (sweep->code || radius_m >= MIN(sweep_bound(sweep), ANTIPODE_M))
            break;
        double wanted = nearest->count ? SPARE_GROWTH * sqrt(k / (double)nearest->count) : INFINITY;
        radius_m *= MIN(wanted, MAX_GROWTH);
        if (nearest->count < sweep->k && holds_every_road(sweep, radius_m))
            radius_m = ANTIPODE_M;
    }
    sweep->ctx = NULL;
    for (size_t i = 0; i < nearest->count; i++)
        nearest->items[i].distance_m = nearest->items[i].cost;
}
