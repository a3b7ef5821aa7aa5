/* The catalog has a row for each survey, and one for each distinct region. Its index by region and
 * time holds the stacks of versions, so none of them is in memory.
 *
 * A survey's file is written before its row. The file of a row that goes is first listed as a
 * leftover, so that a start can finish removing it without listing the folder. */
#include "store/surveys/internal.h"

#include <stdio.h>

#include "base/excerpt.h"
#include "base/log.h"

#define NEXT_NUMBER_FACT "next_survey"
#define DISK_BYTES_FACT "survey_bytes"

enum err_code survey_blame(struct survey_entry entry, struct error *err)
{
    return error_prefix(err, "survey \"%s\"", EXCERPT(entry.id));
}

static bool take_number(const struct value *row, void *number)
{
    *(int64_t *)number = row[0].number;
    return false;
}

enum err_code survey_look_up(struct catalog *catalog, const char *sql, struct values values,
                             int64_t *number, struct error *err)
{
    *number = 0;
    return catalog_query(catalog, sql, values, take_number, number, err);
}

struct loading {
    struct subregions subregions;
    int64_t damaged; /* the number of such a region, or 0 */
};

static bool load_region(const struct value *row, void *ctx)
{
    struct loading *loading = ctx;
    struct footprint *footprint = footprint_decode(row[1].bytes);
    if (footprint)
        subregions_add(&loading->subregions, footprint, row[0].number);
    else
        loading->damaged = row[0].number;
    return footprint != NULL;
}

/* Cuts the subregions anew if regions have gone. Until then those only have empty stacks. */
static enum err_code refresh_regions(struct surveys *surveys, struct error *err)
{
    int64_t count;
    if (survey_look_up(surveys->reader, "SELECT count(*) FROM survey_regions", NO_VALUES, &count,
                       err))
        return err->code;
    if ((size_t)count == surveys->subregions.footprints.count)
        return ERR_OK;
    struct loading loading = {0};
    enum err_code code = catalog_query(surveys->catalog,
                                       "SELECT number, corners FROM survey_regions ORDER BY number",
                                       NO_VALUES, load_region, &loading, err);
    if (!code && loading.damaged)
        code = error_set(err, ERR_CORRUPT, CATALOG_FILE ": survey region %jd is damaged",
                         (intmax_t)loading.damaged);
    if (!code) {
        struct subregions old = surveys->subregions;
        pthread_rwlock_wrlock(&surveys->state);
        surveys->subregions = loading.subregions;
        pthread_rwlock_unlock(&surveys->state);
        loading.subregions = old;
    }
    subregions_free(&loading.subregions);
    return code;
}

struct numbers {
    ARRAY_OF(int64_t);
};

static bool collect_number(const struct value *row, void *numbers)
{
    ARRAY_PUSH((struct numbers *)numbers, row[0].number);
    return true;
}

static enum err_code remove_leftovers(struct surveys *surveys, struct error *err)
{
    struct numbers numbers = {0};
    enum err_code code = catalog_query(surveys->reader, "SELECT number FROM survey_leftovers",
                                       NO_VALUES, collect_number, &numbers, err);
    size_t count = numbers.count;
    for (size_t i = 0; i < count; i++)
        files_remove(surveys->folder.string, survey_file_name(numbers.items[i]).string);
    ARRAY_FREE(&numbers);
    if (code || !count)
        return code;
    if (files_make_folder(surveys->folder.string, err) || files_sync(surveys->folder.string, err))
        return err->code;
    catalog_begin(surveys->catalog);
    catalog_run(surveys->catalog, "DELETE FROM survey_leftovers", NO_VALUES);
    return catalog_commit(surveys->catalog, err);
}

/* What this leaves undone harms no answer, and is done next time. */
static void tidy_up(struct surveys *surveys)
{
    struct error err;
    if (refresh_regions(surveys, &err) || remove_leftovers(surveys, &err))
        log_warning("cannot clear away old surveys yet: %s", err.message);
}

/* A crash or a failed commit may have left the file that was to come next. */
static void remove_unlisted_file(const struct surveys *surveys)
{
    struct survey_file_name name = survey_file_name(surveys->next_number);
    char part[sizeof name.string + sizeof ".part"];
    snprintf(part, sizeof part, "%s.part", name.string);
    const char *const names[] = {name.string, part};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (files_size(surveys->folder.string, names[i]))
            files_remove(surveys->folder.string, names[i]);
}

enum err_code surveys_open(const char *folder, struct catalog *catalog, struct surveys **out,
                           struct error *err)
{
    struct surveys *surveys = memory_new(1, sizeof *surveys);
    *surveys = (struct surveys){
        .folder = files_path(folder, SURVEY_FOLDER),
        .changing = PTHREAD_MUTEX_INITIALIZER,
        .catalog = catalog,
        .next_number = 1,
        .state = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
    };
    *out = NULL;
    int64_t disk_bytes = 0;
    if (catalog_open(folder, CATALOG_READ, &surveys->reader, err) ||
        catalog_read_fact(catalog, NEXT_NUMBER_FACT, &surveys->next_number, err) ||
        catalog_read_fact(catalog, DISK_BYTES_FACT, &disk_bytes, err) ||
        refresh_regions(surveys, err)) {
        surveys_close(surveys);
        return err->code;
    }
    surveys->disk_bytes = disk_bytes;
    remove_unlisted_file(surveys);
    tidy_up(surveys);
    *out = surveys;
    return ERR_OK;
}

