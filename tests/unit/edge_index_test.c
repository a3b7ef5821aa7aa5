#include "store/index/edge_index.h"

#include "base/memory.h"
#include "tests/support/edge_pieces.h"
#include "tests/support/testing.h"

static const enum index_kind KINDS[] = {INDEX_INTERVAL, INDEX_PRIORITY, INDEX_ORDERED, INDEX_AUTO};
static const struct span WHOLE_EDGE = {0, 1};
static const struct window ALL_TIME = {INT64_MIN, INT64_MAX};

/* An index, with the pieces that it should hold and what the last search did. */
struct fixture {
    const struct edge_piece *pieces;
    size_t count;
    struct buffer file;
    struct blocks *blocks;
    bool *seen;
    size_t seen_count;
    struct effort effort;
};

static struct fixture fixture_new(enum index_kind kind, const struct edge_piece *pieces,
                                  size_t count)
{
    struct fixture fixture = {.pieces = pieces, .count = count};
    blocks_finish(&fixture.file, edge_pieces_write(kind, pieces, count, &fixture.file));
    struct error err;
    assert_ok(blocks_open(buffer_text(&fixture.file), &fixture.blocks, &err));
    fixture.seen = memory_new(count, sizeof *fixture.seen);
    return fixture;
}

static void fixture_free(struct fixture *fixture)
{
    blocks_close(fixture->blocks);
    buffer_free(&fixture->file);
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
    fixture->effort = (struct effort){0};
    struct error err = {0};
    struct block_reader reader = {
        .blocks = fixture->blocks, .effort = &fixture->effort, .err = &err};
    if (!edge_index_search(&reader, blocks_root(fixture->blocks), window, spans, note_piece,
                           fixture))
        fail_test("the search failed: %s", err.message);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_index_agrees_with_a_scan),
        cmocka_unit_test(deep_trees_agree_with_a_scan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
