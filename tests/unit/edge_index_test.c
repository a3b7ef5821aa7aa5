#include "store/index/edge_index.h"

#include "base/memory.h"
#include "store/index/column.h"
#include "store/index/node.h"
#include "tests/support/edge_pieces.h"
#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

static const enum index_kind KINDS[] = {INDEX_INTERVAL, INDEX_PRIORITY, INDEX_ORDERED, INDEX_AUTO};
static const struct span WHOLE_EDGE = {0, 1};
static const struct window ALL_TIME = {INT64_MIN, INT64_MAX};

/* An index, with the pieces that it should hold and what the last search did. */
struct fixture {
    const struct edge_piece *pieces;
    size_t count;
    struct sealed_file file;
    bool *seen;
    size_t seen_count;
};

static struct fixture fixture_new(enum index_kind kind, const struct edge_piece *pieces,
                                  size_t count)
{
    struct fixture fixture = {.pieces = pieces, .count = count};
    struct buffer content = {0};
    uint64_t root = edge_pieces_write(kind, pieces, count, &content);
    sealed_file_open(&fixture.file, &content, root);
    buffer_free(&content);
    fixture.seen = memory_new(count, sizeof *fixture.seen);
    return fixture;
}

static void fixture_free(struct fixture *fixture)
{
    sealed_file_close(&fixture->file);
    free(fixture->seen);
}

static bool note_piece(const struct edge_piece *piece, void *ctx)
{
    struct fixture *fixture = ctx;
    if (piece->leg >= fixture->count || fixture->seen[piece->leg])
        fail_test("piece %u is unknown or came twice", piece->leg);
    const struct edge_piece *given = &fixture->pieces[piece->leg];
    if (piece->start_ms != given->start_ms || piece->end_ms != given->end_ms ||
        piece->from_pos != given->from_pos || piece->to_pos != given->to_pos)
        fail_test("piece %u has changed", piece->leg);
    fixture->seen[piece->leg] = true;
    fixture->seen_count++;
    return true;
}

static void search_and_compare(struct fixture *fixture, struct window window, struct spans spans)
{
    memset(fixture->seen, 0, fixture->count);
    fixture->seen_count = 0;
    struct block_reader reader = sealed_file_reader(&fixture->file);
    if (!edge_index_search(&reader, blocks_root(reader.blocks), window, spans, note_piece, fixture))
        fail_test("the search failed: %s", reader.err->message);
    for (size_t i = 0; i < fixture->count; i++)
        if (fixture->seen[i] != edge_piece_meets(&fixture->pieces[i], window, spans))
            fail_test("piece %zu of %zu was wrongly %s", i, fixture->count,
                      fixture->seen[i] ? "found" : "missed");
}

/* On, beside or between the ends of a piece. */
static int64_t time_near(const struct edge_piece *piece, struct random *random)
{
    int64_t times_ms[] = {
        piece->start_ms, piece->end_ms, piece->start_ms - 1, piece->end_ms + 1,
        llround(random_between(random, (double)piece->start_ms, (double)piece->end_ms))};
    return times_ms[random_below(random, COUNT_OF(times_ms))];
}

static double place_near(const struct edge_piece *piece, struct random *random)
{
    double from = pos_fraction(piece->from_pos), to = pos_fraction(piece->to_pos);
    double places[] = {from, to, nextafter(from, to), random_between(random, from, to),
                       random_below(random, 9) / 8.0};
    return places[random_below(random, COUNT_OF(places))];
}

static struct window random_window(const struct edge_piece *piece, struct random *random)
{
    int64_t time_ms = time_near(piece, random);
    int64_t length_ms = random_below(random, 2) ? 0 : DAY_MS >> random_below(random, 28);
    return random_below(random, 2) ? (struct window){time_ms, time_ms + length_ms}
                                   : (struct window){time_ms - length_ms, time_ms};
}

static struct spans random_spans(const struct edge_piece *piece, struct random *random,
                                 struct span items[2])
{
    double a = place_near(piece, random), b = place_near(piece, random);
    struct span span = {MIN(a, b), MAX(a, b)};
    switch (random_below(random, 4)) {
    case 0:
        items[0] = WHOLE_EDGE;
        return (struct spans){items, 1};
    case 1:
        items[0] = (struct span){a, a};
        return (struct spans){items, 1};
    case 2:
        items[0] = span;
        return (struct spans){items, 1};
    default:
        items[0] = (struct span){span.low / 2, span.low};
        items[1] = (struct span){span.high, (span.high + 1) / 2};
        return (struct spans){items, a == b ? 1 : 2};
    }
}

