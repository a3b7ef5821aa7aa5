/* A seeded feed of edge updates, with the pieces that it must become, and an engine to put it in.
 */
#ifndef TESTS_SUPPORT_FEED_H
#define TESTS_SUPPORT_FEED_H

#include "base/random.h"
#include "ingest/engine.h"

#define FEED_START_MS INT64_C(1772434800000)

/* Vehicle number n has the id "vn". */
struct feed_piece {
    uint32_t vehicle;
    struct piece piece;
};

struct feed_pieces {
    ARRAY_OF(struct feed_piece);
};

struct feed {
    ARRAY(struct update) updates; /* in order of time */
    struct feed_pieces pieces;    /* sorted as feed_read_pieces sorts; no sightings */
    int64_t end_ms;
};

/* Vehicles wander at random in whole seconds. They cross edges in no time, report moves, reverse,
 * leave and come back; every third sends no exits while it drives on. Every fifth update has a
 * "status" tag. */
struct feed feed_generate(const struct network *network, uint64_t seed, uint32_t vehicles,
                          uint32_t edges_each);
void feed_free(struct feed *feed);

/* Adds repeats of that share of the updates, and shuffles them all. */
void feed_shuffle(struct feed *feed, struct random *random, double repeated_share);

/* Submits the updates as one batch. */
enum err_code feed_submit(struct engine *engine, const struct update *updates, size_t count,
                          struct error *err);

/* Every piece in the engine's history but the sightings, sorted. The caller frees the array. */
struct feed_pieces feed_read_pieces(struct engine *engine);
void feed_sort_pieces(struct feed_pieces *pieces);

/* Fails the test at the first difference. */
void feed_assert_history(struct engine *engine, const struct feed_pieces *expected);

/* The defaults on a new scratch folder, with the feed's clock. */
struct engine_settings feed_engine_settings(void);

/* Takes over the map, which may be NULL. */
struct engine *feed_open_engine(const struct engine_settings *settings, struct network *map);

#endif
