#include "network/load.h"

#include <inttypes.h>

#include "base/excerpt.h"
#include "network/formats/reading.h"
#include "network/formats/xml.h"

/* A map is in pieces when its largest has less than this share of the edges. */
#define WHOLE_MAP_SHARE 0.9

/* Ends further apart than this are not one junction, whatever their ids say. */
#define WIDEST_NODE_M 50

struct format {
    const char *name;
    enum err_code (*read)(struct reading *reading, struct error *err);
    bool takes_properties, takes_crs;
};

static const struct format geojson = {"GeoJSON", geojson_read, true, true};
static const struct format osm_pbf = {"OSM PBF", osm_pbf_read, false, false};
static const struct format osm_xml = {"OSM XML", osm_xml_read, false, false};
static const struct format sumo = {"SUMO", sumo_read, false, true};

/* Files that people take for maps, by their first bytes. */
static const struct {
    struct text start;
    const char *advice;
} strangers[] = {
    {{"BZh", 3}, "it is compressed with bzip2; unpack it first"},
    {{"\xfd"
      "7zXZ",
      5},
     "it is compressed with xz; unpack it first"},
    {{"PK\3\4", 4}, "it is a zip archive; unpack it first"},
    {{"\0\0\x27\x0a", 4}, "it is a shapefile; convert it with ogr2ogr -f GeoJSON"},
    {{"SQLite format", 13}, "it is a GeoPackage or a database; convert it with ogr2ogr -f GeoJSON"},
};

const char *omission_words(enum omission omission)
{
    static const char *const words[OMISSION_COUNT] = {
        [OMISSION_NOT_A_ROAD] = "ways that are not roads",
        [OMISSION_NOT_FOR_VEHICLES] = "paths, tracks and other ways not made for motor vehicles",
        [OMISSION_NO_ACCESS] = "roads that are private or closed to motor vehicles",
        [OMISSION_MISSING_NODES] = "roads, wholly or in part, whose nodes are not in the file",
        [OMISSION_NOT_A_LINE] = "features that are not lines",
        [OMISSION_TOO_FEW_POINTS] = "lines with fewer than two points",
        [OMISSION_REPEATED] = "repeats of a road",
        [OMISSION_INSIDE_JUNCTION] = "edges inside junctions",
        [OMISSION_RESTRICTION_NOT_FOR_CARS] = "turn restrictions for other vehicles or some hours",
        [OMISSION_RESTRICTION_OFF_ROADS] =
            "turn restrictions whose roads are missing or do not meet",
        [OMISSION_RESTRICTION_MALFORMED] = "turn restrictions that are incomplete or ambiguous",
    };
    return words[omission];
}

/* Ends the walk at the root, which is all that it needs, by failing. */
static enum err_code judge_root(const struct xml_element *root, void *ctx, struct error *err)
{
    const struct format **format = ctx;
    *format = xml_is(root, 0, "osm") ? &osm_xml : xml_is(root, 0, "net") ? &sumo : NULL;
    return error_set(err, ERR_INVALID,
                     "this XML is <%s>, not OpenStreetMap's <osm> or SUMO's <net>",
                     EXCERPT(text_of(root->name)));
}

/* Returns NULL, with err filled, for a file in none of the formats. */
static const struct format *detect_format(struct source *source, struct error *err)
{
    struct text start;
    if (source_rewind(source, err) || source_next(source, &start, err))
        return NULL;
    if (start.size >= 15 && memcmp(start.data + 4, "\x0a\x09OSMHeader", 11) == 0)
        return &osm_pbf;
    struct text text = text_trim(start);
    if (text.size && (text.data[0] == '{' || text.data[0] == '[' || text.data[0] == '\x1e'))
        return &geojson;
    const struct format *format = NULL;
    if (text.size && text.data[0] == '<') {
        xml_walk(source, judge_root, NULL, &format, err);
        return format;
    }
    const char *advice =
        text.size ? "it is not OSM PBF, OSM XML, GeoJSON or a SUMO network" : "it is empty";
    for (size_t i = 0; i < COUNT_OF(strangers); i++)
        if (start.size >= strangers[i].start.size &&
            memcmp(start.data, strangers[i].start.data, strangers[i].start.size) == 0)
            advice = strangers[i].advice;
    error_format(err, ERR_INVALID, "%s", advice);
    return NULL;
}

