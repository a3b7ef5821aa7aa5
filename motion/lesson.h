/* What some vehicles have taught about one edge, in a form that adds up. Nodes that each have a
 * part of a fleet swap lessons, so that all of them predict by the whole. */
#ifndef MOTION_LESSON_H
#define MOTION_LESSON_H

#include <stdbool.h>
#include <stdint.h>

struct motion;

enum {
    TURNS_KEPT = 3
};

/* Distance driven and time spent. */
struct tally {
    float metres, seconds;
};

/* The members are those of struct flow. A zeroed lesson is empty. */
struct lesson {
    int64_t heard_ms;
    uint32_t hour_number;
    struct tally live, recent, ever, hour;
    float held_s, exits;
    uint32_t turns[TURNS_KEPT];
    float turn_counts[TURNS_KEPT];
};

void lesson_add(struct lesson *sum, const struct lesson *lesson);

/* These two belong to the writing side of motion/motion.h, outside any batch. */

/* What this node's own vehicles have taught. */
struct lesson motion_lesson(const struct motion *motion, uint32_t edge);

/* Replaces what all other nodes' vehicles have taught. It is neither saved nor passed on. */
void motion_set_lesson_elsewhere(struct motion *motion, uint32_t edge, const struct lesson *lesson);

#endif
