/* Finds, on the writing thread, where new history crosses the borders of watched regions.
 *
 * Each edge lists the fences that meet it, so an update away from all of them costs one look-up,
 * and nothing is kept for each vehicle: a passage is a difference between two marks in a row.
 * Thread-safe. */
#ifndef API_QUERY_WATCH_FENCES_H
#define API_QUERY_WATCH_FENCES_H

#include "api/query/watch/mailbox.h"

struct fences;
struct fence;

/* Becomes the engine's listener. */
struct fences *fences_new(struct engine *engine);

/* Accepts NULL. Every fence must have been removed. */
void fences_free(struct fences *fences);

size_t fences_count(struct fences *fences);

/* Borrows the region and the tags, without which a vehicle counts as outside. The passages of a
 * prompt fence keep up with history; others may wait for the end of their batch. */
struct fence *fence_add(struct fences *fences, const struct region *region, struct text tags,
                        bool is_prompt);
void fence_remove(struct fence *fence);

struct mailbox *fence_mailbox(struct fence *fence);

#endif
