/* The slowest hundredth of queries, while updates pour in at half the peak rate and when idle. */
#include <stdatomic.h>
#include <unistd.h>

#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"
#include "tests/bench/peers/settings.h"

/* The first part sets the peak and is what the questions are about; the rest is the load. */
#define PARTS 3
#define HEAD_BYTES (16 << 20) /* small, so that a few seconds see seals and merges */
#define IDLE_S 5
#define QUESTION_PERIOD_S 0.002 /* of each kind, which has its own connection */
#define MOST_SLOWDOWN 3.0

enum {
    PAST,
    NOW,
    KINDS
};

struct trial {
    const struct workload *workload;
    struct http writer;
    struct contender readers[KINDS];
    struct questions questions;
    size_t next_body, end_body; /* of each lane */
    double body_period_s;
    double deadline_s;
    atomic_bool over;
    ARRAY(double) waits_s[KINDS];
};

static void sleep_until(double due_s)
{
    double left_s = due_s - clock_steady_s();
    if (left_s > 0)
        usleep((useconds_t)(left_s * 1e6));
}

/* Questions fall due at a steady pace. One that is held up by the one before waits from when it was
 * due, so a stall counts as often as clients would meet it. */
static void ask_steadily(void *ctx, size_t kind)
{
    struct trial *trial = ctx;
    const struct contender *reader = &trial->readers[kind];
    double due_s = clock_steady_s();
    for (size_t i = 0; !trial->over && !deadline_passed(trial->deadline_s); i++) {
        bool late = clock_steady_s() > due_s;
        sleep_until(due_s);
        double start_s = late ? due_s : clock_steady_s();
        reader->ask(reader->ctx, &trial->questions.items[i % trial->questions.count], NULL);
        ARRAY_PUSH(&trial->waits_s[kind], clock_steady_s() - start_s);
        due_s += QUESTION_PERIOD_S;
    }
}

static void post_steadily(struct trial *trial)
{
    double due_s = clock_steady_s();
    for (size_t i = trial->next_body * LANES; i < trial->end_body * LANES; i++) {
        sleep_until(due_s);
        http_post(&trial->writer, "/v1/updates",
                  lane_body(&trial->workload->lanes[i % LANES], i / LANES));
        due_s += trial->body_period_s;
    }
    trial->over = true;
}

static void ask_or_post(void *trial, size_t side)
{
    if (side == 0)
        side_by_side_s(ask_steadily, trial);
    else
        post_steadily(trial);
}

static double take_p99_s(struct trial *trial, size_t kind)
{
    double p99_s = quantile(trial->waits_s[kind].items, trial->waits_s[kind].count, 0.99);
    ARRAY_FREE(&trial->waits_s[kind]);
    return p99_s;
}

/* Returns the updates a second. */
static double load_first_part(struct trial *trial, const struct test_server *server)
{
    struct workload part = *trial->workload;
    trial->end_body = MIN(part.lanes[0].body_ends.count, part.lanes[1].body_ends.count);
    trial->next_body = MAX(trial->end_body / PARTS, 1);
    for (size_t lane = 0; lane < LANES; lane++)
        part.lanes[lane].body_ends.count = trial->next_body;
    return (double)(trial->next_body * LANES * BODY_UPDATES) / service_load_s(server, &part);
}

static double count_of(struct trial *trial, const char *events)
{
    return http_get_number(&trial->writer, "/metrics",
                           kept_printf("\nmilepost_store_%s_total ", events));
}

static void compare(struct trial *trial, double peak_rate)
{
    struct comparison rows[KINDS] = {[PAST] = {.work = "p99 under ingest: 1 km, instant"},
                                     [NOW] = {.work = "p99 under ingest: 1 km, now"}};
    trial->deadline_s = clock_steady_s() + IDLE_S * MIN(bench.scale, 1);
    side_by_side_s(ask_steadily, trial);
    trial->deadline_s = 0;
    for (size_t kind = 0; kind < KINDS; kind++)
        rows[kind] = (struct comparison){rows[kind].work, "milepost idle", UNIT_SECONDS,
                                         .theirs = take_p99_s(trial, kind), 1 / MOST_SLOWDOWN};

    double seals = count_of(trial, "seals"), merges = count_of(trial, "merges");
    trial->body_period_s = BODY_UPDATES / (peak_rate / 2);
    double taken_s = side_by_side_s(ask_or_post, trial);
    for (size_t kind = 0; kind < KINDS; kind++) {
        rows[kind].ours = take_p99_s(trial, kind);
        report_comparison(rows[kind]);
    }
    double updates = (double)((trial->end_body - trial->next_body) * LANES * BODY_UPDATES);
    report_note("Under ingest: %.1f s of updates at %s, against a peak of %s, with %.0f seals and "
                "%.0f merges.",
                taken_s, figure(updates / taken_s, UNIT_RATE), figure(peak_rate, UNIT_RATE),
                count_of(trial, "seals") - seals, count_of(trial, "merges") - merges);
}

void section_latency(void)
{
    const struct workload *shared = workload_shared();
    struct workload workload = {shared->network, shared->map_file,
                                workload_span(PARTS * WORKLOAD_DURATION_MS),
                                .vehicles = shared->vehicles};
    workload_simulate(&workload);
    struct test_server *server =
        service_start(workload.map_file, ARGS(kept_printf("--head-size=%u", scaled(HEAD_BYTES))));
    struct http past = http_connect(server->url), now = http_connect(server->url);
    struct trial trial = {&workload,
                          http_connect(server->url),
                          {service_contender(&past), service_live_contender(&now)},
                          .questions = questions_draw(&history_classes[CLASS_1_KM_INSTANT],
                                                      workload.network, shared->span, true)};
    double peak_rate = load_first_part(&trial, server);
    service_await_rest(server);
    compare(&trial, peak_rate);

    ARRAY_FREE(&trial.questions);
    http_close(&trial.writer);
    http_close(&past);
    http_close(&now);
    test_server_kill(server);
    workload_free(&workload);
}
