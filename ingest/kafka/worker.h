/* A thread with a lock and a condition, which can be told to stop. */
#ifndef INGEST_KAFKA_WORKER_H
#define INGEST_KAFKA_WORKER_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

struct worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_bool stopping;
};

/* Like memory, a thread is something without which the process ends. */
void worker_start(struct worker *worker, const char *name, void *(*run)(void *), void *ctx);

/* Sets `stopping`, signals `changed`, and waits for the thread to end. */
void worker_stop(struct worker *worker);

/* With the lock held: waits for `changed`, or until the deadline on the steady clock. */
void worker_wait(struct worker *worker, double deadline_s);

/* Without the lock. Returns false, at once, when the worker is told to stop. */
bool worker_sleep(struct worker *worker, double duration_s);

#endif
