/* A leg is a run of one vehicle's marks, together with all that the marks before it leave behind.
 * It is the unit in which history is kept: a leg never changes, and a late update replaces it.
 *
 * A leg answers for the times after the mark before it, up to and including its own last mark, so a
 * vehicle's legs tile its history. The marks of one instant are never in two legs.
 *
 * Encoding, in varints:
 *
 *     before_ms + 1, last_ms - before_ms, number of marks
 *     the mark before: event, edge + 1, then pos or, off the roads, lon and lat
 *     route_left and, if that is not 0, before_ms - route_ms
 *     tags, as a field
 *     each mark: a byte of flags, then those of the following that it has
 *         time since the mark before; edge less the edge before, unless linked;
 *         pos, or lon and lat less the last ones; speed;
 *         for a fix, lon and lat less the last ones, heading + 1, accuracy + 1;
 *         the route's size + 1 (0 for none), the route, the tags as a field
 *
 * Times, pos and speeds are usually round numbers: a multiple of its unit is written as twice the
 * quotient, any other as twice itself plus one. */
#ifndef STORE_LEG_H
#define STORE_LEG_H

#include "base/arena.h"
#include "base/buffer.h"
#include "base/mark.h"

/* The aim for a leg's size. Only the marks of a single instant go past it. */
#define LEG_MARKS 64
#define LEG_SPAN_MS HOUR_MS

/* What the marks up to some point leave behind. */
struct context {
    struct mark last; /* its time, event and place only; MARK_NONE at first */
    struct text tags; /* in force */

    /* When the route that may still hold was declared, and after how many more edges it cannot. */
    int64_t route_ms;
    uint32_t route_left;
};

#define CONTEXT_NONE ((struct context){.last = MARK_NONE, .route_ms = TIME_NONE})

/* Moves the context past the marks. Tags that change are put in the arena. */
void context_advance(struct context *context, const struct mark *marks, size_t count,
                     struct arena *arena);
bool context_equal(const struct context *a, const struct context *b);

/* Appends the leg of count >= 1 marks that follow `start`. */
void leg_encode(const struct context *start, const struct mark *marks, size_t count,
                struct buffer *out);

/* The same, and notes in count + 1 `places` where in `out` each mark starts and the last ends. */
void leg_encode_placed(const struct context *start, const struct mark *marks, size_t count,
                       struct buffer *out, uint32_t *places);

/* From the start of its first piece to its last mark. */
struct window leg_lifespan(const struct context *start, const struct mark *marks, size_t count);

/* Reads only the times that the leg answers for. Returns false if they are damaged. */
bool leg_read_times(struct text bytes, int64_t *before_ms, int64_t *last_ms);

/* Decodes mark by mark. Texts point into the leg's bytes. */
struct leg_reader {
    struct context start;
    struct mark mark; /* the last one read; at first, start.last */
    uint64_t left;    /* marks still to read */
    int64_t last_ms;
    struct cursor cursor;
    struct spot last_spot;
    uint32_t edge_count;
};

/* Edge numbers from edge_count up count as damage. */
void leg_reader_start(struct leg_reader *reader, struct text bytes, uint32_t edge_count);

/* Returns false at the end, or at damage, which sets cursor.failed. */
bool leg_reader_next(struct leg_reader *reader);

/* Appends all the marks. Returns false if the bytes are damaged. */
bool leg_decode(struct text bytes, uint32_t edge_count, struct context *start, struct marks *marks);

/* As much of a mark on the roads as the pieces after it depend on. */
struct leg_place {
    int64_t time_ms;
    uint32_t edge, pos;
    bool is_lone; /* it ends no piece */
};

/* Reads pieces alone, from a run of marks anywhere in a leg that are all on the roads. */
struct leg_skimmer {
    struct cursor cursor; /* over the marks after `place` */
    struct leg_place place;
    uint32_t edge_count;
};

struct leg_skimmer leg_skim_whole(struct text bytes, uint32_t edge_count);

/* Finds the next piece, as stretch_piece has them, that meets the window. Returns false if there is
 * none, or at damage, which sets cursor.failed. */
bool leg_skim(struct leg_skimmer *skimmer, struct window window, struct piece *piece);

#endif
