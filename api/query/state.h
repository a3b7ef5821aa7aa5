/* Where a vehicle is at one moment, and the geometry of pieces. */
#ifndef API_QUERY_STATE_H
#define API_QUERY_STATE_H

#include "api/query/query.h"

/* What a state rests on. Where several hold at one moment, the first of these stands. */
enum evidence {
    EVIDENCE_ENDING,  /* a piece that ends at this moment */
    EVIDENCE_GOING,   /* a piece that goes on from it */
    EVIDENCE_INSTANT, /* an edge crossed in no time */
    EVIDENCE_SIGHTING,
    EVIDENCE_PREDICTION,
};

struct state {
    struct text vehicle; /* borrowed */
    double time_ms;      /* not rounded, so that the place is exact */
    double pos;          /* on an edge */
    struct point point;  /* off the roads; state_point serves for both */
    double speed_mps;    /* or NAN */
    double probability;  /* 1 if it is observed */
    uint32_t edge;       /* or EDGE_NONE */
    uint8_t basis;       /* an enum basis, never BASIS_ANY */
    uint8_t evidence;    /* an enum evidence */
};

/* An observed state. A sighting has no speed until state_add_reported_speed. */
struct state state_on_piece(const struct network *network, struct text vehicle,
                            const struct piece *piece, struct contact contact);

struct state state_of_prediction(const struct prediction *prediction);

/* Gives a sighting the speed that its update reported, if any. Leaves other states alone. */
enum err_code state_add_reported_speed(struct history *history, struct state *state,
                                       struct error *err);

/* Is `a` earlier than `b`, or at the same moment on better evidence? */
bool state_precedes(const struct state *a, const struct state *b);

struct point state_point(const struct network *network, const struct state *state);

/* The place after `share` (0..1) of a piece's way. */
struct point piece_point(const struct network *network, const struct piece *piece, double share);

double piece_length_m(const struct network *network, const struct piece *piece);

/* NAN if it takes no time. */
double piece_speed_mps(const struct network *network, const struct piece *piece);

struct line {
    ARRAY_OF(struct point);
};

/* Replaces `line` with the piece's way, corners included: two points or more. */
void piece_line(const struct network *network, const struct piece *piece, struct line *line);

#endif
