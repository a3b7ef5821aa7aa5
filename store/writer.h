/* Changing history. There is one writer at a time: all that follows store_begin_write or
 * store_lock, up to store_unlock, is that thread's alone, and every text that it is handed stays
 * valid until then.
 *
 * Writing to the head cannot fail. A leg in a damaged block counts as absent; the damage is logged,
 * and queries that reach it fail. */
#ifndef STORE_WRITER_H
#define STORE_WRITER_H

#include "store/layers.h"
#include "store/records.h"

/* What one transaction stores. */
struct journal_entry {
    struct text batch; /* may be empty */
    const struct source_offset *offsets;
    size_t offset_count;
    const struct rejection *rejections;
    size_t rejection_count;
};

/* Stores the entry for good, then locks the store so that the caller can apply its batch. Batches
 * are applied in the order of the journal. Waits while the head is twice its size. On failure the
 * store is not locked. */
enum err_code store_begin_write(struct store *store, const struct journal_entry *entry,
                                struct error *err);

void store_lock(struct store *store);

/* Publishes, and lets the next writer in. */
void store_unlock(struct store *store);

/* Hands over, in order and with the store locked, the batches that no segment holds yet. Return
 * false for one that does not decode. */
typedef bool journal_visit_fn(struct text batch, void *ctx);
enum err_code store_replay(struct store *store, journal_visit_fn *apply, void *ctx,
                           struct error *err);

/* What the vehicle's history leaves behind. */
struct context store_tail(struct store *store, struct text name);

/* As in base/prefetch.h, for the updates of the vehicle whose id has this text_hash. */
void store_prefetch(const struct store *store, uint64_t hash, const struct mark *updates,
                    size_t count, unsigned depth);

/* The vehicle's handle. Its `tail` is what its whole history leaves behind. */
struct head_vehicle *store_vehicle(struct store *store, struct text name);

/* Each finds a leg, appends its marks and gives its start. They return false if there is none:
 * no first leg that ends at or after time_ms, or no last leg that ends before it. */
bool store_leg_from(struct store *store, struct text vehicle, int64_t time_ms,
                    struct found_leg *leg, struct context *start, struct marks *marks);
bool store_leg_before(struct store *store, struct text vehicle, int64_t time_ms,
                      struct found_leg *leg, struct context *start, struct marks *marks);

/* Moves a context past marks. */
void store_advance(struct store *store, struct context *context, const struct mark *marks,
                   size_t count);

void store_remove_leg(struct store *store, const struct found_leg *leg);

/* Adds the marks that follow *context as new legs, and moves the context past them. No living leg
 * may answer for their times. */
void store_add_marks(struct store *store, struct head_vehicle *vehicle, struct context *context,
                     const struct mark *marks, size_t count);

/* Shows readers all that was added and removed so far, at once. */
void store_publish(struct store *store);

/* Visits the vehicles whose segments have a mark from time_ms on, some more than once. */
typedef void vehicle_visit_fn(struct text vehicle, void *ctx);
void store_visit_sealed_since(struct store *store, int64_t time_ms, vehicle_visit_fn *visit,
                              void *ctx);

#endif
