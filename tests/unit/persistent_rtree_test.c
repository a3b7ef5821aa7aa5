#include "store/index/persistent_rtree.h"

#include "base/array.h"
#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

#define EPOCH_MS INT64_C(1772438400000)

struct yard {
    uint32_t vehicles, pieces_each;
    struct point centre;
    double spread, step; /* degrees */
    int64_t tick_ms;     /* times are multiples of it */
    uint32_t ticks;      /* in a usual piece, at most */
};

static const struct yard yards[] = {
    {0, 0, {0, 0}, 0, 0, 1, 1},
    {1, 1, {7, 43}, 0, 0.01, 1, 60000},
    {1, 900, {7, 43}, 0, 0.001, 1, 60000},
    {300, 12, {13, 52}, 0.1, 0.003, 1, 60000},
    {400, 6, {13, 52}, 0, 0, 1000, 3},
    {2500, 2, {-70, -33}, 0.1, 0.01, 30000, 3},
    {100, 20, {180, -17}, 0.02, 0.01, 1, 60000},
    {60, 20, {0, 0}, 80, 170, 1, 20},
};

/* A piece's leg is its place in the array. */
struct indexed {
    ARRAY(struct free_piece) pieces;
    struct buffer content;
    uint64_t root;
    struct sealed_file file;
    struct random random;
    uint8_t *visits;
};

static struct point near(struct random *random, struct point point, double reach)
{
    return (struct point){geo_wrap(point.lon + random_between(random, -reach, reach)),
                          fmax(-90, fmin(90, point.lat + random_between(random, -reach, reach)))};
}

static void add_vehicle(struct indexed *indexed, struct yard yard)
{
    struct random *random = &indexed->random;
    struct free_piece piece = {
        .end_ms = EPOCH_MS + random_below(random, yard.ticks) * yard.tick_ms,
        .to_spot = spot_of(near(random, yard.centre, yard.spread)),
    };
    for (uint32_t i = 0; i < yard.pieces_each; i++) {
        piece.start_ms = piece.end_ms;
        piece.end_ms += random_below(random, yard.ticks) * yard.tick_ms;
        if (!random_below(random, 300))
            piece.end_ms = piece.start_ms + 30 * DAY_MS;
        piece.from_spot = piece.to_spot;
        piece.to_spot = spot_of(near(random, point_of(piece.from_spot), yard.step));
        piece.leg = (uint32_t)indexed->pieces.count;
        ARRAY_PUSH(&indexed->pieces, piece);
    }
}

static void build(struct indexed *indexed, struct yard yard)
{
    *indexed = (struct indexed){.random = {yard.vehicles}};
    for (uint32_t i = 0; i < yard.vehicles; i++)
        add_vehicle(indexed, yard);
    size_t count = indexed->pieces.count;
    struct free_piece *pieces = memory_copy(indexed->pieces.items, count, sizeof *pieces);
    indexed->root = persistent_rtree_write(pieces, count, &indexed->content);
    free(pieces);
    sealed_file_open(&indexed->file, &indexed->content, indexed->root);
    indexed->visits = memory_new(count, 1);
}

static void release(struct indexed *indexed)
{
    sealed_file_close(&indexed->file);
    buffer_free(&indexed->content);
    ARRAY_FREE(&indexed->pieces);
    free(indexed->visits);
}

/* Narrows the shares to those at which from + share * step is within low..high. */
static void clip(struct span *shares, double from, double step, double low, double high)
{
    if (step == 0) {
        shares->high = from < low || from > high ? -1 : shares->high;
        return;
    }
    shares->low = fmax(shares->low, fmin((low - from) / step, (high - from) / step));
    shares->high = fmin(shares->high, fmax((low - from) / step, (high - from) / step));
}

static bool is_inside(const struct free_piece *piece, struct window window, struct box box)
{
    struct point from = point_of(piece->from_spot), to = point_of(piece->to_spot);
    double east = box.west > box.east ? box.east + 360 : box.east;
    for (int turns = -1; turns <= 2 && window.from_ms <= window.to_ms; turns++) {
        struct span shares = {0, 1};
        clip(&shares, (double)piece->start_ms, (double)(piece->end_ms - piece->start_ms),
             (double)window.from_ms, (double)window.to_ms);
        clip(&shares, from.lon + 360 * turns, geo_wrap(to.lon - from.lon), box.west, east);
        clip(&shares, from.lat, to.lat - from.lat, box.south, box.north);
        if (shares.low <= shares.high)
            return true;
    }
    return false;
}

static bool note_visit(const struct free_piece *piece, void *ctx)
{
    struct indexed *indexed = ctx;
    assert_true(piece->leg < indexed->pieces.count);
    assert_memory_equal(piece, &indexed->pieces.items[piece->leg],
                        offsetof(struct free_piece, leg));
    indexed->visits[piece->leg]++;
    return true;
}

/* Returns how many pieces were visited. */
static size_t check(struct indexed *indexed, struct window window, struct box box)
{
    memset(indexed->visits, 0, indexed->pieces.count);
    struct block_reader reader = sealed_file_reader(&indexed->file);
    assert_true(persistent_rtree_search(&reader, indexed->root, window, box, note_visit, indexed));
    size_t visited = 0;
    for (size_t i = 0; i < indexed->pieces.count; i++) {
        const struct free_piece *piece = &indexed->pieces.items[i];
        bool in_time = window_meets(window, piece->start_ms, piece->end_ms);
        if (indexed->visits[i] > in_time ||
            (in_time && !indexed->visits[i] && is_inside(piece, window, box)))
            fail_test("piece %zu was visited %d times", i, indexed->visits[i]);
        visited += indexed->visits[i];
    }
    return visited;
}

