/* The evolving-set approach: a linear hash table follows the keys alive as time passes, and each
 * bucket's history is an evolving set. A split ends the lifespans of the keys that move and starts
 * them again in the new bucket. The table never shrinks: that would only make more copies, since
 * the past keeps its buckets.
 *
 *     the buckets' evolving sets; a payload is value + value limit * the key's bits above those
 *         that its bucket's number already tells
 *     root: u32 count of buckets, u32 greatest value,
 *           a time tree of the buckets' births, count * u32 distance back from the root */
#include "store/index/persistent_hash.h"

#include "base/sort.h"
#include "store/index/evolving_set.h"
#include "store/index/time_tree.h"

/* Keys alive per bucket before a split. So few fill one useful page beside the acceptor. */
#define BUCKET_LOAD EVOLVING_SET_USEFUL_COUNT
#define HEADER_SIZE 8
#define DISTANCE_SIZE 4

struct bucket_member {
    struct set_member member;
    uint32_t bucket;
};

struct writer {
    struct times births; /* of the buckets: the paper's array H */
    uint32_t greatest_value;
    ARRAY(struct bucket_member) members;
};

static unsigned bit_length(uint32_t number)
{
    return number ? 32 - (unsigned)__builtin_clz(number) : 0;
}

static uint32_t low_bits(uint32_t key, unsigned count)
{
    return (uint32_t)(key & ((UINT64_C(1) << count) - 1));
}

/* Linear hashing: the round's finer function if that bucket exists by now, else the coarser. */
static uint32_t bucket_of(uint32_t key, uint32_t bucket_count)
{
    unsigned bits = bit_length(bucket_count - 1);
    uint32_t finer = low_bits(key, bits);
    return finer < bucket_count || !bits ? finer : low_bits(key, bits - 1);
}

/* The payloads of a key in a bucket run from this one up to greatest_value further. */
static uint64_t first_payload(uint32_t key, uint32_t bucket, uint32_t greatest_value)
{
    return ((uint64_t)key >> bit_length(bucket)) * ((uint64_t)greatest_value + 1);
}

/* Controlled splits: one more bucket whenever the load passes its limit. */
static void plan_splits(const struct keyed_lifespan *sorted, size_t count, struct times *births)
{
    int64_t *ends_ms = memory_new(count, sizeof *ends_ms);
    for (size_t i = 0; i < count; i++)
        ends_ms[i] = sorted[i].life.end_ms;
    sort_by_key(ends_ms, count, sizeof *ends_ms, 0);
    for (size_t i = 0, ended = 0; i < count; i++) {
        while (ended < i && ends_ms[ended] <= sorted[i].life.start_ms)
            ended++;
        if (i + 1 - ended > births->count * BUCKET_LOAD)
            ARRAY_PUSH(births, sorted[i].life.start_ms);
    }
    free(ends_ms);
}

/* Adds the record to its bucket, and again to each bucket that a split moves it to. */
static void place_record(struct writer *writer, const struct keyed_lifespan *record,
                         uint32_t buckets_at_start)
{
    const struct times *births = &writer->births;
    uint32_t bucket = bucket_of(record->key, buckets_at_start);
    for (int64_t start_ms = record->life.start_ms; start_ms <= record->life.end_ms;) {
        uint32_t unused_bits = record->key ^ bucket;
        uint32_t next = bucket | (unused_bits & -unused_bits);
        int64_t end_ms = record->life.end_ms;
        if (unused_bits && next < births->count)
            end_ms = MIN(end_ms, births->items[next] - 1);
        uint64_t payload =
            first_payload(record->key, bucket, writer->greatest_value) + record->life.value;
        if (start_ms <= end_ms)
            ARRAY_PUSH(&writer->members,
                       (struct bucket_member){{start_ms, end_ms, payload}, bucket});
        start_ms = end_ms + 1;
        bucket = next;
    }
}

/* Each bucket's members come out in the order of their starts: those that a split brings began
 * before the bucket did, so they are placed first. */
