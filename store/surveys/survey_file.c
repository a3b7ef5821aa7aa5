/* A file of blocks whose root is a node:
 *
 *     root  field id, varint time, field encoded footprint, signed link to the tree or LINK_NONE
 *     leaf  u8 count; columns of lon in the footprint's frame, lat, and speed in micrometres a
 *           second or -1; then for each point a field id and a field of properties
 *
 * The root repeats what the catalog says, so that damage to either shows. */
#include "store/surveys/survey_file.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/excerpt.h"
#include "base/map.h"
#include "base/mark.h"
#include "base/sort.h"
#include "store/index/column.h"

#define LEAF_SIZE COLUMN_LIMIT
#define NO_SPEED (-1)

struct survey_file_name survey_file_name(int64_t number)
{
    struct survey_file_name name;
    snprintf(name.string, sizeof name.string, "%08" PRId64 ".survey", number);
    return name;
}

static bool holds_point(const struct footprint *footprint, struct point point, int64_t *lon)
{
    return fabs(point.lon) <= 180 && fabs(point.lat) <= 90 &&
           footprint_locate(footprint, spot_of(point), lon);
}

static enum err_code bound_point(const struct survey_point *point,
                                 const struct footprint *footprint, struct rectangle *bounds,
                                 struct error *err)
{
    if (point->id.size > SURVEY_MAX_ID_BYTES)
        return error_set(err, ERR_TOO_LARGE, "its id is longer than %d bytes", SURVEY_MAX_ID_BYTES);
    if (point->properties.size > SURVEY_MAX_PROPERTY_BYTES)
        return error_set(err, ERR_TOO_LARGE, "its properties take %zu bytes; the limit is %d",
                         point->properties.size, SURVEY_MAX_PROPERTY_BYTES);
    if (point->speed_mps < 0 || point->speed_mps > SURVEY_MAX_SPEED_MPS)
        return error_set(err, ERR_INVALID, "its speed is %g; give 0 to %d m/s, or none",
                         point->speed_mps, SURVEY_MAX_SPEED_MPS);
    int64_t lon;
    struct point at = point->point;
    if (!holds_point(footprint, at, &lon))
        return error_set(err, ERR_INVALID, "%.10g,%.10g lies outside the region; %s", at.lon,
                         at.lat,
                         holds_point(footprint, (struct point){at.lat, at.lon}, &lon)
                             ? "lon and lat look swapped"
                             : "widen the region or leave the point out");
    int64_t lat = spot_of(at).lat;
    *bounds = (struct rectangle){{lon, lat}, {lon, lat}};
    return ERR_OK;
}

struct leaf_writer {
    const struct survey_point *points;
    struct buffer *file;
};

static int64_t write_leaf(const struct pr_item *items, size_t count, void *ctx)
{
    const struct leaf_writer *writer = ctx;
    int64_t columns[3][LEAF_SIZE];
    for (size_t i = 0; i < count; i++) {
        double speed_mps = writer->points[items[i].value].speed_mps;
        columns[0][i] = items[i].bounds.low[0];
        columns[1][i] = items[i].bounds.low[1];
        columns[2][i] = isnan(speed_mps) ? NO_SPEED : llrint(speed_mps * SPEED_SCALE);
    }
    struct buffer body = {0};
    buffer_put_u8(&body, (uint8_t)count);
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        column_write(&body, columns[i], count);
    for (size_t i = 0; i < count; i++) {
        buffer_put_field(&body, writer->points[items[i].value].id);
        buffer_put_field(&body, writer->points[items[i].value].properties);
    }
    return node_write(writer->file, 0, &body);
}

static void finish_file(const struct survey *survey, const struct footprint *footprint,
                        int64_t tree, struct buffer *file)
{
    struct buffer body = {0}, corners = {0};
    footprint_encode(footprint, &corners);
    buffer_put_field(&body, survey->id);
    buffer_put_varint(&body, (uint64_t)survey->time_ms);
    buffer_put_field(&body, buffer_text(&corners));
    buffer_put_signed(&body, tree);
    buffer_free(&corners);
    blocks_finish(file, (uint64_t)node_write(file, 0, &body));
}

enum err_code survey_file_encode(const struct survey *survey, const struct footprint *footprint,
                                 struct buffer *file, struct error *err)
{
    size_t count = survey->point_count;
    struct pr_item *items = memory_new(count, sizeof *items);
    for (size_t i = 0; i < count; i++) {
        items[i].value = (int64_t)i;
        if (bound_point(&survey->points[i], footprint, &items[i].bounds, err)) {
            free(items);
            return error_prefix(err, "point %zu (\"%s\")", i + 1, EXCERPT(survey->points[i].id));
        }
    }
    struct leaf_writer writer = {survey->points, file};
    int64_t tree =
        count ? pr_tree_write(items, count, LEAF_SIZE, write_leaf, &writer, 0, file) : LINK_NONE;
    free(items);
    finish_file(survey, footprint, tree, file);
    return ERR_OK;
}

struct reading {
    struct block_reader reader;
    struct walk walk;
    struct survey_entry entry;
    struct node root;
    struct text footprint;
    int64_t tree;
    ARRAY(struct node) leaves;
    struct map seen; /* their offsets */
};

