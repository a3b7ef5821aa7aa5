#include "network/labels.h"

static uint32_t *find_slot(const struct labels *labels, struct text text)
{
    size_t mask = labels->slot_count - 1, i = text_hash(text) & mask;
    while (labels->slots[i] && !text_equal(labels_text(labels, labels->slots[i] - 1), text))
        i = (i + 1) & mask;
    return &labels->slots[i];
}

static void double_slots(struct labels *labels)
{
    free(labels->slots);
    labels->slot_count = MAX(labels->slot_count * 2, 64);
    labels->slots = memory_zeroed(labels->slot_count, sizeof *labels->slots);
    for (uint32_t number = 0; number < labels->count; number++)
        *find_slot(labels, labels_text(labels, number)) = number + 1;
}

uint32_t labels_add(struct labels *labels, struct text text)
{
    if (labels->count * 2 >= labels->slot_count)
        double_slots(labels);
    uint32_t *slot = find_slot(labels, text);
    if (!*slot) {
        buffer_put_text(&labels->bytes, text);
        ARRAY_PUSH(labels, (uint32_t)labels->bytes.size);
        *slot = (uint32_t)labels->count;
    }
    return *slot - 1;
}

uint32_t labels_find(const struct labels *labels, struct text text)
{
    return labels->count ? *find_slot(labels, text) - 1 : LABEL_NONE;
}

void labels_free(struct labels *labels)
{
    free(labels->items);
    free(labels->slots);
    buffer_free(&labels->bytes);
    *labels = (struct labels){0};
}
