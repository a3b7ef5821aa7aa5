/* Five-nearest searches among 100,000 live vehicles, beside what a tracker with a separate router
 * would do: take the 100 closest in a straight line, and find a shortest path from each. */
#include <stdio.h>
#include <time.h>

#include "api/query/nearest/nearest.h"
#include "motion/forecast.h"
#include "network/route.h"
#include "tests/support/feed.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define VEHICLES 100000
#define SIDE 300 /* junctions, about 100 m apart */
#define TARGETS 1000
#define ROUNDS 5
#define K 5
#define SHORTLIST 100
#define FEW_TARGETS 10 /* for the slow searches */

struct bench {
    struct query query;
    const struct network *network;
    struct router *router;
    size_t targets; /* in a round */
};

/* Of this thread alone, since the store may be sealing the fleet's updates meanwhile. */
static double processor_s(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Every vehicle is on the move, and has reported within the last ten seconds. */
static void add_fleet(struct engine *engine, struct random *random)
{
    struct error err;
    struct update *updates = memory_new(VEHICLES, sizeof *updates);
    for (uint32_t i = 0; i < VEHICLES; i++)
        updates[i] = (struct update){
            i,
            {.time_ms = FEED_START_MS + i * (10 * SECOND_MS) / VEHICLES,
             .edge = random_below(random, network_edge_count(engine_network(engine))),
             .pos = random_below(random, POS_END),
             .speed = (uint32_t)(random_between(random, 5, 14) * SPEED_SCALE),
             .event = EVENT_MOVE}};
    assert_ok(feed_submit(engine, updates, VEHICLES, &err));
    free(updates);
}

static double travel_s(uint32_t edge, void *ctx)
{
    const struct query *query = ctx;
    return motion_travel_s(engine_motion(query->engine), edge, query->now_ms);
}

static double eta_from(struct bench *bench, const struct state *state,
                       const struct nearest_question *target)
{
    double whole_s = travel_s(target->edge, &bench->query);
    if (state->edge == target->edge && state->pos <= target->pos)
        return (target->pos - state->pos) * whole_s;
    router_start(bench->router,
                 (struct route_search){ROUTE_FORWARD, travel_s, .ctx = &bench->query});
    router_add_place(bench->router, state->edge, state->pos, 0);
    return router_reach(bench->router, target->edge) + target->pos * whole_s;
}

/* Each of these returns the best cost that it found. */
static double search_once(struct bench *bench, struct nearest_question question)
{
    struct error err;
    struct nearest nearest;
    assert_ok(nearest_search(&bench->query, &question, &nearest, &err));
    assert_int_equal(nearest.count, bench->query.tags.size ? 0 : question.k);
    double best = nearest.count ? nearest.items[0].cost : INFINITY;
    nearest_free(&nearest);
    return best;
}

static double route_each(struct bench *bench, struct nearest_question question)
{
    struct error err;
    struct nearest closest;
    assert_ok(nearest_search(&bench->query, &question, &closest, &err));
    double best = INFINITY;
    for (size_t i = 0; i < closest.count; i++)
        best = fmin(best, eta_from(bench, &closest.items[i].state, &question));
    nearest_free(&closest);
    return best;
}

struct entrant {
    const char *name;
    enum nearness by;
    size_t k;
    double (*search)(struct bench *, struct nearest_question);
    double each_us;       /* for one target, in the quickest round */
    double best[TARGETS]; /* in the last round */
};

/* Each round has new targets. The entrants take turns, so that a busy spell slows them alike. */
static void measure(struct bench *bench, struct entrant *entrants, size_t count)
{
    for (uint64_t round = 0; round < ROUNDS; round++) {
        for (struct entrant *entrant = entrants; entrant < entrants + count; entrant++) {
            struct random random = {2 + round};
            struct nearest_question question = {entrant->by, entrant->k, INFINITY, .pos = 0.5};
            double start_s = processor_s();
            for (size_t i = 0; i < bench->targets; i++) {
                question.edge = random_below(&random, network_edge_count(bench->network));
                entrant->best[i] = entrant->search(bench, question);
            }
            double each_us = (processor_s() - start_s) * 1e6 / (double)bench->targets;
            entrant->each_us = round ? fmin(entrant->each_us, each_us) : each_us;
        }
    }
    for (size_t i = 0; i < count; i++)
        printf("%-40s %9.1f us\n", entrants[i].name, entrants[i].each_us);
}

int main(void)
{
    struct engine_settings settings = feed_engine_settings();
    struct engine *engine =
        feed_open_engine(&settings, roads_random(1, (struct point){13.4, 52.5}, SIDE));
    add_fleet(engine, &(struct random){1});
    int64_t now_ms = engine_now_ms(engine);
    struct bench bench = {{engine, &(struct effort){0}, now_ms, .window = {now_ms, now_ms}},
                          engine_network(engine),
                          router_new(engine_network(engine)),
                          TARGETS};
    printf("%d vehicles on %u edges\n", VEHICLES, network_edge_count(bench.network));

    static struct entrant by_line = {"5 nearest by line", NEAREST_BY_LINE, K,
                                     .search = search_once};
    static struct entrant by_road = {"5 nearest by road", NEAREST_BY_ROAD, K,
                                     .search = search_once};
    static struct entrant pair[] = {
        {"5 nearest by ETA", NEAREST_BY_ETA, K, .search = search_once},
        {"100 nearest by line, a route from each", NEAREST_BY_LINE, SHORTLIST,
         .search = route_each},
    };
    measure(&bench, &by_line, 1);
    measure(&bench, &by_road, 1);
    measure(&bench, pair, COUNT_OF(pair));
    for (size_t i = 0; i < TARGETS; i++)
        assert_near(pair[0].best[i], pair[1].best[i], 0.01);
    printf("one search is %.0f times as fast, with the same best ETAs\n",
           pair[1].each_us / pair[0].each_us);

    bench.targets = FEW_TARGETS;
    puts("2 minutes ahead:");
    bench.query.window.from_ms = bench.query.window.to_ms = now_ms + 2 * MINUTE_MS;
    measure(&bench, &by_line, 1);
    measure(&bench, pair, 1);
    puts("now, with a tag that no vehicle has:");
    bench.query.window = (struct window){now_ms, now_ms};
    bench.query.tags = TEXT("\6status\5free");
    measure(&bench, &by_line, 1);
    measure(&bench, pair, 1);
    router_free(bench.router);
    engine_close(engine);
    return 0;
}
