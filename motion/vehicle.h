/* One live vehicle. The writer follows its marks in `trace`, which nobody else reads, and at the
 * end of a batch turns that into the `course` that queries see. */
#ifndef MOTION_VEHICLE_H
#define MOTION_VEHICLE_H

#include "base/prefetch.h"
#include "motion/flows.h"
#include "motion/index/planar.h"
#include "motion/predict.h"

enum {
    MODEL_COUNT = 2,
    VIGOUR_SCALE = 32
};

/* A vehicle is taken to be at most this much faster than the traffic, or slower. */
#define TOP_VIGOUR 1.25

/* An owned text in one allocation. NULL is the empty text. */
struct blob {
    uint32_t size;
    char data[];
};

static inline struct text blob_text(const struct blob *blob)
{
    return blob ? (struct text){blob->data, blob->size} : TEXT("");
}

/* How a vehicle drives the rest of the edge that it last reported from. */
struct start {
    int64_t updated_ms;
    uint32_t slot;
    unsigned pos : 24;
    unsigned vigour : 6;         /* its speed on later edges over theirs, times VIGOUR_SCALE */
    unsigned routed : 1;         /* it has a route to go on with */
    unsigned punctual : 1;       /* it reports every edge, so silence means that it is still here */
    uint32_t speed[MODEL_COUNT]; /* times SPEED_SCALE */
};

struct course {
    struct start start;
    uint32_t edge;       /* or EDGE_NONE */
    uint32_t route_next; /* where the edges still ahead begin in `route` */
    struct blob *route, *tags;
    union {
        struct drift drift; /* off the roads */
        uint32_t seat;      /* its place in the edge's roster */
    };
    bool present; /* else it is not on the map, and only the blobs are valid */
};

/* Where a vehicle has been since it last got anywhere. */
struct stand {
    int64_t since_ms;
    uint32_t edge, pos;
    float taught_s; /* how much of it has counted as traffic */
    uint16_t taught_pieces;
    bool parked;
};

struct trace {
    int64_t updated_ms, entered_ms;
    uint32_t edge, pos;
    uint32_t reported_speed, piece_speed; /* times SPEED_SCALE, or SPEED_UNKNOWN */
    struct blob *route, *tags;            /* those of the course, unless they have changed */
    uint32_t route_next;
    struct drift drift;
    struct tally driven; /* fades within a minute or so */
    float due_s, took_s; /* what traffic needed for its last few minutes' way, and what it did */
    struct stand stand;
    uint8_t prompt_enters; /* reported in a row as it came onto an edge */
    bool left;             /* its last mark is an exit */
    bool changed;          /* in this batch */
};

enum {
    SHORT_ID_SIZE = 20
};

struct vehicle {
    struct course course;
    uint32_t id_size;
    char id[SHORT_ID_SIZE]; /* the id, or a pointer to a longer one */
    struct trace trace;
};

static inline void vehicle_prefetch(const struct vehicle *vehicle)
{
    prefetch_bytes(vehicle, sizeof *vehicle);
}

#endif
