/* The three indexes over time on one segment's worth of records: their size, the CPU time to build
 * them, and a search at one instant beside a linear scan for the same answer. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/memory.h"
#include "store/index/persistent_hash.h"
#include "store/index/persistent_rtree.h"
#include "tests/support/sealed_file.h"

#define RECORDS 300000
#define QUERIES 300
#define REACH 5000 /* of the R-tree's queries, in stored units: a box of about 100 m */

enum kind {
    SNAPSHOT,
    HASH,
    RTREE,
    KIND_COUNT
};

/* Each vehicle's pieces follow each other, `each` of them. */
struct workload {
    struct free_piece *pieces;
    uint32_t each;
};

static double cpu_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static struct spot near(struct random *random, struct spot spot, uint32_t reach)
{
    return (struct spot){spot.lon + (int32_t)random_below(random, 2 * reach) - (int32_t)reach,
                         spot.lat + (int32_t)random_below(random, 2 * reach) - (int32_t)reach};
}

static struct workload make_workload(uint32_t vehicles)
{
    struct random random = {vehicles};
    struct workload load = {memory_new(RECORDS, sizeof *load.pieces), RECORDS / vehicles};
    struct free_piece piece = {0};
    for (uint32_t i = 0; i < RECORDS; i++) {
        if (i % load.each == 0) {
            piece.end_ms = 20000 * DAY_MS + random_below(&random, 5 * MINUTE_MS);
            piece.to_spot = near(&random, (struct spot){130000000, 520000000}, 2000000);
        }
        int64_t end_ms = piece.end_ms + MINUTE_MS + random_below(&random, 4 * MINUTE_MS);
        load.pieces[i] = piece = (struct free_piece){piece.end_ms, end_ms, piece.to_spot,
                                                     near(&random, piece.to_spot, 20000), i};
    }
    return load;
}

static uint64_t write_index(enum kind kind, struct workload load, struct buffer *file,
                            double *spent_s)
{
    struct free_piece *pieces = memory_copy(load.pieces, RECORDS, sizeof *pieces);
    struct lifespan *lives = memory_new(RECORDS, sizeof *lives);
    struct keyed_lifespan *keyed = memory_new(RECORDS, sizeof *keyed);
    for (uint32_t i = 0; i < RECORDS; i++) {
        lives[i] = (struct lifespan){pieces[i].start_ms, pieces[i].end_ms, i};
        keyed[i] = (struct keyed_lifespan){lives[i], i / load.each};
    }
    double start_s = cpu_s();
    uint64_t root = kind == SNAPSHOT ? snapshot_index_write(lives, RECORDS, file)
                    : kind == HASH   ? persistent_hash_write(keyed, RECORDS, file)
                                     : persistent_rtree_write(pieces, RECORDS, file);
    *spent_s = cpu_s() - start_s;
    free(pieces);
    free(lives);
    free(keyed);
    return root;
}

static bool count_value(uint32_t value, void *count)
{
    (void)value;
    ++*(size_t *)count;
    return true;
}

static bool count_piece(const struct free_piece *piece, void *count)
{
    return count_value(piece->leg, count);
}

/* Both ask about the time, the vehicle and the place at which `sought` starts. */
static size_t search(enum kind kind, struct block_reader *reader, struct workload load,
                     const struct free_piece *sought)
{
    uint64_t root = blocks_root(reader->blocks);
    struct window instant = {sought->start_ms, sought->start_ms};
    struct point at = point_of(sought->from_spot);
    double reach = REACH / SPOT_SCALE;
    struct box box = {at.lon - reach, at.lat - reach, at.lon + reach, at.lat + reach};
    size_t count = 0;
    if (kind == SNAPSHOT)
        snapshot_index_search(reader, root, instant, count_value, &count);
    else if (kind == HASH)
        persistent_hash_find(reader, root, sought->leg / load.each, instant.to_ms, count_value,
                             &count);
    else
        persistent_rtree_search(reader, root, instant, box, count_piece, &count);
    return count;
}

static bool comes_near(int32_t from, int32_t to, int32_t sought)
{
    return MIN(from, to) <= sought + REACH && MAX(from, to) >= sought - REACH;
}

static size_t scan(enum kind kind, struct workload load, const struct free_piece *sought)
{
    size_t count = 0;
    for (const struct free_piece *piece = load.pieces; piece < load.pieces + RECORDS; piece++) {
        if (piece->start_ms > sought->start_ms || piece->end_ms < sought->start_ms)
            continue;
        if (kind == RTREE)
            count += comes_near(piece->from_spot.lon, piece->to_spot.lon, sought->from_spot.lon) &&
                     comes_near(piece->from_spot.lat, piece->to_spot.lat, sought->from_spot.lat);
        else
            count += kind == SNAPSHOT || piece->leg / load.each == sought->leg / load.each;
    }
    return count;
}

static void measure(enum kind kind, struct workload load)
{
    static const char *const names[] = {"snapshot", "hash", "R-tree"};
    struct buffer content = {0};
    double build_s;
    uint64_t root = write_index(kind, load, &content, &build_s);
    struct sealed_file file;
    sealed_file_open(&file, &content, root);
    blocks_verify(file.blocks, &file.err);

    struct block_reader reader = sealed_file_reader(&file);
    size_t found = 0, scanned = 0;
    double start_s = cpu_s();
    for (size_t i = 0; i < QUERIES; i++)
        found += search(kind, &reader, load, &load.pieces[i * 997]);
    double search_s = cpu_s() - start_s;
    for (size_t i = 0; i < QUERIES; i++)
        scanned += scan(kind, load, &load.pieces[i * 997]);
    double scan_s = cpu_s() - start_s - search_s;

    printf("%-9s %8u %7.1f %9.0f %7.1f %9.1f %9.1f %9.1f %8.1f\n", names[kind], RECORDS / load.each,
           (double)content.size / RECORDS, build_s * 1e9 / RECORDS,
           (double)file.effort.blocks / QUERIES, (double)found / QUERIES, (double)scanned / QUERIES,
           search_s * 1e6 / QUERIES, scan_s / search_s);
    sealed_file_close(&file);
    buffer_free(&content);
}

int main(void)
{
    puts("index     vehicles   bytes  build ns  blocks     found   by scan search us   x scan");
    for (uint32_t vehicles = 1000; vehicles <= 100000; vehicles *= 10) {
        struct workload load = make_workload(vehicles);
        for (enum kind kind = 0; kind < KIND_COUNT; kind++)
            measure(kind, load);
        free(load.pieces);
    }
    return 0;
}
