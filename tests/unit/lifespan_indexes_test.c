/* The snapshot index and the persistent hash table, against a linear scan of the same legs. */
#include "base/array.h"
#include "store/index/persistent_hash.h"
#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

#define EPOCH_MS INT64_C(1772438400000)

struct fleet {
    uint32_t vehicles, legs_each;
    int64_t tick_ms;   /* times are multiples of it, so a coarse one makes many ties */
    uint32_t arrivals; /* the vehicles appear within so many ticks */
    uint32_t ticks;    /* in a usual leg, at most */
    uint32_t key_step;
};

static const struct fleet fleets[] = {
    {0, 0, 1, 1, 1, 1},
    {1, 1, 1, 1, 1000, 1},
    {1, 700, 1, 1, 1000, 1},
    {64, 1, 1, 10, 100, 1},
    {65, 1, 1, 1, 1, 1},
    {500, 8, 60000, 3, 4, 1},
    {300, 20, 1000, 600, 60, 1},
    {3000, 2, 1, 3000000, 60000, 1},
    {200, 9, 1, 900, 900, 1 << 24},
};

static const struct fleet crowd = {40000, 3, 1, 300000, 300000, 1};
static const struct fleet long_history = {300, 400, 1, 300000, 300000, 1};

/* A leg's value is its place in the array. */
struct indexed {
    ARRAY(struct keyed_lifespan) legs;
    struct buffer content;
    uint64_t snapshot_root, hash_root;
    size_t snapshot_size, hash_size;
    struct sealed_file file;
    struct random random;
};

struct values {
    ARRAY_OF(uint32_t);
};

static void add_legs(struct indexed *indexed, struct fleet fleet, uint32_t key)
{
    struct random *random = &indexed->random;
    int64_t time_ms = EPOCH_MS + random_below(random, fleet.arrivals) * fleet.tick_ms;
    for (uint32_t i = 0; i < fleet.legs_each; i++) {
        int64_t length_ms = random_below(random, fleet.ticks) * fleet.tick_ms;
        if (!random_below(random, 200))
            length_ms += random_below(random, 3 * DAY_MS);
        struct lifespan life = {time_ms, time_ms + length_ms, (uint32_t)indexed->legs.count};
        ARRAY_PUSH(&indexed->legs, (struct keyed_lifespan){life, key});
        time_ms = life.end_ms + (random_below(random, 8) ? 0 : fleet.tick_ms * 2);
    }
}

static void build(struct indexed *indexed, struct fleet fleet)
{
    *indexed = (struct indexed){.random = {fleet.vehicles}};
    for (uint32_t vehicle = 0; vehicle < fleet.vehicles; vehicle++)
        add_legs(indexed, fleet, vehicle * fleet.key_step);
    size_t count = indexed->legs.count;
    struct lifespan *lives = memory_new(count, sizeof *lives);
    for (size_t i = 0; i < count; i++)
        lives[i] = indexed->legs.items[i].life;
    struct keyed_lifespan *legs = memory_copy(indexed->legs.items, count, sizeof *legs);

    indexed->snapshot_root = snapshot_index_write(lives, count, &indexed->content);
    indexed->snapshot_size = indexed->content.size;
    indexed->hash_root = persistent_hash_write(legs, count, &indexed->content);
    indexed->hash_size = indexed->content.size - indexed->snapshot_size;
    sealed_file_open(&indexed->file, &indexed->content, 0);
    free(lives);
    free(legs);
}

static void release(struct indexed *indexed)
{
    sealed_file_close(&indexed->file);
    buffer_free(&indexed->content);
    ARRAY_FREE(&indexed->legs);
}

static struct keyed_lifespan any_leg(struct indexed *indexed)
{
    if (!indexed->legs.count)
        return (struct keyed_lifespan){{EPOCH_MS, EPOCH_MS, 0}, 0};
    return indexed->legs.items[random_below(&indexed->random, (uint32_t)indexed->legs.count)];
}

/* Mostly at or beside an end, where the mistakes are. */
static int64_t time_near(struct indexed *indexed, struct lifespan life)
{
    int64_t times[] = {life.start_ms, life.end_ms, (life.start_ms + life.end_ms) / 2};
    int64_t time_ms = times[random_below(&indexed->random, COUNT_OF(times))];
    return time_ms + random_below(&indexed->random, 3) - 1;
}

static bool collect(uint32_t value, void *ctx)
{
    ARRAY_PUSH((struct values *)ctx, value);
    return true;
}

/* `key` is NULL for all keys. Frees the values and returns their count. */
static size_t assert_as_scan(const struct indexed *indexed, struct values *found,
                             struct window window, const uint32_t *key)
{
    uint8_t *visits = memory_zeroed(indexed->legs.count, 1);
    size_t count = found->count;
    for (size_t i = 0; i < count; i++) {
        assert_true(found->items[i] < indexed->legs.count);
        visits[found->items[i]]++;
    }
    for (size_t i = 0; i < indexed->legs.count; i++) {
        const struct keyed_lifespan *leg = &indexed->legs.items[i];
        bool wanted = window.from_ms <= window.to_ms && (!key || leg->key == *key) &&
                      window_meets(window, leg->life.start_ms, leg->life.end_ms);
        if (visits[i] != wanted)
            fail_test("leg %zu was visited %d times", i, visits[i]);
    }
    free(visits);
    ARRAY_FREE(found);
    return count;
}

static void check_window(struct indexed *indexed, struct window window)
{
    struct values found = {0};
    struct block_reader reader = sealed_file_reader(&indexed->file);
    assert_true(snapshot_index_search(&reader, indexed->snapshot_root, window, collect, &found));
    size_t count = assert_as_scan(indexed, &found, window, NULL);
    assert_int_equal(indexed->file.effort.searches[STRUCTURE_SNAPSHOT_INDEX], 1);
    assert_in_range(indexed->file.effort.blocks, 1, 16 + count / 8);
    assert_in_range(snapshot_index_estimate(&reader, indexed->snapshot_root, window), count,
                    count + 128);
}

