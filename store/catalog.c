#include "store/catalog.h"

#include <errno.h>
#include <pthread.h>
#include <sqlite3.h>
#include <unistd.h>

#include "base/array.h"
#include "base/map.h"
#include "store/files.h"
#include "store/store.h"

#define APPLICATION_ID 0x6d696c65 /* "mile" */
#define MAX_COLUMNS 12
#define BUSY_TIMEOUT_MS 10000

struct catalog {
    pthread_mutex_t lock;
    sqlite3 *db;
    ARRAY(sqlite3_stmt *) statements;
    struct map statement_of_sql; /* by the literal's address */
    struct error failure;        /* the first of this transaction */
};

/* Freed pages leave the file at each commit. Only for a new one: setting this is a write, which
 * would keep a server from starting on a full disk. */
static const char LAYOUT[] = "PRAGMA page_size = 16384;"
                             "PRAGMA auto_vacuum = FULL;";

static const char SETTINGS[] = "PRAGMA journal_mode = WAL;"
                               "PRAGMA synchronous = FULL;"
                               "PRAGMA secure_delete = FAST;"
                               "PRAGMA temp_store = MEMORY;"
                               "PRAGMA wal_autocheckpoint = 256;"
                               "PRAGMA journal_size_limit = 8388608;";

static const char *const SCHEMA[] = {
    "CREATE TABLE facts (name BLOB PRIMARY KEY, number INTEGER NOT NULL)",
    "CREATE TABLE journal (number INTEGER PRIMARY KEY, checksum INTEGER NOT NULL,"
    " batch BLOB NOT NULL)",
    "CREATE TABLE offsets (topic BLOB, partition INTEGER, next INTEGER NOT NULL,"
    " fingerprint INTEGER NOT NULL, PRIMARY KEY (topic, partition))",
    "CREATE TABLE rejections (number INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL,"
    " source BLOB NOT NULL, position INTEGER NOT NULL, reason BLOB NOT NULL, input BLOB NOT NULL)",
    "CREATE TABLE segments (number INTEGER PRIMARY KEY, size INTEGER NOT NULL,"
    " start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, must_rewrite INTEGER NOT NULL)",
    "CREATE TABLE tombstones (segment INTEGER NOT NULL, checksum INTEGER NOT NULL,"
    " legs BLOB NOT NULL)",
    "CREATE TABLE notes (number INTEGER PRIMARY KEY, note BLOB NOT NULL)",
    "CREATE TABLE surveys (number INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE,"
    " time_ms INTEGER NOT NULL, region INTEGER NOT NULL, point_count INTEGER NOT NULL,"
    " size INTEGER NOT NULL)",
    "CREATE INDEX survey_stacks ON surveys (region, time_ms, id)",
    "CREATE INDEX survey_times ON surveys (time_ms, id)",
    "CREATE TABLE survey_regions (number INTEGER PRIMARY KEY, corners BLOB NOT NULL UNIQUE)",
    "CREATE TABLE survey_leftovers (number INTEGER PRIMARY KEY)",
};

static enum err_code describe_failure(sqlite3 *db, struct error *err)
{
    /* SQLite does not record errno when it is a commit that fails. */
    int last_errno = errno, status = sqlite3_errcode(db) & 0xff;
    int cause = status == SQLITE_IOERR && last_errno ? last_errno : sqlite3_system_errno(db);
    bool system_failed = status == SQLITE_IOERR || status == SQLITE_CANTOPEN;
    if (status == SQLITE_FULL || (system_failed && cause)) {
        errno = status == SQLITE_FULL ? ENOSPC : cause;
        return error_from_errno(err, CATALOG_FILE);
    }
    bool damaged = status == SQLITE_CORRUPT || status == SQLITE_NOTADB || status == SQLITE_ERROR;
    enum err_code code = damaged ? ERR_CORRUPT : status == SQLITE_BUSY ? ERR_UNAVAILABLE : ERR_IO;
    return error_set(err, code, CATALOG_FILE ": %s", sqlite3_errmsg(db));
}

static sqlite3_stmt *prepare(struct catalog *catalog, const char *sql)
{
    uint32_t *known = map_put(&catalog->statement_of_sql, (uintptr_t)sql);
    if (*known == MAP_NONE) {
        sqlite3_stmt *statement;
        if (sqlite3_prepare_v2(catalog->db, sql, -1, &statement, NULL) != SQLITE_OK)
            return NULL;
        *known = (uint32_t)catalog->statements.count;
        ARRAY_PUSH(&catalog->statements, statement);
    }
    return catalog->statements.items[*known];
}

