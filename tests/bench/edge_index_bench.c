/* The three per-edge indexes on quiet and crowded edges, as a Markdown table. Times are processor
 * times, the least of several rounds. Fails if two indexes find different numbers of pieces. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/memory.h"
#include "store/index/page.h"
#include "store/index/run.h"
#include "tests/support/edge_pieces.h"

#define PIECES 200000 /* in each file, shared among as many edges as that takes */
#define QUERIES 2000
#define ROUNDS 3

static const char *const KIND_NAMES[] = {"auto", "interval", "priority", "ordered"};

static const struct scene {
    const char *name;
    enum edge_traffic traffic;
    size_t pieces_per_edge;
    int64_t thinning; /* starts are this many times further apart */
} SCENES[] = {
    {"street", EDGE_STREET, 10, 1},
    {"street", EDGE_STREET, 200, 1},
    {"street", EDGE_STREET, PIECES, 1},
    {"motorway / 32", EDGE_MOTORWAY, PIECES, 32},
    {"motorway / 6", EDGE_MOTORWAY, PIECES, 6},
    {"motorway", EDGE_MOTORWAY, PIECES, 1},
    {"car park", EDGE_CAR_PARK, PIECES, 1},
};

static const struct shape {
    const char *name;
    int64_t duration_ms;
    double length; /* as a share of the edge */
} SHAPES[] = {
    {"instant", 0, 0.05},
    {"place", MINUTE_MS, 0},
    {"window", MINUTE_MS, 1},
};

struct query {
    size_t edge;
    struct window window;
    struct span span;
};

/* Means for one search. */
struct cost {
    double time_s, blocks, candidates, results;
};

struct indexes {
    struct buffer file;
    struct blocks *blocks;
    uint64_t *roots;
    double build_s;
};

static double processor_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static void give_up(const char *why)
{
    (void)fprintf(stderr, "%s\n", why);
    exit(1);
}

static struct indexes build(enum index_kind kind, const struct edge_piece *pieces, size_t per_edge)
{
    struct indexes indexes = {.roots = memory_new(PIECES / per_edge, sizeof *indexes.roots),
                              .build_s = INFINITY};
    for (int round = 0; round < ROUNDS; round++) {
        struct edge_piece *copy = memory_copy(pieces, PIECES, sizeof *pieces);
        indexes.file.size = 0;
        double start_s = processor_s();
        for (size_t edge = 0; edge < PIECES / per_edge; edge++)
            indexes.roots[edge] =
                edge_index_write(kind, copy + edge * per_edge, per_edge, &indexes.file);
        blocks_finish(&indexes.file, 0);
        indexes.build_s = fmin(indexes.build_s, processor_s() - start_s);
        free(copy);
    }
    struct error err;
    if (blocks_open(buffer_text(&indexes.file), &indexes.blocks, &err))
        give_up(err.message);
    return indexes;
}

static bool count_piece(const struct edge_piece *piece, void *ctx)
{
    (void)piece;
    ++*(size_t *)ctx;
    return true;
}

static struct cost measure(const struct indexes *indexes, const struct query *queries)
{
    struct effort effort = {0};
    struct error err;
    size_t results = 0;
    double least_s = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        double start_s = processor_s();
        for (const struct query *query = queries; query < queries + QUERIES; query++) {
            struct block_reader reader = {
                .blocks = indexes->blocks, .effort = &effort, .err = &err};
            if (!edge_index_search(&reader, indexes->roots[query->edge], query->window,
                                   (struct spans){&query->span, 1}, count_piece, &results))
                give_up(err.message);
        }
        least_s = fmin(least_s, processor_s() - start_s);
    }
    double searches = ROUNDS * QUERIES;
    return (struct cost){least_s / QUERIES, (double)effort.blocks / searches,
                         (double)effort.candidates / searches, (double)results / searches};
}

static void choose_queries(const struct shape *shape, const struct edge_piece *pieces,
                           size_t per_edge, struct query *queries)
{
    struct random random = {1};
    for (size_t i = 0; i < QUERIES; i++) {
        size_t near = random_below(&random, PIECES);
        int64_t from_ms = pieces[near].start_ms + random_below(&random, 5000);
        double low = random_below(&random, 1000) / 1000.0 * (1 - shape->length);
        queries[i] = (struct query){
            near / per_edge, {from_ms, from_ms + shape->duration_ms}, {low, low + shape->length}};
    }
}

