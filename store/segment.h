/* A segment: an immutable file of legs, with the indexes over them. Any number of threads may read
 * one. Only its tombstones change, and those live in memory and in the catalog.
 *
 * Vehicles are numbered in order of their id's hash, and legs in order of vehicle and time. The
 * root is a row of u64, one for each of enum segment_field. */
#ifndef STORE_SEGMENT_H
#define STORE_SEGMENT_H

#include <stdatomic.h>

#include "base/array.h"
#include "base/clock.h"
#include "store/index/directory.h"

enum segment_field {
    SEGMENT_FORMAT_VERSION,
    SEGMENT_NUMBER,
    SEGMENT_LEG_COUNT,
    SEGMENT_PIECE_COUNT,
    SEGMENT_LEG_OFFSETS,  /* u32 for each leg, and one for the end of the last */
    SEGMENT_LEG_VEHICLES, /* u32 for each leg */
    SEGMENT_NAME_OFFSETS, /* u32 for each vehicle, and one for the end of the last */
    SEGMENT_VEHICLES,     /* a directory: the upper half of the id's hash -> its first leg */
    SEGMENT_EDGES,        /* a directory: edge -> the root of its index */
    SEGMENT_SNAPSHOTS,    /* the snapshot index of the legs */
    SEGMENT_HASHING,      /* the persistent hash table: vehicle -> leg */
    SEGMENT_OFF_ROAD,     /* the persistent R-tree, or 0 if all is on the roads */
    SEGMENT_STRIDES,      /* the stride tree, or 0; format version 1 lacks this field */
    SEGMENT_FIELD_COUNT,
};

/* What the catalog records of a segment. */
struct segment_entry {
    uint64_t number, size;
    struct window times; /* from the start of its first piece to its last mark */
};

struct segment {
    struct segment_entry entry;
    _Atomic uint32_t references;

    struct text bytes;
    struct blocks *blocks; /* NULL if it could not be opened; `damage` says why */
    struct error *damage;
    uint64_t fields[SEGMENT_FIELD_COUNT];
    struct directory vehicles, edges;
    _Atomic bool found_damaged;

    _Atomic(_Atomic uint64_t *) died; /* by leg: the version, or 0; NULL until the first dies */

    /* Guarded by the store's write lock. */
    ARRAY(uint32_t) dead_legs; /* in order of death */
    size_t recorded_dead_legs; /* how many of them the catalog has */
    bool must_rewrite;         /* it holds an erased vehicle */
};

struct segment_name {
    char string[32];
};

struct segment_name segment_name(uint64_t number);

/* The order of a segment's vehicles, by their ids' text_hash. */
static inline int segment_vehicle_order(uint64_t hash_a, struct text a, uint64_t hash_b,
                                        struct text b)
{
    return hash_a != hash_b ? COMPARE(hash_a, hash_b) : text_compare(a, b);
}

/* Cannot fail: a segment that cannot be opened fails each reader instead, so that the rest of the
 * store goes on. The caller holds the one reference. */
struct segment *segment_open(const char *folder, struct segment_entry entry);
struct segment *segment_retain(struct segment *segment);
void segment_release(struct segment *segment);

/* Checks every block's checksum. The error names the file. */
enum err_code segment_verify(const struct segment *segment, struct error *err);

static inline bool segment_leg_is_alive(const struct segment *segment, uint32_t leg,
                                        uint64_t version)
{
    const _Atomic uint64_t *died = atomic_load_explicit(&segment->died, memory_order_acquire);
    uint64_t when = died ? atomic_load_explicit(&died[leg], memory_order_relaxed) : 0;
    return !when || when > version;
}

/* For the writer. */
void segment_kill_leg(struct segment *segment, uint32_t leg, uint64_t version);

/* One thread's access. The functions below return false when it has failed. */
struct segment_reader {
    struct segment *segment;
    struct block_reader blocks;
};

struct segment_reader segment_read(struct segment *segment, struct effort *effort,
                                   struct error *err);

/* Marks the segment as damaged, and logs that the first time. */
void segment_report_damage(struct segment *segment, const struct error *damage);

/* Returns ERR_OK, or the failure with the file's name put before its message. */
enum err_code segment_read_end(struct segment_reader *reader);

struct segment_vehicle {
    struct text name;
    uint32_t number, first_leg, end_leg;
};

struct segment_leg {
    struct text bytes;
    int64_t before_ms, last_ms;
    uint32_t number;
};

bool segment_vehicle_name(struct segment_reader *reader, uint32_t vehicle, struct text *name);
bool segment_vehicle(struct segment_reader *reader, uint32_t number, struct segment_vehicle *out);
bool segment_leg_vehicle(struct segment_reader *reader, uint32_t leg, uint32_t *vehicle);
bool segment_leg(struct segment_reader *reader, uint32_t number, struct segment_leg *out);

/* Fails the reader for a leg that does not decode. Returns false. */
bool segment_fail_leg(struct segment_reader *reader, const struct segment_leg *leg);

/* Also false if the segment does not have the vehicle. */
bool segment_find_vehicle(struct segment_reader *reader, struct text name,
                          struct segment_vehicle *out);

/* The number of the vehicle's first leg that ends at or after time_ms, or its end_leg. */
uint32_t segment_seek_leg(struct segment_reader *reader, const struct segment_vehicle *vehicle,
                          int64_t time_ms);

#endif
