#include "network/labels.h"

#include "base/prefetch.h"

/* With the text's place in the slot, a look-up waits for memory twice, not three times. */
struct label_slot {
    uint32_t number_plus_one; /* 0 in a free slot */
    uint32_t start;
};

static bool holds(const struct labels *labels, struct label_slot slot, struct text text)
{
    const char *bytes = buffer_text(&labels->bytes).data + slot.start;
    prefetch_line(bytes);
    return text_equal((struct text){bytes, labels->items[slot.number_plus_one - 1] - slot.start},
                      text);
}

static struct label_slot *find_slot(const struct labels *labels, struct text text)
{
    size_t mask = labels->slot_count - 1, i = text_hash(text) & mask;
    while (labels->slots[i].number_plus_one && !holds(labels, labels->slots[i], text))
        i = (i + 1) & mask;
    return &labels->slots[i];
}

static void double_slots(struct labels *labels)
{
    free(labels->slots);
    labels->slot_count = MAX(labels->slot_count * 2, 64);
    labels->slots = memory_zeroed(labels->slot_count, sizeof *labels->slots);
    for (uint32_t number = 0, start = 0; number < labels->count; start = labels->items[number++])
        *find_slot(labels, labels_text(labels, number)) = (struct label_slot){number + 1, start};
}

uint32_t labels_add(struct labels *labels, struct text text)
{
    if (labels->count * 2 >= labels->slot_count)
        double_slots(labels);
    struct label_slot *slot = find_slot(labels, text);
    if (!slot->number_plus_one) {
        *slot = (struct label_slot){(uint32_t)labels->count + 1, (uint32_t)labels->bytes.size};
        buffer_put_text(&labels->bytes, text);
        ARRAY_PUSH(labels, (uint32_t)labels->bytes.size);
    }
    return slot->number_plus_one - 1;
}

uint32_t labels_find(const struct labels *labels, struct text text)
{
    return labels->count ? find_slot(labels, text)->number_plus_one - 1 : LABEL_NONE;
}

uint32_t labels_prefetch(const struct labels *labels, struct text text, unsigned depth)
{
    if (!labels->count)
        return LABEL_NONE;
    const struct label_slot *slot = &labels->slots[text_hash(text) & (labels->slot_count - 1)];
    if (depth == 0)
        prefetch_line(slot);
    if (depth == 0 || !slot->number_plus_one)
        return LABEL_NONE;
    prefetch_bytes(buffer_text(&labels->bytes).data + slot->start, text.size);
    prefetch_line(&labels->items[slot->number_plus_one - 1]);
    return slot->number_plus_one - 1;
}

void labels_free(struct labels *labels)
{
    free(labels->items);
    free(labels->slots);
    buffer_free(&labels->bytes);
    *labels = (struct labels){0};
}
