/* Fixes per second of processor time through the whole pipeline after decoding: journal, matching,
 * head, motion and seals.
 *
 *     matching_bench NETWORK FIXES
 *
 * "Recorded" submits the file as `milepost import` does. "Streamed" gives each vehicle one fix at a
 * time, so that every fix reopens the ones before it. */
#include <stdio.h>
#include <time.h>

#include "ingest/decode/decode.h"
#include "network/load.h"
#include "tests/support/feed.h"
#include "tests/support/process.h"

static void require(enum err_code code, const struct error *err)
{
    if (!code)
        return;
    fprintf(stderr, "%s\n", err->message);
    exit(1);
}

static double processor_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static enum err_code keep_all(struct batch *batch, void *ctx, struct error *err)
{
    (void)err;
    struct batch *all = ctx;
    for (size_t i = 0; i < batch->updates.count; i++)
        batch_add(all, batch->vehicles.items[batch->updates.items[i].vehicle],
                  &batch->updates.items[i].mark);
    return ERR_OK;
}

/* Round n holds each vehicle's nth fix. */
struct round {
    ARRAY_OF(struct update);
};

static void submit_streamed(struct engine *engine, const struct batch *all)
{
    struct error err;
    struct round *rounds = memory_zeroed(all->updates.count + 1, sizeof *rounds);
    size_t *sent = memory_zeroed(all->vehicles.count, sizeof *sent);
    for (size_t i = 0; i < all->updates.count; i++) {
        struct round *round = &rounds[sent[all->updates.items[i].vehicle]++];
        ARRAY_PUSH(round, all->updates.items[i]);
    }
    for (struct round *round = rounds; round->count; round++) {
        require(feed_submit(engine, round->items, round->count, &err), &err);
        ARRAY_FREE(round);
    }
    free(sent);
    free(rounds);
}

static void submit_recorded(struct engine *engine, const struct batch *all)
{
    struct error err;
    for (size_t i = 0; i < all->updates.count; i += 65536)
        require(
            feed_submit(engine, all->updates.items + i, MIN(65536, all->updates.count - i), &err),
            &err);
}

static void measure(const char *name, void (*submit)(struct engine *, const struct batch *),
                    char **paths)
{
    struct error err;
    struct network *map;
    require(network_load(paths[0], NULL, &map, NULL, &err), &err);
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine = feed_open_engine(&settings, map);

    struct batch all = {0};
    struct decoder *decoder = decoder_new(engine_network(engine), NULL);
    struct decode_job job = {.body = kept_file_content(paths[1]), .deliver = keep_all, .ctx = &all};
    require(decode_all(decoder, &job, &err), &err);
    decoder_free(decoder);

    double start_s = processor_s();
    submit(engine, &all);
    require(store_compact(engine_store(engine), &err), &err);
    double spent_s = processor_s() - start_s, count = (double)all.updates.count;
    printf("%-9s %8.0f fixes  %8.0f fixes/s  %5.1f%% first placed on a road  %5.1f bytes a fix\n",
           name, count, count / spent_s, 100 * (double)engine_counts(engine).fixes_matched / count,
           (double)store_status(engine_store(engine)).disk_bytes / count);
    batch_free(&all);
    engine_close(engine);
}

int main(int count, char **arguments)
{
    if (count != 3) {
        fputs("usage: matching_bench NETWORK FIXES\n", stderr);
        return 2;
    }
    measure("recorded", submit_recorded, arguments + 1);
    measure("streamed", submit_streamed, arguments + 1);
    return 0;
}
