/* Merging keeps the number of segments logarithmic within a time partition, and clears out dead
 * legs. All with upkeep_lock held. */
#ifndef STORE_MERGE_H
#define STORE_MERGE_H

#include "store/state.h"

/* The segments of the merge that is most due; none if none is. They are borrowed from the layers,
 * and the caller frees the array. */
struct segments merge_choose(struct store *store);

/* Replaces the sources by their living legs. No seal may be under way. Gives ERR_UNAVAILABLE if the
 * store is closed meanwhile. */
enum err_code merge_segments(struct store *store, struct segments sources, struct error *err);

/* Drops the segments that are wholly past retention. */
enum err_code merge_drop_expired(struct store *store, struct error *err);

#endif
