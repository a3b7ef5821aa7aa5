#include "store/merge.h"

#include "store/manifest.h"
#include "store/rebuild.h"
#include "store/writer.h"

#define FAN_IN 4
#define SMALLEST_TIER_BYTES (UINT64_C(256) << 10)
#define TIER_COUNT 8

/* A merge holds about three times this in memory. */
#define LARGEST_MERGE_BYTES (UINT64_C(128) << 20)

static size_t tier_of(const struct segment *segment)
{
    size_t tier = 0;
    for (uint64_t size = SMALLEST_TIER_BYTES; size < segment->entry.size; size *= FAN_IN)
        tier++;
    return MIN(tier, TIER_COUNT - 1);
}

static bool is_sound(const struct segment *segment)
{
    return !segment->damage && !segment->found_damaged;
}

static bool is_worth_rewriting(const struct segment *segment)
{
    return segment->must_rewrite ||
           segment->recorded_dead_legs > segment->fields[SEGMENT_LEG_COUNT] / 3;
}

/* Finds `fan_in` segments of one tier among those of a partition, the smallest tier first. */
static bool choose_in_partition(struct segment *const *segments, size_t count, size_t fan_in,
                                struct segments *chosen)
{
    for (size_t tier = 0; tier < TIER_COUNT && count >= fan_in; tier++) {
        chosen->count = 0;
        for (size_t i = 0; i < count && chosen->count < FAN_IN; i++)
            if (is_sound(segments[i]) && tier_of(segments[i]) == tier &&
                segments[i]->entry.size <= LARGEST_MERGE_BYTES / FAN_IN)
                ARRAY_PUSH(chosen, segments[i]);
        if (chosen->count >= fan_in)
            return true;
    }
    chosen->count = 0;
    return false;
}

struct segments merge_choose(struct store *store)
{
    struct segments all = store->layers->segments, chosen = {0};
    for (size_t i = 0; i < all.count; i++) {
        if (is_sound(all.items[i]) && is_worth_rewriting(all.items[i])) {
            ARRAY_PUSH(&chosen, all.items[i]);
            return chosen;
        }
    }
    /* A partition that time has left gets few more segments, so it need not wait for four. */
    int64_t length_ms = rebuild_partition_ms(store);
    for (size_t first = 0, end = 0; first < all.count; first = end) {
        int64_t partition = all.items[first]->entry.times.to_ms / length_ms;
        while (end < all.count && all.items[end]->entry.times.to_ms / length_ms == partition)
            end++;
        if (choose_in_partition(all.items + first, end - first, end < all.count ? 2 : FAN_IN,
                                &chosen))
            break;
    }
    return chosen;
}

/* One source, read vehicle by vehicle. */
struct source {
    struct segment_reader reader;
    struct segment_vehicle vehicle;
    uint64_t hash;
    bool has_vehicle;
};

struct source_leg {
    struct segment_leg leg;
    struct source *source;
};

struct source_legs {
    ARRAY_OF(struct source_leg);
};

static void move_to_vehicle(struct source *source, uint32_t number)
{
    source->has_vehicle = segment_vehicle(&source->reader, number, &source->vehicle);
    if (source->has_vehicle)
        source->hash = text_hash(source->vehicle.name);
}

static const struct source *first_in_order(const struct source *sources, size_t count)
{
    const struct source *first = NULL;
    for (const struct source *source = sources; source < sources + count; source++)
        if (source->has_vehicle &&
            (!first || segment_vehicle_order(source->hash, source->vehicle.name, first->hash,
                                             first->vehicle.name) < 0))
            first = source;
    return first;
}

static void take_legs(struct source *source, uint64_t version, struct source_legs *legs)
{
    for (uint32_t i = source->vehicle.first_leg; i < source->vehicle.end_leg; i++) {
        struct source_leg taken = {.source = source};
        if (segment_leg_is_alive(source->reader.segment, i, version) &&
            segment_leg(&source->reader, i, &taken.leg))
            ARRAY_PUSH(legs, taken);
    }
    move_to_vehicle(source, source->vehicle.number + 1);
}

static int compare_legs(const void *a, const void *b)
{
    return COMPARE(((const struct source_leg *)a)->leg.last_ms,
                   ((const struct source_leg *)b)->leg.last_ms);
}

