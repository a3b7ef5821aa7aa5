/* The priority R-tree over the time x pos rectangles of an edge's pieces (Le and Nickerson §6). */
#ifndef STORE_INDEX_PIECE_RTREE_H
#define STORE_INDEX_PIECE_RTREE_H

#include "store/index/edge_search.h"

/* Takes pieces in order of start_ms. Returns the root's link; LINK_NONE for no pieces. */
int64_t piece_rtree_write(const struct edge_piece *pieces, size_t count, struct buffer *file);

/* Returns false if the visitor stopped it or the reader failed. */
bool piece_rtree_search(struct edge_search *search, struct node *root);

#endif
