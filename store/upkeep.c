#include "store/upkeep.h"

#include <sys/statvfs.h>

#include "base/log.h"
#include "base/pace.h"
#include "store/merge.h"
#include "store/rebuild.h"
#include "store/seal.h"
#include "store/surveys/surveys.h"
#include "store/writer.h"

/* A pause in the feed is a free moment to seal, unless there is too little for a file. */
#define IDLE_AFTER_S 1.0
#define IDLE_SEAL_BYTES (UINT64_C(1) << 20)

#define ROUND_S 1
#define MERGE_RETRY_S 30.0

/* After a failed write, the status clears by itself once the disk has stayed usable. */
#define RECOVERED_AFTER_S 3.0
#define RECOVERED_FREE_BYTES (UINT64_C(1) << 20)

static enum err_code seal_all(struct store *store, struct error *err)
{
    if (seal_finish(store, err))
        return err->code;
    store_lock(store);
    if (store_head_load(store))
        seal_begin(store);
    store_unlock(store);
    return seal_finish(store, err);
}

/* Sets *merged if there was a merge to do. */
static enum err_code merge_once(struct store *store, bool *merged, struct error *err)
{
    store_free_outdated(store);
    struct segments sources = merge_choose(store);
    *merged = sources.count;
    enum err_code code = *merged ? merge_segments(store, sources, err) : ERR_OK;
    ARRAY_FREE(&sources);
    return code;
}

static bool is_seal_due(struct store *store)
{
    pthread_mutex_lock(&store->state_lock);
    uint64_t load = store_head_load(store);
    bool idle = clock_steady_s() - store->last_write_s > IDLE_AFTER_S;
    struct window times = head_totals(store->layers->heads[HEAD_ACTIVE]).times;
    pthread_mutex_unlock(&store->state_lock);

    /* Retention drops only segments, so the journal may not keep what has expired for long. */
    bool expired = times.from_ms < store_cutoff_ms(store) - rebuild_partition_ms(store) &&
                   (idle || clock_steady_s() - store->last_seal_s > 10 * IDLE_AFTER_S);
    return store->seal || load >= store->settings.head_bytes || expired ||
           (idle && load >= IDLE_SEAL_BYTES);
}

static void notice_recovery(struct store *store)
{
    pthread_mutex_lock(&store->state_lock);
    double failed_s = store->last_write_s;
    bool troubled = store->journal_trouble.code;
    pthread_mutex_unlock(&store->state_lock);

    struct statvfs disk;
    struct error err;
    if (!troubled || clock_steady_s() - failed_s < RECOVERED_AFTER_S ||
        statvfs(store->settings.folder, &disk) ||
        (uint64_t)disk.f_bavail * disk.f_frsize < RECOVERED_FREE_BYTES ||
        catalog_settle(store->catalog, &err))
        return;
    pthread_mutex_lock(&store->state_lock);
    if (store->last_write_s == failed_s)
        store->journal_trouble.code = ERR_OK;
    pthread_mutex_unlock(&store->state_lock);
}

static enum err_code drop_expired_surveys(struct store *store, struct error *err)
{
    int64_t cutoff_ms = store_cutoff_ms(store);
    return cutoff_ms ? surveys_drop_before(store->surveys, cutoff_ms, err) : ERR_OK;
}

/* Does the most pressing job. Returns whether there may be another. */
static bool do_next_job(struct store *store, double *merge_after_s)
{
    struct error err;
    store_free_outdated(store);
    if (merge_drop_expired(store, &err))
        log_warning("old segments cannot be dropped: %s", err.message);
    if (drop_expired_surveys(store, &err))
        log_warning("old surveys cannot be dropped: %s", err.message);
    notice_recovery(store);
    if (is_seal_due(store)) {
        store->last_seal_s = clock_steady_s();
        return !seal_all(store, &err);
    }

    bool merged = false;
    if (clock_steady_s() >= *merge_after_s && merge_once(store, &merged, &err) &&
        !store->stopping) {
        log_warning("segments cannot be merged: %s", err.message);
        *merge_after_s = clock_steady_s() + MERGE_RETRY_S;
    }
    return merged;
}

static void rest(struct store *store)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += ROUND_S;
    pthread_mutex_lock(&store->state_lock);
    while (!store->stopping &&
           (store->seal_trouble.code || store_head_load(store) < store->settings.head_bytes) &&
           !pthread_cond_timedwait(&store->state_changed, &store->state_lock, &until)) {
    }
    pthread_mutex_unlock(&store->state_lock);
}

static void *run_upkeep(void *ctx)
{
    struct store *store = ctx;
    double merge_after_s = 0;
    pace_set(PACE_PATIENT);
    memory_avoid_huge_pages();
    while (!store->stopping) {
        pthread_mutex_lock(&store->upkeep_lock);
        bool busy = do_next_job(store, &merge_after_s);
        pthread_mutex_unlock(&store->upkeep_lock);
        if (!busy)
            rest(store);
    }
    return NULL;
}

enum err_code store_start(struct store *store, store_notes_fn *collect, void *ctx,
                          struct error *err)
{
    store->collect_notes = collect;
    store->notes_ctx = ctx;
    if (pthread_create(&store->upkeep_thread, NULL, run_upkeep, store))
        return error_set(err, ERR_IO, "cannot start a thread");
    store->has_upkeep_thread = true;
    return ERR_OK;
}

void store_stop(struct store *store)
{
    if (!store->has_upkeep_thread)
        return;
    pthread_mutex_lock(&store->state_lock);
    store->stopping = true;
    pthread_cond_broadcast(&store->state_changed);
    pthread_mutex_unlock(&store->state_lock);
    pthread_join(store->upkeep_thread, NULL);

    struct error logged; /* the journal still has it all */
    seal_all(store, &logged);
    seal_free(store->seal);
}

enum err_code upkeep_seal(struct store *store, struct error *err)
{
    pthread_mutex_lock(&store->upkeep_lock);
    enum err_code code = seal_all(store, err);
    pthread_mutex_unlock(&store->upkeep_lock);
    return code;
}

enum err_code store_compact(struct store *store, struct error *err)
{
    pthread_mutex_lock(&store->upkeep_lock);
    bool failed =
        merge_drop_expired(store, err) || drop_expired_surveys(store, err) || seal_all(store, err);
    for (bool merged = true; merged && !failed;)
        failed = merge_once(store, &merged, err);
    failed = failed || catalog_empty_log(store->catalog, err);
    pthread_mutex_unlock(&store->upkeep_lock);
    return failed ? err->code : ERR_OK;
}
