/* The head: recent legs in memory, by vehicle, by edge and by time.
 *
 * One writer adds to it and nothing in it ever moves, so any number of readers need no lock. Each
 * write has a version, and a reader sees the legs that were born and not dead at its own. */
#ifndef STORE_HEAD_H
#define STORE_HEAD_H

#include <stdatomic.h>

#include "store/leg.h"

#define HEAD_LEVELS 6

struct head;

struct head_leg {
    const struct head_vehicle *vehicle;
    int64_t before_ms, last_ms;
    uint64_t born;
    _Atomic uint64_t died; /* 0 until it is replaced */
    uint32_t size, levels;
    _Atomic(struct head_leg *) earlier[]; /* one for each level, then the leg's bytes */
};

struct head_vehicle {
    struct head_vehicle *next_in_bucket;
    uint64_t hash;
    struct text name;
    uint32_t number; /* from 0, within this head */

    /* What the vehicle's whole history leaves behind. Only the writer may look. */
    bool knows_tail;
    struct context tail;

    /* Its legs, latest first, as a skip list. */
    _Atomic(struct head_leg *) latest[HEAD_LEVELS];
};

/* A piece of a leg or, in the lists of legs, its lifespan. */
struct head_entry {
    int64_t start_ms, end_ms;
    uint32_t from_pos, to_pos;
    const struct head_leg *leg;
};

/* Sizes its tables for about `usual_bytes`. The caller holds the one reference. */
struct head *head_new(uint32_t edge_count, size_t usual_bytes);
struct head *head_retain(struct head *head);

/* Accepts NULL. */
void head_release(struct head *head);

struct head_totals {
    uint64_t bytes, pieces;
    uint32_t vehicles;
    struct window times; /* reversed while it is empty */
};

struct head_totals head_totals(const struct head *head);

static inline struct text head_leg_bytes(const struct head_leg *leg)
{
    return (struct text){(const char *)&leg->earlier[leg->levels], leg->size};
}

static inline bool head_leg_is_alive(const struct head_leg *leg, uint64_t version)
{
    uint64_t died = atomic_load_explicit(&leg->died, memory_order_relaxed);
    return leg->born <= version && (!died || died > version);
}

/* NULL if the head has nothing of it. */
struct head_vehicle *head_find(const struct head *head, struct text name);

/* The vehicle's latest living leg whose before_ms is less than time_ms, or NULL. */
struct head_leg *head_leg_begun_before(const struct head_vehicle *vehicle, int64_t time_ms,
                                       uint64_t version);

/* The living leg before this one, or NULL. */
struct head_leg *head_leg_earlier(const struct head_leg *leg, uint64_t version);

/* Return false to stop. */
typedef bool head_visit_fn(const struct head_entry *entry, void *ctx);

/* Each visits the entries that meet the window, dead or alive, and returns false if stopped. */
bool head_visit_edge(const struct head *head, uint32_t edge, struct window window,
                     head_visit_fn *visit, void *ctx);
bool head_visit_legs(const struct head *head, struct window window, head_visit_fn *visit,
                     void *ctx);
bool head_visit_off_road_legs(const struct head *head, struct window window, head_visit_fn *visit,
                              void *ctx);

/* For the writer. The first two are as in base/prefetch.h; the hash is the id's text_hash. The
 * first returns whether it can tell by now that the head has the vehicle. */
bool head_prefetch_vehicle(const struct head *head, uint64_t hash, unsigned depth);
void head_prefetch_edge(const struct head *head, uint32_t edge, unsigned depth);
struct head_vehicle *head_find_or_add(struct head *head, struct text name);
void head_add_leg(struct head *head, struct head_vehicle *vehicle, const struct context *start,
                  const struct mark *marks, size_t count, uint64_t version);
void head_set_tail(struct head *head, struct head_vehicle *vehicle, const struct context *tail);

/* For the writer, or for anyone once the writer has moved on to another head. */
struct head_vehicle *const *head_vehicles(const struct head *head);

#endif
