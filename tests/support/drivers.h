/* Tells a struct motion about vehicles "v0", "v1"... mark by mark, with no engine. */
#ifndef TESTS_SUPPORT_DRIVERS_H
#define TESTS_SUPPORT_DRIVERS_H

#include "base/random.h"
#include "motion/motion.h"

#define DRIVERS_EPOCH_MS INT64_C(1772438400000) /* a Monday, 08:00 UTC */

struct drivers {
    struct network *network;
    struct motion *motion;
    struct mark *last; /* by vehicle */
    uint32_t count;
    struct random random;
};

/* Takes over the network. Vehicles are stale after 10 minutes, and the horizon is an hour. */
struct drivers drivers_new(struct network *network, uint32_t count);
void drivers_free(struct drivers *drivers);

struct driver_name {
    char string[16];
};

struct driver_name driver_name(uint32_t vehicle);

/* Applies a vehicle's next mark within a batch, and links it if it goes on along one edge. Odd
 * vehicles have the tag kind:taxi. */
void drivers_apply(struct drivers *drivers, uint32_t vehicle, struct mark mark);

/* A batch of one mark on an edge. A negative speed is none. */
void drivers_report(struct drivers *drivers, uint32_t vehicle, enum event event, uint32_t edge,
                    double pos, double seconds, double speed_mps);

/* Within a batch, has the vehicle move on, turn, stand, declare a route, leave or go off the
 * roads, at random. */
void drivers_step(struct drivers *drivers, uint32_t vehicle, int64_t time_ms);

/* Appends a route of so many random turns after an edge. */
void drivers_random_route(struct drivers *drivers, uint32_t edge, uint32_t turns,
                          struct buffer *route);

struct text drivers_taxi_tags(void);

#endif