static bool read_root(struct reading *reading)
{
    struct node *root = &reading->root;
    if (!walk_start(&reading->walk, &reading->reader, blocks_root(reading->reader.blocks), root))
        return false;
    struct text id = cursor_field(&root->body);
    uint64_t time_ms = cursor_varint(&root->body);
    reading->footprint = cursor_field(&root->body);
    reading->tree = cursor_signed(&root->body);
    if (!text_equal(id, reading->entry.id) || time_ms != (uint64_t)reading->entry.time_ms)
        return blocks_fail(&reading->reader, root->offset, "not the survey that the catalog names");
    return walk_check(&reading->walk, root);
}

static bool keep_leaf(struct node *leaf, void *ctx)
{
    struct reading *reading = ctx;
    uint32_t *seen = map_put(&reading->seen, leaf->offset);
    if (*seen == MAP_NONE)
        ARRAY_PUSH(&reading->leaves, *leaf);
    *seen = 0;
    return true;
}

static bool find_leaves(struct reading *reading, struct survey_areas areas)
{
    for (size_t i = 0; i < areas.count && reading->tree != LINK_NONE; i++) {
        struct walk walk = reading->walk;
        struct node tree;
        reading->reader.effort->searches[STRUCTURE_PRIORITY_R_TREE]++;
        if (!walk_follow(&walk, &reading->root, reading->tree, &tree) ||
            !pr_tree_search(&walk, &tree, &areas.items[i], keep_leaf, reading))
            return false;
    }
    SORT_BY(reading->leaves.items, reading->leaves.count, struct node, offset);
    return true;
}

static bool scan_leaf(struct reading *reading, struct node *leaf, survey_finding_fn *visit,
                      void *ctx)
{
    size_t count = node_read_count(leaf, LEAF_SIZE);
    struct column lons = column_read(&leaf->body, count), lats = column_read(&leaf->body, count);
    struct column speeds = column_read(&leaf->body, count);
    struct survey_entry entry = reading->entry;
    struct survey_finding finding = {.survey = entry.id, entry.time_ms, entry.number};
    reading->reader.effort->candidates += count;
    for (size_t row = 0; row < count; row++) {
        finding.point.id = cursor_field(&leaf->body);
        finding.point.properties = cursor_field(&leaf->body);
        if (!walk_check(&reading->walk, leaf))
            return false;
        int64_t speed = column_at(&speeds, row);
        finding.point.speed_mps = speed == NO_SPEED ? NAN : (double)speed / SPEED_SCALE;
        finding.point.point =
            point_of(spot_from_frame(column_at(&lons, row), column_at(&lats, row)));
        finding.ordinal = (int64_t)(leaf->offset * LEAF_SIZE + row);
        if (!visit(&finding, ctx))
            return false;
    }
    return true;
}

/* Uses up the reading, whose root has been read. */
static void scan_areas(struct reading *reading, struct survey_areas areas, survey_finding_fn *visit,
                       void *ctx)
{
    bool more = find_leaves(reading, areas);
    for (size_t i = 0; more && i < reading->leaves.count; i++)
        more = scan_leaf(reading, &reading->leaves.items[i], visit, ctx);
    ARRAY_FREE(&reading->leaves);
    map_free(&reading->seen);
}

enum err_code survey_file_search(struct text bytes, struct survey_entry entry,
                                 struct survey_areas areas, struct effort *effort,
                                 survey_finding_fn *visit, void *ctx, struct error *err)
{
    struct blocks *blocks;
    if (blocks_open(bytes, &blocks, err))
        return err->code;
    struct reading reading = {{.blocks = blocks, .effort = effort, .err = err}, .entry = entry};
    if (read_root(&reading))
        scan_areas(&reading, areas, visit, ctx);
    blocks_close(blocks);
    return reading.reader.failed ? ERR_CORRUPT : ERR_OK;
}

static bool count_finding(const struct survey_finding *finding, void *count)
{
    (void)finding;
    ++*(uint64_t *)count;
    return true;
}

static enum err_code verify_points(struct reading *reading, struct text footprint,
                                   uint64_t point_count)
{
    const struct rectangle everywhere = {{-FOOTPRINT_TURN, -FOOTPRINT_TURN},
                                         {2 * FOOTPRINT_TURN, FOOTPRINT_TURN}};
    uint64_t found = 0;
    if (read_root(reading))
        scan_areas(reading, (struct survey_areas){&everywhere, 1}, count_finding, &found);
    if (found != point_count || !text_equal(footprint, reading->footprint))
        blocks_fail(&reading->reader, reading->root.offset,
                    "its points or region are not those that the catalog names");
    return reading->reader.failed ? ERR_CORRUPT : ERR_OK;
}

enum err_code survey_file_verify(struct text bytes, struct survey_entry entry,
                                 struct text footprint, uint64_t point_count, struct error *err)
{
    struct blocks *blocks;
    if (blocks_open(bytes, &blocks, err))
        return err->code;
    struct effort effort = {0};
    struct reading reading = {{.blocks = blocks, .effort = &effort, .err = err}, .entry = entry};
    enum err_code code = blocks_verify(blocks, err);
    if (!code)
        code = verify_points(&reading, footprint, point_count);
    blocks_close(blocks);
    return code;
}
