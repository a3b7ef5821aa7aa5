/* The two-level structure of Bertino, Catania and Shidlovsky (§2-3) over fragments that do not
 * cross. It finds those that cut a query segment of fixed x in O(log n * log_B n + k / B) reads. */
#ifndef STORE_INDEX_TWO_LEVEL_H
#define STORE_INDEX_TWO_LEVEL_H

#include "store/index/edge_search.h"
#include "store/index/fragment.h"

/* Takes fragments in any order and overwrites them. Returns the root's link; LINK_NONE for none. */
int64_t two_level_write(struct fragment *fragments, size_t count, enum axis axis,
                        struct buffer *file);

/* A query segment, with x_low == x_high; or a band of x, with infinite bounds on y. */
struct probe {
    enum axis axis;
    int64_t x_low, x_high;
    double y_low, y_high;
};

/* Offers to the search, once each, the pieces that meet both the probe and the search's window.
 * Returns false if the visitor stopped it or the reader failed. */
bool two_level_search(struct edge_search *search, const struct probe *probe,
                      const struct node *parent, int64_t link);

#endif
