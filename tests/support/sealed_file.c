#include "tests/support/sealed_file.h"

#include "tests/support/testing.h"

static void seal(struct sealed_file *file, const struct buffer *content, uint64_t root,
                 uint32_t changes, struct random *random)
{
    *file = (struct sealed_file){0};
    buffer_put_text(&file->bytes, buffer_text(content));
    while (changes--) {
        char *byte = &file->bytes.data[random_below(random, (uint32_t)content->size)];
        *byte = (char)(random_below(random, 2) ? random_below(random, 256)
                                               : 255 * random_below(random, 2));
    }
    blocks_finish(&file->bytes, root);
    struct error err;
    assert_ok(blocks_open(buffer_text(&file->bytes), &file->blocks, &err));
}

void sealed_file_open(struct sealed_file *file, const struct buffer *content, uint64_t root)
{
    seal(file, content, root, 0, NULL);
}

void sealed_file_open_damaged(struct sealed_file *file, const struct buffer *content, uint64_t root,
                              struct random *random)
{
    seal(file, content, root, 1 + random_below(random, 30), random);
}

struct block_reader sealed_file_reader(struct sealed_file *file)
{
    file->effort = (struct effort){0};
    return (struct block_reader){
        .blocks = file->blocks, .effort = &file->effort, .err = &file->err};
}

void sealed_file_close(struct sealed_file *file)
{
    blocks_close(file->blocks);
    buffer_free(&file->bytes);
}
