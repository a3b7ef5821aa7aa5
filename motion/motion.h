/* The present and the future: live vehicles, and what the fleet has taught about the roads.
 *
 * This header is the writing side, for one thread at a time. Queries run beside it, and see a
 * batch's vehicles move when it ends. */
#ifndef MOTION_MOTION_H
#define MOTION_MOTION_H

#include "base/mark.h"
#include "network/network.h"

struct motion;

struct motion_settings {
    int64_t stale_after_ms; /* a vehicle that is silent for longer is not predicted */
    int64_t horizon_ms;     /* how far past now predictions reach */
};

/* Borrows the network. */
struct motion *motion_new(const struct network *network, struct motion_settings settings);

/* Accepts NULL. */
void motion_free(struct motion *motion);

/* What a batch did to one vehicle's history. Everything in it is valid only during a call. */
struct change {
    struct text vehicle;

    /* The marks that were taken out and those that took their place. Usually nothing is removed.
     * Over all changes, what was added less what was removed is the history. */
    struct stretch removed, added;
    bool is_newest;           /* `added` ends with the vehicle's newest mark */
    struct text earlier_tags; /* in force after the mark that was newest before */

    /* The marks that lead to the vehicle's newest one. Usually they are `added`, and follow on
     * from the last change. If `afresh`, forget the vehicle first: they reach back to the route in
     * force and cover its last minutes. With no marks, its newest ones stand as they were. */
    struct stretch recent;
    bool afresh;
    struct text tags; /* in force after `recent` */
};

/* A batch's calls of motion_apply and motion_forget stand between these two. `now_ms` is the
 * service's clock with the batch counted in. An empty pair about once a second lets silent vehicles
 * go. */
void motion_begin(struct motion *motion, int64_t now_ms);
void motion_end(struct motion *motion);

/* Learns from `removed` and `added`, and moves the live vehicle along `recent`. Constant time for
 * each mark. After a restart, live vehicles come back as changes with `recent` alone. */
void motion_apply(struct motion *motion, const struct change *change);

/* As in base/prefetch.h, for the vehicle whose id has this text_hash, and its newest edge. */
void motion_prefetch(const struct motion *motion, uint64_t hash, uint32_t edge, unsigned depth);

/* The vehicle has been erased. */
void motion_forget(struct motion *motion, struct text vehicle);

/* What was learnt lives on as numbered notes, which the store writes with each seal. motion_save
 * hands over those that changed since its last call. motion_load takes each note back before the
 * first change, perhaps for a network that has evolved since; it ignores one that it cannot read.
 */
typedef void motion_note_fn(uint32_t number, struct text note, void *ctx);
void motion_save(struct motion *motion, motion_note_fn *save, void *ctx);
void motion_load(struct motion *motion, uint32_t number, struct text note);

#endif
