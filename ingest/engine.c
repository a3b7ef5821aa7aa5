#include "ingest/engine.h"

#include <pthread.h>

#include "base/log.h"
#include "base/prefetch.h"
#include "ingest/editor.h"
#include "ingest/packing.h"
#include "motion/lesson.h"
#include "store/writer.h"

#define AHEAD_OF_WALL_CLOCK_MS (5 * MINUTE_MS)
#define UPDATES_AT_ONCE 48
#define SPARE_ROUTERS 16

struct engine {
    struct engine_settings settings;
    struct store *store;
    struct motion *motion;
    _Atomic int64_t newest_elsewhere_ms;

    /* Guarded by the store's write lock. */
    struct editor *editor;
    struct marks updates;
    struct change_listener listener;

    pthread_mutex_t lock;
    struct engine_counts counts;
    bool closing, has_ticker;
    pthread_cond_t closed;
    pthread_t ticker;
    struct router *spare_routers[SPARE_ROUTERS];
    size_t spare_router_count;
};

struct engine_settings engine_defaults(void)
{
    return (struct engine_settings){
        .index = INDEX_AUTO,
        .head_bytes = (size_t)96 << 20,
        .motion = {.stale_after_ms = 10 * MINUTE_MS, .horizon_ms = 60 * MINUTE_MS}};
}

static void pass_on(const struct change *change, void *ctx)
{
    struct engine *engine = ctx;
    motion_apply(engine->motion, change);
    if (engine->listener.changed)
        engine->listener.changed(change, engine->listener.ctx);
}

/* The service's clock, were an update of coming_ms stored. */
static int64_t now_with_ms(const struct engine *engine, int64_t coming_ms)
{
    int64_t stored_ms = store_newest_ms(engine->store), elsewhere_ms = engine->newest_elsewhere_ms;
    int64_t newest_ms = MAX(MAX(stored_ms, elsewhere_ms), coming_ms);
    return engine->settings.feed_clock && newest_ms != TIME_NONE ? newest_ms : clock_wall_ms();
}

/* One vehicle's updates, from `first` on among those in hand. */
struct turn {
    struct text vehicle;
    uint64_t hash;
    size_t first, count;
};

/* Unpacks the next few vehicles' updates, and fetches what they will touch. Returns how many. */
static size_t take_turns(struct engine *engine, struct cursor *packed, struct turn *turns)
{
    uint32_t edge_count = network_edge_count(engine_network(engine));
    struct marks *updates = &engine->updates;
    size_t count = updates->count = 0;
    for (struct text vehicle; updates->count < UPDATES_AT_ONCE; count++) {
        size_t first = updates->count;
        if (!packing_next(packed, edge_count, &vehicle, updates))
            break;
        turns[count] = (struct turn){vehicle, text_hash(vehicle), first, updates->count - first};
    }
    for (unsigned depth = 0; depth < PREFETCH_DEPTH; depth++) {
        for (const struct turn *turn = turns; turn < turns + count; turn++) {
            const struct mark *first = &updates->items[turn->first];
            store_prefetch(engine->store, turn->hash, first, MIN(turn->count, UPDATES_AT_ONCE),
                           depth);
            motion_prefetch(engine->motion, turn->hash, first[turn->count - 1].edge, depth);
        }
        if (engine->listener.prefetch)
            engine->listener.prefetch(updates->items, MIN(updates->count, UPDATES_AT_ONCE), depth,
                                      engine->listener.ctx);
    }
    return count;
}

/* With the store locked. Returns false if the batch is damaged. */
static bool apply(struct text batch, void *ctx)
{
    struct engine *engine = ctx;
    int64_t now_ms = now_with_ms(engine, packing_newest_ms(batch));
    struct cursor packed = cursor_over(batch);
    struct turn turns[UPDATES_AT_ONCE];
    motion_begin(engine->motion, now_ms);
    for (size_t count; (count = take_turns(engine, &packed, turns));)
        for (const struct turn *turn = turns; turn < turns + count; turn++)
            editor_apply(engine->editor, turn->vehicle, engine->updates.items + turn->first,
                         turn->count, now_ms - engine->settings.motion.stale_after_ms);
    if (engine->listener.end)
        engine->listener.end(engine->listener.ctx);
    motion_end(engine->motion);
    return !packed.failed;
}