static bool visit_row(sqlite3_stmt *statement, row_visit_fn *visit, void *ctx)
{
    struct value row[MAX_COLUMNS] = {0};
    for (int i = 0; i < sqlite3_column_count(statement) && i < MAX_COLUMNS; i++) {
        int type = sqlite3_column_type(statement, i);
        if (type == SQLITE_BLOB || type == SQLITE_TEXT) {
            const char *data = sqlite3_column_blob(statement, i);
            row[i] = BYTES(((struct text){data, (size_t)sqlite3_column_bytes(statement, i)}));
        } else {
            row[i].number = sqlite3_column_int64(statement, i);
        }
    }
    return visit(row, ctx);
}

static enum err_code execute(struct catalog *catalog, const char *sql, struct values values,
                             row_visit_fn *visit, void *ctx, struct error *err)
{
    sqlite3_stmt *statement = prepare(catalog, sql);
    if (!statement)
        return describe_failure(catalog->db, err);
    int status = SQLITE_OK;
    for (int i = 0; i < (int)values.count && status == SQLITE_OK; i++) {
        struct value value = values.items[i];
        status = value.bytes.data ? sqlite3_bind_blob64(statement, i + 1, value.bytes.data,
                                                        value.bytes.size, SQLITE_STATIC)
                                  : sqlite3_bind_int64(statement, i + 1, value.number);
    }
    errno = 0;
    if (status == SQLITE_OK)
        while ((status = sqlite3_step(statement)) == SQLITE_ROW)
            if (visit && !visit_row(statement, visit, ctx))
                break;
    bool done = status == SQLITE_DONE || status == SQLITE_ROW;
    enum err_code code = done ? ERR_OK : describe_failure(catalog->db, err);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return code;
}

void catalog_begin(struct catalog *catalog)
{
    pthread_mutex_lock(&catalog->lock);
    catalog->failure.code = ERR_OK;
    catalog_run(catalog, "BEGIN IMMEDIATE", NO_VALUES);
}

void catalog_run(struct catalog *catalog, const char *sql, struct values values)
{
    if (!catalog->failure.code)
        execute(catalog, sql, values, NULL, NULL, &catalog->failure);
}

enum err_code catalog_commit(struct catalog *catalog, struct error *err)
{
    catalog_run(catalog, "COMMIT", NO_VALUES);
    enum err_code code = catalog->failure.code;
    if (code) {
        *err = catalog->failure;
        sqlite3_exec(catalog->db, "ROLLBACK", NULL, NULL, NULL);
        /* On a full disk, this lets the next commit reuse the room that the log already has. */
        sqlite3_wal_checkpoint(catalog->db, NULL);
    }
    pthread_mutex_unlock(&catalog->lock);
    return code;
}

enum err_code catalog_settle(struct catalog *catalog, struct error *err)
{
    catalog_begin(catalog);
    catalog_run(catalog,
                "INSERT INTO facts VALUES (?, 1) ON CONFLICT DO UPDATE SET number = number + 1",
                VALUES(BYTES(TEXT("settled"))));
    return catalog_commit(catalog, err);
}

enum err_code catalog_query(struct catalog *catalog, const char *sql, struct values values,
                            row_visit_fn *visit, void *ctx, struct error *err)
{
    pthread_mutex_lock(&catalog->lock);
    enum err_code code = execute(catalog, sql, values, visit, ctx, err);
    pthread_mutex_unlock(&catalog->lock);
    return code;
}

static bool take_number(const struct value *row, void *number)
{
    *(int64_t *)number = row[0].number;
    return false;
}

enum err_code catalog_read_fact(struct catalog *catalog, const char *name, int64_t *number,
                                struct error *err)
{
    return catalog_query(catalog, "SELECT number FROM facts WHERE name = ?",
                         VALUES(BYTES(text_of(name))), take_number, number, err);
}

void catalog_write_fact(struct catalog *catalog, const char *name, int64_t number)
{
    catalog_run(catalog, "INSERT OR REPLACE INTO facts VALUES (?, ?)",
                VALUES(BYTES(text_of(name)), NUMBER(number)));
}

void catalog_claim_format(struct catalog *catalog)
{
    _Static_assert(STORE_FORMAT_VERSION == 2, "as written below");
    catalog_run(catalog, "PRAGMA user_version = 2", NO_VALUES);
}

static enum err_code create_schema(struct catalog *catalog, struct error *err)
{
    _Static_assert(APPLICATION_ID == 1835625573, "as written below");
    catalog_begin(catalog);
    for (size_t i = 0; i < COUNT_OF(SCHEMA); i++)
        catalog_run(catalog, SCHEMA[i], NO_VALUES);
    catalog_run(catalog, "PRAGMA application_id = 1835625573", NO_VALUES);
    catalog_claim_format(catalog);
    return catalog_commit(catalog, err);
}

