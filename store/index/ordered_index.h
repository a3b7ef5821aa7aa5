/* An edge's pieces as layers of ordered polylines. A search at one instant, or at one place, has no
 * false candidates, unless the edge is so tangled that pieces are left over after the last layer.
 */
#ifndef STORE_INDEX_ORDERED_INDEX_H
#define STORE_INDEX_ORDERED_INDEX_H

#include "store/index/edge_search.h"

/* Takes pieces in order of start_ms. Returns the root's link. */
int64_t ordered_index_write(const struct edge_piece *pieces, size_t count, struct buffer *file);

/* Returns false if the visitor stopped it or the reader failed. */
bool ordered_index_search(struct edge_search *search, struct node *root);

#endif
