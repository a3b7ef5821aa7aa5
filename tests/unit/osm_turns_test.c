/* OpenStreetMap's restrictions through ways, on the roads that are drawn in DIVIDED_ROAD. */
#include "tests/support/testing.h"

#include "base/memory.h"
#include "network/load.h"
#include "tests/support/map_checks.h"
#include "tests/support/process.h"

#define DIVIDED_ROAD "tests/fuzz/seeds/map_osm_xml/divided.osm"

#define WAY(role, id) "<member type='way' role='" role "' ref='" #id "'/>"
#define FROM(id) WAY("from", id)
#define VIA(id) WAY("via", id)
#define TO(id) WAY("to", id)
#define VIA_NODE(id) "<member type='node' role='via' ref='" #id "'/>"
#define RULE(value, members)                                                                       \
    "<relation id='1'>" members "<tag k='type' v='restriction'/><tag k='restriction' v='" value    \
    "'/></relation>"
#define NO(members) RULE("no_u_turn", members)
#define ONLY(members) RULE("only_straight_on", members)

static struct load_report report;

static void add_chain(struct buffer *list, const struct network *network, struct edge_list chain)
{
    for (size_t i = 0; i < chain.count; i++) {
        buffer_put_text(list, network_edge_id(network, chain.items[i]));
        buffer_put_u8(list, i + 1 < chain.count ? ' ' : ';');
    }
}

/* Loads the roads with these elements in place of their relation, and lists what is forbidden. */
static const char *forbidden_by(const char *elements)
{
    struct error err;
    struct network *network;
    const char *file = kept_printf("%.*s", TEXT_ARGS(kept_file_content(DIVIDED_ROAD)));
    struct buffer list = {0};
    file = kept_printf("%.*s%s</osm>", (int)(strstr(file, "<relation") - file), file, elements);
    assert_ok(network_load_bytes(text_of(file), NULL, &network, &report, &err));
    map_check_network(network);
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        struct edge_list onward = network_leaving(network, network_edges(network)[edge].to);
        for (size_t i = 0; i < onward.count; i++)
            if (!network_may_turn(network, edge, onward.items[i]))
                add_chain(&list, network,
                          (struct edge_list){(uint32_t[]){edge, onward.items[i]}, 2});
        struct chain_list chains = network_forbidden_chains(network, edge);
        for (size_t i = 0; i < chains.count; i++)
            add_chain(&list, network, chains.items[i]);
    }
    network_free(network);
    const char *kept = kept_printf("%.*s", (int)list.size, list.size ? list.data : "");
    buffer_free(&list);
    return kept;
}

static void via_ways_may_be_drawn_and_listed_either_way(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {NO(FROM(10) VIA(11) TO(14)), "10#0 11#0 -14#0;"},
        {NO(FROM(11) VIA(14) TO(12)), "11#0 -14#0 12#0;"},
        {NO(FROM(20) VIA(21) TO(13)), "20#0 -21#1 -21#0 13#0;"},
        {NO(FROM(10) VIA(20) VIA(21) TO(13)), "10#0 20#0 -21#1 -21#0 13#0;"},
        {NO(TO(13) VIA(12) VIA(11) VIA(14) FROM(10)), "10#0 11#0 -14#0 12#0 13#0;"},
        {NO(FROM(12) VIA(21) TO(21)), "12#0 21#0 21#1 -21#1;"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(forbidden_by(cases[i][0]), cases[i][1]);
        assert_int_equal(report.restrictions, 1);
    }
}

static void going_to_and_fro_is_no_way_round(void **state)
{
    (void)state;
    assert_string_equal(forbidden_by(NO(FROM(10) VIA(20) VIA(21) TO(13))),
                        "10#0 20#0 -21#1 -21#0 13#0;"
                        "10#0 20#0 -21#1 -21#0 21#0 -21#0;"
                        "10#0 20#0 -21#1 -21#0 21#0 21#1 -21#1;"
                        "10#0 20#0 -21#1 21#1 -21#1;");
}

