/* Checking and copying the survey files of a folder, which a server may be changing meanwhile. */
#include "store/surveys/internal.h"

#include "base/arena.h"

/* A survey's row. The rows are read one at a time, since a long read would hold up the server's
 * checkpoints. */
struct listed {
    struct survey_entry entry;
    uint64_t point_count;
    struct text footprint;
    struct arena texts;
    bool found;
};

static bool take_row(const struct value *row, void *ctx)
{
    struct listed *listed = ctx;
    arena_clear(&listed->texts);
    listed->entry = survey_entry_of(row);
    listed->entry.id = arena_copy(&listed->texts, listed->entry.id);
    listed->point_count = (uint64_t)row[4].number;
    listed->footprint = arena_copy(&listed->texts, row[5].bytes);
    listed->found = true;
    return false;
}

/* Starts from a zeroed struct. Returns false at the end, or after setting *code. */
static bool next_listed(struct catalog *catalog, struct listed *listed, enum err_code *code,
                        struct error *err)
{
    listed->found = false;
    *code = catalog_query(catalog,
                          "SELECT " SURVEY_ENTRY_COLUMNS ", point_count,"
                          " (SELECT corners FROM survey_regions WHERE number = region)"
                          " FROM surveys WHERE number > ? ORDER BY number",
                          VALUES(NUMBER(listed->entry.number)), take_row, listed, err);
    return !*code && listed->found;
}

static bool is_gone(struct catalog *catalog, int64_t number)
{
    struct error err;
    int64_t listed;
    return !survey_look_up(catalog, "SELECT 1 FROM surveys WHERE number = ?",
                           VALUES(NUMBER(number)), &listed, &err) &&
           !listed;
}

/* Also writes a copy into `to`, unless that is NULL. */
static enum err_code verify_file(const char *folder, const struct listed *listed, const char *to,
                                 struct error *err)
{
    struct survey_file_name name = survey_file_name(listed->entry.number);
    struct text bytes;
    enum err_code code = files_map(folder, name.string, listed->entry.size, &bytes, err);
    if (!code && (code = survey_file_verify(bytes, listed->entry, listed->footprint,
                                            listed->point_count, err)))
        error_prefix(err, "%s", name.string);
    if (!code && to && !(code = files_make_folder(to, err)))
        code = files_write(to, name.string, bytes, err);
    files_unmap(bytes);
    return code ? survey_blame(listed->entry, err) : ERR_OK;
}

enum err_code surveys_check(const char *folder, struct catalog *catalog,
                            store_complain_fn *complain, void *ctx, uint64_t *disk_bytes,
                            struct error *err)
{
    struct path files = files_path(folder, SURVEY_FOLDER);
    struct listed listed = {0};
    enum err_code code;
    while (next_listed(catalog, &listed, &code, err)) {
        struct error damage;
        *disk_bytes += listed.entry.size;
        if (verify_file(files.string, &listed, NULL, &damage) &&
            !is_gone(catalog, listed.entry.number))
            complain(&damage, ctx);
    }
    arena_free(&listed.texts);
    return code;
}

struct pruning {
    const char *folder;
    struct catalog *catalog;
};

static void remove_if_unlisted(const char *name, void *ctx)
{
    const struct pruning *pruning = ctx;
    if (is_gone(pruning->catalog, strtoll(name, NULL, 10)))
        files_remove(pruning->folder, name);
}

enum err_code surveys_backup(const char *folder, struct catalog *live, const char *to,
                             struct catalog *copy, bool *outdated, struct error *err)
{
    struct path files = files_path(folder, SURVEY_FOLDER), copies = files_path(to, SURVEY_FOLDER);
    files_list(copies.string, remove_if_unlisted, &(struct pruning){copies.string, copy});
    struct listed listed = {0};
    enum err_code code;
    while (next_listed(copy, &listed, &code, err)) {
        int64_t number = listed.entry.number;
        if (files_size(copies.string, survey_file_name(number).string) ||
            !(code = verify_file(files.string, &listed, copies.string, err)))
            continue;
        if (!is_gone(live, number))
            break;
        *outdated = true;
    }
    arena_free(&listed.texts);
    return code;
}
