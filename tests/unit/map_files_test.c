/* Reading maps. The small files double as the fuzzer's seeds. */
#include "tests/support/testing.h"

#include <zlib.h>

#include "base/memory.h"
#include "cli/map_file.h"
#include "network/load.h"
#include "tests/support/map_checks.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"

#define SEEDS "tests/fuzz/seeds/"
#define LINE(properties, points)                                                                   \
    "{\"properties\":{" properties                                                                 \
    "},\"geometry\":{\"type\":\"LineString\",\"coordinates\":[" points "]}}"

static struct load_report report;

static void release_network(void *network)
{
    network_free(network);
}

static const struct network *load(const char *path, struct load_options options)
{
    struct error err;
    struct network *network;
    assert_ok(network_load(path, &options, &network, &report, &err));
    map_check_network(network);
    return keep_until_exit(network, release_network);
}

static const struct network *load_plainly(const char *path)
{
    return load(path, (struct load_options){0});
}

static const struct edge *edge_of(const struct network *network, const char *id)
{
    return &network_edges(network)[roads_edge(network, id)];
}

static bool may_turn(const struct network *network, const char *from, const char *to)
{
    assert_int_equal(edge_of(network, from)->to, edge_of(network, to)->from);
    return network_may_turn(network, roads_edge(network, from), roads_edge(network, to));
}

static void osm_tags_make_the_roads(void **state)
{
    (void)state;
    const struct network *network = load_plainly(SEEDS "map_osm_xml/crossing.osm");
    assert_int_equal(network_edge_count(network), 8);
    assert_near(edge_of(network, "5000000000#1")->limit_mps, 13.4112, 1e-4);
    assert_near(edge_of(network, "-5000000000#1")->limit_mps, 50 / 3.6, 1e-4);
    assert_int_equal(edge_of(network, "5000000000#0")->lanes, 2);
    assert_int_equal(edge_of(network, "-5000000000#0")->lanes, 1);
    assert_int_equal(edge_of(network, "11#0")->layer, 1);
    assert_int_equal(edge_of(network, "13#0")->reverse, EDGE_NONE);
    assert_true(may_turn(network, "13#0", "-12#0"));
    assert_false(may_turn(network, "-12#0", "11#0"));
    assert_true(may_turn(network, "5000000000#1", "11#0"));
    assert_false(may_turn(network, "5000000000#1", "-5000000000#1"));
    assert_int_equal(report.restrictions, 2);
    assert_int_equal(report.left_out[OMISSION_RESTRICTION_OFF_ROADS], 1);
    assert_int_equal(report.left_out[OMISSION_NOT_FOR_VEHICLES], 1);
    assert_int_equal(report.left_out[OMISSION_NO_ACCESS], 1);
    assert_int_equal(report.left_out[OMISSION_MISSING_NODES], 1);
}

static void pbf_may_be_unsorted_with_both_kinds_of_node_and_long_ids(void **state)
{
    (void)state;
    const struct network *network = load_plainly(SEEDS "map_osm_pbf/corner.osm.pbf");
    assert_false(may_turn(network, "4294967297#0", "7#0"));
    assert_near(network_point(network, roads_edge(network, "7#0"), 1).lat, 50.001, 1e-9);
    assert_true(
        text_equal(network_node_id(network, edge_of(network, "7#0")->to), TEXT("8589934592")));
}

static void damaged_pbf_is_refused_or_still_sound(void **state)
{
    (void)state;
    struct text file = kept_file_content(SEEDS "map_osm_pbf/corner.osm.pbf");
    char *bytes = memory_copy(file.data, file.size, 1);
    for (size_t i = 0; i < file.size; i++) {
        assert_false(map_check_file(bytes, i));
        for (int bit = 0; bit < 8; bit++) {
            bytes[i] = (char)(file.data[i] ^ 1 << bit);
            map_check_file(bytes, file.size);
        }
        bytes[i] = file.data[i];
    }
    free(bytes);
}

