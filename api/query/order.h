/* Sorts ids several times faster than qsort, since every list of vehicles is in their order. */
#ifndef API_QUERY_ORDER_H
#define API_QUERY_ORDER_H

#include "base/text.h"

/* Returns the indexes of the texts in the order of text_compare. The caller frees them. */
uint32_t *order_texts(const struct text *texts, size_t count);

#endif
