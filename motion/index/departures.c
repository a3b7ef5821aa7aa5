#include "motion/index/departures.h"

#include "base/prefetch.h"

enum {
    WAVE_MS = 4096
};

struct wave_seat {
    uint32_t wave, index;
};

static uint64_t key_of(int64_t time_ms)
{
    return (uint64_t)time_ms / WAVE_MS;
}

static uint32_t open_wave(struct departures *departures, int64_t time_ms)
{
    if (!departures->unused.count) {
        ARRAY_PUSH(&departures->unused, (uint32_t)departures->waves.count);
        ARRAY_PUSH(&departures->waves, (struct wave){0});
    }
    uint32_t number = departures->unused.items[--departures->unused.count];
    departures->waves.items[number] = (struct wave){.earliest_ms = time_ms};
    return *map_put(&departures->by_time, key_of(time_ms)) = number;
}

void departures_add(struct departures *departures, uint32_t slot, int64_t time_ms, double rate)
{
    uint32_t number = map_get(&departures->by_time, key_of(time_ms));
    if (number == MAP_NONE)
        number = open_wave(departures, time_ms);
    struct wave *wave = &departures->waves.items[number];
    wave->earliest_ms = MIN(wave->earliest_ms, time_ms);
    wave->rate = MAX(wave->rate, rate);
    ARRAY_RESERVE(&departures->seats, (size_t)slot + 1);
    departures->seats.items[slot] = (struct wave_seat){number, (uint32_t)wave->slots.count};
    ARRAY_PUSH(&wave->slots, slot);
}

void departures_remove(struct departures *departures, uint32_t slot)
{
    struct wave_seat seat = departures->seats.items[slot];
    struct wave *wave = &departures->waves.items[seat.wave];
    struct ids *slots = &wave->slots;
    uint32_t last = slots->items[--slots->count];
    slots->items[seat.index] = last;
    departures->seats.items[last] = seat;
    if (!slots->count) {
        ARRAY_FREE(slots);
        map_remove(&departures->by_time, key_of(wave->earliest_ms));
        ARRAY_PUSH(&departures->unused, seat.wave);
    } else if (slots->count * 8 + 64 < slots->capacity) {
        /* One silent vehicle must not pin the room of the thousands that left with it. */
        slots->capacity = slots->count * 2;
        slots->items = memory_resize(slots->items, slots->capacity, sizeof *slots->items);
    }
}

void departures_prefetch(const struct departures *departures, uint32_t slot)
{
    if (slot < departures->seats.capacity)
        prefetch_line(&departures->seats.items[slot]);
}

void departures_free(struct departures *departures)
{
    for (size_t i = 0; i < departures->waves.count; i++)
        ARRAY_FREE(&departures->waves.items[i].slots);
    ARRAY_FREE(&departures->waves);
    ARRAY_FREE(&departures->unused);
    ARRAY_FREE(&departures->seats);
    map_free(&departures->by_time);
}