static void place_records(struct writer *writer, struct keyed_lifespan *records, size_t count)
{
    SORT_BY(records, count, struct keyed_lifespan, life.start_ms);
    plan_splits(records, count, &writer->births);
    for (size_t i = 0; i < count; i++)
        writer->greatest_value = MAX(writer->greatest_value, records[i].life.value);

    const struct times *births = &writer->births;
    ARRAY_RESERVE(&writer->members, count + births->count * BUCKET_LOAD);
    uint32_t born = 1;
    for (size_t i = 0; i < count; i++) {
        while (born < births->count && births->items[born] <= records[i].life.start_ms)
            born++;
        place_record(writer, &records[i], born);
    }
}

/* Returns the buckets' offsets, which the caller frees. */
static uint64_t *write_buckets(const struct writer *writer, struct buffer *file)
{
    size_t bucket_count = writer->births.count;
    size_t *next = memory_zeroed(bucket_count + 1, sizeof *next);
    for (size_t i = 0; i < writer->members.count; i++)
        next[writer->members.items[i].bucket + 1]++;
    for (size_t bucket = 1; bucket < bucket_count; bucket++)
        next[bucket] += next[bucket - 1];
    struct set_member *grouped = memory_new(writer->members.count, sizeof *grouped);
    for (size_t i = 0; i < writer->members.count; i++)
        grouped[next[writer->members.items[i].bucket]++] = writer->members.items[i].member;

    uint64_t *offsets = memory_new(bucket_count, sizeof *offsets);
    for (size_t bucket = 0, first = 0; bucket < bucket_count; first = next[bucket++]) {
        offsets[bucket] = file->size;
        evolving_set_write(grouped + first, next[bucket] - first, file);
    }
    free(grouped);
    free(next);
    return offsets;
}

uint64_t persistent_hash_write(struct keyed_lifespan *records, size_t count, struct buffer *file)
{
    struct writer writer = {0};
    place_records(&writer, records, count);
    uint64_t *offsets = write_buckets(&writer, file);

    uint64_t root = file->size;
    buffer_put_u32(file, (uint32_t)writer.births.count);
    buffer_put_u32(file, writer.greatest_value);
    time_tree_write(&writer.births, file);
    for (size_t bucket = 0; bucket < writer.births.count; bucket++)
        buffer_put_u32(file, (uint32_t)(root - offsets[bucket]));
    free(offsets);
    ARRAY_FREE(&writer.births);
    ARRAY_FREE(&writer.members);
    return root;
}

struct key_filter {
    uint64_t first_payload;
    uint32_t greatest_value;
    value_visit_fn *visit;
    void *ctx;
};

static bool visit_if_key_matches(uint64_t payload, void *ctx)
{
    const struct key_filter *filter = ctx;
    uint64_t value = payload - filter->first_payload;
    return value > filter->greatest_value || filter->visit((uint32_t)value, filter->ctx);
}

bool persistent_hash_find(struct block_reader *reader, uint64_t root, uint32_t key, int64_t time_ms,
                          value_visit_fn *visit, void *ctx)
{
    reader->effort->searches[STRUCTURE_PERSISTENT_HASH]++;
    const char *header = blocks_read(reader, root, HEADER_SIZE);
    if (!header)
        return false;
    uint32_t bucket_count = load_u32(header), greatest_value = load_u32(header + 4);
    uint32_t born = time_tree_rank(reader, root + HEADER_SIZE, bucket_count, time_ms);
    if (!born)
        return !reader->failed;

    uint32_t bucket = bucket_of(key, born);
    uint64_t distances = root + HEADER_SIZE + time_tree_size(bucket_count);
    const char *distance =
        blocks_read(reader, distances + (uint64_t)bucket * DISTANCE_SIZE, DISTANCE_SIZE);
    struct key_filter filter = {first_payload(key, bucket, greatest_value), greatest_value, visit,
                                ctx};
    return distance &&
           evolving_set_search(reader, root - load_u32(distance), (struct window){time_ms, time_ms},
                               visit_if_key_matches, &filter);
}