static bool add_next_vehicle(struct rebuild *rebuild, struct source *sources, size_t count,
                             struct source_legs *legs)
{
    const struct source *first = first_in_order(sources, count);
    if (!first)
        return false;
    struct text name = first->vehicle.name;
    legs->count = 0;
    for (size_t i = 0; i < count; i++)
        if (sources[i].has_vehicle && text_equal(sources[i].vehicle.name, name))
            take_legs(&sources[i], rebuild->store->sealed_version, legs);
    ARRAY_SORT(legs, compare_legs);
    for (size_t i = 0; i < legs->count; i++) {
        const struct source_leg *next = &legs->items[i];
        if (!rebuild_add(rebuild, name, next->leg.bytes, next->leg.last_ms))
            return segment_fail_leg(&next->source->reader, &next->leg);
    }
    return true;
}

/* Reads the sources as the catalog has them, since the journal will be replayed over the result. */
static enum err_code add_legs(struct rebuild *rebuild, struct segments segments, struct error *err)
{
    struct effort effort = {0};
    struct source *sources = memory_zeroed(segments.count, sizeof *sources);
    struct error *failures = memory_zeroed(segments.count, sizeof *failures);
    for (size_t i = 0; i < segments.count; i++) {
        sources[i].reader = segment_read(segments.items[i], &effort, &failures[i]);
        move_to_vehicle(&sources[i], 0);
    }
    struct source_legs legs = {0};
    while (!rebuild->store->stopping && add_next_vehicle(rebuild, sources, segments.count, &legs)) {
    }

    enum err_code code = ERR_OK;
    if (rebuild->store->stopping)
        code = error_set(err, ERR_UNAVAILABLE, "the store is closing");
    for (size_t i = 0; i < segments.count; i++) {
        if (segment_read_end(&sources[i].reader)) {
            *err = failures[i];
            code = err->code;
        }
    }
    ARRAY_FREE(&legs);
    free(failures);
    free(sources);
    return code;
}

static void find_stale_legs(struct store *store, struct segment *segment, struct stale_legs *stale)
{
    struct error logged;
    struct segment_reader reader = segment_read(segment, &store->write_effort, &logged);
    for (size_t i = segment->recorded_dead_legs; i < segment->dead_legs.count; i++) {
        struct segment_leg leg;
        struct text name;
        uint32_t vehicle;
        if (segment_leg(&reader, segment->dead_legs.items[i], &leg) &&
            segment_leg_vehicle(&reader, leg.number, &vehicle) &&
            segment_vehicle_name(&reader, vehicle, &name))
            ARRAY_PUSH(stale, (struct stale_leg){name, leg.last_ms});
    }
    segment_read_end(&reader);
}

static enum err_code replace(struct rebuild *rebuild, struct segments sources, struct error *err)
{
    struct store *store = rebuild->store;
    catalog_begin(store->catalog);
    if (rebuild_commit(rebuild, sources, err))
        return err->code;

    struct stale_legs stale = {0};
    store_lock(store);
    for (size_t i = 0; i < sources.count && rebuild->outputs.count; i++)
        find_stale_legs(store, sources.items[i], &stale);
    rebuild_install(rebuild, sources, store->layers->heads[HEAD_SEALING], stale);
    store_unlock(store);
    ARRAY_FREE(&stale);
    return ERR_OK;
}

enum err_code merge_segments(struct store *store, struct segments sources, struct error *err)
{
    struct rebuild rebuild = rebuild_new(store);
    bool failed = add_legs(&rebuild, sources, err) || rebuild_write(&rebuild, err) ||
                  replace(&rebuild, sources, err);
    rebuild_free(&rebuild);
    if (failed)
        return err->code;
    pthread_mutex_lock(&store->state_lock);
    store->merges++;
    pthread_mutex_unlock(&store->state_lock);
    return ERR_OK;
}

enum err_code merge_drop_expired(struct store *store, struct error *err)
{
    struct rebuild nothing = rebuild_new(store);
    struct segments all = store->layers->segments, expired = {.items = all.items};
    while (expired.count < all.count &&
           all.items[expired.count]->entry.times.to_ms < nothing.cutoff_ms)
        expired.count++;
    return expired.count ? replace(&nothing, expired, err) : ERR_OK;
}
