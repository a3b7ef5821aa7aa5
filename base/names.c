#include "base/names.h"

struct name_slot {
    uint32_t hash;
    uint32_t number_plus_one; /* 0 in a free slot */
};

static struct name_slot *find_slot(const struct names *names, struct text name, uint32_t hash)
{
    size_t mask = names->slot_count - 1;
    for (size_t i = hash & mask;; i = (i + 1) & mask) {
        struct name_slot *slot = &names->slots[i];
        if (!slot->number_plus_one ||
            (slot->hash == hash && text_equal(names->items[slot->number_plus_one - 1], name)))
            return slot;
    }
}

static void double_slots(struct names *names)
{
    size_t count = MAX(names->slot_count * 2, 64);
    struct name_slot *slots = memory_zeroed(count, sizeof *slots);
    for (size_t old = 0; old < names->slot_count; old++) {
        if (!names->slots[old].number_plus_one)
            continue;
        size_t i = names->slots[old].hash & (count - 1);
        while (slots[i].number_plus_one)
            i = (i + 1) & (count - 1);
        slots[i] = names->slots[old];
    }
    free(names->slots);
    names->slots = slots;
    names->slot_count = count;
}

uint32_t names_add(struct names *names, struct text name)
{
    if (names->count * 2 >= names->slot_count)
        double_slots(names);
    uint32_t hash = (uint32_t)text_hash(name);
    struct name_slot *slot = find_slot(names, name, hash);
    if (!slot->number_plus_one) {
        ARRAY_PUSH(names, arena_copy(&names->copies, name));
        *slot = (struct name_slot){hash, (uint32_t)names->count};
    }
    return slot->number_plus_one - 1;
}

uint32_t names_find(const struct names *names, struct text name)
{
    if (!names->count)
        return NAME_NONE;
    return find_slot(names, name, (uint32_t)text_hash(name))->number_plus_one - 1;
}

void names_clear(struct names *names)
{
    if (names->slot_count > 64 * (names->count + 1)) {
        names_free(names); /* wiping a table left over from a far larger use would be slow */
    } else if (names->count) {
        memset(names->slots, 0, names->slot_count * sizeof *names->slots);
        names->count = 0;
        arena_clear(&names->copies);
    }
}

void names_free(struct names *names)
{
    free(names->items);
    free(names->slots);
    arena_free(&names->copies);
    *names = (struct names){0};
}
