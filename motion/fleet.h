/* The live vehicles, by id and by slot. A slot is a small number that is used again once its
 * vehicle has gone. Readers hold the gate. The writer needs it only where stated, so new vehicles
 * never wait for a query. */
#ifndef MOTION_FLEET_H
#define MOTION_FLEET_H

#include "motion/gate.h"
#include "motion/vehicle.h"

#define SLOT_NONE UINT32_MAX

struct fleet {
    struct vehicle *vehicles; /* zeroed where no vehicle is */
    uint32_t capacity;
    uint32_t used;           /* the writer's: slots from here on have never been given out */
    struct ids vacant;       /* the writer's */
    _Atomic uint64_t *cells; /* open addressing: half a hash over a slot plus 1; 0 if empty */
    size_t cell_mask;
};

void fleet_init(struct fleet *fleet);
void fleet_destroy(struct fleet *fleet);

/* Returns SLOT_NONE for an unknown id. */
uint32_t fleet_find(const struct fleet *fleet, struct text id);

/* For the writer, as in base/prefetch.h. From depth 1, returns the likely vehicle or NULL. */
const struct vehicle *fleet_prefetch(const struct fleet *fleet, uint64_t hash, unsigned depth);

/* Gives a new id a slot. It may move the vehicles, and takes the gate for that. */
uint32_t fleet_add(struct fleet *fleet, struct text id, struct gate *gate);

/* The caller holds the gate, and has taken the vehicle out of every index. */
void fleet_remove(struct fleet *fleet, uint32_t slot);

/* Its data is NULL in a vacant slot. */
struct text vehicle_id(const struct vehicle *vehicle);

#endif
