/* Moving points in the Hough-X plane (Kollios 2000, sections 3.3.2 and 3.3.5): the line
 * y = a + v t is the point (v, a) of a k-d tree, and a query is a wedge. Intercepts would grow
 * without bound, so each period has its own tree and time origin, and a tree goes when its last
 * line does. Searches may run side by side, but not beside a change. */
#ifndef MOTION_INDEX_HOUGH_X_H
#define MOTION_INDEX_HOUGH_X_H

#include "motion/index/line.h"

/* Empty with the first two members set and the rest zero. */
struct hough_x {
    double period_s;
    double coast_s; /* points halt this long after their start; INFINITY if they never do */
    ARRAY(struct generation) generations;
};

/* Leaves it empty. */
void hough_x_free(struct hough_x *index);

/* Amortised O(log^2 n). A line is removed by the very values that it was inserted with. */
void hough_x_insert(struct hough_x *index, const struct line *line);
void hough_x_remove(struct hough_x *index, const struct line *line);

/* Appends the lines that meet the query, up to rounding; for points that halt, also some that are
 * a period's travel away. Returns how many lines it looked at. */
size_t hough_x_search(const struct hough_x *index, const struct line_query *query,
                      struct ids *found);

#endif
