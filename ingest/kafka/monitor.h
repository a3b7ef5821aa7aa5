/* The consumer's errands that wait for a broker, on a thread of their own: it follows the
 * partitions' ends, notices a topic that has grown or gone, and copies the stored offsets to the
 * consumer group. */
#ifndef INGEST_KAFKA_MONITOR_H
#define INGEST_KAFKA_MONITOR_H

#include "ingest/kafka/progress.h"

struct monitor;

/* Borrows all three. */
struct monitor *monitor_start(struct client *client, const struct share *share,
                              struct progress *progress);

/* Gives the group the last offsets, if it answers promptly. */
void monitor_stop(struct monitor *monitor);

#endif