static void keep_name(struct text vehicle, void *names)
{
    names_add(names, vehicle);
}

static void recall_live_vehicles(struct engine *engine)
{
    int64_t now_ms = engine_now_ms(engine);
    int64_t live_since_ms = now_ms - engine->settings.motion.stale_after_ms;
    struct names vehicles = {0};
    store_lock(engine->store);
    store_visit_sealed_since(engine->store, live_since_ms, keep_name, &vehicles);
    if (vehicles.count) {
        motion_begin(engine->motion, now_ms);
        for (size_t i = 0; i < vehicles.count; i++)
            editor_recall(engine->editor, vehicles.items[i], live_since_ms);
        motion_end(engine->motion);
    }
    store_unlock(engine->store);
    names_free(&vehicles);
}

static void load_note(uint32_t number, struct text note, void *motion)
{
    motion_load(motion, number, note);
}

static void collect_notes(store_note_fn *save, void *save_ctx, void *motion)
{
    motion_save(motion, save, save_ctx);
}

/* Lets silent vehicles go while no updates come. The feed's clock stands still then. */
static void *tick(void *ctx)
{
    struct engine *engine = ctx;
    pthread_mutex_lock(&engine->lock);
    while (!engine->closing) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec++;
        if (!pthread_cond_timedwait(&engine->closed, &engine->lock, &until))
            continue;
        pthread_mutex_unlock(&engine->lock);
        store_lock(engine->store);
        apply((struct text){0}, engine);
        store_unlock(engine->store);
        pthread_mutex_lock(&engine->lock);
    }
    pthread_mutex_unlock(&engine->lock);
    return NULL;
}

static enum err_code start(struct engine *engine, struct network *map, struct error *err)
{
    const struct engine_settings *settings = &engine->settings;
    struct store_settings stored = {settings->folder, settings->index, settings->feed_clock,
                                    settings->retain_ms, settings->head_bytes};
    if (store_open(&stored, map, &engine->store, err))
        return err->code;
    engine->motion = motion_new(engine_network(engine), settings->motion);
    engine->editor = editor_new(engine->store, pass_on, engine);
    if (store_read_notes(engine->store, load_note, engine->motion, err))
        return err->code;
    recall_live_vehicles(engine);
    if (store_replay(engine->store, apply, engine, err) ||
        store_start(engine->store, collect_notes, engine->motion, err))
        return err->code;
    if (settings->feed_clock)
        return ERR_OK;
    engine->has_ticker = pthread_create(&engine->ticker, NULL, tick, engine) == 0;
    return engine->has_ticker ? ERR_OK : error_set(err, ERR_IO, "cannot start a thread");
}

enum err_code engine_open(const struct engine_settings *settings, struct network *map,
                          struct engine **out, struct error *err)
{
    struct engine *engine = memory_zeroed(1, sizeof *engine);
    engine->newest_elsewhere_ms = TIME_NONE;
    engine->settings = *settings;
    engine->settings.folder = memory_copy_string(settings->folder);
    pthread_mutex_init(&engine->lock, NULL);
    pthread_cond_init(&engine->closed, NULL);
    *out = NULL;

    enum err_code code = start(engine, map, err);
    if (!code && !store_has_newer_map(engine->store)) {
        *out = engine;
        return ERR_OK;
    }
    if (!code) {
        log_info("the map has changed: history stays on the old roads, and updates use the new");
        code = store_adopt_map(engine->store, err);
    }
    engine_close(engine);
    return code ? code : engine_open(settings, NULL, out, err);
}

void engine_close(struct engine *engine)
{
    if (!engine)
        return;
    pthread_mutex_lock(&engine->lock);
    engine->closing = true;
    pthread_cond_signal(&engine->closed);
    pthread_mutex_unlock(&engine->lock);
    if (engine->has_ticker)
        pthread_join(engine->ticker, NULL);

    if (engine->store)
        store_stop(engine->store);
    while (engine->spare_router_count)
        router_free(engine->spare_routers[--engine->spare_router_count]);
    editor_free(engine->editor);
    motion_free(engine->motion);
    store_close(engine->store);
    ARRAY_FREE(&engine->updates);
    pthread_cond_destroy(&engine->closed);
    pthread_mutex_destroy(&engine->lock);
    free((char *)engine->settings.folder);
    free(engine);
}

