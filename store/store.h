/* A data folder: the catalog with its journal, the head, and the segments. docs/storage.md has the
 * formats. A background thread seals the head, merges segments and drops old ones.
 *
 * store/history.h reads it and store/writer.h changes it. All functions are thread-safe. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/error.h"
#include "network/network.h"
#include "store/index/edge_index.h"

#define STORE_FORMAT_VERSION 2

struct store;

struct store_settings {
    const char *folder;
    enum index_kind index;
    bool feed_clock;   /* now is the newest update's time, not the wall clock */
    int64_t retain_ms; /* 0 keeps history for ever */
    size_t head_bytes; /* the head is sealed at this size */
};

/* Opens or creates the folder. Takes over `map`, also on failure; NULL keeps the roads that the
 * folder has. Gives ERR_UNAVAILABLE if another process has the folder open. The caller then reads
 * the notes, replays the journal and starts the store. */
enum err_code store_open(const struct store_settings *settings, struct network *map,
                         struct store **out, struct error *err);

/* Notes are small numbered blobs of the caller's that are written with each seal, so that they
 * match the start of the journal. `collect` hands over those that changed; no write is running. */
typedef void store_note_fn(uint32_t number, struct text note, void *ctx);
typedef void store_notes_fn(store_note_fn *save, void *save_ctx, void *ctx);
enum err_code store_read_notes(struct store *store, store_note_fn *load, void *ctx,
                               struct error *err);

/* Starts the background thread. */
enum err_code store_start(struct store *store, store_notes_fn *collect, void *ctx,
                          struct error *err);

/* Ends the thread, if it was started, and seals the head so that the next start is quick. */
void store_stop(struct store *store);

/* Accepts NULL. The store must not be running. */
void store_close(struct store *store);

/* The roads on which the journal was written. If the map given to store_open differs from them,
 * adopt it once the journal is replayed, and open the store again. */
const struct network *store_network(const struct store *store);
bool store_has_newer_map(const struct store *store);
enum err_code store_adopt_map(struct store *store, struct error *err);

/* The newest update's time, or TIME_NONE. */
int64_t store_newest_ms(const struct store *store);

/* The oldest time that is still kept; 0 if all is. */
int64_t store_cutoff_ms(const struct store *store);

/* As in store/surveys/surveys.h. The store owns them. */
struct surveys *store_surveys(const struct store *store);

struct store_status {
    uint64_t
        pieces; /* in the head and the segments, replaced ones too until they are merged away */
    uint64_t segments, damaged_segments, disk_bytes, head_bytes;
    uint64_t seals, merges;       /* since this start */
    int64_t oldest_ms, newest_ms; /* TIME_NONE while it is empty */
    struct error trouble;         /* why writes are failing, such as a full disk; else ERR_OK */
};

struct store_status store_status(struct store *store);

/* Seals the head, and returns once no merge is due. */
enum err_code store_compact(struct store *store, struct error *err);

/* Removes a vehicle from memory and from every file. Calls `erased` at the moment that it goes,
 * with no write running. Gives ERR_NOT_FOUND if there was nothing of it. */
typedef void store_erased_fn(struct text vehicle, void *ctx);
enum err_code store_erase(struct store *store, struct text vehicle, store_erased_fn *erased,
                          void *ctx, struct error *err);

/* Verifies the catalog and every block and index of a folder, also beside a running server. Calls
 * `complain` for each damaged file, and then gives ERR_CORRUPT. */
typedef void store_complain_fn(const struct error *damage, void *ctx);
enum err_code store_check(const char *folder, store_complain_fn *complain, void *ctx,
                          struct store_status *found, struct error *err);

/* Copies one consistent state of a folder into a new or empty one, also beside a running server. */
enum err_code store_backup(const char *folder, const char *to, struct error *err);

#endif
