#include "store/index/pr_tree.h"

#include "base/memory.h"
#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

#define SIDE 2000

static struct rectangle random_rectangle(struct random *random)
{
    struct rectangle rectangle;
    for (int axis = 0; axis < 2; axis++) {
        rectangle.low[axis] = (int64_t)random_below(random, SIDE) - SIDE / 2;
        rectangle.high[axis] = rectangle.low[axis] + (SIDE >> random_below(random, 16));
    }
    return rectangle;
}

static struct pr_item *random_items(size_t count, struct random *random)
{
    struct pr_item *items = memory_new(count, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i] = (struct pr_item){random_rectangle(random), random_below(random, UINT32_MAX)};
    return items;
}

static int64_t write_value(const struct pr_item *items, size_t count, void *ctx)
{
    assert_int_equal(count, 1);
    struct buffer body = {0};
    buffer_put_signed(&body, items->value);
    return node_write(ctx, 0, &body);
}

static bool add_value(struct node *leaf, void *ctx)
{
    *(int64_t *)ctx += cursor_signed(&leaf->body);
    return true;
}

static int64_t sum_by_scan(const struct pr_item *items, size_t count, struct rectangle query)
{
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        struct rectangle bounds = items[i].bounds;
        if (bounds.low[0] <= query.high[0] && bounds.high[0] >= query.low[0] &&
            bounds.low[1] <= query.high[1] && bounds.high[1] >= query.low[1])
            sum += items[i].value;
    }
    return sum;
}

static void a_search_agrees_with_a_scan(void **state)
{
    (void)state;
    static const size_t counts[] = {1, 64, 65, 5000};
    struct random random = {1};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct pr_item *items = random_items(counts[i], &random);
        struct buffer content = {0};
        int64_t link = pr_tree_write(items, counts[i], 1, write_value, &content, 0, &content);
        struct sealed_file file;
        sealed_file_open(&file, &content, (uint64_t)link);
        for (int round = 0; round < 200; round++) {
            struct rectangle query = random_rectangle(&random);
            struct block_reader reader = sealed_file_reader(&file);
            struct walk walk;
            struct node root;
            int64_t sum = 0;
            assert_true(walk_start(&walk, &reader, (uint64_t)link, &root) &&
                        pr_tree_search(&walk, &root, &query, add_value, &sum));
            assert_int_equal(sum, sum_by_scan(items, counts[i], query));
        }
        sealed_file_close(&file);
        buffer_free(&content);
        free(items);
    }
}

#define GROUP_SIZE 10
#define ITEM_COUNT 1003

static void check_group(const struct pr_item *items, size_t count, void *ctx)
{
    size_t *left = ctx;
    assert_non_null(items);
    assert_int_equal(count, MIN(*left, GROUP_SIZE));
    *left -= count;
}

static void groups_are_full_and_the_first_are_outermost(void **state)
{
    (void)state;
    struct pr_item *items = random_items(ITEM_COUNT, &(struct random){2});
    size_t left = ITEM_COUNT;
    pr_tree_group(items, ITEM_COUNT, GROUP_SIZE, check_group, &left);
    assert_int_equal(left, 0);
    for (size_t i = 0; i < 4 * GROUP_SIZE; i++) {
        size_t side = i / GROUP_SIZE, axis = side / 2, inner = (side + 1) * GROUP_SIZE;
        struct rectangle rest = pr_tree_bounds(items + inner, ITEM_COUNT - inner);
        assert_true(side % 2 ? items[i].bounds.high[axis] >= rest.high[axis]
                             : items[i].bounds.low[axis] <= rest.low[axis]);
    }
    free(items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_search_agrees_with_a_scan),
        cmocka_unit_test(groups_are_full_and_the_first_are_outermost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
