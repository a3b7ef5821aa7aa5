/* Points that move in the plane, as two one-dimensional duals (Kollios 2000, section 3.4.2): one
 * for longitude and one for latitude. Only what both return can be in a box. Searches may run side
 * by side, but not beside a change. */
#ifndef MOTION_INDEX_PLANAR_H
#define MOTION_INDEX_PLANAR_H

#include "base/clock.h"
#include "base/geo.h"
#include "motion/index/hough_x.h"
#include "motion/index/id_set.h"

/* How long a point keeps moving. With no road to follow, a straight line is soon wrong. */
#define DRIFT_MS (30 * SECOND_MS)

/* From one spot to another in DRIFT_MS, and at rest there afterwards. */
struct drift {
    struct spot from, to;
};

struct planar {
    struct hough_x east, north;
};

/* An empty index for points that are replaced or removed within about `life_ms`. */
struct planar planar_new(int64_t life_ms);
void planar_free(struct planar *index);

/* A point is removed by the very values that it was inserted with. */
void planar_insert(struct planar *index, uint32_t id, int64_t start_ms, struct drift drift);
void planar_remove(struct planar *index, uint32_t id, int64_t start_ms, struct drift drift);

/* Fills `found` with every point that is in the box during the window, and some that come close.
 * `room` is scratch space. */
void planar_search(const struct planar *index, struct box box, struct window window,
                   struct id_set *room, struct ids *found);

#endif
