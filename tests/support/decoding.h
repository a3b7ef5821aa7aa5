/* Decoding with results that are easy to compare, for the decoders' tests and fuzzers. */
#ifndef TESTS_SUPPORT_DECODING_H
#define TESTS_SUPPORT_DECODING_H

#include "ingest/decode/decode.h"

/* The map that these functions decode against: roads_grid of 3 x 3 nodes at 13.4,52.5. */
const struct network *decoding_network(void);

/* Appends a line for each update, then one for each refusal:
 *
 *     bus-7 1772438400250 enter e0_0 0 speed=8.3 route=e1_0, status=free
 *     van-2 1772438445000 fix 13.4,52.5 heading=90
 *     line 3 field: time is missing
 */
void decoding_print(const struct batch *batch, struct buffer *out);

/* Decodes a body with options such as "timezone=UTC&vehicle=x", and returns those lines, or
 * "failed: " and the message, until the next call. Aborts unless reading it in pieces of a few
 * bytes gives the same. */
const char *decoded(struct text body, const char *options);

/* Returns whether the fast scanner takes the text. Aborts if it does, and jansson's reading gives
 * another result. */
bool scanner_takes(struct text text);

/* Appends one gzip member. */
void gzip_append(struct text text, struct buffer *out);

#endif
