/* The vehicles on one crowded edge, in every index at once, and the choice among them. Places are
 * metres along the edge, and no speed is negative. Searches may run side by side, but not beside a
 * change. */
#ifndef MOTION_INDEX_CROWD_H
#define MOTION_INDEX_CROWD_H

#include "base/effort.h"
#include "motion/index/line.h"

struct crowd;

struct crowd *crowd_new(double length_m);

/* Accepts NULL. */
void crowd_free(struct crowd *crowd);

/* A line is removed by the very values that it was inserted with. */
void crowd_insert(struct crowd *crowd, const struct line *line);
void crowd_remove(struct crowd *crowd, const struct line *line);

/* Has it gone unsearched for so many changes that keeping it costs more than building it anew? */
bool crowd_is_idle(const struct crowd *crowd);

/* Queries shorter than this are instants, widened only against rounding. */
#define CROWD_INSTANT_S 0.01

/* Has it had so many instant queries since its last change that a kinetic order would pay? True
 * for one caller, which then passes all of the crowd's lines to crowd_order. */
bool crowd_wants_order(struct crowd *crowd, const struct line_query *query);
void crowd_order(struct crowd *crowd, const struct line *lines, size_t count, double from_s);

/* Appends every line that meets the query, and perhaps others. */
void crowd_search(struct crowd *crowd, const struct line_query *query, struct ids *found,
                  struct effort *effort);

/* Appends the lines that reach the end of the edge by a time. */
void crowd_finishers(struct crowd *crowd, double by_s, struct ids *found);

/* No line is faster. */
double crowd_top_speed(const struct crowd *crowd);

#endif
