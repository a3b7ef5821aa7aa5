/* One client's watch on a region: the fence's passages as events, with brief visits held back and
 * predicted entries announced. All of this runs on the client's thread. */
#ifndef API_QUERY_WATCH_WATCH_H
#define API_QUERY_WATCH_WATCH_H

#include "api/query/watch/fences.h"

struct watch;

struct watch_settings {
    struct query query; /* its engine, model and tags */
    const struct region *region;
    int64_t dwell_ms; /* visits shorter than this give no events */
    int64_t ahead_ms; /* entries predicted within this time are announced */
};

/* Borrows the region and the tags. It sees every update that is stored after this call. */
struct watch *watch_open(struct fences *fences, const struct watch_settings *settings);
void watch_close(struct watch *watch);

enum watch_event {
    WATCH_ENTER,
    WATCH_LEAVE,
    WATCH_APPROACH,
};

/* The state is valid only during the call. */
typedef void watch_event_fn(enum watch_event event, const struct state *state, void *ctx);

/* Hands over the events that are due, after a wait for passages. Returns how many passages were
 * dropped because the last call was too long ago. */
uint64_t watch_poll(struct watch *watch, struct mailbox_wait wait, watch_event_fn *take, void *ctx);

#endif