/* Sets *empty for a database in which nothing has been committed yet. */
static enum err_code check_format(struct catalog *catalog, bool *empty, struct error *err)
{
    int64_t application = 0, version = 0, tables = 0;
    if (execute(catalog, "PRAGMA application_id", NO_VALUES, take_number, &application, err) ||
        execute(catalog, "PRAGMA user_version", NO_VALUES, take_number, &version, err) ||
        execute(catalog, "SELECT count(*) FROM sqlite_master", NO_VALUES, take_number, &tables,
                err))
        return err->code;
    *empty = !application && !tables;
    if (!*empty && application != APPLICATION_ID)
        return error_set(err, ERR_INVALID, CATALOG_FILE " was not written by milepost");
    if (version > STORE_FORMAT_VERSION)
        return error_set(err, ERR_INVALID,
                         "the data has format version %jd, and this milepost reads up to version "
                         "%d; use a newer milepost",
                         (intmax_t)version, STORE_FORMAT_VERSION);
    return ERR_OK;
}

static enum err_code connect_to(struct catalog *catalog, const char *path, enum catalog_mode mode,
                                struct error *err)
{
    bool empty = true;
    if (mode == CATALOG_CREATE && files_reserve(path, err))
        return err->code;
    if (access(path, F_OK) == 0 || errno != ENOENT) {
        int flags = mode == CATALOG_READ ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE;
        if (sqlite3_open_v2(path, &catalog->db, flags | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
            return describe_failure(catalog->db, err);
        sqlite3_busy_timeout(catalog->db, BUSY_TIMEOUT_MS);
        if (check_format(catalog, &empty, err))
            return err->code;
    }
    if (mode == CATALOG_READ)
        return empty ? error_set(err, ERR_NOT_FOUND, "there is no milepost data here") : ERR_OK;
    if ((empty && sqlite3_exec(catalog->db, LAYOUT, NULL, NULL, NULL) != SQLITE_OK) ||
        sqlite3_exec(catalog->db, SETTINGS, NULL, NULL, NULL) != SQLITE_OK)
        return describe_failure(catalog->db, err);
    return empty ? create_schema(catalog, err) : ERR_OK;
}

static enum err_code open_file(const char *path, enum catalog_mode mode, struct catalog **out,
                               struct error *err)
{
    *out = memory_zeroed(1, sizeof **out);
    pthread_mutex_init(&(*out)->lock, NULL);
    enum err_code code = connect_to(*out, path, mode, err);
    if (code) {
        catalog_close(*out);
        *out = NULL;
    }
    return code;
}

enum err_code catalog_open(const char *folder, enum catalog_mode mode, struct catalog **out,
                           struct error *err)
{
    if (open_file(files_path(folder, CATALOG_FILE).string, mode, out, err))
        return error_prefix(err, "%s", folder);
    return ERR_OK;
}

void catalog_close(struct catalog *catalog)
{
    if (!catalog)
        return;
    for (size_t i = 0; i < catalog->statements.count; i++)
        sqlite3_finalize(catalog->statements.items[i]);
    sqlite3_close(catalog->db);
    ARRAY_FREE(&catalog->statements);
    map_free(&catalog->statement_of_sql);
    pthread_mutex_destroy(&catalog->lock);
    free(catalog);
}

enum err_code catalog_scrub(struct catalog *catalog, struct error *err)
{
    /* A page that SQLite reuses may keep old bytes in its slack, unless all is written anew. */
    if (catalog_query(catalog, "VACUUM", NO_VALUES, NULL, NULL, err))
        return err->code;
    return catalog_empty_log(catalog, err);
}

enum err_code catalog_empty_log(struct catalog *catalog, struct error *err)
{
    pthread_mutex_lock(&catalog->lock);
    int status =
        sqlite3_wal_checkpoint_v2(catalog->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    enum err_code code = status == SQLITE_OK ? ERR_OK : describe_failure(catalog->db, err);
    pthread_mutex_unlock(&catalog->lock);
    return code;
}

/* Closing the log's file costs SQLite no lock, as closing the database's would. */
enum err_code catalog_sync(const char *folder, struct error *err)
{
    struct path log = files_path(folder, CATALOG_LOG_FILE);
    if (access(log.string, F_OK) == 0 && files_sync(log.string, err))
        return err->code;
    return files_sync(folder, err);
}

static bool take_verdict(const struct value *row, void *err)
{
    if (!text_equal(row[0].bytes, TEXT("ok")))
        error_format(err, ERR_CORRUPT, CATALOG_FILE ": %.*s", TEXT_ARGS(row[0].bytes));
    return false;
}

enum err_code catalog_verify(struct catalog *catalog, struct error *err)
{
    err->code = ERR_OK;
    catalog_query(catalog, "PRAGMA integrity_check", NO_VALUES, take_verdict, err, err);
    return err->code;
}

enum err_code catalog_copy(struct catalog *catalog, const char *path, struct catalog **copy,
                           struct error *err)
{
    if (files_reserve(path, err) ||
        catalog_query(catalog, "VACUUM INTO CAST(? AS TEXT)", VALUES(BYTES(text_of(path))), NULL,
                      NULL, err) ||
        files_sync(path, err))
        return err->code;
    return open_file(path, CATALOG_READ, copy, err);
}
