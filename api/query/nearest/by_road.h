/* Nearest by road, in metres or in seconds: one shortest-path search backward from the target,
 * which looks at each edge as it is settled and stops when the next costs more than the k-th
 * vehicle. */
#ifndef API_QUERY_NEAREST_BY_ROAD_H
#define API_QUERY_NEAREST_BY_ROAD_H

#include "api/query/nearest/sweep.h"

/* Fills sweep->nearest, or sets sweep->code. */
void nearest_by_road(struct sweep *sweep);

#endif
