/* Takes batches to the engine on a thread of its own, one at a time and in order, so that the next
 * one is decoded meanwhile. A batch that cannot be stored is tried again until it can. */
#ifndef INGEST_KAFKA_COURIER_H
#define INGEST_KAFKA_COURIER_H

#include "ingest/kafka/progress.h"

struct courier;

/* Borrows both. */
struct courier *courier_start(struct engine *engine, struct progress *progress);

/* Lets a submission that is under way finish, and tries no other. */
void courier_stop(struct courier *courier);

/* Returns true as soon as every batch is stored, or false after the timeout. */
bool courier_wait_idle(struct courier *courier, int timeout_ms);

/* Swaps the batch for an empty one. The courier must be idle. */
void courier_take(struct courier *courier, struct batch *batch);

#endif
