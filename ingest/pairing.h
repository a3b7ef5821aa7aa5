/* Pairing puts the edge updates of one instant in order, and decides which of them a piece leads
 * to. The result depends on the set of updates and on the mark before them, nothing else.
 * docs/updates.md has the rules. One thread at a time. */
#ifndef INGEST_PAIRING_H
#define INGEST_PAIRING_H

#include "base/mark.h"
#include "network/network.h"

struct pairing;

/* Borrows the network. */
struct pairing *pairing_new(const struct network *network);

/* Accepts NULL. */
void pairing_free(struct pairing *pairing);

/* Appends the marks of one instant's updates, which are in order of arrival, so that of two with
 * the same event and edge the later stands. Fixes among them are passed over. `before` may point
 * into `out`. */
void pairing_add_instant(struct pairing *pairing, const struct mark *before,
                         const struct mark *updates, size_t count, struct marks *out);

/* Has a vehicle moved so little during a long silence that it is taken to have stood there? */
bool pairing_stood(int64_t silence_ms, struct point from, struct point to);

#endif
