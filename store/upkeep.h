/* The background thread that decides when to seal, merge and drop, and the calls that ask for the
 * same work at once. */
#ifndef STORE_UPKEEP_H
#define STORE_UPKEEP_H

#include "store/state.h"

/* Returns once all that has been written is in segments. */
enum err_code upkeep_seal(struct store *store, struct error *err);

#endif
