#include "tests/bench/peers/race.h"

#include <inttypes.h>
#include <pthread.h>

#include "base/random.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/settings.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define TIMING_S 0.5
#define LEAST_ROUNDS 3
#define LEAST_QUESTIONS 4

const struct question_class history_classes[HISTORY_CLASSES] = {
    {"100 m, instant", 100, 0, 400},
    {"100 m, 1 h", 100, HOUR_MS, 100},
    {"1 km, instant", 1000, 0, 50},
    {"1 km, 10 min", 1000, 10 * MINUTE_MS, 25},
    {"5 km, 10 min", 5000, 10 * MINUTE_MS, 8},
};

struct questions questions_draw(const struct question_class *class, const struct network *network,
                                struct window span, bool listing)
{
    struct random random = {bench.seed + (uint64_t)(class->duration_ms + lrint(class->side_m))};
    double half_m = class->side_m / 2;
    double slack_ms = (double)(span.to_ms - span.from_ms - class->duration_ms);
    uint32_t count = MIN(class->count, MAX(scaled(class->count), LEAST_QUESTIONS));
    struct questions questions = {0};
    while (questions.count < count) {
        uint32_t edge = random_below(&random, network_edge_count(network));
        struct point centre = network_point(network, edge, random_between(&random, 0, 1));
        /* Whole spots survive the trip through any peer's decimal text. */
        struct point low = point_of(spot_of(roads_offset(centre, -half_m, -half_m)));
        struct point high = point_of(spot_of(roads_offset(centre, half_m, half_m)));
        int64_t from_ms = span.from_ms + (int64_t)random_between(&random, 0, slack_ms);
        ARRAY_PUSH(&questions, (struct question){{low.lon, low.lat, high.lon, high.lat},
                                                 {from_ms, from_ms + class->duration_ms},
                                                 listing});
    }
    return questions;
}

void questions_keep(struct questions *questions, question_filter_fn *keep, const void *ctx)
{
    size_t kept = 0;
    for (size_t i = 0; i < questions->count; i++)
        if (keep(&questions->items[i], ctx))
            questions->items[kept++] = questions->items[i];
    if (kept == 0)
        fail_test("no question is left; try a larger scale or another seed");
    questions->count = kept;
}

struct point question_centre(const struct question *question)
{
    const struct box *box = &question->box;
    return (struct point){(box->west + box->east) / 2, (box->south + box->north) / 2};
}

struct region *question_region(const struct question *question, const struct network *network)
{
    struct error err;
    struct region *region = region_box(network, question->box, &err);
    if (!region)
        fail_test("%s", err.message);
    return region;
}

void answer_add(struct answer *answer, const struct question *question, uint32_t vehicle)
{
    answer->count++;
    if (question->listing)
        ARRAY_PUSH(&answer->vehicles, vehicle);
}

static int compare_numbers(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static struct answer sorted_answer(const struct contender *contender,
                                   const struct question *question)
{
    struct answer answer = {0};
    contender->ask(contender->ctx, question, &answer);
    ARRAY_SORT(&answer.vehicles, compare_numbers);
    return answer;
}

static bool answers_equal(const struct answer *a, const struct answer *b)
{
    size_t listed = a->vehicles.count;
    return a->count == b->count && listed == b->vehicles.count &&
           (!listed || !memcmp(a->vehicles.items, b->vehicles.items, listed * sizeof(uint32_t)));
}

static bool agree_on(const struct contender *ours, const struct contender *theirs,
                     const struct question *question)
{
    struct answer our = sorted_answer(ours, question), their = sorted_answer(theirs, question);
    bool equal = answers_equal(&our, &their);
    if (!equal)
        report_difference("%s has %zu vehicles and %s has %zu for "
                          "bbox=%.7f,%.7f,%.7f,%.7f&from=%" PRId64 "&to=%" PRId64,
                          ours->name, our.count, theirs->name, their.count, question->box.west,
                          question->box.south, question->box.east, question->box.north,
                          question->window.from_ms, question->window.to_ms);
    ARRAY_FREE(&our.vehicles);
    ARRAY_FREE(&their.vehicles);
    return equal;
}

bool race_agrees(const struct contender *ours, const struct contender *theirs,
                 const struct questions *questions)
{
    bool equal = true;
    for (size_t i = 0; i < questions->count && equal; i++) {
        struct question listing = questions->items[i];
        listing.listing = true;
        equal = agree_on(ours, theirs, &listing) &&
                (questions->items[i].listing || agree_on(ours, theirs, &questions->items[i]));
    }
    return equal;
}

double race_time_s(const struct contender *contender, const struct questions *questions)
{
    ARRAY(double) rounds_s = {0};
    double deadline_s = clock_steady_s() + TIMING_S * MIN(bench.scale, 1);
    while (rounds_s.count < LEAST_ROUNDS || !deadline_passed(deadline_s)) {
        double start_s = clock_steady_s();
        for (size_t i = 0; i < questions->count; i++)
            contender->ask(contender->ctx, &questions->items[i], NULL);
        ARRAY_PUSH(&rounds_s, clock_steady_s() - start_s);
    }
    double median_s = quantile(rounds_s.items, rounds_s.count, 0.5);
    ARRAY_FREE(&rounds_s);
    return median_s / (double)questions->count;
}

double race(const char *work, const struct contender *ours, const struct contender *theirs,
            const struct questions *questions, double target)
{
    struct comparison row = {work, theirs->name, UNIT_SECONDS, .target = target,
                             .differs = !race_agrees(ours, theirs, questions)};
    if (!row.differs) {
        row.ours = race_time_s(ours, questions);
        row.theirs = race_time_s(theirs, questions);
    }
    report_comparison(row);
    return row.differs ? 0 : row.theirs / row.ours;
}

static int compare_values(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

void sort_values(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_values);
}

double quantile(double *values, size_t count, double share)
{
    sort_values(values, count);
    return values[(size_t)((double)(count - 1) * share)];
}

struct errand {
    void (*job)(void *ctx, size_t side);
    void *ctx;
};

static void *run_errand(void *argument)
{
    const struct errand *errand = argument;
    errand->job(errand->ctx, 1);
    return NULL;
}

double side_by_side_s(void (*job)(void *ctx, size_t side), void *ctx)
{
    double start_s = clock_steady_s();
    struct errand errand = {job, ctx};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_errand, &errand))
        fail_test("cannot start a thread");
    job(ctx, 0);
    pthread_join(thread, NULL);
    return clock_steady_s() - start_s;
}
