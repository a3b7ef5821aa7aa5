#include "motion/index/kinetic.h"

#include <math.h>

#include "base/queue.h"

enum {
    OVERTAKINGS_PER_LINE = 4
};

/* A line takes a rank. */
struct turn {
    double time_s;
    uint32_t rank, line;
};

struct turns {
    ARRAY_OF(struct turn);
};

struct kinetic {
    double from_s, to_s;
    size_t count;
    struct line *lines; /* in their order at from_s, which is their start */
    struct turn *turns; /* by rank, then by time */
    size_t *first_turn; /* of each rank, and one past the last */
};

static int compare_lines(const void *first, const void *second)
{
    const struct line *a = first, *b = second;
    return a->place != b->place ? COMPARE(a->place, b->place) : COMPARE(a->speed, b->speed);
}

/* When the line at a rank passes the one at the next; INFINITY if it never does. */
static double overtaking_s(const struct kinetic *order, const uint32_t *ranking, size_t rank)
{
    if (rank + 1 >= order->count)
        return INFINITY;
    const struct line *behind = &order->lines[ranking[rank]];
    const struct line *ahead = &order->lines[ranking[rank + 1]];
    if (behind->speed <= ahead->speed)
        return INFINITY;
    return order->from_s + (ahead->place - behind->place) / (behind->speed - ahead->speed);
}

static void schedule(const struct kinetic *order, const uint32_t *ranking, size_t rank,
                     struct queue *events)
{
    double time_s = overtaking_s(order, ranking, rank);
    if (time_s < INFINITY)
        queue_push(events, time_s, rank);
}

/* Only neighbours swap, so the ranking stays whole however rounding orders close events. */
static struct turns follow(struct kinetic *order)
{
    struct turns turns = {0};
    struct queue events = {0};
    uint32_t *ranking = memory_new(order->count, sizeof *ranking);
    for (uint32_t rank = 0; rank < order->count; rank++) {
        ranking[rank] = rank;
        ARRAY_PUSH(&turns, (struct turn){order->from_s, rank, rank});
    }
    for (size_t rank = 0; rank < order->count; rank++)
        schedule(order, ranking, rank, &events);

    double time_s = order->from_s;
    for (struct queue_entry event; queue_pop(&events, &event);) {
        uint32_t rank = (uint32_t)event.value;
        if (event.key != overtaking_s(order, ranking, rank))
            continue; /* the two are no longer neighbours */
        time_s = MAX(time_s, event.key);
        if (turns.count > order->count * (1 + 2 * OVERTAKINGS_PER_LINE)) {
            order->to_s = time_s;
            break;
        }
        uint32_t passing = ranking[rank];
        ranking[rank] = ranking[rank + 1];
        ranking[rank + 1] = passing;
        ARRAY_PUSH(&turns, (struct turn){time_s, rank, ranking[rank]});
        ARRAY_PUSH(&turns, (struct turn){time_s, rank + 1, passing});
        if (rank > 0)
            schedule(order, ranking, rank - 1, &events);
        schedule(order, ranking, rank + 1, &events);
    }
    free(ranking);
    ARRAY_FREE(&events);
    return turns;
}

/* A counting sort, which keeps each rank's turns in time order. */
static void group_by_rank(struct kinetic *order, const struct turns *turns)
{
    order->turns = memory_new(turns->count, sizeof *order->turns);
    order->first_turn = memory_zeroed(order->count + 1, sizeof *order->first_turn);
    for (size_t i = 0; i < turns->count; i++)
        order->first_turn[turns->items[i].rank]++;
    for (size_t rank = 1; rank <= order->count; rank++)
        order->first_turn[rank] += order->first_turn[rank - 1];
    for (size_t i = turns->count; i-- > 0;)
        order->turns[--order->first_turn[turns->items[i].rank]] = turns->items[i];
}

struct kinetic *kinetic_build(const struct line *lines, size_t count, double from_s)
{
    struct kinetic *order = memory_new(1, sizeof *order);
    *order = (struct kinetic){.from_s = from_s, .to_s = INFINITY, .count = count};
    order->lines = memory_new(count, sizeof *lines);
    for (size_t i = 0; i < count; i++)
        order->lines[i] =
            (struct line){from_s, line_place_at(&lines[i], from_s), lines[i].speed, lines[i].id};
    qsort(order->lines, count, sizeof *lines, compare_lines);
    struct turns turns = follow(order);
    group_by_rank(order, &turns);
    ARRAY_FREE(&turns);
    return order;
}

static const struct line *occupant(const struct kinetic *order, size_t rank, double time_s)
{
    size_t low = order->first_turn[rank], high = order->first_turn[rank + 1];
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(order->turns[middle].time_s > time_s ? &high : &low) = middle;
    }
    return &order->lines[order->turns[low].line];
}

bool kinetic_search(const struct kinetic *order, double time_s, double low, double high,
                    struct ids *found)
{
    if (time_s < order->from_s || time_s >= order->to_s)
        return false;
    size_t rank = 0;
    for (size_t end = order->count; rank < end;) {
        size_t middle = (rank + end) / 2;
        if (line_place_at(occupant(order, middle, time_s), time_s) < low)
            rank = middle + 1;
        else
            end = middle;
    }
    for (; rank < order->count; rank++) {
        const struct line *line = occupant(order, rank, time_s);
        if (line_place_at(line, time_s) > high)
            break;
        ARRAY_PUSH(found, line->id);
    }
    return true;
}

void kinetic_free(struct kinetic *order)
{
    if (!order)
        return;
    free(order->lines);
    free(order->turns);
    free(order->first_turn);
    free(order);
}
