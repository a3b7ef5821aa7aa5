#include "ingest/kafka/worker.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/log.h"

void worker_start(struct worker *worker, const char *name, void *(*run)(void *), void *ctx)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&worker->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&worker->lock, NULL);
    worker->stopping = false;

    sigset_t stop_signals, before;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGINT);
    sigaddset(&stop_signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop_signals, &before);
    int failure = pthread_create(&worker->thread, NULL, run, ctx);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        log_error("cannot start the thread %s: %s", name, strerror(failure));
        abort();
    }
    pthread_setname_np(worker->thread, name);
}

void worker_stop(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    pthread_join(worker->thread, NULL);
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->lock);
}

void worker_wait(struct worker *worker, double deadline_s)
{
    time_t seconds = (time_t)deadline_s;
    struct timespec deadline = {seconds, (long)((deadline_s - (double)seconds) * 1e9)};
    pthread_cond_timedwait(&worker->changed, &worker->lock, &deadline);
}

bool worker_sleep(struct worker *worker, double duration_s)
{
    double deadline_s = clock_steady_s() + duration_s;
    pthread_mutex_lock(&worker->lock);
    while (!worker->stopping && !deadline_passed(deadline_s))
        worker_wait(worker, deadline_s);
    pthread_mutex_unlock(&worker->lock);
    return !worker->stopping;
}
