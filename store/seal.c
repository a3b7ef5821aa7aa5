#include "store/seal.h"

#include "base/log.h"
#include "base/prefetch.h"
#include "store/manifest.h"
#include "store/rebuild.h"
#include "store/writer.h"

#define VEHICLES_AT_ONCE 16
#define LEG_BYTES 96 /* of a usual one in the head */

struct note {
    uint32_t number;
    struct text bytes;
};

/* The legs of one segment that died since the seal before. */
struct losses {
    struct segment *segment;
    const uint32_t *legs;
    size_t count;
};

struct seal {
    struct head *head;
    uint64_t version, journal_number;
    int64_t newest_ms;
    ARRAY(struct note) notes;
    ARRAY(struct losses) losses;
    struct arena copies;
};

static void keep_note(uint32_t number, struct text bytes, void *ctx)
{
    struct seal *seal = ctx;
    ARRAY_PUSH(&seal->notes, (struct note){number, arena_copy(&seal->copies, bytes)});
}

static void keep_losses(struct seal *seal, struct segment *segment)
{
    size_t count = segment->dead_legs.count - segment->recorded_dead_legs;
    if (!count && !segment->must_rewrite)
        return;
    uint32_t *legs = arena_new(&seal->copies, count * sizeof *legs);
    for (size_t i = 0; i < count; i++)
        legs[i] = segment->dead_legs.items[segment->recorded_dead_legs + i];
    ARRAY_PUSH(&seal->losses, (struct losses){segment_retain(segment), legs, count});
}

void seal_begin(struct store *store)
{
    struct segments segments = store->layers->segments;
    struct seal *seal = store->seal = memory_zeroed(1, sizeof *seal);
    seal->head = head_retain(store->layers->heads[HEAD_ACTIVE]);
    seal->journal_number = store->applied_number;
    seal->newest_ms = store->newest_ms;
    store->collect_notes(keep_note, seal, store->notes_ctx);
    for (size_t i = 0; i < segments.count; i++)
        keep_losses(seal, segments.items[i]);

    struct head *fresh = head_new(store->edge_count, store->settings.head_bytes);
    store->journal_bytes = 0;
    store_install(store, layers_new(fresh, seal->head, segments));
    head_release(fresh);
    seal->version = store->version;
}

void seal_free(struct seal *seal)
{
    if (!seal)
        return;
    head_release(seal->head);
    for (size_t i = 0; i < seal->losses.count; i++)
        segment_release(seal->losses.items[i].segment);
    ARRAY_FREE(&seal->notes);
    ARRAY_FREE(&seal->losses);
    arena_free(&seal->copies);
    free(seal);
}

struct ranked_vehicle {
    uint64_t hash; /* a copy, so that sorting need not follow the pointer */
    const struct head_vehicle *vehicle;
};

/* As segment_vehicle_order. */
static int compare_vehicles(const void *a, const void *b)
{
    const struct ranked_vehicle *x = a, *y = b;
    return x->hash != y->hash ? COMPARE(x->hash, y->hash)
                              : text_compare(x->vehicle->name, y->vehicle->name);
}

struct head_legs {
    ARRAY_OF(const struct head_leg *);
};

/* A vehicle's legs lie all over the head. Following several lists in step overlaps the waits. */
static void list_legs(const struct ranked_vehicle *vehicles, size_t count, uint64_t version,
                      struct head_legs *latest_first)
{
    const struct head_leg *next[VEHICLES_AT_ONCE];
    for (size_t i = 0; i < count; i++)
        prefetch_bytes(vehicles[i].vehicle, sizeof *vehicles[i].vehicle);
    for (size_t i = 0; i < count; i++)
        prefetch_bytes(next[i] = vehicles[i].vehicle->latest[0], LEG_BYTES);
    for (bool more = true; more;) {
        more = false;
        for (size_t i = 0; i < count; i++) {
            if (!next[i])
                continue;
            if (head_leg_is_alive(next[i], version))
                ARRAY_PUSH(&latest_first[i], next[i]);
            prefetch_bytes(next[i] = next[i]->earlier[0], LEG_BYTES);
            more = true;
        }
    }
}

