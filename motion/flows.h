/* What the fleet has taught about each edge: its speed over three spans of time, and where its
 * traffic turns. One thread teaches; the functions that take a const need no lock beside it. */
#ifndef MOTION_FLOWS_H
#define MOTION_FLOWS_H

#include <stdatomic.h>

#include "base/arena.h"
#include "motion/lesson.h"
#include "network/network.h"

enum {
    WEEK_HOURS = 7 * 24,
    EDGES_PER_NOTE = 64
};

/* One edge. It is made when the first vehicle comes. */
struct flow {
    /* For any thread. */
    _Atomic int64_t heard_ms;                /* the end of its newest piece, or TIME_NONE */
    _Atomic float live_s, recent_s, usual_s; /* travel times, each shrunk towards the next */
    _Atomic float held_s;                    /* how long its silent vehicles have waited, or 0 */
    _Atomic float load;                      /* how many vehicles it has had of late */
    _Atomic uint32_t next;                   /* the likeliest turn; EDGE_NONE to end the trip */
    _Atomic float next_share;                /* 0 while no vehicle has left */
    float length_m;
    _Atomic uint8_t *_Atomic week; /* the usual speed by hour, 0 where unknown; NULL if thin */

    /* For the teacher. */
    float limit_mps;
    uint32_t hour_number;                  /* since 1970, of `hour` */
    struct tally live, recent, ever, hour; /* the first two fade with time */
    int64_t cleared_ms;                    /* those who entered before have been overtaken */
    float exits;
    uint32_t turns[TURNS_KEPT];
    float turn_counts[TURNS_KEPT];
    struct lesson *elsewhere; /* from other nodes' vehicles, never newer than `heard_ms`; or NULL */
};

struct flows {
    const struct network *network;
    const struct edge *edges;
    struct flow *_Atomic *by_edge; /* NULL where no vehicle has been */
    _Atomic uint32_t *guesses;     /* the likeliest turn by the map alone, plus 1; 0 until needed */
    bool *changed;                 /* by note, since the last save */
    float paces[256];              /* seconds a metre, for the codes in a week */
    struct arena arena;
};

/* Borrows the network. */
void flows_init(struct flows *flows, const struct network *network);
void flows_destroy(struct flows *flows);

static inline struct flow *flows_find(const struct flows *flows, uint32_t edge)
{
    return atomic_load_explicit(&flows->by_edge[edge], memory_order_acquire);
}

/* The edge's flow, made if need be, for a change that will be saved. */
struct flow *flows_edit(struct flows *flows, uint32_t edge);

/* Gives the flow its week, unless it has one. */
_Atomic uint8_t *flows_week(struct flows *flows, struct flow *flow);

/* Counts driving that ended at a time. Negative amounts take it back. */
void flows_drive(struct flows *flows, uint32_t edge, int64_t end_ms, struct tally driven);

/* Count a vehicle that left an edge, and one that then took another. A weight of -1 takes it
 * back. */
void flows_exit(struct flows *flows, uint32_t edge, float weight);
void flows_turn(struct flows *flows, uint32_t from, uint32_t to, float weight);

/* Works out what readers see, after the teacher's members were set directly. */
void flow_refresh(struct flow *flow);

/* What it was taught here. */
struct lesson flow_lesson(const struct flow *flow);

/* How many vehicles the edge has had in the last minutes before now. */
double flow_load(const struct flow *flow, int64_t now_ms);

/* As motion_travel_s, and a bound that it is never below within a window. */
double flows_travel_s(const struct flows *flows, uint32_t edge, int64_t time_ms);
double flows_least_travel_s(const struct flows *flows, uint32_t edge, struct window window);

struct next_turn {
    uint32_t edge; /* EDGE_NONE where trips end */
    float share;
};

/* The likeliest legal turn at the end of an edge. */
struct next_turn flows_next(const struct flows *flows, uint32_t edge);

#endif
