/* From a vehicle's marks to its course, and to what they teach about the roads. The writer's. */
#ifndef MOTION_TRACE_H
#define MOTION_TRACE_H

#include "motion/roster.h"

/* Moves the vehicle's trace along the change's recent marks, of which there is at least one. */
void trace_follow(struct vehicle *vehicle, const struct change *change, struct flows *flows);

/* Counts a stretch's pieces and turns with a weight of 1 or -1, except where a vehicle was parked.
 * `earlier` is its stand before the change; `current` is the one after, which keeps count of what
 * it has taught. */
void trace_teach(struct flows *flows, struct stretch stretch, float weight,
                 const struct stand *earlier, struct stand *current);

/* Decides whether the vehicle is parked, and if so takes back what its stand has taught.
 * `company` counts the other vehicles on its edge. */
void trace_judge_stand(struct trace *trace, struct flows *flows, size_t company);

/* How it goes on from its last mark. `roster` is that of its edge. */
struct start trace_start(const struct trace *trace, const struct flows *flows,
                         const struct roster *roster, uint32_t slot);

#endif
