#include "store/segment.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/log.h"
#include "store/files.h"
#include "store/leg.h"
#include "store/store.h"

struct segment_name segment_name(uint64_t number)
{
    struct segment_name name;
    snprintf(name.string, sizeof name.string, "segment-%08" PRIu64, number);
    return name;
}

static bool read_root(struct segment *segment, struct error *err)
{
    struct effort effort = {0};
    struct block_reader reader = {.blocks = segment->blocks, .effort = &effort, .err = err};
    uint64_t offset = blocks_root(segment->blocks), *fields = segment->fields;
    const char *root = blocks_read(&reader, offset, 8);
    uint64_t version = root ? load_u64(root) : 0;
    size_t count = version == 1 ? SEGMENT_STRIDES : SEGMENT_FIELD_COUNT;
    if (!blocks_read(&reader, offset, 8 * count))
        return false;
    if (!root || version < 1 || version > STORE_FORMAT_VERSION)
        return blocks_fail(&reader, offset, "the format version is unknown");
    for (size_t i = 0; i < count; i++)
        fields[i] = load_u64(root + 8 * i);
    if (fields[SEGMENT_NUMBER] != segment->entry.number)
        return blocks_fail(&reader, offset, "this is another segment's file");
    if (!directory_open(&reader, fields[SEGMENT_VEHICLES], &segment->vehicles) ||
        !directory_open(&reader, fields[SEGMENT_EDGES], &segment->edges))
        return false;
    if (fields[SEGMENT_LEG_COUNT] > segment->bytes.size / 8 ||
        segment->vehicles.count > fields[SEGMENT_LEG_COUNT])
        return blocks_fail(&reader, offset, "the counts do not fit the file");
    return true;
}

static enum err_code map_and_read_root(struct segment *segment, const char *folder,
                                       struct error *err)
{
    struct segment_name name = segment_name(segment->entry.number);
    if (files_map(folder, name.string, segment->entry.size, &segment->bytes, err))
        return err->code;
    if (blocks_open(segment->bytes, &segment->blocks, err) || !read_root(segment, err))
        return error_prefix(err, "%s", name.string);
    return ERR_OK;
}

struct segment *segment_open(const char *folder, struct segment_entry entry)
{
    struct segment *segment = memory_zeroed(1, sizeof *segment);
    segment->entry = entry;
    segment->references = 1;
    struct error err;
    if (map_and_read_root(segment, folder, &err)) {
        blocks_close(segment->blocks);
        segment->blocks = NULL;
        segment->damage = memory_copy(&err, 1, sizeof err);
        memset(segment->fields, 0, sizeof segment->fields);
        segment->vehicles.count = 0;
    }
    return segment;
}

struct segment *segment_retain(struct segment *segment)
{
    segment->references++;
    return segment;
}

void segment_release(struct segment *segment)
{
    if (--segment->references)
        return;
    blocks_close(segment->blocks);
    files_unmap(segment->bytes);
    free(segment->damage);
    free((void *)segment->died);
    ARRAY_FREE(&segment->dead_legs);
    free(segment);
}

enum err_code segment_verify(const struct segment *segment, struct error *err)
{
    if (segment->damage) {
        *err = *segment->damage;
        return err->code;
    }
    if (blocks_verify(segment->blocks, err))
        return error_prefix(err, "%s", segment_name(segment->entry.number).string);
    return ERR_OK;
}

void segment_kill_leg(struct segment *segment, uint32_t leg, uint64_t version)
{
    if (!segment->died)
        segment->died = memory_zeroed(segment->fields[SEGMENT_LEG_COUNT], sizeof(uint64_t));
    segment->died[leg] = version;
    ARRAY_PUSH(&segment->dead_legs, leg);
}

struct segment_reader segment_read(struct segment *segment, struct effort *effort,
                                   struct error *err)
{
    if (segment->damage)
        *err = *segment->damage;
    return (struct segment_reader){
        segment,
        {.blocks = segment->blocks, .effort = effort, .err = err, .failed = segment->damage}};
}

void segment_report_damage(struct segment *segment, const struct error *damage)
{
    if (!atomic_exchange(&segment->found_damaged, true))
        log_error("%s; restore it from a backup", damage->message);
}

enum err_code segment_read_end(struct segment_reader *reader)
{
    if (!reader->blocks.failed)
        return ERR_OK;
    struct segment *segment = reader->segment;
    struct error *err = reader->blocks.err;
    if (!segment->damage)
        error_prefix(err, "%s", segment_name(segment->entry.number).string);
    segment_report_damage(segment, err);
    return err->code;
}

