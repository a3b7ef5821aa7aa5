/* Map matching: where on the roads GPS fixes were taken, and which way the vehicle went between
 * them. docs/gps.md has the model. One thread at a time. */
#ifndef INGEST_MATCHING_MATCHER_H
#define INGEST_MATCHING_MATCHER_H

#include "base/mark.h"
#include "network/network.h"

struct matcher;

/* Borrows the network. */
struct matcher *matcher_new(const struct network *network);

/* Accepts NULL. */
void matcher_free(struct matcher *matcher);

/* Sets the place of each of count >= 1 fixes, whose times rise: an edge and a pos, or a spot off
 * the roads. `before` and `after` keep their places, and the fixes must fit between them; `after`
 * is a fix, or NULL. The first `placed` fixes have places from an earlier call, which may change.
 */
void matcher_place(struct matcher *matcher, const struct mark *before, struct mark *fixes,
                   size_t count, size_t placed, const struct mark *after);

/* Appends a placed fix, after the implied marks that lead to it from `before`, which may point into
 * `out`. Those are later than `before`. Where no way is believable, the fix follows a gap. */
void matcher_connect(struct matcher *matcher, const struct mark *before, const struct mark *fix,
                     struct marks *out);

#endif