void surveys_close(struct surveys *surveys)
{
    if (!surveys)
        return;
    catalog_close(surveys->reader);
    subregions_free(&surveys->subregions);
    pthread_mutex_destroy(&surveys->changing);
    pthread_rwlock_destroy(&surveys->state);
    free(surveys);
}

uint64_t surveys_disk_bytes(const struct surveys *surveys)
{
    return (uint64_t)surveys->disk_bytes;
}

static void delete_unused_regions(struct catalog *catalog)
{
    catalog_run(catalog,
                "DELETE FROM survey_regions WHERE NOT EXISTS"
                " (SELECT 1 FROM surveys WHERE region = survey_regions.number)",
                NO_VALUES);
}

/* A survey on its way in. */
struct arrival {
    const struct survey *survey;
    struct footprint *footprint; /* NULL once the subregions have it */
    struct buffer corners, file;
    int64_t known_region, replaced; /* their numbers, or 0 */
    int64_t replaced_bytes;
};

static enum err_code check_survey(const struct survey *survey, struct error *err)
{
    struct text id = survey->id;
    if (!id.size || id.size > SURVEY_MAX_ID_BYTES)
        return error_set(err, ERR_INVALID, "id: it has %zu bytes; give 1 to %d", id.size,
                         SURVEY_MAX_ID_BYTES);
    if (memchr(id.data, ',', id.size) || id.data[id.size - 1] == '*' ||
        text_trim(id).size != id.size)
        return error_set(err, ERR_INVALID,
                         "id: \"%s\" could not be named in exclude; use no comma, no * at the end "
                         "and no space at either end",
                         EXCERPT(id));
    if (survey->point_count > SURVEY_MAX_POINTS)
        return error_set(err, ERR_TOO_LARGE,
                         "points: there are %zu, and the limit is %d; send the area as several "
                         "surveys",
                         survey->point_count, SURVEY_MAX_POINTS);
    return ERR_OK;
}

/* A new region takes the number of its first survey. */
static enum err_code commit_arrival(struct surveys *surveys, struct arrival *arrival,
                                    struct error *err)
{
    const struct survey *survey = arrival->survey;
    struct catalog *catalog = surveys->catalog;
    int64_t number = surveys->next_number;
    int64_t region = arrival->known_region ? arrival->known_region : number;
    catalog_begin(catalog);
    catalog_run(catalog, "INSERT OR IGNORE INTO survey_regions VALUES (?, ?)",
                VALUES(NUMBER(region), BYTES(buffer_text(&arrival->corners))));
    catalog_run(catalog, "INSERT OR REPLACE INTO surveys VALUES (?, ?, ?, ?, ?, ?)",
                VALUES(NUMBER(number), BYTES(survey->id), NUMBER(survey->time_ms), NUMBER(region),
                       NUMBER(survey->point_count), NUMBER(arrival->file.size)));
    if (arrival->replaced) {
        catalog_run(catalog, "INSERT INTO survey_leftovers VALUES (?)",
                    VALUES(NUMBER(arrival->replaced)));
        delete_unused_regions(catalog);
    }
    int64_t disk_bytes =
        surveys->disk_bytes + (int64_t)arrival->file.size - arrival->replaced_bytes;
    catalog_write_fact(catalog, DISK_BYTES_FACT, disk_bytes);
    catalog_write_fact(catalog, NEXT_NUMBER_FACT, number + 1);
    if (catalog_commit(catalog, err)) {
        surveys->unsettled = true;
        return err->code;
    }
    surveys->next_number++;
    surveys->disk_bytes = disk_bytes;
    if (!arrival->known_region) {
        subregions_add(&surveys->subregions, arrival->footprint, region);
        arrival->footprint = NULL;
    }
    return ERR_OK;
}

static enum err_code store_arrival(struct surveys *surveys, struct arrival *arrival,
                                   struct error *err)
{
    if (surveys->unsettled && catalog_settle(surveys->catalog, err))
        return err->code;
    surveys->unsettled = false;
    if (survey_look_up(surveys->reader, "SELECT number FROM survey_regions WHERE corners = ?",
                       VALUES(BYTES(buffer_text(&arrival->corners))), &arrival->known_region,
                       err) ||
        survey_look_up(surveys->reader, "SELECT number FROM surveys WHERE id = ?",
                       VALUES(BYTES(arrival->survey->id)), &arrival->replaced, err) ||
        survey_look_up(surveys->reader, "SELECT size FROM surveys WHERE number = ?",
                       VALUES(NUMBER(arrival->replaced)), &arrival->replaced_bytes, err))
        return err->code;
    if (!arrival->known_region && surveys->subregions.footprints.count >= SURVEY_MAX_REGIONS)
        return error_set(err, ERR_TOO_LARGE,
                         "region: the surveys that are kept have %d distinct regions, which is the "
                         "limit; use the corners of an earlier survey, or a shorter --retain",
                         SURVEY_MAX_REGIONS);

