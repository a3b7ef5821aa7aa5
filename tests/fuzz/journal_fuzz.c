/* A data folder whose journal has a batch that is damaged behind a valid checksum. The input is
 *
 *     u16, u8 ...         a place in a sound batch, and the byte to put there */
#include "ingest/packing.h"
#include "store/writer.h"
#include "tests/support/ordeal.h"

static void write_journal(const struct engine_settings *settings, struct text batch)
{
    struct store_settings stored = {settings->folder, .head_bytes = settings->head_bytes};
    struct store *store;
    struct error err;
    if (store_open(&stored, ordeal_roads(), &store, &err) ||
        store_begin_write(store, &(struct journal_entry){.batch = batch}, &err))
        abort();
    store_unlock(store);
    store_close(store);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer batch = {0};
    packing_pack(ordeal_batch(), &batch);
    for (size_t i = 0; i + 2 < size; i += 3)
        batch.data[(data[i] + ((size_t)data[i + 1] << 8)) % batch.size] = (char)data[i + 2];

    struct engine_settings settings = ordeal_settings();
    write_journal(&settings, buffer_text(&batch));
    ordeal_run(&settings);
    buffer_free(&batch);
    return 0;
}
