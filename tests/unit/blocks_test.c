#include "store/index/blocks.h"

#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

#define BLOCKS 3
#define CONTENT_SIZE ((size_t)BLOCKS * BLOCK_SIZE)
#define ROOT 77

static int open_file(void **state)
{
    static struct sealed_file file;
    struct buffer content = {0};
    struct random random = {1};
    while (content.size < CONTENT_SIZE - 100)
        buffer_put_u64(&content, random_next(&random));
    sealed_file_open(&file, &content, ROOT);
    buffer_free(&content);
    *state = &file;
    return 0;
}

static int close_file(void **state)
{
    sealed_file_close(*state);
    return 0;
}

static enum err_code open_and_verify(struct text bytes)
{
    struct blocks *blocks;
    struct error err;
    enum err_code code = blocks_open(bytes, &blocks, &err);
    if (!code)
        code = blocks_verify(blocks, &err);
    blocks_close(blocks);
    return code;
}

static void reads_count_each_move_to_another_block(void **state)
{
    struct sealed_file *file = *state;
    struct block_reader reader = sealed_file_reader(file);
    assert_int_equal(blocks_root(file->blocks), ROOT);
    assert_ptr_equal(blocks_read(&reader, 10, 20), file->bytes.data + 10);
    assert_non_null(blocks_read(&reader, 0, BLOCK_SIZE));
    assert_int_equal(file->effort.blocks, 1);
    assert_non_null(blocks_read(&reader, BLOCK_SIZE - 1, BLOCK_SIZE + 2));
    assert_int_equal(file->effort.blocks, 3);
}

static void a_range_outside_the_blocks_fails_the_reader(void **state)
{
    static const uint64_t ranges[][2] = {{CONTENT_SIZE, 1}, {1, UINT64_MAX}, {UINT64_MAX, 2}};
    for (size_t i = 0; i < 3; i++) {
        struct block_reader reader = sealed_file_reader(*state);
        assert_null(blocks_read(&reader, ranges[i][0], ranges[i][1]));
        assert_int_equal(reader.err->code, ERR_CORRUPT);
        assert_null(blocks_read(&reader, 0, 1));
    }
}

static void only_the_damaged_block_is_unreadable(void **state)
{
    struct sealed_file *file = *state;
    file->bytes.data[BLOCK_SIZE + 5] ^= 1;
    struct block_reader reader = sealed_file_reader(file);
    assert_non_null(blocks_read(&reader, 0, BLOCK_SIZE));
    assert_non_null(blocks_read(&reader, CONTENT_SIZE - 1, 1));
    assert_null(blocks_read(&reader, BLOCK_SIZE - 1, 2));
    assert_contains(file->err.message, "block 1: bad checksum");
}

static void a_change_to_any_byte_is_found(void **state)
{
    struct buffer *bytes = &((struct sealed_file *)*state)->bytes;
    assert_int_equal(open_and_verify(buffer_text(bytes)), ERR_OK);
    for (size_t i = 0; i < bytes->size; i++) {
        bytes->data[i] ^= 4;
        assert_int_equal(open_and_verify(buffer_text(bytes)), ERR_CORRUPT);
        bytes->data[i] ^= 4;
    }
}

static void a_cut_or_padded_file_is_found(void **state)
{
    struct buffer *bytes = &((struct sealed_file *)*state)->bytes;
    for (size_t cut = 1; cut <= bytes->size; cut++) {
        assert_int_equal(open_and_verify((struct text){bytes->data, bytes->size - cut}),
                         ERR_CORRUPT);
        assert_int_equal(open_and_verify((struct text){bytes->data + cut, bytes->size - cut}),
                         ERR_CORRUPT);
    }
    for (int i = 0; i < BLOCK_SIZE; i++) {
        buffer_put_u8(bytes, 0);
        assert_int_equal(open_and_verify(buffer_text(bytes)), ERR_CORRUPT);
    }
}

static void alignment_wastes_little(void **state)
{
    (void)state;
    struct buffer file = {0};
    while (file.size < BLOCK_SIZE - 1000)
        buffer_put_u8(&file, 1);
    blocks_align(&file, 2000);
    assert_int_equal(file.size, BLOCK_SIZE - 1000);
    while (file.size < BLOCK_SIZE - 10)
        buffer_put_u8(&file, 1);
    blocks_align(&file, 10);
    assert_int_equal(file.size, BLOCK_SIZE - 10);
    blocks_align(&file, 11);
    assert_int_equal(file.size, BLOCK_SIZE);
    buffer_free(&file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(reads_count_each_move_to_another_block, open_file,
                                        close_file),
        cmocka_unit_test_setup_teardown(a_range_outside_the_blocks_fails_the_reader, open_file,
                                        close_file),
        cmocka_unit_test_setup_teardown(only_the_damaged_block_is_unreadable, open_file,
                                        close_file),
        cmocka_unit_test_setup_teardown(a_change_to_any_byte_is_found, open_file, close_file),
        cmocka_unit_test_setup_teardown(a_cut_or_padded_file_is_found, open_file, close_file),
        cmocka_unit_test(alignment_wastes_little),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
