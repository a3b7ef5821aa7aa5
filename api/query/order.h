/* Many ids at once. Every list of vehicles has each id once and in order, so these are hot. */
#ifndef API_QUERY_ORDER_H
#define API_QUERY_ORDER_H

#include "base/text.h"

/* Returns the indexes of the texts in the order of text_compare. The caller frees them. */
uint32_t *order_texts(const struct text *texts, size_t count);

/* Moves the first of each text to the front, keeping their order, and returns how many there are.
 * Several times faster than a table of names, since no step waits for the one before. */
size_t keep_distinct_texts(struct text *texts, size_t count);

#endif