/* Returns the blocks read. */
static uint64_t check_key(struct indexed *indexed, uint32_t key, int64_t time_ms)
{
    struct values found = {0};
    struct block_reader reader = sealed_file_reader(&indexed->file);
    assert_true(persistent_hash_find(&reader, indexed->hash_root, key, time_ms, collect, &found));
    assert_as_scan(indexed, &found, (struct window){time_ms, time_ms}, &key);
    assert_int_equal(indexed->file.effort.searches[STRUCTURE_PERSISTENT_HASH], 1);
    return indexed->file.effort.blocks;
}

static void snapshots_match_a_scan(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(fleets); i++) {
        struct indexed indexed;
        build(&indexed, fleets[i]);
        check_window(&indexed, (struct window){INT64_MIN, INT64_MAX});
        check_window(&indexed, (struct window){TIME_MAX, TIME_MAX});
        for (int round = 0; round < 150; round++) {
            int64_t from_ms = time_near(&indexed, any_leg(&indexed).life);
            int64_t to_ms = time_near(&indexed, any_leg(&indexed).life);
            check_window(&indexed, (struct window){from_ms, from_ms});
            check_window(&indexed, (struct window){from_ms, to_ms});
        }
        release(&indexed);
    }
}

static void keys_match_a_scan(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(fleets); i++) {
        struct indexed indexed;
        build(&indexed, fleets[i]);
        check_key(&indexed, UINT32_MAX, EPOCH_MS);
        check_key(&indexed, 0, TIME_NONE);
        for (int round = 0; round < 1000; round++) {
            struct keyed_lifespan leg = any_leg(&indexed);
            check_key(&indexed, leg.key, time_near(&indexed, leg.life));
            check_key(&indexed, any_leg(&indexed).key, time_near(&indexed, leg.life));
        }
        release(&indexed);
    }
}

static void large_indexes_are_small_and_read_few_blocks(void **state)
{
    (void)state;
    const struct fleet large[] = {crowd, long_history};
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        struct indexed indexed;
        build(&indexed, large[i]);
        assert_in_range(indexed.snapshot_size, 1, indexed.legs.count * 13);
        assert_in_range(indexed.hash_size, 1, indexed.legs.count * 16);
        for (int round = 0; round < 40; round++) {
            struct keyed_lifespan leg = any_leg(&indexed);
            int64_t time_ms = time_near(&indexed, leg.life);
            assert_in_range(check_key(&indexed, leg.key, time_ms), 1, 12);
            if (round % 4 == 0)
                check_window(&indexed, (struct window){time_ms, time_ms});
        }
        /* Only the few long legs are left by then, and they began scattered over the pages. */
        check_window(&indexed, (struct window){EPOCH_MS + 2 * DAY_MS, EPOCH_MS + 2 * DAY_MS});
        release(&indexed);
    }
}

static void empty_indexes_take_a_few_bytes(void **state)
{
    (void)state;
    struct indexed indexed;
    build(&indexed, fleets[0]);
    assert_int_equal(indexed.snapshot_size, 8);
    assert_int_equal(indexed.hash_size, 8);
    release(&indexed);
}

static bool stop_at_first(uint32_t value, void *ctx)
{
    (void)value;
    ++*(int *)ctx;
    return false;
}

static void a_visitor_can_stop(void **state)
{
    (void)state;
    struct indexed indexed;
    build(&indexed, fleets[5]);
    struct block_reader reader = sealed_file_reader(&indexed.file);
    struct keyed_lifespan leg = any_leg(&indexed);
    int visits = 0;
    assert_false(snapshot_index_search(&reader, indexed.snapshot_root, (struct window){0, TIME_MAX},
                                       stop_at_first, &visits));
    assert_false(persistent_hash_find(&reader, indexed.hash_root, leg.key, leg.life.end_ms,
                                      stop_at_first, &visits));
    assert_int_equal(visits, 2);
    assert_false(reader.failed);
    release(&indexed);
}

static void damaged_bytes_end_in_an_answer_or_an_error(void **state)
{
    (void)state;
    struct indexed indexed;
    build(&indexed, (struct fleet){50, 8, 1000, 60, 60, 1});
    int failures = 0;
    for (int round = 0; round < 3000; round++) {
        struct sealed_file file;
        sealed_file_open_damaged(&file, &indexed.content, 0, &indexed.random);
        struct keyed_lifespan leg = any_leg(&indexed);
        struct window window = {leg.life.start_ms, leg.life.end_ms};
        struct values found = {0};
        struct block_reader reader = sealed_file_reader(&file);
        snapshot_index_estimate(&reader, indexed.snapshot_root, window);
        bool done =
            snapshot_index_search(&reader, indexed.snapshot_root, window, collect, &found) &&
            persistent_hash_find(&reader, indexed.hash_root, leg.key, window.to_ms, collect,
                                 &found);
        assert_int_equal(reader.failed, !done);
        assert_int_equal(file.err.code, done ? ERR_OK : ERR_CORRUPT);
        failures += !done;
        ARRAY_FREE(&found);
        sealed_file_close(&file);
    }
    assert_true(failures > 0);
    release(&indexed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(snapshots_match_a_scan),
        cmocka_unit_test(keys_match_a_scan),
        cmocka_unit_test(large_indexes_are_small_and_read_few_blocks),
        cmocka_unit_test(empty_indexes_take_a_few_bytes),
        cmocka_unit_test(a_visitor_can_stop),
        cmocka_unit_test(damaged_bytes_end_in_an_answer_or_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
