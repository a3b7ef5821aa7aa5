#include "tests/bench/peers/movers.h"

#include "tests/bench/peers/workload.h"

#define DOUBT_M 0.05

void plane_place(struct point point, double place[2])
{
    struct scale scale = geo_scale(MOVERS_ORIGIN.lat);
    place[0] = (point.lon - MOVERS_ORIGIN.lon) * scale.east;
    place[1] = (point.lat - MOVERS_ORIGIN.lat) * scale.north;
}

double plane_time_s(int64_t time_ms)
{
    return (double)(time_ms - WORKLOAD_START_MS) / SECOND_MS;
}

struct plane_question plane_question_of(const struct question *question)
{
    struct plane_question plane = {.from_s = plane_time_s(question->window.from_ms),
                                   .to_s = plane_time_s(question->window.to_ms)};
    plane_place((struct point){question->box.west, question->box.south}, plane.low);
    plane_place((struct point){question->box.east, question->box.north}, plane.high);
    return plane;
}

/* Exact for a point that moves along one axis, as all of these do. It takes no branches. */
static inline bool meets(const struct mover *mover, const struct plane_question *plane)
{
    bool inside = true;
    for (size_t axis = 0; axis < 2; axis++) {
        double place = mover->place[axis], velocity = mover->velocity[axis];
        double early = place + velocity * (plane->from_s - mover->start_s);
        double late = place + velocity * (plane->to_s - mover->start_s);
        inside &= MAX(early, late) >= plane->low[axis];
        inside &= MIN(early, late) <= plane->high[axis];
    }
    return inside;
}

static size_t count_meeting(const struct movers *movers, struct plane_question plane)
{
    size_t count = 0;
    for (uint32_t i = 0; i < movers->count; i++)
        count += meets(&movers->items[i], &plane);
    return count;
}

static void ask(void *ctx, const struct question *question, struct answer *answer)
{
    const struct movers *movers = ctx;
    struct plane_question plane = plane_question_of(question);
    volatile size_t count = count_meeting(movers, plane); /* or it would be optimised away */
    if (!answer)
        return;
    answer->count = count;
    for (uint32_t i = 0; question->listing && i < movers->count; i++)
        if (meets(&movers->items[i], &plane))
            ARRAY_PUSH(&answer->vehicles, i);
}

struct contender scan_contender(const struct movers *movers)
{
    return (struct contender){"Linear scan", ask, (void *)movers};
}

static struct plane_question widened(struct plane_question plane, double margin_m)
{
    for (size_t axis = 0; axis < 2; axis++) {
        plane.low[axis] -= margin_m;
        plane.high[axis] += margin_m;
    }
    return plane;
}

bool movers_leave_no_doubt(const struct question *question, const void *movers)
{
    struct plane_question plane = plane_question_of(question);
    return count_meeting(movers, widened(plane, DOUBT_M)) ==
           count_meeting(movers, widened(plane, -DOUBT_M));
}