    const char *folder = surveys->folder.string;
    if (files_make_folder(folder, err) ||
        files_write(folder, survey_file_name(surveys->next_number).string,
                    buffer_text(&arrival->file), err))
        return err->code;
    pthread_rwlock_wrlock(&surveys->state);
    enum err_code code = commit_arrival(surveys, arrival, err);
    pthread_rwlock_unlock(&surveys->state);
    if (!code && arrival->replaced)
        tidy_up(surveys);
    return code;
}

enum err_code surveys_add(struct surveys *surveys, const struct survey *survey, bool *replaced,
                          struct error *err)
{
    struct arrival arrival = {.survey = survey};
    if (check_survey(survey, err) ||
        !(arrival.footprint = footprint_new(survey->corners, survey->corner_count, err)))
        return err->code;
    footprint_encode(arrival.footprint, &arrival.corners);
    enum err_code code = survey_file_encode(survey, arrival.footprint, &arrival.file, err);
    if (!code) {
        pthread_mutex_lock(&surveys->changing);
        code = store_arrival(surveys, &arrival, err);
        pthread_mutex_unlock(&surveys->changing);
    }
    *replaced = arrival.replaced != 0;
    free(arrival.footprint);
    buffer_free(&arrival.corners);
    buffer_free(&arrival.file);
    return code;
}

static enum err_code commit_drop(struct surveys *surveys, int64_t time_ms, int64_t dropped_bytes,
                                 struct error *err)
{
    struct catalog *catalog = surveys->catalog;
    pthread_rwlock_wrlock(&surveys->state);
    catalog_begin(catalog);
    catalog_run(catalog,
                "INSERT INTO survey_leftovers SELECT number FROM surveys WHERE time_ms < ?",
                VALUES(NUMBER(time_ms)));
    catalog_run(catalog, "DELETE FROM surveys WHERE time_ms < ?", VALUES(NUMBER(time_ms)));
    delete_unused_regions(catalog);
    catalog_write_fact(catalog, DISK_BYTES_FACT, surveys->disk_bytes - dropped_bytes);
    enum err_code code = catalog_commit(catalog, err);
    pthread_rwlock_unlock(&surveys->state);
    if (code)
        return code;
    surveys->disk_bytes -= dropped_bytes;
    tidy_up(surveys);
    return ERR_OK;
}

enum err_code surveys_drop_before(struct surveys *surveys, int64_t time_ms, struct error *err)
{
    pthread_mutex_lock(&surveys->changing);
    int64_t bytes;
    enum err_code code =
        survey_look_up(surveys->reader, "SELECT sum(size) FROM surveys WHERE time_ms < ?",
                       VALUES(NUMBER(time_ms)), &bytes, err);
    if (!code && bytes)
        code = commit_drop(surveys, time_ms, bytes, err);
    pthread_mutex_unlock(&surveys->changing);
    return code;
}

struct listing {
    survey_visit_fn *visit;
    void *ctx;
};

static bool list_row(const struct value *row, void *ctx)
{
    const struct listing *listing = ctx;
    struct point corners[FOOTPRINT_MAX_CORNERS];
    struct survey survey = {row[0].bytes, row[1].number, corners,
                            .point_count = (size_t)row[2].number};
    struct footprint *footprint = footprint_decode(row[3].bytes);
    while (footprint && survey.corner_count < footprint->count) {
        struct xy corner = footprint->sides[survey.corner_count].start;
        corners[survey.corner_count++] =
            point_of(spot_from_frame((int64_t)corner.x, (int64_t)corner.y));
    }
    free(footprint);
    return listing->visit(&survey, listing->ctx);
}

enum err_code surveys_list(struct surveys *surveys, struct window window,
                           const struct survey *after, survey_visit_fn *visit, void *ctx,
                           size_t *count, struct error *err)
{
    /* No id is empty. */
    const struct survey before_all = {.time_ms = window.from_ms};
    if (!after || after->time_ms < window.from_ms)
        after = &before_all;
    int64_t total;
    pthread_rwlock_rdlock(&surveys->state);
    enum err_code code = survey_look_up(
        surveys->reader, "SELECT count(*) FROM surveys WHERE time_ms BETWEEN ? AND ?",
        VALUES(NUMBER(window.from_ms), NUMBER(window.to_ms)), &total, err);
    if (!code)
        code =
            catalog_query(surveys->reader,
                          "SELECT id, time_ms, point_count,"
                          " (SELECT corners FROM survey_regions WHERE number = region) FROM surveys"
                          " WHERE (time_ms, id) > (?, ?) AND time_ms <= ? ORDER BY time_ms, id",
                          VALUES(NUMBER(after->time_ms), BYTES(after->id), NUMBER(window.to_ms)),
                          list_row, &(struct listing){visit, ctx}, err);
    pthread_rwlock_unlock(&surveys->state);
    *count = (size_t)total;
    return code;
}