/* Reads the bytes between two neighbours in a column of offsets. */
static bool read_between(struct segment_reader *reader, enum segment_field column, uint32_t index,
                         struct text *bytes)
{
    uint64_t offset = reader->segment->fields[column] + UINT64_C(4) * index;
    const char *pair = blocks_read(&reader->blocks, offset, 8);
    if (!pair)
        return false;
    uint32_t start = load_u32(pair), end = load_u32(pair + 4);
    if (start >= end)
        return blocks_fail(&reader->blocks, offset, "offsets are out of order");
    *bytes = (struct text){blocks_read(&reader->blocks, start, end - start), end - start};
    return bytes->data;
}

static bool check_leg_number(struct segment_reader *reader, uint32_t leg)
{
    const uint64_t *fields = reader->segment->fields;
    return leg < fields[SEGMENT_LEG_COUNT] ||
           blocks_fail(&reader->blocks, fields[SEGMENT_LEG_OFFSETS], "there is no such leg");
}

bool segment_vehicle_name(struct segment_reader *reader, uint32_t vehicle, struct text *name)
{
    return read_between(reader, SEGMENT_NAME_OFFSETS, vehicle, name);
}

bool segment_vehicle(struct segment_reader *reader, uint32_t number, struct segment_vehicle *out)
{
    const struct segment *segment = reader->segment;
    struct directory_row row, next = {.value = (uint32_t)segment->fields[SEGMENT_LEG_COUNT]};
    if (!directory_read(&reader->blocks, &segment->vehicles, number, &row))
        return false;
    directory_read(&reader->blocks, &segment->vehicles, number + 1, &next);
    if (row.value >= next.value || next.value > segment->fields[SEGMENT_LEG_COUNT])
        return blocks_fail(&reader->blocks, segment->vehicles.root, "a vehicle has no legs");
    *out =
        (struct segment_vehicle){.number = number, .first_leg = row.value, .end_leg = next.value};
    return !reader->blocks.failed && segment_vehicle_name(reader, number, &out->name);
}

bool segment_find_vehicle(struct segment_reader *reader, struct text name,
                          struct segment_vehicle *out)
{
    const struct directory *vehicles = &reader->segment->vehicles;
    uint32_t key = (uint32_t)(text_hash(name) >> 32), number, first_leg;
    if (reader->blocks.failed ||
        !directory_find(&reader->blocks, vehicles, key, &number, &first_leg))
        return false;
    for (; segment_vehicle(reader, number, out); number++) {
        if (text_equal(out->name, name))
            return true;
        if (text_hash(out->name) >> 32 != key)
            break;
    }
    return false;
}

bool segment_leg_vehicle(struct segment_reader *reader, uint32_t leg, uint32_t *vehicle)
{
    uint64_t offset = reader->segment->fields[SEGMENT_LEG_VEHICLES] + UINT64_C(4) * leg;
    const char *bytes =
        check_leg_number(reader, leg) ? blocks_read(&reader->blocks, offset, 4) : NULL;
    if (!bytes)
        return false;
    *vehicle = load_u32(bytes);
    return *vehicle < reader->segment->vehicles.count ||
           blocks_fail(&reader->blocks, offset, "there is no such vehicle");
}

bool segment_leg(struct segment_reader *reader, uint32_t number, struct segment_leg *out)
{
    *out = (struct segment_leg){.number = number};
    if (!check_leg_number(reader, number) ||
        !read_between(reader, SEGMENT_LEG_OFFSETS, number, &out->bytes))
        return false;
    return leg_read_times(out->bytes, &out->before_ms, &out->last_ms) ||
           segment_fail_leg(reader, out);
}

bool segment_fail_leg(struct segment_reader *reader, const struct segment_leg *leg)
{
    uint64_t offset = (uint64_t)(leg->bytes.data - reader->segment->bytes.data);
    return blocks_fail(&reader->blocks, offset, "a leg does not decode");
}

uint32_t segment_seek_leg(struct segment_reader *reader, const struct segment_vehicle *vehicle,
                          int64_t time_ms)
{
    uint32_t low = vehicle->first_leg, high = vehicle->end_leg;
    if (time_ms > reader->segment->entry.times.to_ms)
        return high;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        struct segment_leg leg;
        if (!segment_leg(reader, middle, &leg))
            return vehicle->end_leg;
        if (leg.last_ms < time_ms)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
