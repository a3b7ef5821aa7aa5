/* A vehicle's predicted path, stage by stage. Every answer comes from here, so all agree. */
#ifndef MOTION_WALK_H
#define MOTION_WALK_H

#include "motion/vehicle.h"

/* Legs are rounded to the millisecond, and no search may lose a vehicle over that. */
#define SLACK_MS 2.0

/* How far each node is at least from what a query asks about, in the unit of start_rate. */
struct distances {
    struct id_set known;
    ARRAY(float) by_node; /* valid for the known ones */
    double others;
};

/* What the walks of one query share. */
struct outlook {
    const struct flows *flows;
    uint32_t edge_count;
    struct motion_settings settings;
    int64_t now_ms;
    enum model model;
    struct window window;         /* ends within the horizon */
    const struct distances *goal; /* if not NULL, a walk ends once it cannot get there in time */
};

/* The part of the window in which a vehicle is predicted. Returns false if there is none. */
static inline bool outlook_window(const struct outlook *outlook, int64_t updated_ms,
                                  struct window *window)
{
    *window = (struct window){MAX(outlook->window.from_ms, updated_ms + 1), outlook->window.to_ms};
    return window->from_ms <= window->to_ms &&
           outlook->now_ms - updated_ms <= outlook->settings.stale_after_ms;
}

/* Milliseconds from a vehicle's update to the end of its edge; INFINITY if it stands. */
static inline double start_exit_ms(const struct start *start, enum model model, double length_m)
{
    if (!start->speed[model])
        return INFINITY;
    return (POS_END - start->pos) * length_m * (1e3 * SPEED_SCALE / POS_END) / start->speed[model];
}

/* What it covers in a second on later edges: metres, or seconds of their travel time. 0 if it
 * reaches none. */
static inline double start_rate(const struct start *start, enum model model)
{
    if (model == MODEL_LINEAR)
        return start->routed ? start->speed[model] * (1 / SPEED_SCALE) : 0;
    return start->speed[model] ? (double)start->vigour / VIGOUR_SCALE : 0;
}

/* The stage on the edge that it last reported from. */
struct stage walk_first_stage(const struct outlook *outlook, const struct start *start,
                              uint32_t edge);

/* Return false to stop. `window` is the part of the query's in which the vehicle is predicted. */
typedef bool stage_fn(const struct stage *stage, struct window window, void *ctx);

/* Visits the stages that meet the window, in time order. */
void walk(const struct outlook *outlook, const struct course *course, stage_fn *visit, void *ctx);

#endif
