/* A priority queue: the smallest key comes out first. A zeroed queue is empty; ARRAY_FREE
 * releases it. */
#ifndef BASE_QUEUE_H
#define BASE_QUEUE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/array.h"

struct queue_entry {
    double key;
    uint64_t value;
};

struct queue {
    ARRAY_OF(struct queue_entry); /* a binary heap: items[0] is the smallest */
};

void queue_push(struct queue *queue, double key, uint64_t value);

/* Returns false if the queue is empty. */
bool queue_pop(struct queue *queue, struct queue_entry *smallest);

#endif
