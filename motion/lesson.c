#include "motion/lesson.h"

#include "motion/state.h"

struct lesson motion_lesson(const struct motion *motion, uint32_t edge)
{
    const struct flow *flow = flows_find(&motion->flows, edge);
    return flow ? flow_lesson(flow) : (struct lesson){0};
}

void motion_set_lesson_elsewhere(struct motion *motion, uint32_t edge, const struct lesson *lesson)
{
    struct flows *flows = &motion->flows;
    struct flow *flow = flows_find(flows, edge);
    if (!lesson->heard_ms && lesson->exits == 0 && !(flow && flow->elsewhere))
        return;
    flow = flow ? flow : flows_edit(flows, edge);
    /* Fades our own tallies to the newer time, and closes an hour that has ended meanwhile. */
    if (lesson->heard_ms > MAX(flow->heard_ms, 0))
        flows_drive(flows, edge, lesson->heard_ms, (struct tally){0});
    if (!flow->elsewhere)
        flow->elsewhere = arena_new(&flows->arena, sizeof *flow->elsewhere);
    *flow->elsewhere = *lesson;
    flow_refresh(flow);
}
