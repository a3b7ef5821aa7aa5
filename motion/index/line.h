/* Motion along one axis, as the dual indexes see it (Kollios 2000, section 3.3). Times are
 * seconds; places are in any one unit. */
#ifndef MOTION_INDEX_LINE_H
#define MOTION_INDEX_LINE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/array.h"

/* At `place` at time `start_s`, and on a straight line through the time-space plane. */
struct line {
    double start_s, place, speed;
    uint32_t id; /* unique within an index */
};

/* Who is within [low, high] at some moment of [from_s, to_s]? */
struct line_query {
    double from_s, to_s, low, high;
};

/* The searches append to it. */
struct ids {
    ARRAY_OF(uint32_t);
};

static inline double line_place_at(const struct line *line, double time_s)
{
    return line->place + line->speed * (time_s - line->start_s);
}

static inline bool line_meets(const struct line *line, const struct line_query *query)
{
    double early = line_place_at(line, query->from_s), late = line_place_at(line, query->to_s);
    return MAX(early, late) >= query->low && MIN(early, late) <= query->high;
}

#endif
