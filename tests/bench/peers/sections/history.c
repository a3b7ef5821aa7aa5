/* History in process: the search behind /v1/vehicles against two embedded indexes. */
#include "api/query/range.h"
#include "tests/bench/peers/mvr_tree.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/sqlite_rtree.h"
#include "tests/support/testing.h"

#define MVR_LOAD_S 45
#define TARGET 10

struct peers {
    const struct workload *workload;
    struct contender sqlite, mvr;
    struct window mvr_span;
};

static void ask_engine(void *engine, const struct question *question, struct answer *answer)
{
    struct effort effort = {0};
    struct query query = {engine, &effort, engine_now_ms(engine), question->window,
                          .basis = BASIS_OBSERVED};
    struct region *region = question_region(question, engine_network(engine));
    struct range range;
    struct error err;
    assert_ok(
        range_search(&query, region, question->listing ? RANGE_IDS : RANGE_COUNT, &range, &err));
    for (size_t i = 0; answer && i < range.count; i++)
        answer_add(answer, question, question->listing ? vehicle_number(range_id(&range, i)) : 0);
    range_free(&range);
    region_free(region);
}

static void load_peer(void *ctx, size_t side)
{
    struct peers *peers = ctx;
    if (side == 0)
        peers->sqlite = sqlite_rtree_load(peers->workload);
    else
        peers->mvr = mvr_tree_load(peers->workload, MVR_LOAD_S * bench.scale, &peers->mvr_span);
}

static void race_classes(const struct contender *ours, const struct contender *theirs,
                         const struct network *network, struct window span)
{
    for (size_t i = 0; i < HISTORY_CLASSES; i++) {
        const struct question_class *class = &history_classes[i];
        if (class->duration_ms > span.to_ms - span.from_ms)
            continue;
        struct questions questions = questions_draw(class, network, span, false);
        race(kept_printf("In process: %s", class->name), ours, theirs, &questions, TARGET);
        ARRAY_FREE(&questions);
    }
}

void section_history(void)
{
    struct peers peers = {.workload = workload_shared()};
    const struct workload *workload = peers.workload;
    struct engine_settings settings = engine_defaults();
    settings.folder = service_history()->server->data;
    settings.feed_clock = true;
    struct engine *engine;
    struct error err;
    assert_ok(engine_open(&settings, NULL, &engine, &err));
    side_by_side_s(load_peer, &peers);

    struct contender ours = {"milepost", ask_engine, engine};
    race_classes(&ours, &peers.sqlite, workload->network, workload->span);
    race_classes(&ours, &peers.mvr, workload->network, peers.mvr_span);
    if (peers.mvr_span.to_ms < workload->span.to_ms)
        report_note(
            "In %.0f s the MVR-tree loaded the first %.0f minutes of history. Its questions "
            "lie within those, and longer ones are left out; milepost holds all 120.",
            MVR_LOAD_S * bench.scale,
            (double)(peers.mvr_span.to_ms - workload->span.from_ms) / MINUTE_MS);
    sqlite_rtree_free(&peers.sqlite);
    mvr_tree_free(&peers.mvr);
    engine_close(engine);
}
