/* A hash table from 64-bit keys to 32-bit values, usually indexes into the caller's array.
 * A zeroed map is empty. */
#ifndef BASE_MAP_H
#define BASE_MAP_H

#include <stddef.h>
#include <stdint.h>

#define MAP_NONE UINT32_MAX

struct map {
    struct map_slot *slots;
    size_t slot_count, count;
};

/* Returns the key's value, or MAP_NONE. */
uint32_t map_get(const struct map *map, uint64_t key);

/* Returns where the key's value is kept, until the next change. A new key has MAP_NONE. */
uint32_t *map_put(struct map *map, uint64_t key);

void map_remove(struct map *map, uint64_t key);
void map_clear(struct map *map);
void map_free(struct map *map);

#endif
