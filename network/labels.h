/* Numbers distinct texts like base/names.h, in less memory, which counts with millions of edge
 * ids. The price is that adding moves the texts. A zeroed table is empty. */
#ifndef NETWORK_LABELS_H
#define NETWORK_LABELS_H

#include "base/array.h"
#include "base/buffer.h"

#define LABEL_NONE UINT32_MAX

struct labels {
    ARRAY_OF(uint32_t); /* where each text ends in `bytes`, which must stay under 4 GiB */
    struct buffer bytes;
    struct label_slot *slots;
    size_t slot_count;
};

/* Returns the text's number. A new text is copied, and its number is the count before the call. */
uint32_t labels_add(struct labels *labels, struct text text);

/* Returns the text's number, or LABEL_NONE. */
uint32_t labels_find(const struct labels *labels, struct text text);

/* As in base/prefetch.h, to a depth of 1, for labels_find. At that depth, returns the number that
 * the text most likely has, or LABEL_NONE. */
uint32_t labels_prefetch(const struct labels *labels, struct text text, unsigned depth);

static inline struct text labels_text(const struct labels *labels, uint32_t number)
{
    uint32_t start = number ? labels->items[number - 1] : 0;
    return (struct text){buffer_text(&labels->bytes).data + start, labels->items[number] - start};
}

void labels_free(struct labels *labels);

#endif
