#include "motion/fleet.h"

#include "base/prefetch.h"

enum {
    FIRST_CAPACITY = 64,
    USUAL_TAGS_BYTES = 32,
};

/* A stored id_size is the size plus 1, so that a zeroed slot has no id. */
static char *long_id(const struct vehicle *vehicle)
{
    char *id = NULL;
    if (vehicle->id_size > SHORT_ID_SIZE + 1)
        memcpy(&id, vehicle->id, sizeof id);
    return id;
}

struct text vehicle_id(const struct vehicle *vehicle)
{
    if (!vehicle->id_size)
        return (struct text){0};
    const char *id = long_id(vehicle);
    return (struct text){id ? id : vehicle->id, vehicle->id_size - 1};
}

static void name_vehicle(struct vehicle *vehicle, struct text id)
{
    vehicle->id_size = (uint32_t)id.size + 1;
    if (id.size > SHORT_ID_SIZE) {
        char *copy = memory_copy(id.data, id.size, 1);
        memcpy(vehicle->id, &copy, sizeof copy);
    } else if (id.size) {
        memcpy(vehicle->id, id.data, id.size);
    }
}

static void clear_vehicle(struct vehicle *vehicle)
{
    free(long_id(vehicle));
    if (vehicle->trace.route != vehicle->course.route)
        free(vehicle->trace.route);
    if (vehicle->trace.tags != vehicle->course.tags)
        free(vehicle->trace.tags);
    free(vehicle->course.route);
    free(vehicle->course.tags);
    memset(vehicle, 0, sizeof *vehicle);
}

void fleet_init(struct fleet *fleet)
{
    *fleet = (struct fleet){.vehicles = memory_zeroed(FIRST_CAPACITY, sizeof *fleet->vehicles),
                            .capacity = FIRST_CAPACITY,
                            .cells = memory_zeroed(2 * FIRST_CAPACITY, sizeof *fleet->cells),
                            .cell_mask = 2 * FIRST_CAPACITY - 1};
}

void fleet_destroy(struct fleet *fleet)
{
    for (uint32_t slot = 0; slot < fleet->used; slot++)
        clear_vehicle(&fleet->vehicles[slot]);
    free(fleet->vehicles);
    free(fleet->cells);
    ARRAY_FREE(&fleet->vacant);
}

static uint64_t cell_of(struct text id, uint32_t slot)
{
    return text_hash(id) << 32 | (slot + 1);
}

const struct vehicle *fleet_prefetch(const struct fleet *fleet, uint64_t hash, unsigned depth)
{
    size_t i = (uint32_t)hash;
    if (depth == 0) {
        prefetch_line((const void *)&fleet->cells[i & fleet->cell_mask]);
        return NULL;
    }
    uint64_t cell;
    while ((cell = fleet->cells[i & fleet->cell_mask]) && cell >> 32 != (uint32_t)hash)
        i++;
    if (!cell)
        return NULL;
    const struct vehicle *vehicle = &fleet->vehicles[(uint32_t)cell - 1];
    if (depth == 1) {
        vehicle_prefetch(vehicle);
    } else {
        prefetch_bytes(vehicle->trace.tags, USUAL_TAGS_BYTES);
        prefetch_bytes(vehicle->trace.route, 1);
    }
    return vehicle;
}

uint32_t fleet_find(const struct fleet *fleet, struct text id)
{
    uint32_t hash = (uint32_t)text_hash(id);
    for (size_t i = hash;; i++) {
        uint64_t cell = fleet->cells[i & fleet->cell_mask];
        uint32_t slot = (uint32_t)cell - 1;
        if (!cell)
            return SLOT_NONE;
        if (cell >> 32 != hash)
            continue;
        vehicle_prefetch(&fleet->vehicles[slot]);
        if (text_equal(vehicle_id(&fleet->vehicles[slot]), id))
            return slot;
    }
}

static void put_cell(_Atomic uint64_t *cells, size_t mask, uint64_t cell)
{
    size_t i = cell >> 32;
    while (cells[i & mask])
        i++;
    atomic_store_explicit(&cells[i & mask], cell, memory_order_release);
}

static void grow_cells(struct fleet *fleet, struct gate *gate)
{
    size_t mask = fleet->cell_mask * 2 + 1;
    _Atomic uint64_t *old = fleet->cells, *cells = memory_zeroed(mask + 1, sizeof *cells);
    for (size_t i = 0; i <= fleet->cell_mask; i++)
        if (old[i])
            put_cell(cells, mask, old[i]);
    gate_begin_writing(gate);
    fleet->cells = cells;
    fleet->cell_mask = mask;
    gate_end_writing(gate);
    free(old);
}

/* Small steps keep readers waiting only briefly; a large block is remapped, not copied. The block
 * itself doubles, since only memory that is there before its first use gets huge pages. */
static void grow_vehicles(struct fleet *fleet, struct gate *gate)
{
    uint32_t more = MIN(fleet->capacity, 4096);
    gate_begin_writing(gate);
    bool block_is_full = __builtin_popcount(fleet->capacity) == 1;
    if (block_is_full)
        fleet->vehicles =
            memory_resize(fleet->vehicles, 2 * (size_t)fleet->capacity, sizeof *fleet->vehicles);
    memset(fleet->vehicles + fleet->capacity, 0, more * sizeof *fleet->vehicles);
    fleet->capacity += more;
    gate_end_writing(gate);
}

uint32_t fleet_add(struct fleet *fleet, struct text id, struct gate *gate)
{
    uint32_t slot =
        fleet->vacant.count ? fleet->vacant.items[--fleet->vacant.count] : fleet->used++;
    if (slot == fleet->capacity)
        grow_vehicles(fleet, gate);
    if (slot > fleet->cell_mask / 2)
        grow_cells(fleet, gate);
    name_vehicle(&fleet->vehicles[slot], id);
    put_cell(fleet->cells, fleet->cell_mask, cell_of(id, slot));
    return slot;
}

void fleet_remove(struct fleet *fleet, uint32_t slot)
{
    size_t mask = fleet->cell_mask;
    uint64_t cell = cell_of(vehicle_id(&fleet->vehicles[slot]), slot);
    size_t hole = cell >> 32;
    while (fleet->cells[hole & mask] != cell)
        hole++;
    /* The rest of the run is put back, so that no cell is cut off from its home. */
    fleet->cells[hole & mask] = 0;
    while ((cell = atomic_exchange(&fleet->cells[++hole & mask], 0)))
        put_cell(fleet->cells, mask, cell);
    clear_vehicle(&fleet->vehicles[slot]);
    ARRAY_PUSH(&fleet->vacant, slot);
}
