/* A data folder: the catalog with its journal, the head, and the segments. docs/storage.md has the
 * formats. A background thread seals the head, merges segments and drops old ones.
 *
 * store/history.h reads it and store/writer.h changes it. All functions are thread-safe. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/error.h"
#include "store/index/edge_index.h"

#define STORE_FORMAT_VERSION 1

struct store;

struct store_status {
    uint64_t
        pieces; /* in the head and the segments, replaced ones too until they are merged away */
    uint64_t segments, disk_bytes, head_bytes;
    uint64_t seals, merges;       /* since this start */
    int64_t oldest_ms, newest_ms; /* TIME_NONE while it is empty */
    struct error trouble;         /* why writes are failing, such as a full disk; else ERR_OK */
};

struct store_status store_status(struct store *store);

/* Seals the head, and returns once no merge is due. */
enum err_code store_compact(struct store *store, struct error *err);

/* Verifies the catalog and every block and index of a folder, also beside a running server. Calls
 * `complain` for each damaged file, and then gives ERR_CORRUPT. */
typedef void store_complain_fn(const struct error *damage, void *ctx);
enum err_code store_check(const char *folder, store_complain_fn *complain, void *ctx,
                          struct store_status *found, struct error *err);

/* Copies one consistent state of a folder into a new or empty one, also beside a running server. */
enum err_code store_backup(const char *folder, const char *to, struct error *err);

#endif
