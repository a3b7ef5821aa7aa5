/* Finds, on the writing thread, where new history crosses the borders of watched regions.
 *
 * Each edge lists the fences that meet it, so an update away from all of them costs one look-up,
 * and nothing is kept for each vehicle: a passage is a difference between two marks in a row. The
 * writer never waits for a reader: passages that are not collected are dropped, and counted.
 * Thread-safe. */
#ifndef API_QUERY_WATCH_FENCES_H
#define API_QUERY_WATCH_FENCES_H

#include "api/query/state.h"

/* How many passages may wait in one fence, and in all together. */
#define FENCE_MAX_WAITING 50000
#define FENCES_MAX_WAITING 2000000

struct fences;
struct fence;

/* Becomes the engine's listener. */
struct fences *fences_new(struct engine *engine);

/* Accepts NULL. Every fence must have been removed. */
void fences_free(struct fences *fences);

size_t fences_count(struct fences *fences);

/* Borrows the region and the tags, without which a vehicle counts as outside. */
struct fence *fence_add(struct fences *fences, const struct region *region, struct text tags);
void fence_remove(struct fence *fence);

struct passage {
    struct state state;
    bool inward;

    /* It left by an exit that is its newest update, so an enter at that instant may yet undo it. */
    bool by_last_exit;
};

/* In order of time for each vehicle. A zeroed one is empty. */
struct passages {
    ARRAY_OF(struct passage);
    struct arena vehicles;
    uint64_t dropped;
};

/* A wait ends when there are enough passages, or when its time is up. A zeroed one is none. */
struct fence_wait {
    size_t enough;
    double longest_s;
};

/* Replaces `passages` with those since the last call. */
void fence_collect(struct fence *fence, struct fence_wait wait, struct passages *passages);
void passages_free(struct passages *passages);

#endif
