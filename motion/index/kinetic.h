/* The order of moving points through time (Kollios 2000, section 3.3.6). It changes only when one
 * overtakes another, so with each rank's occupants on record, an instant query is a binary search.
 * Immutable once built. */
#ifndef MOTION_INDEX_KINETIC_H
#define MOTION_INDEX_KINETIC_H

#include "motion/index/line.h"

struct kinetic;

/* Copies the lines and follows them from from_s. To keep its size linear it stops at a few
 * overtakings for each line. */
struct kinetic *kinetic_build(const struct line *lines, size_t count, double from_s);

/* Accepts NULL. */
void kinetic_free(struct kinetic *order);

/* Appends the lines that are within [low, high] at a time, up to rounding. Returns false, with
 * nothing appended, if it has not followed them to that time. */
bool kinetic_search(const struct kinetic *order, double time_s, double low, double high,
                    struct ids *found);

#endif