static void geojson_properties_make_the_roads(void **state)
{
    (void)state;
    const struct network *network = load_plainly(SEEDS "map_geojson/streets.geojson");
    assert_int_equal(network_edge_count(network), 7);
    assert_near(edge_of(network, "-9007199254740993")->limit_mps, 11.176, 1e-4);
    assert_int_equal(edge_of(network, "-9007199254740993")->lanes, 2);
    assert_near(edge_of(network, "b")->length_m, 143.39, 0.01);
    assert_near(edge_of(network, "b")->limit_mps, 30 / 3.6, 1e-4);
    assert_false(may_turn(network, "9007199254740993", "b"));
    assert_true(may_turn(network, "b", "-2#1") && may_turn(network, "back", "b"));
    assert_int_equal(edge_of(network, "there")->reverse, roads_edge(network, "back"));
    assert_int_equal(report.left_out[OMISSION_NOT_A_LINE], 1);
    assert_int_equal(report.warning_count, 0);
}

static void geojson_chains_that_cannot_be_driven_are_counted(void **state)
{
    (void)state;
    const char *long_chain = "\"-0\"";
    for (int i = 0; i < CHAIN_MAX_EDGES / 2; i++)
        long_chain = kept_printf("%s,0,\"-0\"", long_chain);
    const char *file =
        kept_printf(LINE("\"no_chains\":[[\"-0\",0],[],[0,0],[\"-0\",null],[%s]]", "[7,50],[8,50]"),
                    long_chain);
    const struct network *network = load_plainly(scratch_file("chains", text_of(file)));
    assert_int_equal(network_forbidden_chains(network, 0).count, 1);
    assert_int_equal(report.left_out[OMISSION_RESTRICTION_OFF_ROADS], 4);
}

static void own_names_are_suggested_and_then_read(void **state)
{
    (void)state;
    const char *path = scratch_file(
        "own",
        TEXT(LINE("\"ID\":\"a\",\"Direction\":\"-1\",\"Limit\":25", "[7,50],[7.1,50]") "\n" LINE(
            "\"ID\":\"b\",\"Direction\":null", "[8,50],[8.1,50]")));
    load_plainly(path);
    assert_contains(report.warnings[0], "--properties id=ID,oneway=Direction");
    assert_contains(report.warnings[1], "2 pieces");
    const struct network *network = load(
        path, (struct load_options){.properties = "id=ID,oneway=Direction,maxspeed_mph=Limit"});
    assert_int_equal(network_edge_count(network), 3);
    assert_near(network_point(network, roads_edge(network, "-a"), 0).lon, 7.1, 0);
    assert_near(edge_of(network, "-a")->limit_mps, 11.176, 1e-4);
}

static void a_crs_may_follow_the_features(void **state)
{
    (void)state;
    const struct network *network = load_plainly(scratch_file(
        "utm",
        TEXT("{\"features\":[" LINE(
            "", "[500000,0],[500000,999.6]") "],\"crs\":"
                                             "{\"properties\":{\"name\":\"EPSG:32632\"}}}")));
    assert_near(network_point(network, 0, 0).lon, 9, 1e-7);
    assert_near(edge_of(network, "0")->length_m, 1000, 0.02);
}

static void sumo_connections_are_the_only_turns(void **state)
{
    (void)state;
    const struct network *network = load_plainly(SEEDS "map_sumo/fork.net.xml");
    assert_int_equal(network_edge_count(network), 3);
    assert_near(network_point(network, 0, 0).lon, 9, 1e-7);
    assert_near(edge_of(network, "in")->length_m, 100.04, 0.02);
    assert_near(edge_of(network, "in")->limit_mps, 13.89, 1e-4);
    assert_int_equal(edge_of(network, "in")->lanes, 1);
    assert_true(may_turn(network, "in", "right"));
    assert_false(may_turn(network, "in", "left"));
}

