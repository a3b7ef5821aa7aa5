/* Sealing turns the head into segments, and empties the journal behind it. All with upkeep_lock
 * held. */
#ifndef STORE_SEAL_H
#define STORE_SEAL_H

#include "store/state.h"

/* With write_lock held and no seal under way: sets the head aside, gives writers a new one, and
 * notes all else that must reach the disk with it. Quick. */
void seal_begin(struct store *store);

/* Completes the seal that is under way, if there is one. After a failure it can be tried again. */
enum err_code seal_finish(struct store *store, struct error *err);

/* Accepts NULL. */
void seal_free(struct seal *seal);

#endif
