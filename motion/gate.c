#include "motion/gate.h"

void gate_init(struct gate *gate)
{
    *gate = (struct gate){0};
    pthread_mutex_init(&gate->mutex, NULL);
    pthread_cond_init(&gate->emptied, NULL);
    pthread_cond_init(&gate->opened, NULL);
}

void gate_destroy(struct gate *gate)
{
    pthread_mutex_destroy(&gate->mutex);
    pthread_cond_destroy(&gate->emptied);
    pthread_cond_destroy(&gate->opened);
}

void gate_begin_reading(struct gate *gate)
{
    pthread_mutex_lock(&gate->mutex);
    if (gate->closed) {
        gate->readers_waiting++;
        for (uint64_t seen = gate->openings; seen == gate->openings;)
            pthread_cond_wait(&gate->opened, &gate->mutex);
    } else {
        gate->readers++;
    }
    pthread_mutex_unlock(&gate->mutex);
}

void gate_end_reading(struct gate *gate)
{
    pthread_mutex_lock(&gate->mutex);
    if (--gate->readers == 0 && gate->closed)
        pthread_cond_signal(&gate->emptied);
    pthread_mutex_unlock(&gate->mutex);
}

void gate_begin_writing(struct gate *gate)
{
    pthread_mutex_lock(&gate->mutex);
    gate->closed = true;
    while (gate->readers)
        pthread_cond_wait(&gate->emptied, &gate->mutex);
    pthread_mutex_unlock(&gate->mutex);
}

void gate_end_writing(struct gate *gate)
{
    pthread_mutex_lock(&gate->mutex);
    gate->closed = false;
    gate->readers = atomic_exchange(&gate->readers_waiting, 0);
    gate->openings++;
    pthread_cond_broadcast(&gate->opened);
    pthread_mutex_unlock(&gate->mutex);
}