static void compare_with_scan(enum edge_traffic traffic, size_t count, int queries)
{
    struct random random = {count * EDGE_TRAFFIC_COUNT + traffic};
    struct edge_piece *pieces = edge_pieces_new(traffic, count, &random);
    for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
        struct fixture fixture = fixture_new(KINDS[k], pieces, count);
        search_and_compare(&fixture, ALL_TIME, (struct spans){&WHOLE_EDGE, 1});
        assert_int_equal(fixture.seen_count, count);
        for (int query = 0; query < queries; query++) {
            const struct edge_piece *piece = &pieces[random_below(&random, (uint32_t)count)];
            struct span items[2];
            struct window window = random_window(piece, &random);
            search_and_compare(&fixture, window, random_spans(piece, &random, items));
        }
        fixture_free(&fixture);
    }
    free(pieces);
}

static void each_index_agrees_with_a_scan(void **state)
{
    (void)state;
    static const size_t counts[] = {1, 2, 9, 64, 65, 200, 512, 513, 2500};
    for (enum edge_traffic traffic = 0; traffic < EDGE_TRAFFIC_COUNT; traffic++)
        for (size_t i = 0; i < COUNT_OF(counts); i++)
            compare_with_scan(traffic, counts[i], 200);
}

static void deep_trees_agree_with_a_scan(void **state)
{
    (void)state;
    compare_with_scan(EDGE_STREET, 34000, 40);
    compare_with_scan(EDGE_CAR_PARK, 12000, 80);
    compare_with_scan(EDGE_EXTREMES, 12000, 80);
}

static void the_ordered_index_has_no_false_candidates(void **state)
{
    (void)state;
    const uint32_t count = 6000;
    for (enum edge_traffic traffic = EDGE_STREET; traffic <= EDGE_TIES; traffic++) {
        struct random random = {traffic};
        struct edge_piece *pieces = edge_pieces_new(traffic, count, &random);
        struct fixture fixture = fixture_new(INDEX_ORDERED, pieces, count);
        for (int query = 0; query < 200; query++) {
            int64_t time_ms = time_near(&pieces[random_below(&random, count)], &random);
            double place = random_below(&random, 81) / 100.0;
            struct span span = {place, query % 2 ? place : place + 0.2};
            struct window window = {time_ms, query % 2 ? time_ms + MINUTE_MS : time_ms};
            search_and_compare(&fixture, window, (struct spans){&span, 1});
            assert_int_equal(fixture.file.effort.candidates, fixture.seen_count);
        }
        fixture_free(&fixture);
        free(pieces);
    }
}

static size_t bytes_per_piece(enum index_kind kind, enum edge_traffic traffic, size_t count)
{
    struct edge_piece *pieces = edge_pieces_new(traffic, count, &(struct random){1});
    struct buffer file = {0};
    edge_index_write(kind, pieces, count, &file);
    size_t bytes = file.size / count;
    buffer_free(&file);
    free(pieces);
    return bytes;
}

static void size_stays_linear(void **state)
{
    (void)state;
    assert_in_range(bytes_per_piece(INDEX_AUTO, EDGE_STREET, 1), 1, 24);
    assert_in_range(bytes_per_piece(INDEX_AUTO, EDGE_STREET, 100), 1, 7);
    assert_in_range(bytes_per_piece(INDEX_AUTO, EDGE_MOTORWAY, 10000), 1, 12);
    assert_in_range(bytes_per_piece(INDEX_ORDERED, EDGE_TANGLE, 10000), 1, 16);
}

/* Searches 30,000 pieces at one instant. */
static struct effort effort_of(enum index_kind kind, enum edge_traffic traffic)
{
    const size_t count = 30000;
    struct edge_piece *pieces = edge_pieces_new(traffic, count, &(struct random){2});
    struct fixture fixture = fixture_new(kind, pieces, count);
    search_and_compare(&fixture, (struct window){pieces[0].end_ms, pieces[0].end_ms},
                       (struct spans){&WHOLE_EDGE, 1});
    struct effort effort = fixture.file.effort;
    fixture_free(&fixture);
    free(pieces);
    return effort;
}

