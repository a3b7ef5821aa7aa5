/* What grows with history and what must not: a fleet drives until the store holds some millions of
 * pieces, and then ten times as many.
 *
 *     history_bench [MILLIONS [VEHICLES]]      by default 10 and 100,000: 2 GB under TMPDIR
 *
 * Each phase is a process of its own, so that one can be killed and none inherits a heap. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"
#include "store/history.h"
#include "tests/support/feed.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"

#define ORIGIN ((struct point){13.4, 52.5})
#define GRID_SIDE 150
#define SPACING_M 100
#define EDGE_MS (10 * SECOND_MS)
#define BATCH_UPDATES 10000
#define QUERIES 20000
#define LATE_UPDATES 2000

struct duration {
    double wall_s, cpu_s;
};

struct figures {
    struct duration after_kill, after_stop, loading;
    double pieces, segments, heap_mb, journal_pieces, bytes_a_piece;
    double query_us, query_blocks, query_results, late_us;
};

/* Shared by the processes. */
static struct bench {
    struct engine_settings settings;
    uint32_t vehicles;
    uint64_t updates, wanted_pieces;
    struct random random;
    struct figures figures;
    uint32_t edges[]; /* by vehicle */
} * bench;

static void require(enum err_code code, const struct error *err)
{
    if (!code)
        return;
    fprintf(stderr, "%s\n", err->message);
    _exit(1);
}

