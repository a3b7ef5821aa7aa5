#include "motion/index/crowd.h"

#include <math.h>
#include <stdatomic.h>

#include "motion/index/hough_x.h"
#include "motion/index/hough_y.h"
#include "motion/index/kinetic.h"

enum {
    PERIOD_S = 60,
    OBSERVATION_LINES = 4,
    INSTANTS_BEFORE_ORDER = 4
};

struct crowd {
    struct hough_x hough_x;
    struct hough_y hough_y;
    struct sorted standing;        /* by place, for Hough-Y cannot hold a level line */
    struct kinetic *_Atomic order; /* or NULL; made by a search, and dropped by any change */
    atomic_uint instants;          /* queries since the last change */
    atomic_size_t idle_changes;    /* since the last search */
    size_t count;
};

struct crowd *crowd_new(double length_m)
{
    struct crowd *crowd = memory_zeroed(1, sizeof *crowd);
    crowd->hough_x = (struct hough_x){.period_s = PERIOD_S, .coast_s = INFINITY};
    crowd->hough_y = (struct hough_y){.length = length_m, .line_count = OBSERVATION_LINES};
    return crowd;
}

void crowd_free(struct crowd *crowd)
{
    if (!crowd)
        return;
    hough_x_free(&crowd->hough_x);
    hough_y_free(&crowd->hough_y);
    sorted_free(&crowd->standing);
    kinetic_free(crowd->order);
    free(crowd);
}

static void note_change(struct crowd *crowd)
{
    if (crowd->instants) {
        kinetic_free(atomic_exchange(&crowd->order, NULL));
        crowd->instants = 0;
    }
    crowd->idle_changes++;
}

static void note_search(struct crowd *crowd)
{
    if (crowd->idle_changes)
        crowd->idle_changes = 0;
}

void crowd_insert(struct crowd *crowd, const struct line *line)
{
    note_change(crowd);
    crowd->count++;
    if (line->speed == 0) {
        sorted_insert(&crowd->standing, line->place, line->id);
        return;
    }
    hough_x_insert(&crowd->hough_x, line);
    hough_y_insert(&crowd->hough_y, line);
}

void crowd_remove(struct crowd *crowd, const struct line *line)
{
    note_change(crowd);
    crowd->count--;
    if (line->speed == 0) {
        sorted_remove(&crowd->standing, line->place, line->id);
        return;
    }
    hough_x_remove(&crowd->hough_x, line);
    hough_y_remove(&crowd->hough_y, line);
}

bool crowd_is_idle(const struct crowd *crowd)
{
    return crowd->idle_changes > crowd->count;
}

static bool is_instant(const struct line_query *query)
{
    return query->to_s - query->from_s < CROWD_INSTANT_S;
}

bool crowd_wants_order(struct crowd *crowd, const struct line_query *query)
{
    return is_instant(query) && crowd->instants < INSTANTS_BEFORE_ORDER &&
           ++crowd->instants == INSTANTS_BEFORE_ORDER;
}

void crowd_order(struct crowd *crowd, const struct line *lines, size_t count, double from_s)
{
    crowd->order = kinetic_build(lines, count, from_s);
}

static bool search_order(const struct crowd *crowd, const struct line_query *query,
                         struct ids *found)
{
    const struct kinetic *order = crowd->order;
    double slack_m = (query->to_s - query->from_s) * crowd_top_speed(crowd);
    return order && is_instant(query) &&
           kinetic_search(order, query->to_s, query->low, query->high + slack_m, found);
}

void crowd_search(struct crowd *crowd, const struct line_query *query, struct ids *found,
                  struct effort *effort)
{
    note_search(crowd);
    if (search_order(crowd, query, found)) {
        effort->searches[STRUCTURE_KINETIC_ORDER]++;
        return;
    }
    if (crowd->standing.count) {
        effort->searches[STRUCTURE_STANDING]++;
        sorted_search(&crowd->standing, query->low, query->high, found);
    }
    /* One run of a list beats a tree as long as at least half of the run is wanted. */
    if (hough_y_excess_s(&crowd->hough_y, query) < query->to_s - query->from_s) {
        effort->searches[STRUCTURE_HOUGH_Y]++;
        hough_y_search(&crowd->hough_y, query, found);
    } else {
        effort->searches[STRUCTURE_HOUGH_X]++;
        hough_x_search(&crowd->hough_x, query, found);
    }
}

void crowd_finishers(struct crowd *crowd, double by_s, struct ids *found)
{
    note_search(crowd);
    hough_y_finishers(&crowd->hough_y, by_s, found);
}

double crowd_top_speed(const struct crowd *crowd)
{
    return crowd->hough_y.fastest;
}