static void a_search_is_counted_and_reads_few_blocks(void **state)
{
    (void)state;
    static const enum structure structures[] = {STRUCTURE_INTERVAL_TREE, STRUCTURE_PRIORITY_R_TREE,
                                                STRUCTURE_ORDERED_POLYLINES};
    for (size_t k = 0; k < COUNT_OF(structures); k++) {
        struct effort effort = effort_of(KINDS[k], EDGE_STREET);
        assert_int_equal(effort.searches[structures[k]], 1);
        assert_in_range(effort.blocks, 1, 20);
    }
}

static void auto_chooses_by_the_crowd(void **state)
{
    (void)state;
    assert_true(effort_of(INDEX_AUTO, EDGE_STREET).searches[STRUCTURE_INTERVAL_TREE]);
    assert_true(effort_of(INDEX_AUTO, EDGE_MOTORWAY).searches[STRUCTURE_PRIORITY_R_TREE]);
    assert_true(effort_of(INDEX_AUTO, EDGE_CAR_PARK).searches[STRUCTURE_PRIORITY_R_TREE]);
}

/* Le and Nickerson, figures 5 to 9. Their text gives o7, the query, and which objects pass each
 * step. The other thirteen pieces are ours, made to fit that. */
static void the_worked_example_of_the_paper(void **state)
{
    (void)state;
    static const uint32_t objects[][4] = {
        {0, 8, 58, 100},  {2, 10, 42, 0},   {20, 26, 0, 30}, {22, 28, 30, 0},  {19, 30, 45, 100},
        {1, 20, 0, 100},  {12, 25, 0, 68},  {3, 22, 100, 0}, {5, 24, 0, 100},  {26, 45, 0, 100},
        {20, 39, 0, 100}, {28, 47, 100, 0}, {8, 27, 100, 0}, {30, 49, 0, 100},
    };
    struct edge_piece pieces[COUNT_OF(objects)];
    for (uint32_t i = 0; i < COUNT_OF(objects); i++)
        pieces[i] =
            (struct edge_piece){objects[i][0], objects[i][1], objects[i][2] * (POS_END / 100),
                                objects[i][3] * (POS_END / 100), i};
    const size_t o5 = 4, o7 = 6;
    static const uint64_t candidates[] = {7, 5, 5};
    for (size_t k = 0; k < COUNT_OF(candidates); k++) {
        struct fixture fixture = fixture_new(KINDS[k], pieces, COUNT_OF(pieces));
        search_and_compare(&fixture, (struct window){23, 25},
                           (struct spans){&(struct span){0.62, 0.75}, 1});
        assert_int_equal(fixture.file.effort.candidates, candidates[k]);
        assert_int_equal(fixture.seen_count, 2);
        assert_true(fixture.seen[o5] && fixture.seen[o7]);

        search_and_compare(&fixture, (struct window){23, 23},
                           (struct spans){&(struct span){0.575, 0.585}, 1});
        assert_true(fixture.seen[o7]);
        fixture_free(&fixture);
    }
}

static void pieces_may_last_for_all_time(void **state)
{
    (void)state;
    const struct edge_piece pieces[] = {
        {0, TIME_MAX, 0, POS_END, 0},
        {0, TIME_MAX, POS_END, 0, 1},
        {1, TIME_MAX, 8, 7, 2},
        {TIME_MAX, TIME_MAX, POS_END, 0, 3},
        {0, 0, 0, 0, 4},
    };
    struct random random = {3};
    for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
        struct fixture fixture = fixture_new(KINDS[k], pieces, COUNT_OF(pieces));
        for (size_t query = 0; query < 1000; query++) {
            const struct edge_piece *piece = &pieces[query % COUNT_OF(pieces)];
            struct span items[2];
            struct window window = random_window(piece, &random);
            search_and_compare(&fixture, window, random_spans(piece, &random, items));
        }
        search_and_compare(&fixture, ALL_TIME, (struct spans){NULL, 0});
        assert_int_equal(fixture.seen_count, 0);
        fixture_free(&fixture);
    }
}

/* Checks that each piece makes sense, and stops when the count at ctx has run down. */
static bool count_down(const struct edge_piece *piece, void *ctx)
{
    assert_in_range(piece->end_ms, piece->start_ms, TIME_MAX);
    assert_true(piece->from_pos <= POS_END && piece->to_pos <= POS_END);
    return --*(size_t *)ctx;
}

