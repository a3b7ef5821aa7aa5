#include "network/strip.h"

#include <stdlib.h>

#include "base/memory.h"

#define SHORTEST_LINE_M 0.001
#define ROUNDING_DEGREES 1e-10 /* added to every strip, so that rounding cuts nothing off */

enum {
    BACK,
    AHEAD,
    RIGHT,
    LEFT
};

struct chord {
    double east, north; /* a unit vector */
    double length;
};

/* Five bits of exponent and three of mantissa span a centimetre to more than the globe. */
static double margin_degrees(uint8_t code)
{
    return (double)((uint64_t)(8 + (code & 7)) << (code >> 3)) * (1 / (8 * SPOT_SCALE));
}

static uint8_t margin_code(double degrees)
{
    int exponent;
    double mantissa = frexp(MAX(degrees * SPOT_SCALE, 1), &exponent);
    int code = (exponent - 1) * 8 + (int)ceil(mantissa * 16) - 8;
    return (uint8_t)MIN(code, UINT8_MAX);
}

static struct point step_between(struct spot from, struct spot to)
{
    return (struct point){geo_wrap(((double)to.lon - from.lon) * (1 / SPOT_SCALE)),
                          ((double)to.lat - from.lat) * (1 / SPOT_SCALE)};
}

static struct chord chord_between(struct spot from, struct spot to)
{
    struct point step = step_between(from, to);
    double length = sqrt(step.lon * step.lon + step.lat * step.lat);
    return length > 0 ? (struct chord){step.lon / length, step.lat / length, length}
                      : (struct chord){1, 0, 0};
}

static void build_strips(struct corner *corners, uint32_t first, uint32_t last)
{
    if (last - first <= STRIP_LEAF_SEGMENTS)
        return;
    struct chord chord = chord_between(corners[first].spot, corners[last].spot);
    double margins[4] = {0};
    struct point offset = {0};
    for (uint32_t i = first; i < last; i++) {
        struct point step = step_between(corners[i].spot, corners[i + 1].spot);
        offset = (struct point){offset.lon + step.lon, offset.lat + step.lat};
        double along = offset.lon * chord.east + offset.lat * chord.north;
        double across = offset.lat * chord.east - offset.lon * chord.north;
        margins[BACK] = MAX(margins[BACK], -along);
        margins[AHEAD] = MAX(margins[AHEAD], along - chord.length);
        margins[RIGHT] = MAX(margins[RIGHT], -across);
        margins[LEFT] = MAX(margins[LEFT], across);
    }
    uint32_t middle = strip_middle(first, last);
    for (size_t side = 0; side < COUNT_OF(margins); side++)
        corners[middle].margins[side] = margin_code(margins[side]);
    build_strips(corners, first, middle);
    build_strips(corners, middle, last);
}

/* Along the segment, which is straight in lon,lat and so not quite a geodesic. */
static double segment_length_m(struct spot from, struct spot to)
{
    struct point step = step_between(from, to);
    struct scale scale = geo_scale(((double)from.lat + to.lat) / (2 * SPOT_SCALE));
    double east_m = step.lon * scale.east, north_m = step.lat * scale.north;
    return sqrt(east_m * east_m + north_m * north_m);
}

double strip_tree_build(struct corner *corners, uint32_t count)
{
    double *run_m = memory_new(count, sizeof *run_m);
    run_m[0] = 0;
    for (uint32_t i = 1; i < count; i++)
        run_m[i] = run_m[i - 1] + segment_length_m(corners[i - 1].spot, corners[i].spot);
    double length_m = MAX(run_m[count - 1], SHORTEST_LINE_M);
    for (uint32_t i = 0; i < count; i++)
        corners[i].along = (uint32_t)llrint(run_m[i] / length_m * UINT32_MAX);
    corners[count - 1].along = UINT32_MAX;
    free(run_m);
    build_strips(corners, 0, count - 1);
    return length_m;
}

struct strip strip_of(const struct corner *corners, uint32_t first, uint32_t last)
{
    const uint8_t *codes = corners[strip_middle(first, last)].margins;
    struct chord chord = chord_between(corners[first].spot, corners[last].spot);
    double back = margin_degrees(codes[BACK]), ahead = chord.length + margin_degrees(codes[AHEAD]);
    double right = margin_degrees(codes[RIGHT]), left = margin_degrees(codes[LEFT]);
    double along = (ahead - back) / 2, across = (left - right) / 2;
    struct point start = point_of(corners[first].spot);
    return (struct strip){
        .centre = {geo_wrap(start.lon + along * chord.east - across * chord.north),
                   start.lat + along * chord.north + across * chord.east},
        .east = chord.east,
        .north = chord.north,
        .half_length = (ahead + back) / 2 + ROUNDING_DEGREES,
        .half_width = (left + right) / 2 + ROUNDING_DEGREES,
    };
}

struct strip strip_of_box(struct box box)
{
    return (struct strip){
        .centre = {(box.west + box.east) / 2, (box.south + box.north) / 2},
        .east = 1,
        .half_length = (box.east - box.west) / 2 + ROUNDING_DEGREES,
        .half_width = (box.north - box.south) / 2 + ROUNDING_DEGREES,
    };
}
