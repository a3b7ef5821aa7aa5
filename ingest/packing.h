/* A batch as the journal holds it, and as it is applied, live or in a replay: for each vehicle, its
 * id as a field, then its updates as a field in the encoding of a leg. They are in order of time
 * and, within an instant, of arrival. */
#ifndef INGEST_PACKING_H
#define INGEST_PACKING_H

#include "base/buffer.h"
#include "ingest/batch.h"

void packing_pack(const struct batch *batch, struct buffer *out);

/* The newest time among the updates, or TIME_NONE. */
int64_t packing_newest_ms(struct text packed);

/* Appends the next vehicle's updates, of which there is at least one. Returns false at the end, or
 * at damage, which fails the cursor. */
bool packing_next(struct cursor *packed, uint32_t edge_count, struct text *vehicle,
                  struct marks *updates);

#endif
