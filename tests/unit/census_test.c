/* The choice of nodes, against trying every set of them. */
#include "api/http/cluster/census.h"
#include "base/random.h"
#include "tests/support/testing.h"

enum {
    PARTITIONS = 6,
    EVERYTHING = (1 << PARTITIONS) - 1,
    NODES = 7
};

static void add_member(struct census *census, unsigned share, enum standing standing)
{
    struct member member = {.standing = standing, .topic_size = PARTITIONS};
    for (int32_t partition = 0; partition < PARTITIONS; partition++)
        if (share >> partition & 1)
            ARRAY_PUSH(&member.partitions, partition);
    ARRAY_PUSH(census, member);
}

static unsigned bits_of(const struct partitions *partitions)
{
    unsigned bits = 0;
    for (size_t i = 0; i < partitions->count; i++)
        bits |= 1U << partitions->items[i];
    return bits;
}

static bool some_set_is_whole(const struct census *census)
{
    for (unsigned set = 0; set < 1U << NODES; set++) {
        unsigned covered = 0;
        bool sound = true;
        for (size_t i = 0; i < NODES; i++) {
            if (!(set >> i & 1))
                continue;
            unsigned share = bits_of(&census->items[i].partitions);
            sound &= census->items[i].standing >= STANDING_BEHIND && !(covered & share);
            covered |= share;
        }
        if (sound && covered == EVERYTHING)
            return true;
    }
    return false;
}

static void each_partition_is_covered_once_or_named(void **state)
{
    (void)state;
    struct random random = {1};
    struct cover cover = {0};
    size_t whole = 0;
    for (int trial = 0; trial < 3000; trial++) {
        struct census census = {0};
        for (size_t i = 0; i < NODES; i++) {
            unsigned run = (2U << random_below(&random, 4)) - 1;
            unsigned share = run << random_below(&random, PARTITIONS + 2) >> 2 & EVERYTHING;
            add_member(&census, share, STANDING_READY - (enum standing)random_below(&random, 3));
        }
        census_cover(&census, &cover);
        unsigned covered = 0, behind = 0;
        for (size_t i = 0; i < cover.members.count; i++) {
            const struct member *member = &census.items[cover.members.items[i]];
            assert_true(member->standing >= STANDING_BEHIND);
            assert_int_equal(covered & bits_of(&member->partitions), 0);
            covered |= bits_of(&member->partitions);
            behind |= member->standing == STANDING_BEHIND ? bits_of(&member->partitions) : 0;
        }
        assert_int_equal(bits_of(&cover.missing), EVERYTHING & ~covered);
        assert_int_equal(bits_of(&cover.behind), behind);
        assert_int_equal(cover.whole, some_set_is_whole(&census));
        whole += cover.whole;
        census_free(&census);
    }
    assert_in_range(whole, 50, 2950);
    cover_free(&cover);
}

static void a_replica_that_is_caught_up_comes_first(void **state)
{
    (void)state;
    struct census census = {0};
    struct cover cover = {0};
    add_member(&census, 0x07, STANDING_BEHIND);
    add_member(&census, 0x38, STANDING_READY);
    add_member(&census, 0x07, STANDING_READY);
    add_member(&census, 0x38, STANDING_READY);
    census_cover(&census, &cover);
    assert_int_equal(cover.members.count, 2);
    assert_int_equal(cover.members.items[0], 1);
    assert_int_equal(cover.members.items[1], 2);
    cover_free(&cover);
    census_free(&census);
}

static void shares_that_overlap_are_explained(void **state)
{
    (void)state;
    struct census census = {0};
    struct cover cover = {0};
    struct error err;
    add_member(&census, 0x0f, STANDING_READY);
    add_member(&census, 0x3c, STANDING_READY);
    census_cover(&census, &cover);
    assert_int_equal(cover_explain(&census, &cover, &err), ERR_UNAVAILABLE);
    assert_contains(err.message, "partitions 4-5 (the nodes' --partitions overlap");
    cover_free(&cover);
    census_free(&census);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_partition_is_covered_once_or_named),
        cmocka_unit_test(a_replica_that_is_caught_up_comes_first),
        cmocka_unit_test(shares_that_overlap_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
