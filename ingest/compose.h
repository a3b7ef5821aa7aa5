/* Composing: from a stretch of a vehicle's marks and the updates that fall into it, the marks that
 * take its place. Edge updates go through pairing and fixes through the matcher. One thread at a
 * time. */
#ifndef INGEST_COMPOSE_H
#define INGEST_COMPOSE_H

#include "base/mark.h"
#include "network/network.h"

/* A new fix may move this many fixes on either side of it. The caller brings that many, and one
 * more to hold on to, where history has them. */
#define COMPOSE_REVISED_FIXES 20

struct composer;

/* Borrows the network. */
struct composer *composer_new(const struct network *network);

/* Accepts NULL. */
void composer_free(struct composer *composer);

/* Fills `out` with the marks that follow `before`. `updates` are in order of time and arrival, and
 * later than `before`. `old.before` is what the old marks followed. */
void compose(struct composer *composer, const struct mark *before, struct stretch old,
             const struct mark *updates, size_t count, struct marks *out);

struct fix_counts {
    uint64_t matched, off_road;
};

/* Where new fixes were first placed, over all calls. */
struct fix_counts composer_fix_counts(const struct composer *composer);

#endif
