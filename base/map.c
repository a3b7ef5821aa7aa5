#include "base/map.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct map_slot {
    uint64_t key;
    uint32_t value;
    bool used;
};

static size_t home_of(const struct map *map, uint64_t key)
{
    return ((key ^ key >> 32) * 0x9e3779b97f4a7c15U >> 32) & (map->slot_count - 1);
}

static struct map_slot *find_slot(const struct map *map, uint64_t key)
{
    size_t i = home_of(map, key);
    while (map->slots[i].used && map->slots[i].key != key)
        i = (i + 1) & (map->slot_count - 1);
    return &map->slots[i];
}

static void double_slots(struct map *map)
{
    struct map old = *map;
    map->slot_count = MAX(old.slot_count * 2, 64);
    map->slots = memory_zeroed(map->slot_count, sizeof *map->slots);
    for (size_t i = 0; i < old.slot_count; i++)
        if (old.slots[i].used)
            *find_slot(map, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

uint32_t map_get(const struct map *map, uint64_t key)
{
    if (!map->count)
        return MAP_NONE;
    const struct map_slot *slot = find_slot(map, key);
    return slot->used ? slot->value : MAP_NONE;
}

uint32_t *map_put(struct map *map, uint64_t key)
{
    if (map->count * 2 >= map->slot_count)
        double_slots(map);
    struct map_slot *slot = find_slot(map, key);
    if (!slot->used) {
        *slot = (struct map_slot){key, MAP_NONE, true};
        map->count++;
    }
    return &slot->value;
}

void map_remove(struct map *map, uint64_t key)
{
    if (!map->count || !find_slot(map, key)->used)
        return;
    /* Pull back each later slot that the hole would cut off from its home. */
    size_t mask = map->slot_count - 1, hole = (size_t)(find_slot(map, key) - map->slots);
    for (size_t i = (hole + 1) & mask; map->slots[i].used; i = (i + 1) & mask) {
        if (((i - home_of(map, map->slots[i].key)) & mask) >= ((i - hole) & mask)) {
            map->slots[hole] = map->slots[i];
            hole = i;
        }
    }
    map->slots[hole].used = false;
    map->count--;
}

void map_clear(struct map *map)
{
    if (map->count)
        memset(map->slots, 0, map->slot_count * sizeof *map->slots);
    map->count = 0;
}

void map_free(struct map *map)
{
    free(map->slots);
    *map = (struct map){0};
}
