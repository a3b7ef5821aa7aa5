/* A data folder whose segment is damaged behind valid checksums. The input is
 *
 *     u8                  which edge index the segment has
 *     u16, u8 ...         a place in its content, and the byte to put there */
#include "store/files.h"
#include "store/segment.h"
#include "tests/support/feed.h"
#include "tests/support/ordeal.h"

static void write_sound_store(const struct engine_settings *settings)
{
    struct engine *engine = feed_open_engine(settings, ordeal_roads());
    struct error err;
    if (engine_submit(engine, ordeal_batch(), &err))
        abort();
    engine_close(engine);
}

static void damage_segment(const char *folder, struct cursor *input)
{
    struct segment_name name = segment_name(1);
    struct text sound;
    struct blocks *blocks;
    struct error err;
    if (files_map(folder, name.string, files_size(folder, name.string), &sound, &err) ||
        blocks_open(sound, &blocks, &err))
        abort();
    uint64_t root = blocks_root(blocks);
    struct buffer file = {0};
    buffer_put_text(&file,
                    (struct text){sound.data, root + sizeof(uint64_t) * SEGMENT_FIELD_COUNT});
    blocks_close(blocks);
    files_unmap(sound);

    while (file.size && cursor_left(input) >= 3) {
        size_t place = cursor_u8(input);
        place += (size_t)cursor_u8(input) << 8;
        file.data[place % file.size] = (char)cursor_u8(input);
    }
    blocks_finish(&file, root);
    if (files_write(folder, name.string, buffer_text(&file), &err))
        abort();
    buffer_free(&file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor input = cursor_over((struct text){(const char *)data, size});
    struct engine_settings settings = ordeal_settings();
    settings.index = cursor_u8(&input) % (INDEX_ORDERED + 1);
    write_sound_store(&settings);
    damage_segment(settings.folder, &input);
    ordeal_run(&settings);
    return 0;
}
