/* The inside of a store, shared by the files that make it up.
 *
 * Locks are taken in the order in which they are declared. */
#ifndef STORE_STATE_H
#define STORE_STATE_H

#include <pthread.h>

#include "store/catalog.h"
#include "store/layers.h"
#include "store/store.h"

/* The version of everything that was on disk at the start. */
#define FIRST_VERSION 1

struct store {
    struct store_settings settings;
    int folder_lock;
    struct catalog *catalog;
    struct surveys *surveys;
    struct network *network, *newer_network;
    uint64_t newer_map_hash;
    uint32_t edge_count;

    /* Held for the whole of a seal, a merge or an erasure. */
    pthread_mutex_t upkeep_lock;
    struct seal *seal; /* begun and not yet on disk */
    uint64_t sealed_version, next_segment;
    double last_seal_s;
    bool unsettled;                  /* a failed commit may name files that the layers do not */
    ARRAY(struct layers *) outdated; /* replaced, but perhaps still being read */
    store_notes_fn *collect_notes;
    void *notes_ctx;

    pthread_mutex_t journal_lock;
    uint64_t journaled_number;

    pthread_mutex_t write_lock;
    uint64_t applied_number;
    struct effort write_effort;
    struct arena write_texts;
    ARRAY(const struct head_leg *) dead_while_sealing;

    /* `layers` changes under upkeep_lock and write_lock too, so any of the three lets one read it.
     */
    pthread_mutex_t state_lock;
    pthread_cond_t state_changed;
    struct layers *layers;
    struct error journal_trouble, seal_trouble;
    double last_write_s;
    uint64_t seals, merges;

    _Atomic uint64_t version;       /* the newest that readers may see */
    _Atomic uint64_t journal_bytes; /* behind the active head */
    _Atomic int64_t newest_ms;
    _Atomic bool stopping;
    bool has_upkeep_thread;
    pthread_t upkeep_thread;
};

/* The caller releases view.layers. */
struct view store_view(struct store *store, struct effort *effort);

/* With write_lock held: the layers with the writes that are not yet published. */
static inline struct view store_write_view(struct store *store)
{
    return (struct view){store->layers, store->version + 1, &store->write_effort};
}

/* With write_lock held: takes over the layers, and shows them together with all writes so far. */
void store_install(struct store *store, struct layers *layers);

/* With upkeep_lock held: frees the outdated layers that nobody reads any more. Dropping a deleted
 * file takes many milliseconds, so it is not left to the writer or to the last reader. */
void store_free_outdated(struct store *store);

/* With state_lock or write_lock held: what the active head counts for against its limit. */
uint64_t store_head_load(const struct store *store);

#endif