static uint32_t find_root(uint32_t *parents, uint32_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

static void count_parts(const struct network *network, struct reading *reading)
{
    struct load_report *report = reading->report;
    const struct edge *edges = network_edges(network);
    uint32_t node_count = network_node_count(network), edge_count = network_edge_count(network);
    uint32_t *parents = memory_zeroed(node_count, sizeof *parents);
    uint32_t *sizes = memory_zeroed(node_count, sizeof *sizes);
    for (uint32_t node = 0; node < node_count; node++)
        parents[node] = node;
    for (uint32_t edge = 0; edge < edge_count; edge++) {
        uint32_t root = find_root(parents, edges[edge].from);
        parents[find_root(parents, edges[edge].to)] = root;
    }
    for (uint32_t edge = 0; edge < edge_count; edge++) {
        uint32_t size = ++sizes[find_root(parents, edges[edge].from)];
        report->parts += size == 1;
        report->largest_part_edges = MAX(report->largest_part_edges, size);
    }
    free(parents);
    free(sizes);
    if (report->largest_part_edges < WHOLE_MAP_SHARE * edge_count)
        reading_warn(reading,
                     "the map falls into %" PRIu32
                     " pieces, and the largest has only %.0f%% of the "
                     "edges. No route leads from one to another: roads meet only at their ends, "
                     "where these share a node id or are at exactly the same place",
                     report->parts, floor(100.0 * report->largest_part_edges / edge_count));
}

static bool is_scattered(const struct network *network, uint32_t node)
{
    struct edge_list leaving = network_leaving(network, node);
    struct edge_list arriving = network_arriving(network, node);
    struct point first = {0};
    for (size_t i = 0; i < leaving.count + arriving.count; i++) {
        struct point end = i < leaving.count
                               ? network_point(network, leaving.items[i], 0)
                               : network_point(network, arriving.items[i - leaving.count], 1);
        if (i == 0)
            first = end;
        else if ((end.lon != first.lon || end.lat != first.lat) &&
                 geo_distance_m(first, end) > WIDEST_NODE_M)
            return true;
    }
    return false;
}

static void check_node_ids(const struct network *network, struct reading *reading)
{
    uint32_t count = 0, example = 0;
    for (uint32_t node = 0; node < network_node_count(network); node++)
        if (is_scattered(network, node) && count++ == 0)
            example = node;
    if (count)
        reading_warn(reading,
                     "%" PRIu32
                     " node ids, such as \"%s\", join road ends that are over %d m apart, "
                     "so routes jump there; without from and to, equal end points meet instead",
                     count, EXCERPT(network_node_id(network, example)), WIDEST_NODE_M);
}

static enum err_code report_no_roads(const struct load_report *report, struct error *err)
{
    enum omission commonest = 0;
    for (enum omission omission = 0; omission < OMISSION_RESTRICTION_NOT_FOR_CARS; omission++)
        if (report->left_out[omission] > report->left_out[commonest])
            commonest = omission;
    if (!report->left_out[commonest])
        return error_set(err, ERR_INVALID, "read as %s, it has no roads", report->format);
    return error_set(err, ERR_INVALID, "read as %s, it has no roads; left out: %" PRIu64 " %s",
                     report->format, report->left_out[commonest], omission_words(commonest));
}

static enum err_code read_roads(struct reading *reading, struct error *err)
{
    const struct format *format = detect_format(reading->source, err);
    if (!format)
        return err->code;
    reading->report->format = format->name;
    if (reading->options->properties && !format->takes_properties)
        reading_warn(reading, "--properties has no effect on %s", format->name);
    if (reading->options->crs && !format->takes_crs)
        reading_warn(reading, "--crs has no effect on %s", format->name);
    if (format->read(reading, err))
        return err->code;
    return reading->report->roads ? ERR_OK : report_no_roads(reading->report, err);
}

static enum err_code load_file(FILE *file, const struct load_options *options, struct network **out,
                               struct load_report *report, struct error *err)
{
    const struct load_options defaults = {0};
    struct load_report unwanted;
    struct reading reading = {source_new(file), options ? options : &defaults, builder_new(),
                              report ? report : &unwanted};
    *reading.report = (struct load_report){0};
    enum err_code code = read_roads(&reading, err);
    source_free(reading.source);
    if (code) {
        builder_free(reading.builder);
        return code;
    }
    *out = builder_finish(reading.builder);
    count_parts(*out, &reading);
    if (reading.report->format == geojson.name)
        check_node_ids(*out, &reading);
    return ERR_OK;
}

enum err_code network_load_bytes(struct text bytes, const struct load_options *options,
                                 struct network **out, struct load_report *report,
                                 struct error *err)
{
    *out = NULL;
    if (!bytes.size)
        return error_set(err, ERR_INVALID, "it is empty");
    FILE *file = fmemopen((void *)bytes.data, bytes.size, "r");
    if (!file)
        return error_from_errno(err, "cannot read it");
    enum err_code code = load_file(file, options, out, report, err);
    fclose(file);
    return code;
}

/* The readers go through a map twice, which a pipe cannot do. */
static enum err_code load_pipe(FILE *file, const struct load_options *options, struct network **out,
                               struct load_report *report, struct error *err)
{
    const size_t step = 1 << 16;
    struct buffer all = {0};
    while (!feof(file) && !ferror(file)) {
        char *room = buffer_reserve(&all, step);
        all.size += fread(room, 1, step, file);
    }
    enum err_code code = ferror(file)
                             ? error_from_errno(err, "cannot read it")
                             : network_load_bytes(buffer_text(&all), options, out, report, err);
    buffer_free(&all);
    return code;
}

enum err_code network_load(const char *path, const struct load_options *options,
                           struct network **out, struct load_report *report, struct error *err)
{
    *out = NULL;
    FILE *file = fopen(path, "re");
    if (!file)
        return error_from_errno(err, "%s", path);
    enum err_code code = ftell(file) < 0 ? load_pipe(file, options, out, report, err)
                                         : load_file(file, options, out, report, err);
    fclose(file);
    return code ? error_prefix(err, "%s", path) : ERR_OK;
}
