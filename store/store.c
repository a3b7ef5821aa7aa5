/* Opening and closing a store, and the state that its parts share. */
#include "store/store.h"

#include <unistd.h>

#include "store/files.h"
#include "store/manifest.h"
#include "store/roads.h"
#include "store/state.h"
#include "store/surveys/surveys.h"
#include "store/upkeep.h"

/* Replaying a byte of journal takes about as long as building this many bytes of head. */
#define JOURNAL_WEIGHT 6

static void notice_segment(const char *name, void *found)
{
    *(bool *)found |= strncmp(name, "segment-", strlen("segment-")) == 0;
}

static enum err_code open_catalog(struct store *store, bool has_map, struct error *err)
{
    const char *folder = store->settings.folder;
    if (!files_size(folder, CATALOG_FILE)) {
        bool has_segments = false;
        files_list(folder, notice_segment, &has_segments);
        if (has_segments)
            return error_set(err, ERR_CORRUPT,
                             "%s has segments but no " CATALOG_FILE "; restore it from a backup",
                             folder);
        if (!has_map)
            return error_set(err, ERR_NOT_FOUND,
                             "%s has no data yet; give the roads with --network FILE", folder);
    }
    if (files_make_folder(folder, err) || files_lock(folder, &store->folder_lock, err))
        return err->code;
    /* A killed process may have left a commit that we can read but that is not yet on the disk.
     * Files are about to be removed on the strength of it. */
    if (catalog_open(folder, CATALOG_CREATE, &store->catalog, err))
        return err->code;
    return catalog_sync(folder, err);
}

/* Sets store->network, and leaves in store->newer_network a map that differs from it. */
static enum err_code open_roads(struct store *store, struct error *err)
{
    const char *folder = store->settings.folder;
    struct network **map = &store->newer_network;
    struct roads_entry entry;
    if (roads_read_entry(store->catalog, &entry, err))
        return err->code;
    if (!entry.number && !*map)
        return error_set(err, ERR_NOT_FOUND, "%s has no roads yet; give them with --network FILE",
                         folder);

    uint64_t hash = store->newer_map_hash = *map ? roads_hash(*map) : 0;
    if (*map && (!entry.number || hash == (uint64_t)entry.checksum)) {
        store->network = *map;
        *map = NULL;
        return entry.number ? ERR_OK
                            : roads_write(folder, store->catalog, store->network, hash, err);
    }
    if (hash == (uint64_t)entry.map_hash) {
        network_free(*map);
        *map = NULL;
    }
    return roads_read(folder, &entry, &store->network, err);
}

static enum err_code open_layers(struct store *store, struct error *err)
{
    int64_t last_segment = 0, newest_ms = TIME_NONE;
    if (catalog_read_fact(store->catalog, "last_segment", &last_segment, err) ||
        catalog_read_fact(store->catalog, "newest_ms", &newest_ms, err))
        return err->code;
    store->next_segment = (uint64_t)last_segment + 1;
    store->newest_ms = newest_ms;
    store->edge_count = network_edge_count(store->network);

    struct segments segments = {0};
    enum err_code code = manifest_load(store->settings.folder, store->catalog, &segments, err);
    for (size_t i = 0; i < segments.count; i++)
        if (segments.items[i]->damage)
            segment_report_damage(segments.items[i], segments.items[i]->damage);
    struct head *head = head_new(store->edge_count, store->settings.head_bytes);
    store->layers = layers_new(head, NULL, segments);
    head_release(head);
    segments_release(&segments);
    return code;
}

static struct store *store_new(const struct store_settings *settings)
{
    struct store *store = memory_zeroed(1, sizeof *store);
    store->settings = *settings;
    store->settings.folder = memory_copy_string(settings->folder);
    store->folder_lock = -1;
    store->version = store->sealed_version = FIRST_VERSION;
    store->last_write_s = clock_steady_s();
    pthread_mutex_init(&store->upkeep_lock, NULL);
    pthread_mutex_init(&store->journal_lock, NULL);
    pthread_mutex_init(&store->write_lock, NULL);
    pthread_mutex_init(&store->state_lock, NULL);
    pthread_cond_init(&store->state_changed, NULL);
    return store;
}

enum err_code store_open(const struct store_settings *settings, struct network *map,
                         struct store **out, struct error *err)
{
    struct store *store = store_new(settings);
    store->newer_network = map;
    *out = NULL;
    if (open_catalog(store, map, err) || open_roads(store, err) || open_layers(store, err) ||
        manifest_sweep(settings->folder, store->catalog, err) ||
        surveys_open(settings->folder, store->catalog, &store->surveys, err)) {
        store_close(store);
        return err->code;
    }
    *out = store;
    return ERR_OK;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    store_free_outdated(store);
    ARRAY_FREE(&store->outdated);
    layers_release(store->layers);
    surveys_close(store->surveys);
    catalog_close(store->catalog);
    if (store->folder_lock >= 0)
        close(store->folder_lock);
    network_free(store->network);
    network_free(store->newer_network);
    arena_free(&store->write_texts);
    ARRAY_FREE(&store->dead_while_sealing);
    pthread_mutex_destroy(&store->upkeep_lock);
    pthread_mutex_destroy(&store->journal_lock);
    pthread_mutex_destroy(&store->write_lock);
    pthread_mutex_destroy(&store->state_lock);
    pthread_cond_destroy(&store->state_changed);
    free((char *)store->settings.folder);
    free(store);
}