static void add_legs(struct rebuild *rebuild, const struct seal *seal)
{
    size_t count = head_totals(seal->head).vehicles;
    struct head_vehicle *const *unranked = head_vehicles(seal->head);
    struct ranked_vehicle *vehicles = memory_new(count, sizeof *vehicles);
    for (size_t i = 0; i < count; i++)
        vehicles[i] = (struct ranked_vehicle){unranked[i]->hash, unranked[i]};
    qsort(vehicles, count, sizeof *vehicles, compare_vehicles);

    struct head_legs lists[VEHICLES_AT_ONCE] = {0};
    for (size_t first = 0; first < count; first += VEHICLES_AT_ONCE) {
        list_legs(vehicles + first, MIN(count - first, VEHICLES_AT_ONCE), seal->version, lists);
        for (struct head_legs *list = lists; list < lists + VEHICLES_AT_ONCE; list++) {
            while (list->count) {
                const struct head_leg *leg = list->items[--list->count];
                rebuild_add(rebuild, leg->vehicle->name, head_leg_bytes(leg), leg->last_ms);
            }
        }
    }
    for (size_t i = 0; i < VEHICLES_AT_ONCE; i++)
        ARRAY_FREE(&lists[i]);
    free(vehicles);
}

static enum err_code commit(struct rebuild *rebuild, const struct seal *seal, struct error *err)
{
    struct catalog *catalog = rebuild->store->catalog;
    catalog_begin(catalog);
    catalog_run(catalog, "DELETE FROM journal WHERE number <= ?",
                VALUES(NUMBER(seal->journal_number)));
    catalog_write_fact(catalog, "newest_ms", seal->newest_ms);
    for (size_t i = 0; i < seal->notes.count; i++)
        catalog_run(catalog, "INSERT OR REPLACE INTO notes VALUES (?, ?)",
                    VALUES(NUMBER(seal->notes.items[i].number), BYTES(seal->notes.items[i].bytes)));
    for (size_t i = 0; i < seal->losses.count; i++) {
        const struct losses *losses = &seal->losses.items[i];
        manifest_add_tombstones(catalog, losses->segment, losses->legs, losses->count);
        if (losses->segment->must_rewrite)
            manifest_demand_rewrite(catalog, losses->segment);
    }
    return rebuild_commit(rebuild, (struct segments){0}, err);
}

static void install(struct rebuild *rebuild, const struct seal *seal)
{
    struct store *store = rebuild->store;
    store_lock(store);
    struct stale_legs stale = {0};
    for (size_t i = 0; i < store->dead_while_sealing.count; i++) {
        const struct head_leg *leg = store->dead_while_sealing.items[i];
        ARRAY_PUSH(&stale, (struct stale_leg){leg->vehicle->name, leg->last_ms});
    }
    store->dead_while_sealing.count = 0;
    rebuild_install(rebuild, (struct segments){0}, NULL, stale);
    for (size_t i = 0; i < seal->losses.count; i++)
        seal->losses.items[i].segment->recorded_dead_legs += seal->losses.items[i].count;
    store_unlock(store);
    ARRAY_FREE(&stale);
    store->sealed_version = seal->version;
}

static void note_outcome(struct store *store, const struct error *failure)
{
    pthread_mutex_lock(&store->state_lock);
    if (failure && !store->seal_trouble.code)
        log_error("the head cannot be sealed: %s", failure->message);
    store->seal_trouble = failure ? *failure : (struct error){ERR_OK, ""};
    store->seals += !failure;
    pthread_cond_broadcast(&store->state_changed);
    pthread_mutex_unlock(&store->state_lock);
}

enum err_code seal_finish(struct store *store, struct error *err)
{
    struct seal *seal = store->seal;
    if (!seal)
        return ERR_OK;
    struct rebuild rebuild = rebuild_new(store);
    add_legs(&rebuild, seal);
    bool failed = rebuild_write(&rebuild, err) || commit(&rebuild, seal, err);
    if (!failed) {
        install(&rebuild, seal);
        seal_free(seal);
        store->seal = NULL;
    }
    rebuild_free(&rebuild);
    note_outcome(store, failed ? err : NULL);
    return failed ? err->code : ERR_OK;
}
