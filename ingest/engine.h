/* The service without its doors: a network, a store and the live fleet, and the one pipeline by
 * which updates reach them: journal, pair, then store and motion. Thread-safe. */
#ifndef INGEST_ENGINE_H
#define INGEST_ENGINE_H

#include "ingest/batch.h"
#include "motion/motion.h"
#include "network/route.h"
#include "store/store.h"

struct engine;
struct lesson;

struct engine_settings {
    const char *folder;
    enum index_kind index;
    bool feed_clock;   /* now is the newest update's time, not the wall clock */
    int64_t retain_ms; /* 0 keeps history for ever */
    size_t head_bytes; /* the head is sealed at this size */
    struct motion_settings motion;
};

/* Everything but the folder. */
struct engine_settings engine_defaults(void);

/* Opens or creates the data folder, and returns when the journal has been replayed. Takes over
 * `map`, also on failure; NULL keeps the roads that the folder has. Gives ERR_UNAVAILABLE if
 * another process has the folder open. */
enum err_code engine_open(const struct engine_settings *settings, struct network *map,
                          struct engine **out, struct error *err);

/* Accepts NULL. Nothing else may be using the engine. */
void engine_close(struct engine *engine);

const struct engine_settings *engine_settings(const struct engine *engine);
const struct network *engine_network(const struct engine *engine);
struct store *engine_store(const struct engine *engine);
struct motion *engine_motion(const struct engine *engine);
int64_t engine_now_ms(const struct engine *engine);

/* Lends a router to one query. A new one costs in proportion to the map, far more than a search. */
struct router *engine_borrow_router(struct engine *engine);
void engine_return_router(struct engine *engine, struct router *router);

/* The time of the newest update that other nodes have, or TIME_NONE. A feed clock follows it. */
void engine_set_newest_elsewhere(struct engine *engine, int64_t newest_ms);

/* As motion_lesson and motion_set_lesson_elsewhere, one for each edge. Ingest waits meanwhile. */
void engine_read_lessons(struct engine *engine, struct edge_list edges, struct lesson *lessons);
void engine_set_lessons_elsewhere(struct engine *engine, struct edge_list edges,
                                  const struct lesson *lessons);

/* The times that an update may have just now: not ahead of the wall clock by more than five
 * minutes, and not older than what is retained. */
struct window engine_accepted_times(const struct engine *engine);

/* Stores the batch for good, in one transaction with its offsets and rejections, and returns once
 * queries see it. One caller's batch is journaled while another's is paired, so two callers keep
 * two cores busy. After ERR_FULL or ERR_IO it may be submitted again. */
enum err_code engine_submit(struct engine *engine, const struct batch *batch, struct error *err);

/* Removes all that is known of a vehicle, and returns once no file holds it any more. Gives
 * ERR_NOT_FOUND if nothing was. */
enum err_code engine_erase(struct engine *engine, struct text vehicle, struct error *err);

/* Since this start. */
struct engine_counts {
    uint64_t accepted, rejected;
    uint64_t refused[REFUSAL_COUNT];
    uint64_t fixes_matched, fixes_off_road; /* as first placed */
};

struct engine_counts engine_counts(const struct engine *engine);

/* Its functions are called on the writing thread, so they must be quick and may not submit. A batch
 * is any number of calls of the first two, and one of `end`. */
struct change_listener {
    /* As in base/prefetch.h, for updates that are about to be applied. */
    void (*prefetch)(const struct mark *updates, size_t count, unsigned depth, void *ctx);
    void (*changed)(const struct change *change, void *ctx);
    void (*end)(void *ctx);
    void *ctx;
};

/* Sets the one listener; a zeroed one removes it, and no call is running once that returns. */
void engine_listen(struct engine *engine, struct change_listener listener);

#endif
