/* Checking and copying a data folder, which a server may be changing meanwhile. */
#include <stdio.h>

#include "store/files.h"
#include "store/manifest.h"
#include "store/roads.h"
#include "store/segment_check.h"
#include "store/store.h"
#include "store/surveys/surveys.h"

/* A merge may remove a file between our reading the catalog and opening it. Then we start over. */
#define ATTEMPTS 20

#define UNFINISHED_CATALOG CATALOG_FILE ".part"

/* The files that one state of the catalog names, all mapped, so that removal no longer matters. */
struct contents {
    struct roads_entry roads;
    struct segments segments;
};

static bool notice_row(const struct value *row, void *found)
{
    (void)row;
    *(bool *)found = true;
    return false;
}

/* Sets *outdated if a segment could not be opened because `live` no longer has it. */
static enum err_code open_contents(const char *folder, struct catalog *catalog,
                                   struct catalog *live, struct contents *contents, bool *outdated,
                                   struct error *err)
{
    segments_release(&contents->segments);
    *outdated = false;
    if (roads_read_entry(catalog, &contents->roads, err) ||
        manifest_load(folder, catalog, &contents->segments, err))
        return err->code;
    for (size_t i = 0; i < contents->segments.count && !*outdated; i++) {
        const struct segment *segment = contents->segments.items[i];
        bool listed = !segment->damage;
        if (!listed &&
            catalog_query(live, "SELECT 1 FROM segments WHERE number = ?",
                          VALUES(NUMBER(segment->entry.number)), notice_row, &listed, err))
            return err->code;
        *outdated = !listed;
    }
    return ERR_OK;
}

static enum err_code give_up(struct error *err)
{
    return error_set(err, ERR_UNAVAILABLE, "the folder keeps changing too fast; try again");
}

struct check {
    store_complain_fn *complain;
    void *ctx;
    size_t complaints;
};

static void complain_of(const struct error *damage, void *ctx)
{
    struct check *check = ctx;
    check->complaints++;
    check->complain(damage, check->ctx);
}

static bool check_journal_row(const struct value *row, void *check)
{
    if (text_hash(row[2].bytes) != (uint64_t)row[1].number) {
        struct error damage;
        error_format(&damage, ERR_CORRUPT, CATALOG_FILE ": journal entry %jd is damaged",
                     (intmax_t)row[0].number);
        complain_of(&damage, check);
    }
    return true;
}

static void check_files(struct check *check, const char *folder, const struct contents *contents,
                        struct store_status *found)
{
    struct error damage;
    struct network *network = NULL;
    if (contents->roads.number && roads_read(folder, &contents->roads, &network, &damage))
        complain_of(&damage, check);
    uint32_t edge_count = network ? network_edge_count(network) : EDGE_NONE;
    network_free(network);

    for (size_t i = 0; i < contents->segments.count; i++) {
        struct segment *segment = contents->segments.items[i];
        struct window times = segment->entry.times;
        if (segment_check(segment, edge_count, &damage)) {
            complain_of(&damage, check);
            found->damaged_segments++;
        }
        found->segments++;
        found->pieces += segment->fields[SEGMENT_PIECE_COUNT];
        found->disk_bytes += segment->entry.size;
        found->oldest_ms = i ? MIN(found->oldest_ms, times.from_ms) : times.from_ms;
        found->newest_ms = MAX(found->newest_ms, times.to_ms);
    }
}

enum err_code store_check(const char *folder, store_complain_fn *complain, void *ctx,
                          struct store_status *found, struct error *err)
{
    *found = (struct store_status){.oldest_ms = TIME_NONE, .newest_ms = TIME_NONE};
    struct catalog *catalog;
    if (catalog_open(folder, CATALOG_READ, &catalog, err))
        return err->code;

    struct check check = {complain, ctx, 0};
    struct error damage;
    if (catalog_verify(catalog, &damage) ||
        catalog_query(catalog, "SELECT number, checksum, batch FROM journal", NO_VALUES,
                      check_journal_row, &check, &damage))
        complain_of(&damage, &check);

