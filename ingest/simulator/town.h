/* A made-up town for the demo and for simulations without a map: curved streets with names, a
 * river with a few bridges, two parks, avenues, and a ring road about five kilometres across. */
#ifndef INGEST_SIMULATOR_TOWN_H
#define INGEST_SIMULATOR_TOWN_H

#include "network/network.h"

/* Always the same town, in which every edge can reach every other. The caller owns it. */
struct network *town_generate(void);

#endif
