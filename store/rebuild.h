/* What a seal and a merge have in common: legs go into new segments while writes go on, and the
 * new segments then take the place of where the legs came from. All with upkeep_lock held. */
#ifndef STORE_REBUILD_H
#define STORE_REBUILD_H

#include "base/map.h"
#include "store/segment_writer.h"
#include "store/state.h"

struct rebuild {
    struct store *store;
    ARRAY(struct segment_writer *) writers; /* one for each time partition that gets a leg */
    struct map writer_of_partition;
    int64_t cutoff_ms;
    struct segments outputs;
};

/* Segments merge, and retention drops them, within stretches of time of this length. */
int64_t rebuild_partition_ms(const struct store *store);

struct rebuild rebuild_new(struct store *store);
void rebuild_free(struct rebuild *rebuild);

/* As segment_writer_add. Leaves out a leg that is past retention. */
bool rebuild_add(struct rebuild *rebuild, struct text vehicle, struct text leg, int64_t last_ms);

/* Writes the files, and opens them as the outputs. */
enum err_code rebuild_write(struct rebuild *rebuild, struct error *err);

/* Adds the outputs to the open transaction, removes the replaced segments, and commits. */
enum err_code rebuild_commit(struct rebuild *rebuild, struct segments replaced, struct error *err);

/* A leg that was replaced after the rebuild had read it. */
struct stale_leg {
    struct text vehicle;
    int64_t last_ms;
};

struct stale_legs {
    ARRAY_OF(struct stale_leg);
};

/* With write_lock held: installs layers in which the outputs stand for the replaced segments, and
 * `sealing` is the head being sealed. */
void rebuild_install(struct rebuild *rebuild, struct segments replaced, struct head *sealing,
                     struct stale_legs stale);

#endif
