#include "ingest/submitter.h"

#include <pthread.h>

#include "base/pace.h"

struct submitter {
    struct engine *engine;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool busy; /* then the fields below `finishing` belong to the thread */
    bool finishing;
    struct batch batch;
    enum err_code code;
    struct error error;
};

static void *submit_batches(void *ctx)
{
    struct submitter *submitter = ctx;
    pace_set(PACE_PATIENT);
    pthread_mutex_lock(&submitter->lock);
    while (submitter->busy || !submitter->finishing) {
        if (!submitter->busy) {
            pthread_cond_wait(&submitter->changed, &submitter->lock);
            continue;
        }
        pthread_mutex_unlock(&submitter->lock);
        submitter->code = engine_submit(submitter->engine, &submitter->batch, &submitter->error);
        pthread_mutex_lock(&submitter->lock);
        submitter->busy = false;
        pthread_cond_signal(&submitter->changed);
    }
    pthread_mutex_unlock(&submitter->lock);
    return NULL;
}

enum err_code submitter_start(struct engine *engine, struct submitter **out, struct error *err)
{
    struct submitter *submitter = memory_new(1, sizeof *submitter);
    *submitter = (struct submitter){
        .engine = engine, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    int failure = pthread_create(&submitter->thread, NULL, submit_batches, submitter);
    if (failure) {
        free(submitter);
        return error_set(err, ERR_UNAVAILABLE, "cannot start a thread: %s", strerror(failure));
    }
    *out = submitter;
    return ERR_OK;
}

enum err_code submitter_swap(struct submitter *submitter, struct batch *batch, struct error *err)
{
    pthread_mutex_lock(&submitter->lock);
    while (submitter->busy)
        pthread_cond_wait(&submitter->changed, &submitter->lock);
    enum err_code code = submitter->code;
    if (code == ERR_OK) {
        struct batch stored = submitter->batch;
        submitter->batch = *batch;
        *batch = stored;
        submitter->busy = true;
        pthread_cond_signal(&submitter->changed);
    } else {
        *err = submitter->error;
    }
    pthread_mutex_unlock(&submitter->lock);
    return code;
}

enum err_code submitter_finish(struct submitter *submitter, struct error *err)
{
    pthread_mutex_lock(&submitter->lock);
    submitter->finishing = true;
    pthread_cond_signal(&submitter->changed);
    pthread_mutex_unlock(&submitter->lock);
    pthread_join(submitter->thread, NULL);
    enum err_code code = submitter->code;
    if (code != ERR_OK)
        *err = submitter->error;
    batch_free(&submitter->batch);
    free(submitter);
    return code;
}
