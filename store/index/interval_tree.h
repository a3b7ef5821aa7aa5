/* The external interval tree over the times of an edge's pieces (Le and Nickerson §4-5). A search
 * reads O(log_B n + k / B) blocks, where k pieces meet the window. */
#ifndef STORE_INDEX_INTERVAL_TREE_H
#define STORE_INDEX_INTERVAL_TREE_H

#include "store/index/edge_search.h"

/* Takes pieces in order of start_ms and leaves them in any order. Returns the root's link. */
int64_t interval_tree_write(struct edge_piece *pieces, size_t count, struct buffer *file);

/* Returns false if the visitor stopped it or the reader failed. */
bool interval_tree_search(struct edge_search *search, struct node *root);

#endif