    struct contents contents = {0};
    bool outdated = true;
    for (int attempt = 0; attempt < ATTEMPTS && outdated; attempt++)
        if (open_contents(folder, catalog, catalog, &contents, &outdated, &damage))
            complain_of(&damage, &check);
    found->disk_bytes = files_size(folder, CATALOG_FILE) + files_size(folder, CATALOG_LOG_FILE);
    if (surveys_check(folder, catalog, complain_of, &check, &found->disk_bytes, &damage))
        complain_of(&damage, &check);
    catalog_close(catalog);
    if (!outdated)
        check_files(&check, folder, &contents, found);
    segments_release(&contents.segments);

    if (check.complaints)
        return error_set(err, ERR_CORRUPT, "%s is damaged in %zu place%s", folder, check.complaints,
                         check.complaints == 1 ? "" : "s");
    return outdated ? give_up(err) : ERR_OK;
}

static enum err_code copy_roads(const char *folder, const struct roads_entry *roads, const char *to,
                                struct error *err)
{
    struct roads_name name = roads_name(roads);
    struct text bytes;
    if (files_map(folder, name.string, (uint64_t)roads->size, &bytes, err))
        return err->code;
    enum err_code code = text_hash(bytes) == (uint64_t)roads->checksum
                             ? files_write(to, name.string, bytes, err)
                             : error_set(err, ERR_CORRUPT, "%s: bad checksum", name.string);
    files_unmap(bytes);
    return code;
}

static enum err_code copy_segment(struct segment *segment, const char *to, struct error *err)
{
    if (segment_verify(segment, err))
        return err->code;
    return files_write(to, segment_name(segment->entry.number).string, segment->bytes, err);
}

/* Copies the catalog, under a name that no server opens, and maps the files that the copy names. */
static enum err_code copy_catalog(const char *folder, struct catalog *live, const char *to,
                                  struct contents *contents, struct error *err)
{
    struct path path = files_path(to, UNFINISHED_CATALOG);
    bool outdated = true;
    for (int attempt = 0; attempt < ATTEMPTS && outdated; attempt++) {
        files_remove(to, UNFINISHED_CATALOG);
        struct catalog *copy;
        if (catalog_copy(live, path.string, &copy, err))
            return err->code;
        enum err_code code = open_contents(folder, copy, live, contents, &outdated, err);
        if (!code && !outdated)
            code = surveys_backup(folder, live, to, copy, &outdated, err);
        catalog_close(copy);
        if (code)
            return code;
    }
    return outdated ? give_up(err) : ERR_OK;
}

static enum err_code copy_all(const char *folder, struct catalog *live, const char *to,
                              struct contents *contents, struct error *err)
{
    if (files_make_folder(to, err) || copy_catalog(folder, live, to, contents, err) ||
        copy_roads(folder, &contents->roads, to, err))
        return err->code;
    for (size_t i = 0; i < contents->segments.count; i++)
        if (copy_segment(contents->segments.items[i], to, err))
            return err->code;
    if (rename(files_path(to, UNFINISHED_CATALOG).string, files_path(to, CATALOG_FILE).string))
        return error_from_errno(err, "cannot complete the copy in %s", to);
    return files_sync(to, err);
}

static void notice_file(const char *name, void *found)
{
    *(bool *)found |= strcmp(name, "lost+found") != 0;
}

enum err_code store_backup(const char *folder, const char *to, struct error *err)
{
    bool occupied = false;
    files_list(to, notice_file, &occupied);
    if (occupied)
        return error_set(err, ERR_INVALID, "%s is not empty; give a new or empty folder", to);
    struct catalog *live;
    if (catalog_open(folder, CATALOG_READ, &live, err))
        return err->code;
    struct contents contents = {0};
    enum err_code code = copy_all(folder, live, to, &contents, err);
    segments_release(&contents.segments);
    catalog_close(live);
    return code;
}
