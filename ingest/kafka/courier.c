#include "ingest/kafka/courier.h"

#include "base/pace.h"
#include "ingest/kafka/worker.h"

#define RETRY_S 0.5

struct courier {
    struct worker worker;
    struct engine *engine;
    struct progress *progress;
    struct batch batch; /* the thread's while it is busy */
    bool busy;
};

/* Returns false if the courier was stopped before the batch could be stored. */
static bool deliver(struct courier *courier)
{
    struct error err;
    bool paused = false;
    while (engine_submit(courier->engine, &courier->batch, &err)) {
        error_prefix(&err, "ingest is paused until the data folder can be written");
        progress_set_problem(courier->progress, PROBLEM_STORE, err.message);
        if (!worker_sleep(&courier->worker, RETRY_S))
            return false;
        paused = true;
    }
    if (paused) /* fetching stopped meanwhile, so anything may have happened to the log */
        progress_unassign(courier->progress);
    progress_note_stored(courier->progress, &courier->batch);
    progress_set_problem(courier->progress, PROBLEM_STORE, "");
    batch_clear(&courier->batch);
    return true;
}

static void set_busy(struct courier *courier, bool busy)
{
    pthread_mutex_lock(&courier->worker.lock);
    courier->busy = busy;
    pthread_cond_broadcast(&courier->worker.changed);
    pthread_mutex_unlock(&courier->worker.lock);
}

static bool await_batch(struct courier *courier)
{
    struct worker *worker = &courier->worker;
    pthread_mutex_lock(&worker->lock);
    while (!courier->busy && !worker->stopping)
        pthread_cond_wait(&worker->changed, &worker->lock);
    pthread_mutex_unlock(&worker->lock);
    return !worker->stopping;
}

static void *run(void *ctx)
{
    struct courier *courier = ctx;
    pace_set(PACE_PATIENT);
    while (await_batch(courier) && deliver(courier))
        set_busy(courier, false);
    return NULL;
}

struct courier *courier_start(struct engine *engine, struct progress *progress)
{
    struct courier *courier = memory_zeroed(1, sizeof *courier);
    courier->engine = engine;
    courier->progress = progress;
    worker_start(&courier->worker, "kafka-store", run, courier);
    return courier;
}

void courier_stop(struct courier *courier)
{
    worker_stop(&courier->worker);
    batch_free(&courier->batch);
    free(courier);
}

bool courier_wait_idle(struct courier *courier, int timeout_ms)
{
    double deadline_s = clock_steady_s() + timeout_ms / 1e3;
    pthread_mutex_lock(&courier->worker.lock);
    while (courier->busy && timeout_ms > 0 && !deadline_passed(deadline_s))
        worker_wait(&courier->worker, deadline_s);
    bool idle = !courier->busy;
    pthread_mutex_unlock(&courier->worker.lock);
    return idle;
}

void courier_take(struct courier *courier, struct batch *batch)
{
    struct batch empty = courier->batch;
    courier->batch = *batch;
    *batch = empty;
    set_busy(courier, true);
}