static void bad_files_name_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {" ", "empty"},
        {"a,b\n1,2", "not OSM PBF"},
        {"<gpx/>", "<gpx>"},
        {"<osm><way id='1'>", "cut short"},
        {"{\"features\":[" LINE("", "[7,50],[8,50]"), "cut short"},
        {"{\"features\":[]}", "no roads"},
        {LINE("", "[47.6,-122.3],[47.7,-122.3]"), "swapped"},
        {LINE("", "[728368,877125],[728369,877125]"), "--crs"},
        {LINE("\"oneway\":\"maybe\"", "[7,50],[8,50]"), "\"maybe\""},
        {LINE("\"name\":\"M\xfchl\"", "[7,50],[8,50]"), "UTF-8"},
        {LINE("\"id\":1", "[7,50],[8,50]") LINE("\"id\":1", "[7,50],[9,50]"), "id=NAME"},
        {LINE("\"Dir\":1", "[7,50],[8,50]"), "they have Dir", "oneway=DIR"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        struct network *network;
        struct load_options options = {.properties = cases[i][2]};
        assert_int_equal(network_load_bytes(text_of(cases[i][0]), &options, &network, NULL, &err),
                         ERR_INVALID);
        assert_contains(err.message, cases[i][1]);
    }
}

static const char *write_back(const struct network *network)
{
    const char *path = scratch_path("edges.geojson");
    FILE *file = fopen(path, "w");
    if (!file)
        fail_test("cannot write %s", path);
    map_file_write(network, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

static void assert_loads_back(const struct network *network)
{
    const char *path = write_back(network);
    assert_true(
        text_equal(kept_file_content(path), kept_file_content(write_back(load_plainly(path)))));
}

static void written_edges_load_back_even_as_gzipped_utf16(void **state)
{
    (void)state;
    assert_loads_back(load_plainly(SEEDS "map_osm_xml/crossing.osm"));
    assert_loads_back(load_plainly(SEEDS "map_osm_xml/divided.osm"));
    assert_int_equal(report.restrictions, 4); /* the U-turn, and three ways to and fro */
    assert_loads_back(load_plainly(SEEDS "map_geojson/streets.geojson"));

    struct network *large = roads_random(1, (struct point){180, 60}, 12);
    struct text plain = kept_file_content(write_back(large));
    const char *path = scratch_path("wide.gz");
    gzFile zipped = gzopen(path, "w1");
    gzwrite(zipped, "\xff\xfe", 2);
    for (size_t i = 0; i < plain.size; i++)
        gzwrite(zipped, (char[]){plain.data[i], 0}, 2);
    assert_int_equal(gzclose(zipped), Z_OK);
    assert_true(text_equal(plain, kept_file_content(write_back(load_plainly(path)))));
    struct text whole = kept_file_content(path);
    assert_false(map_check_file(whole.data, whole.size - 1));
    network_free(large);
}

static void real_maps_load_in_one_main_piece(void **state)
{
    (void)state;
    const char *folder = getenv("MILEPOST_TEST_DATA");
    if (!folder)
        skip();
    static const char *const files[] = {"osm/andorra.osm.pbf",
                                        "osm/baltimore.osm.pbf",
                                        "osm/helsinki.osm.pbf",
                                        "osm/krems.osm.gz",
                                        "osm/monaco.osm.pbf",
                                        "osm/west_oakland.osm",
                                        "gis/cambridge_ma_centerlines.geojson",
                                        "gis/geodanet_streets_projected.geojson",
                                        "gis/stockholm_osmnx_edges.geojson"};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const struct network *network = load_plainly(kept_printf("%s/%s", folder, files[i]));
        assert_true(report.largest_part_edges > 0.8 * network_edge_count(network));
        if (network_edge_count(network) < 3000)
            assert_loads_back(network);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(osm_tags_make_the_roads),
        cmocka_unit_test(pbf_may_be_unsorted_with_both_kinds_of_node_and_long_ids),
        cmocka_unit_test(damaged_pbf_is_refused_or_still_sound),
        cmocka_unit_test(geojson_properties_make_the_roads),
        cmocka_unit_test(geojson_chains_that_cannot_be_driven_are_counted),
        cmocka_unit_test(own_names_are_suggested_and_then_read),
        cmocka_unit_test(a_crs_may_follow_the_features),
        cmocka_unit_test(sumo_connections_are_the_only_turns),
        cmocka_unit_test(bad_files_name_the_cause),
        cmocka_unit_test(written_edges_load_back_even_as_gzipped_utf16),
        cmocka_unit_test(real_maps_load_in_one_main_piece),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
