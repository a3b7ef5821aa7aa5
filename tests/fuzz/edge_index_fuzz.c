/* Searches an edge index that is damaged behind valid checksums. The input is
 *
 *     u8 kind, u8 traffic, u8 size   which index to build
 *     u8, u8, u8 ...                 a distance back from the last change, and the byte to put
 * there
 *
 * so that even a short input reaches deep into the decoders. */
#include <stdlib.h>

#include "base/memory.h"
#include "tests/support/edge_pieces.h"

#define PIECES_PER_SIZE 5

static bool check_piece(const struct edge_piece *piece, void *ctx)
{
    (void)ctx;
    if (piece->start_ms < 0 || piece->start_ms > piece->end_ms || piece->end_ms > TIME_MAX ||
        piece->from_pos > POS_END || piece->to_pos > POS_END)
        abort();
    return true;
}

static void search(const struct blocks *blocks, struct window window, struct span span)
{
    struct effort effort = {0};
    struct error err;
    struct block_reader reader = {.blocks = blocks, .effort = &effort, .err = &err};
    bool done = edge_index_search(&reader, blocks_root(blocks), window, (struct spans){&span, 1},
                                  check_piece, NULL);
    if (done == reader.failed)
        abort();
}

/* From the end backwards, since the root and the branches are there. */
static void damage(struct buffer *file, struct cursor *input)
{
    for (size_t back = 0; cursor_left(input) >= 3;) {
        back += cursor_u8(input);
        back += (size_t)cursor_u8(input) << 8;
        file->data[file->size - 1 - back % file->size] = (char)cursor_u8(input);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor input = cursor_over((struct text){(const char *)data, size});
    enum index_kind kind = cursor_u8(&input) % (INDEX_ORDERED + 1);
    enum edge_traffic traffic = cursor_u8(&input) % EDGE_TRAFFIC_COUNT;
    size_t count = 1 + (size_t)cursor_u8(&input) * PIECES_PER_SIZE;
    struct edge_piece *pieces = edge_pieces_new(traffic, count, &(struct random){1});
    struct buffer file = {0};
    uint64_t root = edge_index_write(kind, pieces, count, &file);
    damage(&file, &input);
    blocks_finish(&file, root);

    /* An exact fit lets the sanitizer see any read past the file. */
    char *bytes = memory_copy(file.data, file.size, 1);
    struct blocks *blocks;
    struct error err;
    if (blocks_open((struct text){bytes, file.size}, &blocks, &err))
        abort();
    int64_t time_ms = pieces[count / 2].end_ms;
    search(blocks, (struct window){0, TIME_MAX}, (struct span){0, 1});
    search(blocks, (struct window){time_ms, time_ms}, (struct span){0.2, 0.6});
    search(blocks, (struct window){time_ms, time_ms + HOUR_MS}, (struct span){0.5, 0.5});
    blocks_close(blocks);
    free(bytes);
    buffer_free(&file);
    free(pieces);
    return 0;
}