static void the_visitor_can_stop_a_search(void **state)
{
    (void)state;
    const size_t count = 3000;
    struct edge_piece *pieces = edge_pieces_new(EDGE_EXTREMES, count, &(struct random){4});
    for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
        struct fixture fixture = fixture_new(KINDS[k], pieces, count);
        for (size_t wanted = 1; wanted <= count; wanted += 211) {
            struct block_reader reader = sealed_file_reader(&fixture.file);
            size_t left = wanted;
            assert_false(edge_index_search(&reader, blocks_root(reader.blocks), ALL_TIME,
                                           (struct spans){&WHOLE_EDGE, 1}, count_down, &left));
            assert_false(reader.failed);
            assert_int_equal(left, 0);
        }
        fixture_free(&fixture);
    }
    free(pieces);
}

/* Returns whether the search failed, which it may do only for damage. */
static bool search_damaged(struct sealed_file *file, struct window window, struct spans spans)
{
    struct block_reader reader = sealed_file_reader(file);
    size_t left = SIZE_MAX;
    bool done =
        edge_index_search(&reader, blocks_root(file->blocks), window, spans, count_down, &left);
    assert_int_equal(reader.failed, !done);
    assert_true(done || file->err.code == ERR_CORRUPT);
    return !done;
}

static void damaged_bytes_fail_or_give_sane_pieces(void **state)
{
    (void)state;
    const uint32_t count = 1200;
    struct random random = {5};
    struct edge_piece *pieces = edge_pieces_new(EDGE_EXTREMES, count, &random);
    for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
        struct buffer content = {0};
        uint64_t root = edge_pieces_write(KINDS[k], pieces, count, &content);
        size_t failures = 0;
        for (uint32_t round = 0; round < 300; round++) {
            struct sealed_file file;
            sealed_file_open_damaged(&file, &content, root, &random);
            struct span items[2];
            failures += search_damaged(&file, ALL_TIME, (struct spans){&WHOLE_EDGE, 1});
            failures +=
                search_damaged(&file, ALL_TIME, random_spans(&pieces[round], &random, items));
            sealed_file_close(&file);
        }
        assert_true(failures > 0);
        buffer_free(&content);
    }
    free(pieces);
}

/* A branch of an interval tree whose two slabs both have the same child, and no lists. */
static int64_t write_branch_over(int64_t child, struct buffer *file)
{
    struct buffer body = {0};
    buffer_put_u8(&body, 2);
    column_write(&body, &(int64_t){1}, 1);
    column_write(&body, (int64_t[]){child, LINK_NONE, LINK_NONE, child, LINK_NONE, LINK_NONE}, 6);
    buffer_put_signed(&body, LINK_NONE);
    buffer_put_u8(&body, 0);
    return node_write(file, INDEX_INTERVAL, &body);
}

static void links_that_form_no_tree_are_refused(void **state)
{
    (void)state;
    static const struct {
        int64_t lowest_link;
        int levels;
    } cases[] = {{0, 1}, {LINK_NONE, 60}, {LINK_NONE, 100000}}; /* a loop, 2^60 paths, too deep */
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer content = {0};
        int64_t root = cases[i].lowest_link;
        for (int level = 0; level < cases[i].levels; level++)
            root = write_branch_over(root, &content);
        struct sealed_file file;
        sealed_file_open(&file, &content, (uint64_t)root);
        assert_true(search_damaged(&file, ALL_TIME, (struct spans){&WHOLE_EDGE, 1}));
        assert_contains(file.err.message, "form no tree");
        sealed_file_close(&file);
        buffer_free(&content);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_index_agrees_with_a_scan),
        cmocka_unit_test(deep_trees_agree_with_a_scan),
        cmocka_unit_test(the_ordered_index_has_no_false_candidates),
        cmocka_unit_test(size_stays_linear),
        cmocka_unit_test(a_search_is_counted_and_reads_few_blocks),
        cmocka_unit_test(auto_chooses_by_the_crowd),
        cmocka_unit_test(the_worked_example_of_the_paper),
        cmocka_unit_test(pieces_may_last_for_all_time),
        cmocka_unit_test(the_visitor_can_stop_a_search),
        cmocka_unit_test(damaged_bytes_fail_or_give_sane_pieces),
        cmocka_unit_test(links_that_form_no_tree_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
