#include "tests/bench/peers/sqlite_rtree.h"

#include <sqlite3.h>

#include "tests/bench/peers/sieve.h"
#include "tests/support/testing.h"

struct rtree {
    sqlite3 *database;
    sqlite3_stmt *search;
    struct sieve sieve;
};

static void expect(const struct rtree *tree, int result, int expected)
{
    if (result != expected)
        fail_test("SQLite: %s", sqlite3_errmsg(tree->database));
}

static void execute(const struct rtree *tree, const char *sql)
{
    expect(tree, sqlite3_exec(tree->database, sql, NULL, NULL, NULL), SQLITE_OK);
}

static sqlite3_stmt *prepare(const struct rtree *tree, const char *sql)
{
    sqlite3_stmt *statement;
    expect(tree, sqlite3_prepare_v2(tree->database, sql, -1, &statement, NULL), SQLITE_OK);
    return statement;
}

/* In spots and milliseconds a piece is about as long in time as in space, which suits the tree. */
static void bind_box(sqlite3_stmt *statement, struct corners box, struct window window)
{
    const int64_t sides[] = {box.low.lon,
                             box.high.lon,
                             box.low.lat,
                             box.high.lat,
                             window.from_ms - WORKLOAD_START_MS,
                             window.to_ms - WORKLOAD_START_MS};
    sqlite3_reset(statement);
    for (size_t i = 0; i < COUNT_OF(sides); i++)
        sqlite3_bind_int64(statement, (int)i + 1, sides[i]);
}

static void ask(void *ctx, const struct question *question, struct answer *answer)
{
    struct rtree *tree = ctx;
    struct corners box = {spot_of((struct point){question->box.west, question->box.south}),
                          spot_of((struct point){question->box.east, question->box.north})};
    bind_box(tree->search, box, question->window);
    sieve_begin(&tree->sieve, question);
    while (sqlite3_step(tree->search) == SQLITE_ROW)
        sieve_offer(&tree->sieve, (size_t)sqlite3_column_int64(tree->search, 0));
    sieve_end(&tree->sieve, question, answer);
}

struct contender sqlite_rtree_load(const struct workload *workload)
{
    struct rtree *tree = memory_zeroed(1, sizeof *tree);
    tree->sieve.workload = workload;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX;
    expect(tree, sqlite3_open_v2(":memory:", &tree->database, flags, NULL), SQLITE_OK);
    execute(tree, "PRAGMA journal_mode = OFF; BEGIN; CREATE VIRTUAL TABLE pieces"
                  " USING rtree_i32(id, west, east, south, north, start_ms, end_ms)");
    sqlite3_stmt *insert = prepare(tree, "INSERT INTO pieces VALUES (?7, ?1, ?2, ?3, ?4, ?5, ?6)");
    for (size_t i = 0; i < workload->pieces.count; i++) {
        const struct piece *piece = &workload->pieces.items[i].piece;
        bind_box(insert, piece_corners(workload->network, piece),
                 (struct window){piece->start_ms, piece->end_ms});
        sqlite3_bind_int64(insert, 7, (int64_t)i);
        expect(tree, sqlite3_step(insert), SQLITE_DONE);
    }
    sqlite3_finalize(insert);
    execute(tree, "COMMIT");
    tree->search =
        prepare(tree, "SELECT id FROM pieces WHERE east >= ?1 AND west <= ?2 AND"
                      " north >= ?3 AND south <= ?4 AND end_ms >= ?5 AND start_ms <= ?6");
    return (struct contender){"SQLite R*Tree", ask, tree};
}

void sqlite_rtree_free(struct contender *contender)
{
    struct rtree *tree = contender->ctx;
    sqlite3_finalize(tree->search);
    sqlite3_close(tree->database);
    sieve_free(&tree->sieve);
    free(tree);
}
