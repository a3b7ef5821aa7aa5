/* The journal, and the records that are stored in its transactions. */
#include <inttypes.h>

#include "base/log.h"
#include "store/state.h"
#include "store/writer.h"

/* Holds writers back while the head is twice its size, unless sealing is what fails. */
static enum err_code wait_for_room(struct store *store, struct error *err)
{
    enum err_code code = ERR_OK;
    pthread_mutex_lock(&store->state_lock);
    while (!code && store->has_upkeep_thread &&
           store_head_load(store) >= 2 * store->settings.head_bytes) {
        if ((code = store->seal_trouble.code))
            *err = store->seal_trouble;
        else
            pthread_cond_wait(&store->state_changed, &store->state_lock);
    }
    pthread_mutex_unlock(&store->state_lock);
    return code;
}

static void insert_rejections(struct catalog *catalog, const struct rejection *rejections,
                              size_t count)
{
    for (const struct rejection *next = rejections; next < rejections + count; next++)
        catalog_run(catalog, "INSERT INTO rejections VALUES (NULL, ?, ?, ?, ?, ?)",
                    VALUES(NUMBER(next->time_ms), BYTES(next->source), NUMBER(next->position),
                           BYTES(next->reason), BYTES(next->input)));
    catalog_run(catalog,
                "DELETE FROM rejections WHERE number <= (SELECT max(number) FROM rejections) - ?",
                VALUES(NUMBER(REJECTIONS_KEPT)));
}

static enum err_code commit_entry(struct catalog *catalog, uint64_t number,
                                  const struct journal_entry *entry, struct error *err)
{
    catalog_begin(catalog);
    if (entry->batch.size)
        catalog_run(catalog, "INSERT INTO journal VALUES (?, ?, ?)",
                    VALUES(NUMBER(number), NUMBER(text_hash(entry->batch)), BYTES(entry->batch)));
    for (size_t i = 0; i < entry->offset_count; i++) {
        const struct source_offset *offset = &entry->offsets[i];
        catalog_run(catalog, "INSERT OR REPLACE INTO offsets VALUES (?, ?, ?, ?)",
                    VALUES(BYTES(offset->topic), NUMBER(offset->partition), NUMBER(offset->next),
                           NUMBER(offset->fingerprint)));
    }
    if (entry->rejection_count)
        insert_rejections(catalog, entry->rejections, entry->rejection_count);
    return catalog_commit(catalog, err);
}

static void note_outcome(struct store *store, const struct error *failure)
{
    pthread_mutex_lock(&store->state_lock);
    if (failure && !store->journal_trouble.code)
        log_error("updates cannot be stored: %s", failure->message);
    else if (!failure && store->journal_trouble.code)
        log_info("updates are being stored again");
    if (failure)
        store->journal_trouble = *failure;
    else
        store->journal_trouble.code = ERR_OK;
    store->last_write_s = clock_steady_s();
    pthread_mutex_unlock(&store->state_lock);
}

enum err_code store_begin_write(struct store *store, const struct journal_entry *entry,
                                struct error *err)
{
    pthread_mutex_lock(&store->journal_lock);
    enum err_code code = wait_for_room(store, err);
    if (!code) {
        code = commit_entry(store->catalog, store->journaled_number + 1, entry, err);
        note_outcome(store, code ? err : NULL);
    }
    if (!code) {
        /* Hand over hand, so that no later batch overtakes this one. */
        store_lock(store);
        store->applied_number = ++store->journaled_number;
        store->journal_bytes += entry->batch.size;
    }
    pthread_mutex_unlock(&store->journal_lock);
    return code;
}

struct replay {
    struct store *store;
    journal_visit_fn *apply;
    void *ctx;
    bool damaged;
};

static bool replay_row(const struct value *row, void *ctx)
{
    struct replay *replay = ctx;
    struct store *store = replay->store;
    store->applied_number = store->journaled_number = (uint64_t)row[0].number;
    store->journal_bytes += row[2].bytes.size;
    replay->damaged = text_hash(row[2].bytes) != (uint64_t)row[1].number ||
                      !replay->apply(row[2].bytes, replay->ctx);
    return !replay->damaged;
}

enum err_code store_replay(struct store *store, journal_visit_fn *apply, void *ctx,
                           struct error *err)
{
    struct replay replay = {store, apply, ctx, false};
    store_lock(store);
    enum err_code code =
        catalog_query(store->catalog, "SELECT number, checksum, batch FROM journal ORDER BY number",
                      NO_VALUES, replay_row, &replay, err);
    store_unlock(store);
    if (replay.damaged)
        return error_set(err, ERR_CORRUPT, CATALOG_FILE ": journal entry %" PRIu64 " is damaged",
                         store->applied_number);
    return code;
}

static bool take_offset(const struct value *row, void *ctx)
{
    struct source_offset *offset = ctx;
    offset->next = row[0].number;
    offset->fingerprint = (uint64_t)row[1].number;
    return false;
}

enum err_code store_read_offset(struct store *store, struct source_offset *offset,
                                struct error *err)
{
    struct source_offset found = {offset->topic, offset->partition, INT64_MIN, 0};
    if (catalog_query(store->catalog,
                      "SELECT next, fingerprint FROM offsets WHERE topic = ? AND partition = ?",
                      VALUES(BYTES(offset->topic), NUMBER(offset->partition)), take_offset, &found,
                      err))
        return err->code;
    if (found.next == INT64_MIN)
        return error_set(err, ERR_NOT_FOUND, "partition %d has no stored offset", found.partition);
    *offset = found;
    return ERR_OK;
}

struct rejection_visitor {
    rejection_visit_fn *visit;
    void *ctx;
};

static bool visit_rejection(const struct value *row, void *ctx)
{
    const struct rejection_visitor *visitor = ctx;
    struct rejection rejection = {row[0].number, row[1].bytes, row[2].number, row[3].bytes,
                                  row[4].bytes};
    return visitor->visit(&rejection, visitor->ctx);
}

enum err_code store_read_rejections(struct store *store, rejection_visit_fn *visit, void *ctx,
                                    struct error *err)
{
    struct rejection_visitor visitor = {visit, ctx};
    return catalog_query(
        store->catalog,
        "SELECT time_ms, source, position, reason, input FROM rejections ORDER BY number DESC",
        NO_VALUES, visit_rejection, &visitor, err);
}

struct note_visitor {
    store_note_fn *load;
    void *ctx;
};

static bool visit_note(const struct value *row, void *ctx)
{
    const struct note_visitor *visitor = ctx;
    visitor->load((uint32_t)row[0].number, row[1].bytes, visitor->ctx);
    return true;
}

enum err_code store_read_notes(struct store *store, store_note_fn *load, void *ctx,
                               struct error *err)
{
    struct note_visitor visitor = {load, ctx};
    return catalog_query(store->catalog, "SELECT number, note FROM notes ORDER BY number",
                         NO_VALUES, visit_note, &visitor, err);
}
