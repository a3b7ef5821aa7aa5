#include "ingest/packing.h"

#include "base/pace.h"
#include "store/leg.h"

/* Updates lie in order of arrival, so their addresses break ties. */
static int compare_updates(const void *a, const void *b)
{
    const struct mark *x = *(const struct mark *const *)a, *y = *(const struct mark *const *)b;
    return x->time_ms != y->time_ms ? COMPARE(x->time_ms, y->time_ms) : COMPARE(x, y);
}

static void copy_in_time_order(const struct mark **updates, size_t count, struct marks *out)
{
    size_t ordered = 1;
    while (ordered < count && updates[ordered - 1]->time_ms <= updates[ordered]->time_ms)
        ordered++;
    if (ordered < count)
        qsort((void *)updates, count, sizeof *updates, compare_updates);
    out->count = 0;
    for (size_t i = 0; i < count; i++)
        ARRAY_PUSH(out, *updates[i]);
}

void packing_pack(const struct batch *batch, struct buffer *out)
{
    /* A counting sort by vehicle, after which places[v] is the end of vehicle v's updates. */
    size_t *places = memory_zeroed(batch->vehicles.count + 1, sizeof *places);
    for (size_t i = 0; i < batch->updates.count; i++)
        places[batch->updates.items[i].vehicle + 1]++;
    for (size_t vehicle = 1; vehicle < batch->vehicles.count; vehicle++)
        places[vehicle] += places[vehicle - 1];
    const struct mark **sorted = memory_new(batch->updates.count, sizeof *sorted);
    for (size_t i = 0; i < batch->updates.count; i++)
        sorted[places[batch->updates.items[i].vehicle]++] = &batch->updates.items[i].mark;

    const struct context nothing = CONTEXT_NONE;
    struct marks updates = {0};
    struct buffer leg = {0};
    for (size_t vehicle = 0, first = 0; vehicle < batch->vehicles.count;
         first = places[vehicle++]) {
        copy_in_time_order(sorted + first, places[vehicle] - first, &updates);
        if (!updates.count)
            continue;
        leg.size = 0;
        pace_step();
        leg_encode(&nothing, updates.items, updates.count, &leg);
        buffer_put_field(out, batch->vehicles.items[vehicle]);
        buffer_put_field(out, buffer_text(&leg));
    }
    buffer_free(&leg);
    ARRAY_FREE(&updates);
    free((void *)sorted);
    free(places);
}

int64_t packing_newest_ms(struct text packed)
{
    int64_t newest_ms = TIME_NONE, before_ms, last_ms;
    for (struct cursor cursor = cursor_over(packed); cursor_left(&cursor);) {
        cursor_field(&cursor);
        if (leg_read_times(cursor_field(&cursor), &before_ms, &last_ms))
            newest_ms = MAX(newest_ms, last_ms);
    }
    return newest_ms;
}

bool packing_next(struct cursor *packed, uint32_t edge_count, struct text *vehicle,
                  struct marks *updates)
{
    if (!cursor_left(packed))
        return false;
    *vehicle = cursor_field(packed);
    struct context nothing;
    size_t first = updates->count;
    bool sound = leg_decode(cursor_field(packed), edge_count, &nothing, updates) && vehicle->size;
    for (size_t i = first; i < updates->count; i++)
        sound &= (updates->items[i].edge == EDGE_NONE) == (updates->items[i].event == EVENT_FIX) &&
                 !updates->items[i].implied;
    if (!sound)
        cursor_fail(packed);
    return !packed->failed;
}
