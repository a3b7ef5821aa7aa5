#include "base/sort.h"

#include "base/memory.h"
#include "base/random.h"
#include "tests/support/testing.h"

struct item {
    size_t place;
    int64_t key;
};

static int compare_items(const void *first, const void *second)
{
    const struct item *a = first, *b = second;
    return a->key == b->key ? COMPARE(a->place, b->place) : COMPARE(a->key, b->key);
}

static void agrees_with_a_stable_comparison_sort(void **state)
{
    (void)state;
    struct random random = {1};
    for (size_t count = 0; count < 300; count++) {
        struct item *items = memory_new(count, sizeof *items);
        for (size_t i = 0; i < count; i++)
            items[i] = (struct item){i, (int64_t)random_next(&random) >> count % 64};
        struct item *expected = memory_copy(items, count, sizeof *items);
        qsort(expected, count, sizeof *expected, compare_items);
        SORT_BY(items, count, struct item, key);
        assert_memory_equal(items, expected, count * sizeof *items);
        free(expected);
        free(items);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_a_stable_comparison_sort),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