/* A place and a time that some piece passes. */
static struct point any_passage(struct indexed *indexed, int64_t *time_ms)
{
    uint32_t index = random_below(&indexed->random, (uint32_t)indexed->pieces.count);
    const struct free_piece *piece = &indexed->pieces.items[index];
    double share = random_below(&indexed->random, 7) / 6.0;
    *time_ms = piece->start_ms + (int64_t)(share * (double)(piece->end_ms - piece->start_ms));
    return geo_between(point_of(piece->from_spot), point_of(piece->to_spot), share);
}

static struct box box_around(struct point point, double reach)
{
    return (struct box){geo_wrap(point.lon - reach), point.lat - reach, geo_wrap(point.lon + reach),
                        point.lat + reach};
}

static void searches_match_a_scan(void **state)
{
    (void)state;
    const struct box world = {-180, -90, 180, 90};
    for (size_t i = 0; i < COUNT_OF(yards); i++) {
        struct indexed indexed;
        build(&indexed, yards[i]);
        assert_int_equal(check(&indexed, (struct window){INT64_MIN, INT64_MAX}, world),
                         indexed.pieces.count);
        for (int round = 0; round < 150 && indexed.pieces.count; round++) {
            int64_t time_ms, other_ms;
            any_passage(&indexed, &other_ms);
            double reach = yards[i].step * (round % 3) / 2;
            struct box box = box_around(any_passage(&indexed, &time_ms), reach);
            check(&indexed, (struct window){time_ms, time_ms}, round % 10 ? box : world);
            check(&indexed, (struct window){MIN(time_ms, other_ms), MAX(time_ms, other_ms)}, box);
            check(&indexed, (struct window){time_ms + 1, other_ms}, box);
        }
        release(&indexed);
    }
}

static void a_small_query_reads_few_blocks_of_a_long_history(void **state)
{
    (void)state;
    struct indexed indexed;
    build(&indexed, (struct yard){1000, 60, {13, 52}, 0.2, 0.001, 1, 30000});
    assert_in_range(indexed.content.size, 1, indexed.pieces.count * 32);
    for (int round = 0; round < 50; round++) {
        int64_t time_ms;
        struct box box = box_around(any_passage(&indexed, &time_ms), 0.001);
        assert_in_range(check(&indexed, (struct window){time_ms, time_ms}, box), 1, 10);
        assert_in_range(indexed.file.effort.blocks, 1, 24);
        assert_int_equal(indexed.file.effort.searches[STRUCTURE_PERSISTENT_R_TREE], 1);
    }
    release(&indexed);
}

static void the_splits_go_to_the_piece_with_the_most_empty_space(void **state)
{
    (void)state;
    struct indexed indexed = {0};
    ARRAY_PUSH(&indexed.pieces, (struct free_piece){0, HOUR_MS, {0, 0}, {1000000, 1000000}, 0});
    for (uint32_t leg = 1; leg < 16; leg++)
        ARRAY_PUSH(&indexed.pieces, (struct free_piece){0, MINUTE_MS, {0, 0}, {20000, 20000}, leg});
    indexed.root = persistent_rtree_write(indexed.pieces.items, 16, &indexed.content);
    sealed_file_open(&indexed.file, &indexed.content, indexed.root);
    indexed.visits = memory_new(16, 1);

    struct window always = {0, TIME_MAX};
    assert_int_equal(check(&indexed, always, box_around((struct point){0.05, 0.05}, 0.001)), 1);
    assert_int_equal(check(&indexed, always, box_around((struct point){0.07, 0.03}, 0.001)), 0);
    release(&indexed);
}

static bool count_down(const struct free_piece *piece, void *ctx)
{
    assert_true(piece->start_ms <= piece->end_ms);
    return --*(int *)ctx;
}

static void damaged_bytes_end_in_an_answer_or_an_error(void **state)
{
    (void)state;
    struct indexed indexed;
    build(&indexed, (struct yard){60, 5, {13, 52}, 0.01, 0.01, 1, 60000});
    struct window always = {0, TIME_MAX};
    struct box box = box_around((struct point){13, 52}, 0.01);
    int left = 3, failures = 0;
    struct block_reader reader = sealed_file_reader(&indexed.file);
    assert_false(persistent_rtree_search(&reader, indexed.root, always, box, count_down, &left));
    assert_false(left || reader.failed);

    for (int round = 0; round < 3000; round++) {
        struct sealed_file file;
        sealed_file_open_damaged(&file, &indexed.content, 0, &indexed.random);
        reader = sealed_file_reader(&file);
        left = -1;
        bool done = persistent_rtree_search(&reader, indexed.root, always, box, count_down, &left);
        assert_int_equal(file.err.code, done ? ERR_OK : ERR_CORRUPT);
        failures += !done;
        sealed_file_close(&file);
    }
    assert_true(failures > 0);
    release(&indexed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(searches_match_a_scan),
        cmocka_unit_test(a_small_query_reads_few_blocks_of_a_long_history),
        cmocka_unit_test(the_splits_go_to_the_piece_with_the_most_empty_space),
        cmocka_unit_test(damaged_bytes_end_in_an_answer_or_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
