/* The parts that make up history at some moment, and how a vehicle's legs are found among them.
 * Layers never change: a seal or a merge installs new ones, and readers keep theirs alive. */
#ifndef STORE_LAYERS_H
#define STORE_LAYERS_H

#include "store/head.h"
#include "store/segment.h"

enum {
    HEAD_ACTIVE,
    HEAD_SEALING,
    HEAD_COUNT
};

struct segments {
    ARRAY_OF(struct segment *);
};

struct layers {
    _Atomic uint32_t references;
    struct head *heads[HEAD_COUNT]; /* either may be NULL */
    struct segments segments;       /* in order of their end */
    int64_t *earliest_start_ms;     /* [i] is that of the segments from i on */
};

/* Retains the heads and the segments, which may be in any order. */
struct layers *layers_new(struct head *active, struct head *sealing, struct segments segments);
struct layers *layers_retain(struct layers *layers);

/* Accepts NULL. */
void layers_release(struct layers *layers);

/* Steps through the segments that meet a window, from *position = 0. NULL after the last. */
struct segment *layers_next_segment(const struct layers *layers, struct window window,
                                    size_t *position);

/* Layers as they were at one version. */
struct view {
    struct layers *layers;
    uint64_t version;
    struct effort *effort;
};

struct found_leg {
    struct text bytes; /* data is NULL if none was found */
    int64_t before_ms, last_ms;
    struct head *head; /* where it lives: in_head in a head, or `number` in a segment */
    struct head_leg *in_head;
    struct segment *segment;
    uint32_t number;
};

/* The lookups go on past a damaged segment, and report it if it may have held the answer. */

/* The vehicle's first leg that ends at or after window.from_ms. One that starts after the window
 * may be passed over. */
enum err_code view_leg_from(const struct view *view, struct text vehicle, struct window window,
                            struct found_leg *leg, struct error *err);

/* The vehicle's last leg that ends before time_ms. */
enum err_code view_leg_before(const struct view *view, struct text vehicle, int64_t time_ms,
                              struct found_leg *leg, struct error *err);

/* The legs, in order, that have a mark or a piece at time_ms, by the persistent hash tables. */
enum err_code view_legs_at(const struct view *view, struct text vehicle, int64_t time_ms,
                           struct found_leg legs[2], struct error *err);

/* Names a leg that does not decode, and returns ERR_CORRUPT. */
enum err_code found_leg_fail(const struct found_leg *leg, struct error *err);

/* Appends the leg's marks. ERR_CORRUPT if they do not decode. */
enum err_code found_leg_decode(const struct found_leg *leg, uint32_t edge_count,
                               struct context *start, struct marks *marks, struct error *err);

#endif
