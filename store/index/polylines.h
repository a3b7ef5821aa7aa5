/* Ordered polylines (Le and Nickerson §7): pieces cut where one overtakes or meets another, so that
 * what is left never changes order. The k-th fragment from below, at each x, is the k-th polyline.
 *
 * Cuts fall between whole numbers of x, which keeps them exact, and it is enough to cut the later
 * piece of the two. As n pieces can cross n^2 / 2 times, a layer of polylines turns away a piece
 * that would need more than a few cuts. */
#ifndef STORE_INDEX_POLYLINES_H
#define STORE_INDEX_POLYLINES_H

#include "store/index/fragment.h"

#define POLYLINES_CUT_LIMIT 3 /* for each piece */

/* Makes one layer from pieces in order of start_ms, in linear time, and adds its fragments along
 * each axis to `layer`. Moves the pieces that it turns away to the front, still in order, and
 * returns their number. */
size_t polylines_cut(struct edge_piece *pieces, size_t count, struct fragments layer[AXIS_COUNT]);

#endif