static void only_forbids_every_way_out(void **state)
{
    (void)state;
    assert_string_equal(forbidden_by(ONLY(FROM(10) VIA(20) VIA(21) TO(13))),
                        "10#0 11#0;"
                        "10#0 20#0 -21#1 -21#0 21#0;"
                        "10#0 20#0 -21#1 21#1;"
                        "10#0 20#0 -21#1 30#0;");
}

static void restrictions_may_overlap(void **state)
{
    (void)state;
    assert_string_equal(forbidden_by(NO(FROM(10) VIA(11) TO(14)) NO(FROM(11) VIA(14) TO(12))
                                         NO(FROM(10) VIA(11) TO(14))),
                        "10#0 11#0 -14#0;11#0 -14#0 12#0;");
    assert_int_equal(report.restrictions, 3);
    /* Of two that are required from one road, either will do. */
    assert_string_equal(forbidden_by(ONLY(FROM(10) VIA(20) VIA(21) TO(13)) ONLY(
                            FROM(10) VIA_NODE(2) TO(11)) ONLY(FROM(10) VIA(20) VIA(21) TO(21))),
                        "10#0 20#0 -21#1 21#1;10#0 20#0 -21#1 30#0;");
}

static void assert_left_out(const char *elements, enum omission why)
{
    assert_string_equal(forbidden_by(elements), "");
    assert_int_equal(report.restrictions, 0);
    assert_int_equal(report.left_out[why], 1);
}

static void broken_relations_are_counted_and_left_out(void **state)
{
    (void)state;
    static const char *const off_roads[] = {
        ONLY(FROM(10) VIA(99) TO(13)),         /* missing */
        ONLY(FROM(10) VIA(20) VIA(21) TO(99)), /* missing */
        ONLY(FROM(10) VIA(20) VIA(12) TO(13)), /* apart */
        ONLY(FROM(10) VIA(21) TO(13)),         /* apart */
        ONLY(FROM(20) VIA(21) TO(30)),         /* left in its middle */
        ONLY(FROM(21) VIA(20) TO(11)),         /* against a one-way street */
    };
    for (size_t i = 0; i < COUNT_OF(off_roads); i++)
        assert_left_out(off_roads[i], OMISSION_RESTRICTION_OFF_ROADS);
    assert_left_out(NO(FROM(10) VIA(11)), OMISSION_RESTRICTION_MALFORMED);
    assert_left_out(NO(FROM(10) VIA(11) VIA_NODE(2) TO(14)), OMISSION_RESTRICTION_MALFORMED);
    /* From which half of 21? */
    assert_left_out(NO(FROM(21) VIA(30) TO(30)), OMISSION_RESTRICTION_MALFORMED);
}

/* A restriction along a way from node 4 that goes round a triangle, and so has this many pieces. */
static const char *winding_rule(int pieces)
{
    static const int nodes[] = {4, 9, 1};
    const char *steps = "";
    for (int i = 0; i <= pieces; i++)
        steps = kept_printf("%s<nd ref='%d'/>", steps, i == pieces ? 6 : nodes[i % 3]);
    return kept_printf("<way id='40'>%s<tag k='highway' v='service'/></way>%s", steps,
                       NO(FROM(13) VIA(40) TO(12)));
}

static void there_is_a_limit_to_length(void **state)
{
    (void)state;
    assert_contains(forbidden_by(winding_rule(CHAIN_MAX_EDGES - 2)), "40#61 12#0;");
    assert_left_out(winding_rule(CHAIN_MAX_EDGES - 1), OMISSION_RESTRICTION_MALFORMED);
    const char *members = FROM(20) TO(13);
    for (int i = 0; i < 17; i++)
        members = kept_printf("%s%s", members, VIA(21));
    assert_left_out(kept_printf(NO("%s"), members), OMISSION_RESTRICTION_MALFORMED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(via_ways_may_be_drawn_and_listed_either_way),
        cmocka_unit_test(going_to_and_fro_is_no_way_round),
        cmocka_unit_test(only_forbids_every_way_out),
        cmocka_unit_test(restrictions_may_overlap),
        cmocka_unit_test(broken_relations_are_counted_and_left_out),
        cmocka_unit_test(there_is_a_limit_to_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
