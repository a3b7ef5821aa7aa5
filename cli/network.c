#include <inttypes.h>
#include <stdio.h>

#include "base/log.h"
#include "cli/groups.h"
#include "cli/map_file.h"

static void print_kept(const struct network *network, const struct load_report *report)
{
    const struct edge *edges = network_edges(network);
    uint32_t count = network_edge_count(network), one_way = 0;
    double length_m = 0;
    for (uint32_t i = 0; i < count; i++) {
        one_way += edges[i].reverse == EDGE_NONE;
        length_m += edges[i].reverse == EDGE_NONE ? edges[i].length_m : edges[i].length_m / 2;
    }
    printf("kept:\n%10" PRIu64 " roads, %.1f km long\n", report->roads, length_m / 1000);
    printf("%10" PRIu32 " edges, %" PRIu32 " of them one-way\n", count, one_way);
    printf("%10" PRIu32 " nodes\n", network_node_count(network));
    printf("%10" PRIu64 " turn restrictions\n", report->restrictions);
    printf("%10" PRIu32 " connected %s %.1f%% of the edges\n", report->parts,
           report->parts == 1 ? "piece, with" : "pieces, the largest with",
           floor(1000.0 * report->largest_part_edges / count) / 10);
}

static void print_left_out(const struct load_report *report)
{
    bool any = false;
    for (enum omission omission = 0; omission < OMISSION_COUNT; omission++) {
        if (!report->left_out[omission])
            continue;
        printf("%s%10" PRIu64 " %s\n", any ? "" : "left out:\n", report->left_out[omission],
               omission_words(omission));
        any = true;
    }
    if (!any)
        puts("left out: nothing");
}

static enum exit_status run_network(const struct options *options, struct error *err)
{
    const char *path = options_operands(options).items[0];
    struct load_options format = map_format_from(options);
    struct load_report report;
    struct network *network;
    if (network_load(path, &format, &network, &report, err))
        return STATUS_FAILED;

    if (options_flag(options, "geojson")) {
        map_file_write(network, stdout);
    } else {
        struct box box = network_bounds(network);
        printf("%s within bbox=%.7f,%.7f,%.7f,%.7f\n", report.format, box.west, box.south, box.east,
               box.north);
        print_kept(network, &report);
        print_left_out(&report);
    }
    network_free(network);
    fflush(stdout);
    for (size_t i = 0; i < report.warning_count; i++)
        log_warning("%s: %s", path, report.warnings[i]);
    return STATUS_DONE;
}

static const struct option_group output_group = {
    "Output",
    (const struct option_spec[]){
        {"geojson", 0, OPTION_FLAG, .help = "Write the edges as GeoJSON instead of the report."},
        {0},
    },
};

const struct command network_command = {
    .name = "network",
    .summary = "show what a map file holds",
    .description = "Loads a map as serve would, and says what was kept and what was left out, and "
                   "why. The map is OSM PBF, OSM XML, GeoJSON or SUMO, gzipped or not.",
    .operand = "FILE",
    .groups = {&output_group, &map_format_group},
    .examples = {{"Check a map before serving it.", "milepost network city.osm.pbf"},
                 {"List the edges, with the ids that updates use.",
                  "milepost network city.osm.pbf --geojson > edges.geojson"},
                 {"Read a city's own property names.",
                  "milepost network streets.geojson --properties id=ID,oneway=Direction"}},
    .run = run_network,
};
