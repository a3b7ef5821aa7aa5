#include "ingest/batch.h"

#include "base/spares.h"

#define KEPT_INPUT_BYTES 1024

struct batch batch_new_large(void)
{
    return (struct batch){
        .updates = {.items = spares_take(), .capacity = SPARE_BYTES / sizeof(struct update)}};
}

void batch_add(struct batch *batch, struct text vehicle, const struct mark *mark)
{
    struct update *update = ARRAY_ADD(&batch->updates);
    update->vehicle = names_add(&batch->vehicles, vehicle);
    update->mark = *mark;
    if (mark->route.data)
        update->mark.route = arena_copy(&batch->texts, mark->route);
    if (mark->tags.data)
        update->mark.tags = arena_copy(&batch->texts, mark->tags);
}

void batch_refuse(struct batch *batch, enum refusal refusal, struct rejection rejection)
{
    batch->refused[refusal]++;
    if (batch->rejections.count == REJECTIONS_KEPT)
        return;
    rejection.time_ms = clock_wall_ms();
    rejection.source = arena_copy(&batch->texts, rejection.source);
    rejection.reason = arena_copy(&batch->texts, rejection.reason);
    rejection.input.size = MIN(rejection.input.size, KEPT_INPUT_BYTES);
    rejection.input = arena_copy(&batch->texts, rejection.input);
    ARRAY_PUSH(&batch->rejections, rejection);
}

void batch_set_offset(struct batch *batch, struct source_offset offset)
{
    for (size_t i = 0; i < batch->offsets.count; i++) {
        struct source_offset *known = &batch->offsets.items[i];
        if (known->partition == offset.partition && text_equal(known->topic, offset.topic)) {
            offset.topic = known->topic;
            *known = offset;
            return;
        }
    }
    offset.topic = arena_copy(&batch->texts, offset.topic);
    ARRAY_PUSH(&batch->offsets, offset);
}

uint64_t batch_refused_count(const struct batch *batch)
{
    uint64_t count = 0;
    for (size_t i = 0; i < REFUSAL_COUNT; i++)
        count += batch->refused[i];
    return count;
}

const char *refusal_name(enum refusal refusal)
{
    static const char *const names[REFUSAL_COUNT] = {"syntax", "field",     "edge", "time",
                                                     "place",  "too_large", "gap"};
    return names[refusal];
}

void batch_clear(struct batch *batch)
{
    batch->updates.count = batch->rejections.count = batch->offsets.count = 0;
    memset(batch->refused, 0, sizeof batch->refused);
    names_clear(&batch->vehicles);
    arena_clear(&batch->texts);
}

void batch_free(struct batch *batch)
{
    spares_give(batch->updates.items);
    ARRAY_FREE(&batch->rejections);
    ARRAY_FREE(&batch->offsets);
    names_free(&batch->vehicles);
    arena_free(&batch->texts);
    *batch = (struct batch){0};
}
