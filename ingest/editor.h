/* The editor works one vehicle's updates into its history, whatever their order of arrival.
 *
 * It reads the legs that the updates fall into, composes them anew, and replaces those that come
 * out different. If the last leaves behind another context, such as another edge or other tags,
 * the next leg follows, until the two agree. Updates past the newest mark need no leg read at all.
 *
 * All calls are made with the store locked for writing. */
#ifndef INGEST_EDITOR_H
#define INGEST_EDITOR_H

#include "ingest/compose.h"
#include "motion/motion.h"
#include "store/store.h"

struct editor;

typedef void change_fn(const struct change *change, void *ctx);

/* Borrows the store. `changed` hears of every change. */
struct editor *editor_new(struct store *store, change_fn *changed, void *ctx);

/* Accepts NULL. */
void editor_free(struct editor *editor);

/* The count >= 1 updates are in order of time and arrival. A vehicle that was last heard of before
 * live_since_ms is taken to be unknown to motion. */
void editor_apply(struct editor *editor, struct text vehicle, const struct mark *updates,
                  size_t count, int64_t live_since_ms);

/* Reports the vehicle's recent marks afresh, unless the newest is before live_since_ms. */
void editor_recall(struct editor *editor, struct text vehicle, int64_t live_since_ms);

struct fix_counts editor_fix_counts(const struct editor *editor);

#endif
