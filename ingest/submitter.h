/* Submits batches to an engine on a thread of its own, in the order in which they come, so that the
 * caller can decode the next meanwhile. For one calling thread. */
#ifndef INGEST_SUBMITTER_H
#define INGEST_SUBMITTER_H

#include "ingest/engine.h"

struct submitter;

enum err_code submitter_start(struct engine *engine, struct submitter **out, struct error *err);

/* Waits until the batch before is stored, and swaps that one for this. If it could not be stored,
 * gives its error and takes no more. */
enum err_code submitter_swap(struct submitter *submitter, struct batch *batch, struct error *err);

/* Waits until the last batch is stored, gives the error of any that was not, and frees the
 * submitter. */
enum err_code submitter_finish(struct submitter *submitter, struct error *err);

#endif
