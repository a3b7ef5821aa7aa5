/* Simulated updates as the messages that a real fleet would send. */
#ifndef INGEST_SIMULATOR_FEED_H
#define INGEST_SIMULATOR_FEED_H

#include "ingest/simulator/simulator.h"

/* Appends one JSON object, with no line end. The network is the simulator's. */
void feed_put_json(struct buffer *out, const struct network *network,
                   const struct simulated_update *update);

#endif