static double cpu_s(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static struct duration since(struct duration start)
{
    return (struct duration){clock_steady_s() - start.wall_s,
                             cpu_s(CLOCK_PROCESS_CPUTIME_ID) - start.cpu_s};
}

static struct engine *open_engine(struct network *map, struct duration *took)
{
    struct duration start = since((struct duration){0});
    struct engine *engine;
    struct error err;
    require(engine_open(&bench->settings, map, &engine, &err), &err);
    *took = since(start);
    return engine;
}

static void *watch_heap(void *unused)
{
    for (;; usleep(5000)) {
        char line[128];
        FILE *status = fopen("/proc/self/status", "re");
        while (status && fgets(line, sizeof line, status))
            if (strncmp(line, "RssAnon:", strlen("RssAnon:")) == 0)
                bench->figures.heap_mb = fmax(bench->figures.heap_mb,
                                              strtod(line + strlen("RssAnon:"), NULL) * 1024 / 1e6);
        if (status)
            fclose(status);
    }
    return unused;
}

static void add_update(struct batch *batch, uint32_t vehicle, struct mark mark)
{
    char id[24];
    snprintf(id, sizeof id, "vehicle-%u", vehicle);
    batch_add(batch, text_of(id), &mark);
}

static int64_t time_of_update(uint64_t update)
{
    return FEED_START_MS + (int64_t)(update * EDGE_MS / bench->vehicles);
}

/* The vehicles take turns to enter their next edge, so each update is a piece. */
static void drive_on(struct engine *engine, struct batch *batch)
{
    const struct network *network = engine_network(engine);
    batch_clear(batch);
    for (size_t i = 0; i < BATCH_UPDATES; i++, bench->updates++) {
        uint32_t vehicle = (uint32_t)(bench->updates % bench->vehicles);
        uint32_t *edge = &bench->edges[vehicle];
        struct edge_list onward = network_leaving(network, network_edges(network)[*edge].to);
        *edge = bench->updates < bench->vehicles
                    ? random_below(&bench->random, network_edge_count(network))
                    : onward.items[random_below(&bench->random, (uint32_t)onward.count)];
        add_update(batch, vehicle,
                   (struct mark){time_of_update(bench->updates), *edge, .speed = SPEED_UNKNOWN,
                                 .event = EVENT_ENTER});
    }
    struct error err;
    require(engine_submit(engine, batch, &err), &err);
}

static void create(void)
{
    struct duration took;
    engine_close(open_engine(roads_grid(ORIGIN, GRID_SIDE, GRID_SIDE, SPACING_M), &took));
}

/* Dies at a bad moment: when the head, which the next start must replay, is nearly full. */
static void load_and_die(void)
{
    pthread_t watcher;
    pthread_create(&watcher, NULL, watch_heap, NULL);
    struct duration took;
    struct engine *engine = open_engine(NULL, &took);
    struct store *store = engine_store(engine);
    struct duration start = since((struct duration){0});
    struct batch batch = {0};
    while (bench->updates < bench->wanted_pieces)
        drive_on(engine, &batch);
    struct error err;
    require(store_compact(store, &err), &err);
    bench->figures.loading = since(start);

    struct store_status status = store_status(store);
    bench->figures.pieces = (double)status.pieces;
    bench->figures.segments = (double)status.segments;
    bench->figures.bytes_a_piece = (double)status.disk_bytes / (double)status.pieces;
    while (store_status(store).head_bytes < bench->settings.head_bytes / 10 * 9)
        drive_on(engine, &batch);
    bench->figures.journal_pieces = (double)(store_status(store).pieces - status.pieces);
    raise(SIGKILL);
}

static void recover(void)
{
    struct engine *engine = open_engine(NULL, &bench->figures.after_kill);
    struct error err;
    require(store_compact(engine_store(engine), &err), &err);
    engine_close(engine);
}

static void restart(void)
{
    engine_close(open_engine(NULL, &bench->figures.after_stop));
}

static int64_t random_past_ms(struct random *random)
{
    return (int64_t)random_between(random, (double)(FEED_START_MS + EDGE_MS),
                                   (double)(time_of_update(bench->updates) - 2 * MINUTE_MS));
}

static bool count_finding(const struct finding *finding, void *count)
{
    (void)finding;
    ++*(size_t *)count;
    return true;
}

/* Who was within 100 m of a place during one minute, anywhere in history. */
static void time_queries(struct engine *engine)
{
    struct random random = {2};
    struct effort effort = {0};
    struct error err;
    size_t results = 0;
    double start_s = cpu_s(CLOCK_THREAD_CPUTIME_ID), side_m = (GRID_SIDE - 1) * SPACING_M;
    for (size_t i = 0; i < QUERIES; i++) {
        double east_m = random_between(&random, 0, side_m);
        struct point centre = roads_offset(ORIGIN, east_m, random_between(&random, 0, side_m));
        struct region *region = region_circle(engine_network(engine), centre, 100, &err);
        int64_t from_ms = random_past_ms(&random);
        struct history *history = history_open(engine_store(engine), &effort);
        require(history_search(history, region, (struct window){from_ms, from_ms + MINUTE_MS},
                               WANT_EARLIEST_PIECE, count_finding, &results, &err),
                &err);
        history_close(history);
        region_free(region);
    }
    bench->figures.query_us = (cpu_s(CLOCK_THREAD_CPUTIME_ID) - start_s) / QUERIES * 1e6;
    bench->figures.query_blocks = (double)effort.blocks / QUERIES;
    bench->figures.query_results = (double)results / QUERIES;
}

static bool take_entry(struct stretch stretch, struct text tags, void *mark)
{
    (void)tags;
    for (size_t i = 0; i < stretch.count; i++)
        if (stretch.items[i].event == EVENT_ENTER)
            *(struct mark *)mark = stretch.items[i];
    return true;
}

/* Moves that come late, each into a sealed piece of a random vehicle and time, in one batch. */
static void time_late_updates(struct engine *engine)
{
    struct random random = {bench->updates};
    struct effort effort = {0};
    struct error err;
    struct batch batch = {0};
    struct history *history = history_open(engine_store(engine), &effort);
    for (size_t i = 0; i < LATE_UPDATES; i++) {
        uint32_t vehicle = random_below(&random, bench->vehicles);
        int64_t time_ms = random_past_ms(&random);
        struct mark entry = MARK_NONE;
        require(history_read_vehicle(history, text_of(kept_printf("vehicle-%u", vehicle)),
                                     (struct window){time_ms, time_ms}, take_entry, &entry, &err),
                &err);
        add_update(&batch, vehicle,
                   (struct mark){entry.time_ms + SECOND_MS, entry.edge, POS_END / 2,
                                 .speed = SPEED_UNKNOWN, .event = EVENT_MOVE});
    }
    history_close(history);
    double start_s = cpu_s(CLOCK_THREAD_CPUTIME_ID);
    require(engine_submit(engine, &batch, &err), &err);
    bench->figures.late_us = (cpu_s(CLOCK_THREAD_CPUTIME_ID) - start_s) / LATE_UPDATES * 1e6;
    batch_free(&batch);
}

static void use(void)
{
    struct duration took;
    struct engine *engine = open_engine(NULL, &took);
    time_queries(engine);
    time_late_updates(engine);
    engine_close(engine);
}

static void run_phase(void (*phase)(void))
{
    pid_t child = fork();
    if (!child) {
        phase();
        _exit(0);
    }
    int status = -1;
    waitpid(child, &status, 0);
    if (phase == load_and_die ? WTERMSIG(status) != SIGKILL : status != 0)
        exit(1);
}

static void print_row(const char *name, double small, double large)
{
    printf("%-38s %12.2f %12.2f %7.2fx\n", name, small, large, large / small);
}

static void print_figures(const struct figures *small, const struct figures *large)
{
#define ROW(name, field) print_row(name, small->field, large->field)
    ROW("pieces", pieces);
    ROW("segments", segments);
    ROW("bytes a piece", bytes_a_piece);
    ROW("loading, CPU s", loading.cpu_s);
    ROW("peak heap, MB", heap_mb);
    ROW("narrow query, CPU us", query_us);
    ROW("  blocks read", query_blocks);
    ROW("  pieces found", query_results);
    ROW("late update, CPU us", late_us);
    ROW("ready after a clean stop, s", after_stop.wall_s);
    ROW("  CPU s", after_stop.cpu_s);
    ROW("ready after a kill, s", after_kill.wall_s);
    ROW("  CPU s", after_kill.cpu_s);
    ROW("  pieces replayed", journal_pieces);
}

int main(int argc, char **argv)
{
    double millions = argc > 1 ? strtod(argv[1], NULL) : 10;
    double vehicles = argc > 2 ? strtod(argv[2], NULL) : 100000;
    if (!(vehicles >= 1 && vehicles <= 1e7 && millions <= 1000 &&
          millions * 1e6 >= 20 * vehicles)) {
        fputs("usage: history_bench [MILLIONS [VEHICLES]], with 20 pieces a vehicle or more\n",
              stderr);
        return 2;
    }
    log_set_level(LOG_LEVEL_WARNING);
    bench = mmap(NULL, sizeof *bench + (size_t)vehicles * sizeof *bench->edges,
                 PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (bench == MAP_FAILED)
        return 1;
    *bench = (struct bench){feed_engine_settings(), (uint32_t)vehicles, .random = {1}};
    run_phase(create);
    run_phase(restart);
    struct duration empty = bench->figures.after_stop;

    struct figures sizes[2];
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        bench->wanted_pieces = (uint64_t)(millions * (i ? 1e7 : 1e6));
        bench->figures = (struct figures){0};
        run_phase(load_and_die);
        run_phase(recover);
        run_phase(restart);
        run_phase(use);
        sizes[i] = bench->figures;
    }
    printf("%.0f live vehicles; an empty store is ready in %.2f s (%.2f s of CPU)\n", vehicles,
           empty.wall_s, empty.cpu_s);
    print_figures(&sizes[0], &sizes[1]);
    return 0;
}
