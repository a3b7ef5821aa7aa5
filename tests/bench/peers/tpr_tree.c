#include "tests/bench/peers/tpr_tree.h"

#include "tests/bench/peers/spatialindex.h"

#define NODE_CAPACITY 16 /* its best of 16, 32, 64 and 100 */
#define INSTANT_S 0.0001 /* it refuses an interval of no length */

static void insert(IndexH index, uint32_t vehicle, struct mover mover)
{
    spatialindex_check(Index_InsertTPData(index, vehicle, mover.place, mover.place, mover.velocity,
                                          mover.velocity, mover.start_s, mover.start_s + 1, 2, NULL,
                                          0));
}

static void ask(void *index, const struct question *question, struct answer *answer)
{
    struct plane_question plane = plane_question_of(question);
    double still[2] = {0}, to_s = MAX(plane.to_s, plane.from_s + INSTANT_S);
    int64_t *vehicles = NULL;
    uint64_t count;
    spatialindex_check(question->listing
                           ? Index_TPIntersects_id(index, plane.low, plane.high, still, still,
                                                   plane.from_s, to_s, 2, &vehicles, &count)
                           : Index_TPIntersects_count(index, plane.low, plane.high, still, still,
                                                      plane.from_s, to_s, 2, &count));
    for (size_t i = 0; answer && i < count; i++)
        answer_add(answer, question, vehicles ? (uint32_t)vehicles[i] : 0);
    if (vehicles)
        Index_Free(vehicles);
}

struct contender tpr_tree_load(struct movers *movers, double horizon_s, double limit_s)
{
    IndexH index = spatialindex_new(RT_TPRTree, NODE_CAPACITY, horizon_s);
    double deadline_s = clock_steady_s() + limit_s;
    uint32_t held = 0;
    for (; held < movers->count && !deadline_passed(deadline_s); held++)
        insert(index, held, movers->items[held]);
    movers->count = held;
    return (struct contender){"TPR-tree", ask, index};
}

void tpr_tree_free(struct contender *contender)
{
    Index_Destroy(contender->ctx);
}

double tpr_tree_update_s(const struct contender *contender, const struct movers *held,
                         const struct mover *later, double limit_s)
{
    double start_s = clock_steady_s();
    uint32_t done = 0;
    for (; done < held->count && !deadline_passed(start_s + limit_s); done++) {
        struct mover old = held->items[done];
        spatialindex_check(Index_DeleteTPData(contender->ctx, done, old.place, old.place,
                                              old.velocity, old.velocity, old.start_s,
                                              later[done].start_s, 2));
        insert(contender->ctx, done, later[done]);
    }
    return (clock_steady_s() - start_s) / done;
}
