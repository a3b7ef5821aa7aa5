/* One line and its strip tree (Ballard, 1981). A strip is a rectangle laid along the chord of a
 * stretch of the line, just large enough to hold it. Halving the stretch gives its two children.
 *
 *          +------------o--------------+ left
 *          |          /   \            |
 *     back | first o - - - \ - o last  | ahead
 *          |                \ /        |
 *          +-----------------o---------+ right
 *
 * The tree needs no memory of its own: each stretch is halved at a different corner, and that
 * corner keeps the four margins of its strip. Strips lie in the plane of lon and lat, in which
 * segments are straight. */
#ifndef NETWORK_STRIP_H
#define NETWORK_STRIP_H

#include "base/piece.h"

/* Stretches of at most this many segments are the leaves. They have no strip, since testing their
 * segments costs no more. */
#define STRIP_LEAF_SEGMENTS 2

struct corner {
    struct spot spot;
    uint32_t along;     /* the share of the line's length up to here, in 1 / UINT32_MAX */
    uint8_t margins[4]; /* back, ahead, right and left, as small floating-point numbers */
};

/* Degrees. It may reach past the 180th meridian. */
struct strip {
    struct point centre;
    double east, north; /* the unit vector along it */
    double half_length, half_width;
};

/* How a strip lies to a region. When in doubt, SIDE_BOTH. */
enum side {
    SIDE_OUTSIDE,
    SIDE_INSIDE,
    SIDE_BOTH,
};

static inline double corner_pos(const struct corner *corner)
{
    return corner->along / (double)UINT32_MAX;
}

/* Where the stretch between two corners is halved. */
static inline uint32_t strip_middle(uint32_t first, uint32_t last)
{
    return first + (last - first) / 2;
}

/* Half the size, in degrees, of the box around a strip. */
static inline struct point strip_reach(const struct strip *strip)
{
    double east = fabs(strip->east), north = fabs(strip->north);
    return (struct point){east * strip->half_length + north * strip->half_width,
                          north * strip->half_length + east * strip->half_width};
}

/* Is it so large that it tells nothing, because it may lap the globe? */
static inline bool strip_is_vast(const struct strip *strip)
{
    return strip->half_length > 90 || strip->half_width > 90;
}

/* Given the spots of two or more corners, fills in the rest. Returns the length in metres, which is
 * at least a millimetre so that callers may divide by it. */
double strip_tree_build(struct corner *corners, uint32_t count);

/* The strip of a stretch that halving leads to, and that is no leaf. */
struct strip strip_of(const struct corner *corners, uint32_t first, uint32_t last);

/* The strip that holds a box which does not cross the 180th meridian. */
struct strip strip_of_box(struct box box);

#endif
