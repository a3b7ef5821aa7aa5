/* A span of time cut into half-open steps, of which the last may be shorter. */
#ifndef API_QUERY_TRAFFIC_STEPS_H
#define API_QUERY_TRAFFIC_STEPS_H

#include "base/clock.h"
#include "base/memory.h"

struct steps {
    int64_t from_ms, to_ms, step_ms;
};

/* The step that holds a moment. */
static inline size_t steps_index(struct steps steps, int64_t time_ms)
{
    return (size_t)((time_ms - steps.from_ms) / steps.step_ms);
}

static inline size_t steps_count(struct steps steps)
{
    return steps_index(steps, steps.to_ms - 1) + 1;
}

/* Where a step starts, and so where the one before it ends. */
static inline int64_t steps_start_ms(struct steps steps, size_t index)
{
    return MIN(steps.from_ms + (int64_t)index * steps.step_ms, steps.to_ms);
}

#endif