/* The papers' bounds on blocks read, with every constant taken as 1 and B as a page's pieces. */
static double bound(enum index_kind kind, double count, double candidates)
{
    double levels = fmax(1, log(count) / log(PAGE_LIMIT)), pages = fmax(1, count / PAGE_LIMIT);
    double searches[] = {[INDEX_INTERVAL] = levels,
                         [INDEX_PRIORITY] = sqrt(pages),
                         [INDEX_ORDERED] = fmax(1, log2(pages)) * levels};
    return searches[kind] + candidates / PAGE_LIMIT;
}

static void report_kind(const struct scene *scene, enum index_kind kind,
                        const struct edge_piece *pieces, double results[COUNT_OF(SHAPES)])
{
    size_t per_edge = scene->pieces_per_edge;
    struct indexes indexes = build(kind, pieces, per_edge);
    printf("| %s, %zu | %s | %.1f | %.0f |", scene->name, per_edge, KIND_NAMES[kind],
           (double)indexes.file.size / PIECES, indexes.build_s / PIECES * 1e9);
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++) {
        static struct query queries[QUERIES];
        choose_queries(&SHAPES[i], pieces, per_edge, queries);
        struct cost cost = measure(&indexes, queries);
        if (kind != INDEX_AUTO && cost.results != results[i])
            give_up("the indexes disagree");
        results[i] = cost.results;
        printf(" %.2f | %.1f", cost.time_s * 1e6, cost.blocks);
        if (kind != INDEX_AUTO)
            printf(" (%.0f)", bound(kind, (double)per_edge, cost.candidates));
        printf(" | %.1f |", cost.candidates - cost.results);
    }
    printf("\n");
    blocks_close(indexes.blocks);
    buffer_free(&indexes.file);
    free(indexes.roots);
}

static void report_scene(const struct scene *scene)
{
    struct random random = {7};
    struct edge_piece *pieces = memory_new(PIECES, sizeof *pieces);
    for (size_t first = 0; first < PIECES; first += scene->pieces_per_edge) {
        struct edge_piece *edge = edge_pieces_new(scene->traffic, scene->pieces_per_edge, &random);
        for (size_t i = 0; i < scene->pieces_per_edge; i++) {
            int64_t delay_ms = (edge[i].start_ms - EDGE_PIECES_START_MS) * (scene->thinning - 1);
            edge[i].start_ms += delay_ms;
            edge[i].end_ms += delay_ms;
            edge[i].leg = random_below(&random, 1U << 18);
            pieces[first + i] = edge[i];
        }
        free(edge);
    }
    double results[COUNT_OF(SHAPES)] = {0};
    for (enum index_kind kind = INDEX_AUTO; kind <= INDEX_ORDERED; kind++)
        report_kind(scene, kind, pieces, results);
    free(pieces);
}

static double time_filter(uint64_t filter(const struct ranges *, int64_t, int64_t),
                          const struct ranges *times, uint64_t *sum)
{
    const int calls = 1000000;
    double start_s = processor_s();
    for (int i = 0; i < calls; i++)
        *sum += filter(times, times->starts.least + i % 512, times->starts.least + i % 512);
    return (processor_s() - start_s) / calls;
}

static void report_filter(void)
{
    struct edge_piece *pieces = edge_pieces_new(EDGE_STREET, RUN_LIMIT, &(struct random){1});
    struct buffer bytes = {0};
    run_write(&bytes, pieces, RUN_LIMIT);
    buffer_reserve(&bytes, BLOCK_SIZE);
    struct cursor cursor = cursor_over(buffer_text(&bytes));
    struct run run;
    run_read_times(&cursor, &run);
    uint64_t portable_sum = 0, chosen_sum = 0;
    double portable_s = time_filter(ranges_meeting_portable, &run.times, &portable_sum);
    double chosen_s = time_filter(ranges_meeting, &run.times, &chosen_sum);
    if (portable_sum != chosen_sum)
        give_up("the filters disagree");
    printf("\nFilter over a run: portable %.0f ns, chosen at run time %.0f ns (%.1fx)\n",
           portable_s * 1e9, chosen_s * 1e9, portable_s / chosen_s);
    buffer_free(&bytes);
    free(pieces);
}

int main(void)
{
    printf("| Edge, pieces | Index | Bytes | Build ns |");
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++)
        printf(" %s µs | blocks | false |", SHAPES[i].name);
    printf("\n|---|---|--:|--:|");
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++)
        printf("--:|--:|--:|");
    printf("\n");
    for (size_t i = 0; i < COUNT_OF(SCENES); i++)
        report_scene(&SCENES[i]);
    report_filter();
    return 0;
}
