#include "store/manifest.h"

#include "base/map.h"
#include "base/names.h"
#include "store/files.h"
#include "store/roads.h"
#include "store/state.h"

struct loading {
    const char *folder;
    struct segments *segments;
    struct map index_of_number;
    struct error *err;
};

static bool load_segment(const struct value *row, void *ctx)
{
    struct loading *loading = ctx;
    struct segment_entry entry = {
        (uint64_t)row[0].number, (uint64_t)row[1].number, {row[2].number, row[3].number}};
    struct segment *segment = segment_open(loading->folder, entry);
    segment->must_rewrite = row[4].number;
    *map_put(&loading->index_of_number, entry.number) = (uint32_t)loading->segments->count;
    ARRAY_PUSH(loading->segments, segment);
    return true;
}

static bool load_tombstones(const struct value *row, void *ctx)
{
    struct loading *loading = ctx;
    uint32_t index = map_get(&loading->index_of_number, (uint64_t)row[0].number);
    if (index == MAP_NONE || loading->segments->items[index]->damage)
        return true;
    struct segment *segment = loading->segments->items[index];
    struct cursor legs = cursor_over(row[2].bytes);
    if (text_hash(row[2].bytes) != (uint64_t)row[1].number)
        cursor_fail(&legs);
    while (cursor_left(&legs)) {
        uint64_t leg = cursor_varint(&legs);
        if (leg < segment->fields[SEGMENT_LEG_COUNT])
            segment_kill_leg(segment, (uint32_t)leg, FIRST_VERSION);
        else
            cursor_fail(&legs);
    }
    segment->recorded_dead_legs = segment->dead_legs.count;
    if (legs.failed)
        error_format(loading->err, ERR_CORRUPT, CATALOG_FILE ": the tombstones of %s are damaged",
                     segment_name(segment->entry.number).string);
    return !legs.failed;
}

enum err_code manifest_load(const char *folder, struct catalog *catalog, struct segments *segments,
                            struct error *err)
{
    struct loading loading = {.folder = folder, .segments = segments, .err = err};
    err->code = ERR_OK;
    if (!catalog_query(catalog, "SELECT number, size, start_ms, end_ms, must_rewrite FROM segments",
                       NO_VALUES, load_segment, &loading, err))
        catalog_query(catalog, "SELECT segment, checksum, legs FROM tombstones", NO_VALUES,
                      load_tombstones, &loading, err);
    map_free(&loading.index_of_number);
    return err->code;
}

void segments_release(struct segments *segments)
{
    for (size_t i = 0; i < segments->count; i++)
        segment_release(segments->items[i]);
    ARRAY_FREE(segments);
}

void manifest_add(struct catalog *catalog, const struct segment *segment)
{
    const struct segment_entry *entry = &segment->entry;
    catalog_run(catalog, "INSERT INTO segments VALUES (?, ?, ?, ?, 0)",
                VALUES(NUMBER(entry->number), NUMBER(entry->size), NUMBER(entry->times.from_ms),
                       NUMBER(entry->times.to_ms)));
    catalog_claim_format(catalog);
    catalog_write_fact(catalog, "last_segment", (int64_t)entry->number);
}

void manifest_remove(struct catalog *catalog, const struct segment *segment)
{
    struct values number = VALUES(NUMBER(segment->entry.number));
    catalog_run(catalog, "DELETE FROM segments WHERE number = ?", number);
    catalog_run(catalog, "DELETE FROM tombstones WHERE segment = ?", number);
}

void manifest_add_tombstones(struct catalog *catalog, const struct segment *segment,
                             const uint32_t *legs, size_t count)
{
    struct buffer buffer = {0};
    for (size_t i = 0; i < count; i++)
        buffer_put_varint(&buffer, legs[i]);
    struct text bytes = buffer_text(&buffer);
    catalog_run(catalog,
                "INSERT INTO tombstones SELECT number, ?, ? FROM segments WHERE number = ?",
                VALUES(NUMBER(text_hash(bytes)), BYTES(bytes), NUMBER(segment->entry.number)));
    buffer_free(&buffer);
}

void manifest_demand_rewrite(struct catalog *catalog, const struct segment *segment)
{
    catalog_run(catalog, "UPDATE segments SET must_rewrite = 1 WHERE number = ?",
                VALUES(NUMBER(segment->entry.number)));
}

struct sweep {
    const char *folder;
    struct names kept;
    struct error *err;
};

static bool keep_segment(const struct value *row, void *kept)
{
    struct segment_name name = segment_name((uint64_t)row[0].number);
    names_add(kept, text_of(name.string));
    return true;
}

static bool is_numbered(const char *name, const char *prefix)
{
    size_t size = strlen(prefix);
    if (strncmp(name, prefix, size) != 0)
        return false;
    const char *rest = name + size + strspn(name + size, "0123456789");
    return rest > name + size && (!*rest || strcmp(rest, ".part") == 0);
}

static void remove_if_left_over(const char *name, void *ctx)
{
    struct sweep *sweep = ctx;
    bool ours = is_numbered(name, "segment-") || is_numbered(name, "roads-");
    if (ours && names_find(&sweep->kept, text_of(name)) == NAME_NONE &&
        !files_remove(sweep->folder, name))
        error_from_errno(sweep->err, "cannot remove %s", files_path(sweep->folder, name).string);
}

enum err_code manifest_sweep(const char *folder, struct catalog *catalog, struct error *err)
{
    struct roads_entry roads;
    if (roads_read_entry(catalog, &roads, err))
        return err->code;
    struct sweep sweep = {.folder = folder, .err = err};
    struct roads_name name = roads_name(&roads);
    names_add(&sweep.kept, text_of(name.string));
    err->code = ERR_OK;
    if (!catalog_query(catalog, "SELECT number FROM segments", NO_VALUES, keep_segment, &sweep.kept,
                       err))
        files_list(folder, remove_if_left_over, &sweep);
    names_free(&sweep.kept);
    return err->code;
}
