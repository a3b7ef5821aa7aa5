#include "store/rebuild.h"

#include "store/files.h"
#include "store/manifest.h"
#include "store/writer.h"

#define LONGEST_PARTITION_MS (7 * DAY_MS)
#define PARTITIONS_RETAINED 4

int64_t rebuild_partition_ms(const struct store *store)
{
    int64_t retain_ms = store->settings.retain_ms;
    if (!retain_ms)
        return LONGEST_PARTITION_MS;
    return MIN(MAX(retain_ms / PARTITIONS_RETAINED, SECOND_MS), LONGEST_PARTITION_MS);
}

struct rebuild rebuild_new(struct store *store)
{
    return (struct rebuild){.store = store, .cutoff_ms = store_cutoff_ms(store)};
}

void rebuild_free(struct rebuild *rebuild)
{
    for (size_t i = 0; i < rebuild->writers.count; i++)
        segment_writer_free(rebuild->writers.items[i]);
    ARRAY_FREE(&rebuild->writers);
    map_free(&rebuild->writer_of_partition);
    segments_release(&rebuild->outputs);
}

bool rebuild_add(struct rebuild *rebuild, struct text vehicle, struct text leg, int64_t last_ms)
{
    if (last_ms < rebuild->cutoff_ms)
        return true;
    const struct store *store = rebuild->store;
    uint32_t *writer =
        map_put(&rebuild->writer_of_partition, (uint64_t)(last_ms / rebuild_partition_ms(store)));
    if (*writer == MAP_NONE) {
        *writer = (uint32_t)rebuild->writers.count;
        ARRAY_PUSH(&rebuild->writers, segment_writer_new(store->network, store->settings.index));
    }
    return segment_writer_add(rebuild->writers.items[*writer], vehicle, leg);
}

/* Clears away the files of an earlier attempt, once it is sure that no commit names them. */
static enum err_code settle(struct store *store, struct error *err)
{
    if (store->unsettled && (catalog_settle(store->catalog, err) ||
                             manifest_sweep(store->settings.folder, store->catalog, err)))
        return err->code;
    store->unsettled = false;
    return ERR_OK;
}

static enum err_code write_output(struct rebuild *rebuild, struct segment_writer *writer,
                                  struct error *err)
{
    const char *folder = rebuild->store->settings.folder;
    struct segment_entry entry = {.number = rebuild->store->next_segment++};
    struct text bytes = segment_writer_finish(writer, &entry);
    struct segment_name name = segment_name(entry.number);
    if (files_write(folder, name.string, bytes, err)) {
        files_remove(folder, name.string);
        return err->code;
    }
    struct segment *segment = segment_open(folder, entry);
    ARRAY_PUSH(&rebuild->outputs, segment);
    /* Reading it back also spares the first queries its page faults and checksums. */
    return segment_verify(segment, err);
}

static void remove_files(const struct store *store, struct segments segments)
{
    for (size_t i = 0; i < segments.count; i++)
        files_remove(store->settings.folder, segment_name(segments.items[i]->entry.number).string);
}

enum err_code rebuild_write(struct rebuild *rebuild, struct error *err)
{
    enum err_code code = settle(rebuild->store, err);
    for (size_t i = 0; i < rebuild->writers.count && !code; i++) {
        code = write_output(rebuild, rebuild->writers.items[i], err);
        segment_writer_free(rebuild->writers.items[i]);
        rebuild->writers.items[i] = NULL;
    }
    if (code)
        remove_files(rebuild->store, rebuild->outputs);
    return code;
}

enum err_code rebuild_commit(struct rebuild *rebuild, struct segments replaced, struct error *err)
{
    struct store *store = rebuild->store;
    for (size_t i = 0; i < rebuild->outputs.count; i++)
        manifest_add(store->catalog, rebuild->outputs.items[i]);
    for (size_t i = 0; i < replaced.count; i++)
        manifest_remove(store->catalog, replaced.items[i]);
    if (catalog_commit(store->catalog, err)) {
        struct error tried_again_later;
        store->unsettled = true;
        settle(store, &tried_again_later);
        return err->code;
    }
    remove_files(store, replaced); /* readers keep their mappings */
    return ERR_OK;
}

/* Copies into the active head the living legs that were joined into one that must now die. */
static void rescue_legs(struct store *store, struct text vehicle, const struct found_leg *joined)
{
    struct head *active = store->layers->heads[HEAD_ACTIVE];
    struct marks marks = {0};
    struct found_leg leg = {.last_ms = joined->before_ms};
    struct context start;
    while (leg.last_ms < joined->last_ms &&
           store_leg_from(store, vehicle, leg.last_ms + 1, &leg, &start, &marks)) {
        if (leg.head != active && leg.last_ms <= joined->last_ms)
            head_add_leg(active, head_find_or_add(active, vehicle), &start, marks.items,
                         marks.count, store->version + 1);
        marks.count = 0;
    }
    ARRAY_FREE(&marks);
}

/* The outputs hold each stale leg, joined with its neighbours. That joined leg dies, and the
 * neighbours live on in the head. Both reach the disk with the next seal; until then, replaying the
 * journal has the same effect. */
static void catch_up(struct rebuild *rebuild, struct stale_legs stale)
{
    struct store *store = rebuild->store;
    struct view outputs = store_write_view(store);
    outputs.layers = layers_new(NULL, NULL, rebuild->outputs);
    for (size_t i = 0; i < stale.count; i++) {
        struct stale_leg leg = stale.items[i];
        struct found_leg joined;
        struct error logged;
        view_leg_from(&outputs, leg.vehicle, (struct window){leg.last_ms, leg.last_ms}, &joined,
                      &logged);
        if (joined.bytes.data && joined.before_ms < leg.last_ms) {
            store_remove_leg(store, &joined);
            rescue_legs(store, leg.vehicle, &joined);
        }
    }
    layers_release(outputs.layers);
}

void rebuild_install(struct rebuild *rebuild, struct segments replaced, struct head *sealing,
                     struct stale_legs stale)
{
    struct store *store = rebuild->store;
    catch_up(rebuild, stale);

    struct map gone = {0};
    for (size_t i = 0; i < replaced.count; i++)
        *map_put(&gone, replaced.items[i]->entry.number) = 0;
    struct segments kept = {0}, before = store->layers->segments;
    for (size_t i = 0; i < before.count; i++)
        if (map_get(&gone, before.items[i]->entry.number) == MAP_NONE)
            ARRAY_PUSH(&kept, before.items[i]);
    for (size_t i = 0; i < rebuild->outputs.count; i++)
        ARRAY_PUSH(&kept, rebuild->outputs.items[i]);
    store_install(store, layers_new(store->layers->heads[HEAD_ACTIVE], sealing, kept));
    ARRAY_FREE(&kept);
    map_free(&gone);
}
