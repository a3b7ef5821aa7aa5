/* For the fuzzers of stored bytes: a small fleet, and all that a server does with a data folder. */
#ifndef TESTS_SUPPORT_ORDEAL_H
#define TESTS_SUPPORT_ORDEAL_H

#include "ingest/engine.h"

/* Silences the log, and gives settings with a folder that does not exist and is never synced. */
struct engine_settings ordeal_settings(void);

struct network *ordeal_roads(void);

/* Edge updates with routes and tags, and fixes on the roads and off them. Always the same batch. */
const struct batch *ordeal_batch(void);

/* Checks and opens the folder, searches it, reads its vehicles, corrects them, merges and erases.
 * Any of that may fail with ERR_CORRUPT; another failure or an impossible answer aborts. */
void ordeal_run(const struct engine_settings *settings);

#endif
