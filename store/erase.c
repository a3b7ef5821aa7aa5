/* Erasing a vehicle: its legs die, a seal takes them out of the journal, and every segment that
 * knows its id is written again. The seal marks those segments in the catalog, so that the work is
 * finished after a crash too. */
#include "store/manifest.h"
#include "store/merge.h"
#include "store/seal.h"
#include "store/writer.h"

/* Collects the segments that have the id, even if only in dead legs. */
static enum err_code find_holders(struct store *store, struct text name, struct segments *holders,
                                  struct error *err)
{
    struct effort effort = {0};
    struct segments all = store->layers->segments;
    for (size_t i = 0; i < all.count; i++) {
        struct segment_reader reader = segment_read(all.items[i], &effort, err);
        struct segment_vehicle vehicle;
        if (segment_find_vehicle(&reader, name, &vehicle))
            ARRAY_PUSH(holders, segment_retain(all.items[i]));
        if (segment_read_end(&reader))
            return err->code;
    }
    return ERR_OK;
}

/* With write_lock held. Returns whether there were any. */
static bool remove_legs(struct store *store, struct text name)
{
    struct marks marks = {0};
    struct found_leg leg = {.last_ms = TIME_NONE};
    struct context start;
    bool found = false;
    for (; store_leg_from(store, name, leg.last_ms + 1, &leg, &start, &marks); marks.count = 0) {
        store_remove_leg(store, &leg);
        found = true;
    }
    ARRAY_FREE(&marks);

    struct head *head = store->layers->heads[HEAD_ACTIVE];
    struct head_vehicle *vehicle = head_find(head, name);
    if (vehicle)
        head_set_tail(head, vehicle, &CONTEXT_NONE);
    return found;
}

/* Refused input is free text, so this removes all that might be the vehicle's: what has its id and,
 * if JSON could spell the id another way, what has an escape. */
static enum err_code remove_rejections(struct catalog *catalog, struct text name, struct error *err)
{
    bool plain = true;
    for (size_t i = 0; i < name.size; i++)
        plain &= name.data[i] >= ' ' && name.data[i] <= '~' && !strchr("\"\\/<>&", name.data[i]);
    catalog_begin(catalog);
    catalog_run(catalog,
                "DELETE FROM rejections WHERE instr(input, ?1) OR instr(reason, ?1) OR "
                "instr(input, ?2)",
                VALUES(BYTES(name), BYTES(plain ? name : TEXT("\\"))));
    return catalog_commit(catalog, err);
}

static enum err_code rewrite_each(struct store *store, struct segments segments, struct error *err)
{
    for (size_t i = 0; i < segments.count; i++)
        if (merge_segments(store, (struct segments){.items = segments.items + i, .count = 1}, err))
            return err->code;
    return ERR_OK;
}

/* Elsewhere a replaced file may linger, or come back after a power cut. Here it may not. */
static enum err_code remove_traces(struct store *store, struct error *err)
{
    const char *folder = store->settings.folder;
    if (catalog_scrub(store->catalog, err) || manifest_sweep(folder, store->catalog, err))
        return err->code;
    return catalog_sync(folder, err);
}

enum err_code store_erase(struct store *store, struct text vehicle, store_erased_fn *erased,
                          void *ctx, struct error *err)
{
    pthread_mutex_lock(&store->upkeep_lock);
    struct segments holders = {0};
    bool failed = seal_finish(store, err) || find_holders(store, vehicle, &holders, err);
    bool found = holders.count;
    if (!failed) {
        store_lock(store);
        found |= remove_legs(store, vehicle);
        for (size_t i = 0; i < holders.count; i++)
            holders.items[i]->must_rewrite = true;
        if (found) {
            erased(vehicle, ctx);
            seal_begin(store);
        }
        store_unlock(store);
        failed = seal_finish(store, err) || rewrite_each(store, holders, err) ||
                 remove_rejections(store->catalog, vehicle, err) || remove_traces(store, err);
    }
    segments_release(&holders);
    pthread_mutex_unlock(&store->upkeep_lock);
    if (!failed && !found)
        return error_set(err, ERR_NOT_FOUND, "there is no vehicle \"%.*s\"", TEXT_ARGS(vehicle));
    return failed ? err->code : ERR_OK;
}
