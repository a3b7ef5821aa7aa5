/* A lock for one writer and many readers that takes turns: a waiting writer goes before new
 * readers, and the readers that waited go before its next turn. Either side can see that the other
 * is waiting, and so keep its turns short. */
#ifndef MOTION_GATE_H
#define MOTION_GATE_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct gate {
    pthread_mutex_t mutex;
    pthread_cond_t emptied, opened;
    unsigned readers;
    atomic_uint readers_waiting;
    atomic_bool closed; /* the writer is inside, or waits to be */
    uint64_t openings;
};

void gate_init(struct gate *gate);
void gate_destroy(struct gate *gate);

/* Neither nests. */
void gate_begin_reading(struct gate *gate);
void gate_end_reading(struct gate *gate);
void gate_begin_writing(struct gate *gate);
void gate_end_writing(struct gate *gate);

#endif
