#include "base/queue.h"

void queue_push(struct queue *queue, double key, uint64_t value)
{
    ARRAY_RESERVE(queue, queue->count + 1);
    size_t i = queue->count++;
    for (; i > 0 && queue->items[(i - 1) / 2].key > key; i = (i - 1) / 2)
        queue->items[i] = queue->items[(i - 1) / 2];
    queue->items[i] = (struct queue_entry){key, value};
}

bool queue_pop(struct queue *queue, struct queue_entry *smallest)
{
    if (!queue->count)
        return false;
    *smallest = queue->items[0];
    struct queue_entry last = queue->items[--queue->count];
    size_t i = 0;
    for (size_t child = 1; child < queue->count; i = child, child = 2 * i + 1) {
        child += child + 1 < queue->count && queue->items[child + 1].key < queue->items[child].key;
        if (queue->items[child].key >= last.key)
            break;
        queue->items[i] = queue->items[child];
    }
    queue->items[i] = last;
    return true;
}
