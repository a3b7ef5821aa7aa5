/* A straight part of a line, and the spans that clipping it yields. */
#ifndef NETWORK_SEGMENT_H
#define NETWORK_SEGMENT_H

#include "network/region.h"
#include "network/strip.h"

struct segment {
    struct point from, to;
    struct span span; /* the fractions of the whole line at its two ends */
};

/* From a corner to the next. */
static inline struct segment segment_after(const struct corner *corner)
{
    return (struct segment){point_of(corner[0].spot),
                            point_of(corner[1].spot),
                            {corner_pos(&corner[0]), corner_pos(&corner[1])}};
}

/* Exact at both ends, so that the spans of neighbouring segments touch. */
static inline double segment_pos(const struct segment *segment, double share)
{
    return segment->span.low * (1 - share) + segment->span.high * share;
}

/* The part between two shares of the way along. */
static inline struct segment segment_part(const struct segment *segment, double low, double high)
{
    return (struct segment){geo_between(segment->from, segment->to, low),
                            geo_between(segment->from, segment->to, high),
                            {segment_pos(segment, low), segment_pos(segment, high)}};
}

/* Spans must come in rising order. One that touches the last is joined to it. */
static inline void spans_add(struct span_list *spans, double low, double high)
{
    const double rounding = 1e-12;
    if (spans->count && low <= ARRAY_LAST(spans).high + rounding)
        ARRAY_LAST(spans).high = MAX(ARRAY_LAST(spans).high, high);
    else
        ARRAY_PUSH(spans, (struct span){low, MAX(low, high)});
}

static inline void spans_add_part(struct span_list *spans, const struct segment *segment,
                                  double low, double high)
{
    spans_add(spans, segment_pos(segment, low), segment_pos(segment, high));
}

/* Narrows *shares to where `start + share * step` is within low..high. Returns false if nothing is
 * left. */
static inline bool shares_narrow(struct span *shares, double start, double step, double low,
                                 double high)
{
    if (step == 0)
        return start >= low && start <= high;
    double at_low = (low - start) / step, at_high = (high - start) / step;
    shares->low = MAX(shares->low, MIN(at_low, at_high));
    shares->high = MIN(shares->high, MAX(at_low, at_high));
    return shares->low <= shares->high;
}

#endif
