/* Nearest in a straight line: circles that grow until one holds k vehicles. The range searches
 * behind them cover retired edges and the land off the roads, and cross empty country at once. */
#ifndef API_QUERY_NEAREST_BY_LINE_H
#define API_QUERY_NEAREST_BY_LINE_H

#include "api/query/nearest/sweep.h"

/* Fills sweep->nearest, or sets sweep->code. */
void nearest_by_line(struct sweep *sweep);

#endif
