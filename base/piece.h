/* A piece is a stretch that one vehicle drove at constant speed: the minGStree's moving object
 * instance. One that takes no time is an edge crossed within one timestamp or, if it covers no
 * distance either, a sighting: an instant at which the vehicle is known without a journey. */
#ifndef BASE_PIECE_H
#define BASE_PIECE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"
#include "base/geo.h"

#define EDGE_NONE UINT32_MAX /* off the roads */

/* A stored pos counts ten-millionths of the edge's length. A double pos is the fraction 0..1. */
#define POS_END 10000000U

static inline double pos_fraction(uint32_t pos)
{
    return pos / (double)POS_END;
}

static inline uint32_t pos_stored(double fraction)
{
    return (uint32_t)lrint(fraction * POS_END);
}

struct piece {
    int64_t start_ms, end_ms;
    uint32_t edge;
    uint32_t from_pos, to_pos;      /* on an edge */
    struct spot from_spot, to_spot; /* off the roads */
};

/* A closed interval of fractions: of an edge, or of the way along a piece. */
struct span {
    double low, high;
};

/* Spans in rising order that do not touch. Borrowed. */
struct spans {
    const struct span *items;
    size_t count;
};

/* Where and when a piece first meets a query. The time is not rounded, so that the place is. */
struct contact {
    double time_ms;
    double share; /* of the way along the piece, 0..1 */
};

static inline bool piece_is_sighting(const struct piece *piece)
{
    return piece->start_ms == piece->end_ms && piece->from_pos == piece->to_pos &&
           piece->from_spot.lon == piece->to_spot.lon && piece->from_spot.lat == piece->to_spot.lat;
}

/* The share of the way along the piece at a time, clamped to 0..1; 1 if it takes no time. */
static inline double piece_share_at(const struct piece *piece, double time_ms)
{
    if (time_ms >= (double)piece->end_ms)
        return 1;
    if (time_ms <= (double)piece->start_ms)
        return 0;
    return (time_ms - (double)piece->start_ms) / (double)(piece->end_ms - piece->start_ms);
}

/* The fraction of its edge at which the piece is after `share` of its way. */
static inline double piece_pos(const struct piece *piece, double share)
{
    return (piece->from_pos + ((double)piece->to_pos - piece->from_pos) * share) / POS_END;
}

/* The exact test: is the piece within one of the spans at some moment of the window? If so, fills
 * *first. The spans are fractions of the piece's edge or, off the roads, of the piece itself. */
bool piece_meets(const struct piece *piece, struct window window, struct spans spans,
                 struct contact *first);

#endif
