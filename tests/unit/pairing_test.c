/* Each case is a vehicle's updates, and the marks that they must become in every order of arrival.
 * An update is "EVENT EDGE SECOND", a move with its pos after that. In the marks, "~" leads one
 * that ends a piece, and "!" follows an implied one. */
#include <stdio.h>

#include "ingest/compose.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define MAX_UPDATES 8

static const char *const EVENTS[] = {"enter", "move", "exit"};
static struct network *network;

static size_t parse(const char *script, struct mark *updates)
{
    size_t count = 0;
    for (struct text rest = text_of(script); rest.data; count++) {
        struct text update = text_trim(text_split(&rest, ','));
        struct text event = text_split(&update, ' '), edge = text_split(&update, ' ');
        double second, pos = text_equal(event, TEXT("exit"));
        assert_true(text_to_number(text_split(&update, ' '), &second));
        assert_true(!update.data || text_to_number(update, &pos));
        updates[count] = (struct mark){.time_ms = llrint(second * 1000),
                                       .edge = network_find(network, edge),
                                       .pos = pos_stored(pos)};
        while (!text_equal(event, text_of(EVENTS[updates[count].event % COUNT_OF(EVENTS)])))
            updates[count].event++;
    }
    return count;
}

static void assert_marks(const struct mark *updates, size_t count, const char *expected)
{
    struct composer *composer = composer_new(network);
    struct marks marks = {0};
    compose(composer, &MARK_NONE, (struct stretch){.before = &MARK_NONE}, updates, count, &marks);
    struct buffer found = {0};
    for (const struct mark *mark = marks.items; mark < marks.items + marks.count; mark++)
        buffer_printf(&found, "%s%s%s%s %.*s", found.size ? ", " : "", mark->linked ? "~" : "",
                      EVENTS[mark->event], mark->implied ? "!" : "",
                      TEXT_ARGS(network_edge_id(network, mark->edge)));
    buffer_put_u8(&found, 0);
    assert_string_equal(found.data, expected);
    buffer_free(&found);
    ARRAY_FREE(&marks);
    composer_free(composer);
}

/* Tries every order within each instant. */
static void permute(struct mark *updates, size_t count, size_t settled, const char *expected)
{
    if (settled == count)
        assert_marks(updates, count, expected);
    for (size_t i = settled; i < count && updates[i].time_ms == updates[settled].time_ms; i++) {
        struct mark first = updates[settled], other = updates[i];
        updates[settled] = other;
        updates[i] = first;
        permute(updates, count, settled + 1, expected);
        updates[settled] = first;
        updates[i] = other;
    }
}

static void assert_pairs(const char *script, const char *expected)
{
    struct mark updates[MAX_UPDATES];
    permute(updates, parse(script, updates), 0, expected);
}

static void test_updates_on_one_edge_bound_pieces(void **state)
{
    (void)state;
    assert_pairs("enter e0_0 1, move e0_0 1.5 0.6, move e0_0 2 0.4, exit e0_0 9",
                 "enter e0_0, ~move e0_0, ~move e0_0, ~exit e0_0");
    assert_pairs("enter e0_0 1, exit e0_0 5, move e0_0 9 0.5", "enter e0_0, ~exit e0_0, move e0_0");
    assert_pairs("enter e0_0 1, move e0_0 1 0.5, exit e0_0 1",
                 "enter e0_0, ~move e0_0, ~exit e0_0");
}

static void test_ties_chain_in_the_order_that_edges_connect(void **state)
{
    (void)state;
    assert_pairs("enter -e2_0 1, exit -e2_0 5, enter -e1_0 5, exit -e1_0 5, enter -e0_0 5, "
                 "exit -e0_0 5, enter n0_0 5",
                 "enter -e2_0, ~exit -e2_0, enter -e1_0, ~exit -e1_0, enter -e0_0, ~exit -e0_0, "
                 "enter n0_0");
    assert_pairs("enter -e1_0 5, exit -e1_0 5, enter -e0_0 5, exit -e0_0 5",
                 "enter -e1_0, ~exit -e1_0, enter -e0_0, ~exit -e0_0");
    assert_pairs("enter e0_0 1, exit e0_0 5, move e1_0 5 0.1, enter e1_0 5",
                 "enter e0_0, ~exit e0_0, enter e1_0, ~move e1_0");
}

static void test_ties_chain_through_u_turns(void **state)
{
    (void)state;
    assert_pairs("enter e0_0 1, exit e0_0 5, enter -e0_0 5, exit -e0_0 5, enter e0_0 5",
                 "enter e0_0, ~exit e0_0, enter -e0_0, ~exit -e0_0, enter e0_0");
    assert_pairs("enter e0_0 1, enter n1_0 5, enter -n1_0 5, enter e1_0 5",
                 "enter e0_0, ~exit! e0_0, enter n1_0, ~exit! n1_0, enter -n1_0, ~exit! -n1_0, "
                 "enter e1_0");
}

static void test_an_enter_on_the_next_edge_implies_the_exit(void **state)
{
    (void)state;
    assert_pairs("enter e0_0 1, enter e1_0 9", "enter e0_0, ~exit! e0_0, enter e1_0");
    assert_pairs("enter e0_0 1, enter e2_0 9", "enter e0_0, enter e2_0");
    assert_pairs("enter e0_0 1, move e1_0 9 0.5", "enter e0_0, move e1_0");
}

static void test_a_long_silence_is_a_gap_unless_the_vehicle_stood(void **state)
{
    (void)state;
    assert_pairs("enter e0_0 0, exit e0_0 3600", "enter e0_0, ~exit e0_0");
    assert_pairs("enter e0_0 0, exit e0_0 3601", "enter e0_0, exit e0_0");
    assert_pairs("enter e0_0 0, enter e1_0 3601", "enter e0_0, enter e1_0");
    assert_pairs("move e0_0 0 0.5, move e0_0 2592000 0.7", "move e0_0, ~move e0_0");
    assert_pairs("move e0_0 0 0.5, move e0_0 2592001 0.7", "move e0_0, move e0_0");
    assert_pairs("move e0_0 0 0.5, move e0_0 86400 0.8", "move e0_0, move e0_0");
    assert_pairs("move e0_0 0 0.9, enter e1_0 86400", "move e0_0, ~exit! e0_0, enter e1_0");
}

static void test_a_repeat_adds_nothing(void **state)
{
    (void)state;
    assert_pairs("enter e0_0 1, enter e0_0 1, exit e0_0 5, exit e0_0 5, enter e1_0 5",
                 "enter e0_0, ~exit e0_0, enter e1_0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_updates_on_one_edge_bound_pieces),
        cmocka_unit_test(test_ties_chain_in_the_order_that_edges_connect),
        cmocka_unit_test(test_ties_chain_through_u_turns),
        cmocka_unit_test(test_an_enter_on_the_next_edge_implies_the_exit),
        cmocka_unit_test(test_a_long_silence_is_a_gap_unless_the_vehicle_stood),
        cmocka_unit_test(test_a_repeat_adds_nothing),
    };
    network = roads_grid((struct point){13.4, 52.5}, 4, 2, 100);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    network_free(network);
    return failures;
}
