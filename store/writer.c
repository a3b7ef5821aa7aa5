#include "store/writer.h"

#include "store/state.h"

void store_lock(struct store *store)
{
    pthread_mutex_lock(&store->write_lock);
}

void store_publish(struct store *store)
{
    uint64_t version = atomic_load_explicit(&store->version, memory_order_relaxed);
    atomic_store_explicit(&store->version, version + 1, memory_order_release);
}

void store_unlock(struct store *store)
{
    store_publish(store);
    arena_clear(&store->write_texts);
    if (store_head_load(store) >= store->settings.head_bytes) {
        pthread_mutex_lock(&store->state_lock);
        pthread_cond_broadcast(&store->state_changed);
        pthread_mutex_unlock(&store->state_lock);
    }
    pthread_mutex_unlock(&store->write_lock);
}

bool store_leg_from(struct store *store, struct text vehicle, int64_t time_ms,
                    struct found_leg *leg, struct context *start, struct marks *marks)
{
    struct view view = store_write_view(store);
    struct error logged;
    view_leg_from(&view, vehicle, (struct window){time_ms, TIME_MAX}, leg, &logged);
    return leg->bytes.data && !found_leg_decode(leg, store->edge_count, start, marks, &logged);
}

bool store_leg_before(struct store *store, struct text vehicle, int64_t time_ms,
                      struct found_leg *leg, struct context *start, struct marks *marks)
{
    struct view view = store_write_view(store);
    struct error logged;
    view_leg_before(&view, vehicle, time_ms, leg, &logged);
    return leg->bytes.data && !found_leg_decode(leg, store->edge_count, start, marks, &logged);
}

void store_advance(struct store *store, struct context *context, const struct mark *marks,
                   size_t count)
{
    context_advance(context, marks, count, &store->write_texts);
}

struct context store_tail(struct store *store, struct text name)
{
    const struct head *sealing = store->layers->heads[HEAD_SEALING];
    const struct head_vehicle *known = sealing ? head_find(sealing, name) : NULL;
    if (known && known->knows_tail)
        return known->tail;

    struct view view = store_write_view(store);
    struct found_leg leg;
    struct error logged;
    view_leg_before(&view, name, TIME_MAX, &leg, &logged);
    if (!leg.bytes.data)
        return CONTEXT_NONE;
    struct leg_reader reader;
    leg_reader_start(&reader, leg.bytes, store->edge_count);
    struct context tail = reader.start;
    while (leg_reader_next(&reader))
        store_advance(store, &tail, &reader.mark, 1);
    return reader.cursor.failed ? CONTEXT_NONE : tail;
}

void store_prefetch(const struct store *store, uint64_t hash, const struct mark *updates,
                    size_t count, unsigned depth)
{
    const struct head *head = store->layers->heads[HEAD_ACTIVE];
    const struct head *sealing = store->layers->heads[HEAD_SEALING];
    if (!head_prefetch_vehicle(head, hash, depth) && sealing)
        head_prefetch_vehicle(sealing, hash, depth);
    for (size_t i = 0; i < count; i++)
        if (updates[i].edge != EDGE_NONE)
            head_prefetch_edge(head, updates[i].edge, depth);
}

struct head_vehicle *store_vehicle(struct store *store, struct text name)
{
    struct head *head = store->layers->heads[HEAD_ACTIVE];
    struct head_vehicle *vehicle = head_find_or_add(head, name);
    if (!vehicle->knows_tail) {
        struct context tail = store_tail(store, name);
        head_set_tail(head, vehicle, &tail);
    }
    return vehicle;
}

void store_remove_leg(struct store *store, const struct found_leg *leg)
{
    uint64_t version = store->version + 1;
    if (leg->segment) {
        segment_kill_leg(leg->segment, leg->number, version);
        return;
    }
    atomic_store_explicit(&leg->in_head->died, version, memory_order_relaxed);
    if (leg->head == store->layers->heads[HEAD_SEALING])
        ARRAY_PUSH(&store->dead_while_sealing, leg->in_head);
}

/* How many of the marks go into the next leg: whole instants, at least one, and ending in a
 * reported mark, since an implied one depends on what follows it. */
static size_t leg_length(const struct mark *marks, size_t count)
{
    size_t length = 0;
    for (size_t end = 1; end <= count; end++) {
        if (end < count && (marks[end].time_ms == marks[end - 1].time_ms || marks[end - 1].implied))
            continue;
        if (length && (end > LEG_MARKS || marks[end - 1].time_ms - marks->time_ms > LEG_SPAN_MS))
            break;
        length = end;
    }
    return length;
}

void store_add_marks(struct store *store, struct head_vehicle *vehicle, struct context *context,
                     const struct mark *marks, size_t count)
{
    struct head *head = store->layers->heads[HEAD_ACTIVE];
    for (size_t done = 0, length; done < count; done += length) {
        length = leg_length(marks + done, count - done);
        head_add_leg(head, vehicle, context, marks + done, length, store->version + 1);
        store_advance(store, context, marks + done, length);
    }
    if (context->last.time_ms >= vehicle->tail.last.time_ms)
        head_set_tail(head, vehicle, context);
    if (context->last.time_ms > store->newest_ms)
        atomic_store_explicit(&store->newest_ms, context->last.time_ms, memory_order_release);
}

void store_visit_sealed_since(struct store *store, int64_t time_ms, vehicle_visit_fn *visit,
                              void *ctx)
{
    size_t position = 0;
    struct window since = {time_ms, TIME_MAX};
    for (struct segment *segment;
         (segment = layers_next_segment(store->layers, since, &position));) {
        struct error logged;
        struct segment_reader reader = segment_read(segment, &store->write_effort, &logged);
        struct segment_vehicle vehicle;
        struct segment_leg last;
        for (uint32_t i = 0; segment_vehicle(&reader, i, &vehicle); i++)
            if (segment_leg(&reader, vehicle.end_leg - 1, &last) && last.last_ms >= time_ms)
                visit(vehicle.name, ctx);
        segment_read_end(&reader);
    }
}
