/* The catalog: one SQLite database that says which files make up the store, and holds all that
 * must change together with them. Each module of the store brings its own SQL. Thread-safe. */
#ifndef STORE_CATALOG_H
#define STORE_CATALOG_H

#include "base/error.h"
#include "base/text.h"

#define CATALOG_FILE "catalog.db"
#define CATALOG_LOG_FILE CATALOG_FILE "-wal"

struct catalog;

enum catalog_mode {
    CATALOG_CREATE, /* if it is not there yet */
    CATALOG_READ,   /* also beside a running server */
};

/* Gives ERR_NOT_FOUND if there is none to open, and refuses a newer format. */
enum err_code catalog_open(const char *folder, enum catalog_mode mode, struct catalog **out,
                           struct error *err);

/* Accepts NULL. */
void catalog_close(struct catalog *catalog);

/* A parameter or a column: bytes if bytes.data is set, else a number. */
struct value {
    int64_t number;
    struct text bytes;
};

struct values {
    const struct value *items;
    size_t count;
};

#define NUMBER(n) ((struct value){.number = (int64_t)(n)})
#define BYTES(text) ((struct value){.bytes = {(text).data ? (text).data : "", (text).size}})
#define VALUES(...)                                                                                \
    ((struct values){(const struct value[]){__VA_ARGS__},                                          \
                     sizeof((const struct value[]){__VA_ARGS__}) / sizeof(struct value)})
#define NO_VALUES ((struct values){0})

/* A transaction, during which other threads wait. A failed statement makes the later ones do
 * nothing, and catalog_commit roll back and report it. `sql` must be a literal. */
void catalog_begin(struct catalog *catalog);
void catalog_run(struct catalog *catalog, const char *sql, struct values values);
enum err_code catalog_commit(struct catalog *catalog, struct error *err);

/* A commit that failed may yet turn out to be on disk after a crash, so the files that it names
 * must stay. Once this has succeeded, every earlier failure is final. */
enum err_code catalog_settle(struct catalog *catalog, struct error *err);

/* Return false to stop. The row is valid only during the call, which may not use the catalog. */
typedef bool row_visit_fn(const struct value *row, void *ctx);

/* Not inside a transaction. At most 12 columns. */
enum err_code catalog_query(struct catalog *catalog, const char *sql, struct values values,
                            row_visit_fn *visit, void *ctx, struct error *err);

/* Named numbers of the whole store. Reading leaves *number alone if there is none; writing goes
 * inside a transaction. */
enum err_code catalog_read_fact(struct catalog *catalog, const char *name, int64_t *number,
                                struct error *err);
void catalog_write_fact(struct catalog *catalog, const char *name, int64_t number);

/* In a transaction that enters a new file: raises an older folder's format version to ours, so that
 * an older milepost refuses the folder and does not take that file for a damaged one. */
void catalog_claim_format(struct catalog *catalog);

enum err_code catalog_empty_log(struct catalog *catalog, struct error *err);

/* Rewrites the catalog and empties its log, so that nothing of a deleted row is in any file. */
enum err_code catalog_scrub(struct catalog *catalog, struct error *err);

/* Syncs the log and the folder as they are now. Needs no free space. */
enum err_code catalog_sync(const char *folder, struct error *err);

enum err_code catalog_verify(struct catalog *catalog, struct error *err);

/* Writes one consistent state to a new file, and opens that for reading. */
enum err_code catalog_copy(struct catalog *catalog, const char *path, struct catalog **copy,
                           struct error *err);

#endif