const struct engine_settings *engine_settings(const struct engine *engine)
{
    return &engine->settings;
}

const struct network *engine_network(const struct engine *engine)
{
    return store_network(engine->store);
}

struct store *engine_store(const struct engine *engine)
{
    return engine->store;
}

struct motion *engine_motion(const struct engine *engine)
{
    return engine->motion;
}

struct router *engine_borrow_router(struct engine *engine)
{
    struct router *router = NULL;
    pthread_mutex_lock(&engine->lock);
    if (engine->spare_router_count)
        router = engine->spare_routers[--engine->spare_router_count];
    pthread_mutex_unlock(&engine->lock);
    return router ? router : router_new(engine_network(engine));
}

void engine_return_router(struct engine *engine, struct router *router)
{
    pthread_mutex_lock(&engine->lock);
    bool kept = engine->spare_router_count < SPARE_ROUTERS;
    if (kept)
        engine->spare_routers[engine->spare_router_count++] = router;
    pthread_mutex_unlock(&engine->lock);
    if (!kept)
        router_free(router);
}

int64_t engine_now_ms(const struct engine *engine)
{
    return now_with_ms(engine, TIME_NONE);
}

void engine_set_newest_elsewhere(struct engine *engine, int64_t newest_ms)
{
    engine->newest_elsewhere_ms = newest_ms;
}

void engine_read_lessons(struct engine *engine, struct edge_list edges, struct lesson *lessons)
{
    store_lock(engine->store);
    for (size_t i = 0; i < edges.count; i++)
        lessons[i] = motion_lesson(engine->motion, edges.items[i]);
    store_unlock(engine->store);
}

void engine_set_lessons_elsewhere(struct engine *engine, struct edge_list edges,
                                  const struct lesson *lessons)
{
    store_lock(engine->store);
    for (size_t i = 0; i < edges.count; i++)
        motion_set_lesson_elsewhere(engine->motion, edges.items[i], &lessons[i]);
    store_unlock(engine->store);
}

struct window engine_accepted_times(const struct engine *engine)
{
    return (struct window){store_cutoff_ms(engine->store),
                           clock_wall_ms() + AHEAD_OF_WALL_CLOCK_MS};
}

static void count_batch(struct engine *engine, const struct batch *batch, struct fix_counts before)
{
    struct fix_counts after = editor_fix_counts(engine->editor);
    struct engine_counts *counts = &engine->counts;
    pthread_mutex_lock(&engine->lock);
    counts->accepted += batch->updates.count;
    counts->rejected += batch_refused_count(batch);
    for (size_t i = 0; i < REFUSAL_COUNT; i++)
        counts->refused[i] += batch->refused[i];
    counts->fixes_matched += after.matched - before.matched;
    counts->fixes_off_road += after.off_road - before.off_road;
    pthread_mutex_unlock(&engine->lock);
}

enum err_code engine_submit(struct engine *engine, const struct batch *batch, struct error *err)
{
    struct buffer packed = {0};
    packing_pack(batch, &packed);
    struct journal_entry entry = {buffer_text(&packed), batch->offsets.items, batch->offsets.count,
                                  batch->rejections.items, batch->rejections.count};
    enum err_code code = store_begin_write(engine->store, &entry, err);
    if (!code) {
        struct fix_counts before = editor_fix_counts(engine->editor);
        if (entry.batch.size)
            apply(entry.batch, engine);
        count_batch(engine, batch, before);
        store_unlock(engine->store);
    }
    buffer_free(&packed);
    return code;
}

static void forget(struct text vehicle, void *ctx)
{
    struct engine *engine = ctx;
    motion_begin(engine->motion, engine_now_ms(engine));
    motion_forget(engine->motion, vehicle);
    motion_end(engine->motion);
}

enum err_code engine_erase(struct engine *engine, struct text vehicle, struct error *err)
{
    return store_erase(engine->store, vehicle, forget, engine, err);
}

struct engine_counts engine_counts(const struct engine *engine)
{
    pthread_mutex_t *lock = (pthread_mutex_t *)&engine->lock;
    pthread_mutex_lock(lock);
    struct engine_counts counts = engine->counts;
    pthread_mutex_unlock(lock);
    return counts;
}

void engine_listen(struct engine *engine, struct change_listener listener)
{
    store_lock(engine->store);
    engine->listener = listener;
    store_unlock(engine->store);
}
