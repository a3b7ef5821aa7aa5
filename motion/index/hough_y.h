/* Moving points in the Hough-Y plane (Kollios 2000, section 3.3.5). Observation lines stand at
 * equal distances along the terrain, and each keeps the points in the order in which they pass it.
 * A query becomes a range of passing times at the nearest line, wide enough for every speed.
 * Searches may run side by side, but not beside a change. */
#ifndef MOTION_INDEX_HOUGH_Y_H
#define MOTION_INDEX_HOUGH_Y_H

#include "motion/index/sorted.h"

#define HOUGH_Y_MAX_LINES 16

/* Empty with the first two members set and the rest zero. */
struct hough_y {
    double length;           /* the terrain is [0, length] */
    size_t line_count;       /* 2 to HOUGH_Y_MAX_LINES; the first is at 0 and the last at the end */
    double slowest, fastest; /* of all that it has held */
    struct sorted passings[HOUGH_Y_MAX_LINES];
};

/* Leaves it empty. */
void hough_y_free(struct hough_y *index);

/* Speeds are positive. A line is removed by the very values that it was inserted with. */
void hough_y_insert(struct hough_y *index, const struct line *line);
void hough_y_remove(struct hough_y *index, const struct line *line);

/* How many seconds the approximation adds to the query's window. */
double hough_y_excess_s(const struct hough_y *index, const struct line_query *query);

/* Appends the lines that meet the query, up to rounding, and those that the excess lets in. */
void hough_y_search(const struct hough_y *index, const struct line_query *query, struct ids *found);

/* Appends the lines that reach the end of the terrain by a time, and no others. */
void hough_y_finishers(const struct hough_y *index, double by_s, struct ids *found);

#endif