const struct network *store_network(const struct store *store)
{
    return store->network;
}

struct surveys *store_surveys(const struct store *store)
{
    return store->surveys;
}

bool store_has_newer_map(const struct store *store)
{
    return store->newer_network;
}

enum err_code store_adopt_map(struct store *store, struct error *err)
{
    if (upkeep_seal(store, err))
        return err->code;
    struct network *evolved =
        network_evolve(store->network, store->newer_network, store->newest_ms);
    pthread_mutex_lock(&store->upkeep_lock);
    enum err_code code =
        roads_write(store->settings.folder, store->catalog, evolved, store->newer_map_hash, err);
    pthread_mutex_unlock(&store->upkeep_lock);
    network_free(evolved);
    return code;
}

int64_t store_newest_ms(const struct store *store)
{
    return store->newest_ms;
}

int64_t store_cutoff_ms(const struct store *store)
{
    if (!store->settings.retain_ms)
        return 0;
    int64_t now_ms = store->settings.feed_clock ? store->newest_ms : clock_wall_ms();
    return MAX(now_ms - store->settings.retain_ms, 0);
}

struct view store_view(struct store *store, struct effort *effort)
{
    pthread_mutex_lock(&store->state_lock);
    struct view view = {layers_retain(store->layers), store->version, effort};
    pthread_mutex_unlock(&store->state_lock);
    return view;
}

void store_install(struct store *store, struct layers *layers)
{
    pthread_mutex_lock(&store->state_lock);
    struct layers *old = store->layers;
    store->layers = layers;
    store->version++;
    pthread_cond_broadcast(&store->state_changed);
    pthread_mutex_unlock(&store->state_lock);
    ARRAY_PUSH(&store->outdated, old);
}

void store_free_outdated(struct store *store)
{
    size_t kept = 0;
    for (size_t i = 0; i < store->outdated.count; i++) {
        struct layers *layers = store->outdated.items[i];
        if (layers->references > 1)
            store->outdated.items[kept++] = layers;
        else
            layers_release(layers);
    }
    store->outdated.count = kept;
}

uint64_t store_head_load(const struct store *store)
{
    uint64_t bytes = head_totals(store->layers->heads[HEAD_ACTIVE]).bytes;
    uint64_t replay = store->journal_bytes * JOURNAL_WEIGHT;
    return MAX(bytes, replay);
}

static void add_to_status(struct store_status *status, uint64_t pieces, struct window times)
{
    status->pieces += pieces;
    if (times.from_ms <= times.to_ms &&
        (status->oldest_ms == TIME_NONE || times.from_ms < status->oldest_ms))
        status->oldest_ms = times.from_ms;
}

struct store_status store_status(struct store *store)
{
    pthread_mutex_lock(&store->state_lock);
    struct layers *layers = layers_retain(store->layers);
    struct store_status status = {.segments = layers->segments.count,
                                  .seals = store->seals,
                                  .merges = store->merges,
                                  .oldest_ms = TIME_NONE,
                                  .newest_ms = store->newest_ms,
                                  .trouble = store->journal_trouble.code ? store->journal_trouble
                                                                         : store->seal_trouble};
    pthread_mutex_unlock(&store->state_lock);

    for (size_t i = 0; i < HEAD_COUNT && layers->heads[i]; i++) {
        struct head_totals totals = head_totals(layers->heads[i]);
        status.head_bytes += totals.bytes;
        add_to_status(&status, totals.pieces, totals.times);
    }
    for (size_t i = 0; i < layers->segments.count; i++) {
        const struct segment *segment = layers->segments.items[i];
        status.disk_bytes += segment->entry.size;
        status.damaged_segments += segment->found_damaged;
        add_to_status(&status, segment->fields[SEGMENT_PIECE_COUNT], segment->entry.times);
    }
    layers_release(layers);
    status.disk_bytes += surveys_disk_bytes(store->surveys);
    status.disk_bytes += files_size(store->settings.folder, CATALOG_FILE) +
                         files_size(store->settings.folder, CATALOG_LOG_FILE);
    if (status.oldest_ms != TIME_NONE)
        status.oldest_ms = MAX(status.oldest_ms, store_cutoff_ms(store));
    return status;
}
