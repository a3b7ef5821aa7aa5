#include "store/layers.h"

#include "store/index/persistent_hash.h"

static int compare_ends(const void *a, const void *b)
{
    const struct segment_entry *x = &(*(struct segment *const *)a)->entry;
    const struct segment_entry *y = &(*(struct segment *const *)b)->entry;
    return x->times.to_ms != y->times.to_ms ? COMPARE(x->times.to_ms, y->times.to_ms)
                                            : COMPARE(x->number, y->number);
}

struct layers *layers_new(struct head *active, struct head *sealing, struct segments segments)
{
    struct layers *layers = memory_zeroed(1, sizeof *layers);
    layers->references = 1;
    layers->heads[HEAD_ACTIVE] = head_retain(active);
    layers->heads[HEAD_SEALING] = head_retain(sealing);
    for (size_t i = 0; i < segments.count; i++)
        ARRAY_PUSH(&layers->segments, segment_retain(segments.items[i]));
    ARRAY_SORT(&layers->segments, compare_ends);

    layers->earliest_start_ms = memory_new(segments.count, sizeof(int64_t));
    int64_t earliest_ms = TIME_MAX;
    for (size_t i = layers->segments.count; i-- > 0;) {
        earliest_ms = MIN(earliest_ms, layers->segments.items[i]->entry.times.from_ms);
        layers->earliest_start_ms[i] = earliest_ms;
    }
    return layers;
}

struct layers *layers_retain(struct layers *layers)
{
    layers->references++;
    return layers;
}

void layers_release(struct layers *layers)
{
    if (!layers || --layers->references)
        return;
    for (size_t i = 0; i < HEAD_COUNT; i++)
        head_release(layers->heads[i]);
    for (size_t i = 0; i < layers->segments.count; i++)
        segment_release(layers->segments.items[i]);
    ARRAY_FREE(&layers->segments);
    free(layers->earliest_start_ms);
    free(layers);
}

struct segment *layers_next_segment(const struct layers *layers, struct window window,
                                    size_t *position)
{
    struct segment *const *segments = layers->segments.items;
    for (size_t high = *position ? 0 : layers->segments.count; *position < high;) {
        size_t middle = *position + (high - *position) / 2;
        if (segments[middle]->entry.times.to_ms < window.from_ms)
            *position = middle + 1;
        else
            high = middle;
    }
    while (*position < layers->segments.count &&
           layers->earliest_start_ms[*position] <= window.to_ms) {
        struct segment *segment = segments[(*position)++];
        if (segment->entry.times.from_ms <= window.to_ms)
            return segment;
    }
    return NULL;
}

static struct found_leg found_in_head(struct head *head, struct head_leg *leg)
{
    return (struct found_leg){
        head_leg_bytes(leg), leg->before_ms, leg->last_ms, head, leg, NULL, 0};
}

static bool read_found(struct segment_reader *reader, uint32_t number, struct found_leg *found)
{
    struct segment_leg leg;
    if (!segment_leg(reader, number, &leg))
        return false;
    *found = (struct found_leg){leg.bytes, leg.before_ms,   leg.last_ms, NULL,
                                NULL,      reader->segment, number};
    return true;
}

static const struct head_vehicle *find_in_head(const struct view *view, size_t head,
                                               struct text vehicle)
{
    return view->layers->heads[head] ? head_find(view->layers->heads[head], vehicle) : NULL;
}

/* The leg in one of the heads that answers for time_ms. */
static bool find_answering_in_heads(const struct view *view, struct text name, int64_t time_ms,
                                    struct found_leg *found)
{
    for (size_t i = 0; i < HEAD_COUNT; i++) {
        const struct head_vehicle *vehicle = find_in_head(view, i, name);
        struct head_leg *leg =
            vehicle ? head_leg_begun_before(vehicle, time_ms, view->version) : NULL;
        if (leg && leg->last_ms >= time_ms) {
            *found = found_in_head(view->layers->heads[i], leg);
            return true;
        }
    }
    return false;
}

static void keep_earlier(struct found_leg *best, struct found_leg leg)
{
    if (!best->bytes.data || leg.last_ms < best->last_ms)
        *best = leg;
}

static void keep_later(struct found_leg *best, struct found_leg leg)
{
    if (!best->bytes.data || leg.last_ms > best->last_ms)
        *best = leg;
}

static bool segment_leg_from(struct segment_reader *reader, uint64_t version, struct text name,
                             int64_t time_ms, struct found_leg *found)
{
    struct segment_vehicle vehicle;
    if (!segment_find_vehicle(reader, name, &vehicle))
        return false;
    for (uint32_t i = segment_seek_leg(reader, &vehicle, time_ms); i < vehicle.end_leg; i++)
        if (segment_leg_is_alive(reader->segment, i, version))
            return read_found(reader, i, found);
    return false;
}

static bool segment_leg_before(struct segment_reader *reader, uint64_t version, struct text name,
                               int64_t time_ms, struct found_leg *found)
{
    struct segment_vehicle vehicle;
    if (!segment_find_vehicle(reader, name, &vehicle))
        return false;
    for (uint32_t i = segment_seek_leg(reader, &vehicle, time_ms); i-- > vehicle.first_leg;)
        if (segment_leg_is_alive(reader->segment, i, version))
            return read_found(reader, i, found);
    return false;
}

enum err_code view_leg_from(const struct view *view, struct text vehicle, struct window window,
                            struct found_leg *leg, struct error *err)
{
    *leg = (struct found_leg){0};
    if (find_answering_in_heads(view, vehicle, window.from_ms, leg))
        return ERR_OK;

    enum err_code code = ERR_OK;
    size_t position = 0;
    for (struct segment *segment;
         (segment = layers_next_segment(view->layers, window, &position));) {
        struct segment_reader reader = segment_read(segment, view->effort, err);
        struct found_leg found;
        if (segment_leg_from(&reader, view->version, vehicle, window.from_ms, &found)) {
            keep_earlier(leg, found);
            if (found.before_ms < window.from_ms)
                return ERR_OK;
        }
        if (segment_read_end(&reader))
            code = err->code;
    }

    /* No leg answers for that time: it is past the last one, or retention has left a hole. */
    for (size_t i = 0; i < HEAD_COUNT; i++) {
        const struct head_vehicle *known = find_in_head(view, i, vehicle);
        for (struct head_leg *later = known ? head_leg_begun_before(known, TIME_MAX, view->version)
                                            : NULL;
             later && later->last_ms >= window.from_ms;
             later = head_leg_earlier(later, view->version))
            keep_earlier(leg, found_in_head(view->layers->heads[i], later));
    }
    return code;
}

enum err_code view_leg_before(const struct view *view, struct text vehicle, int64_t time_ms,
                              struct found_leg *leg, struct error *err)
{
    *leg = (struct found_leg){0};
    for (size_t i = 0; i < HEAD_COUNT; i++) {
        const struct head_vehicle *known = find_in_head(view, i, vehicle);
        struct head_leg *found =
            known ? head_leg_begun_before(known, time_ms, view->version) : NULL;
        if (found && found->last_ms >= time_ms)
            found = head_leg_earlier(found, view->version);
        if (found)
            keep_later(leg, found_in_head(view->layers->heads[i], found));
    }

    enum err_code code = ERR_OK;
    for (size_t i = view->layers->segments.count; i-- > 0;) {
        struct segment *segment = view->layers->segments.items[i];
        if (leg->bytes.data && segment->entry.times.to_ms <= leg->last_ms)
            break;
        if (segment->entry.times.from_ms >= time_ms)
            continue;
        struct segment_reader reader = segment_read(segment, view->effort, err);
        struct found_leg found;
        if (segment_leg_before(&reader, view->version, vehicle, time_ms, &found))
            keep_later(leg, found);
        if (segment_read_end(&reader))
            code = err->code;
    }
    return code;
}

/* legs[0] answers for the instant; legs[1] may start its first piece there. */
struct instant_lookup {
    struct segment_reader reader;
    uint64_t version;
    int64_t time_ms;
    struct found_leg *legs;
};

static bool take_hashed_leg(uint32_t number, void *ctx)
{
    struct instant_lookup *lookup = ctx;
    struct found_leg leg;
    if (!read_found(&lookup->reader, number, &leg))
        return false;
    if (segment_leg_is_alive(lookup->reader.segment, number, lookup->version))
        lookup->legs[leg.before_ms == lookup->time_ms] = leg;
    return true;
}

enum err_code view_legs_at(const struct view *view, struct text vehicle, int64_t time_ms,
                           struct found_leg legs[2], struct error *err)
{
    legs[0] = legs[1] = (struct found_leg){0};
    view->effort->searches[STRUCTURE_HEAD]++;
    if (find_answering_in_heads(view, vehicle, time_ms, &legs[0]) && legs[0].last_ms > time_ms)
        return ERR_OK;
    find_answering_in_heads(view, vehicle, time_ms + 1, &legs[1]);

    size_t position = 0;
    struct window instant = {time_ms, time_ms};
    for (struct segment *segment;
         (segment = layers_next_segment(view->layers, instant, &position));) {
        struct instant_lookup lookup = {segment_read(segment, view->effort, err), view->version,
                                        time_ms, legs};
        struct segment_vehicle known;
        view->effort->segments++;
        if (segment_find_vehicle(&lookup.reader, vehicle, &known))
            persistent_hash_find(&lookup.reader.blocks, segment->fields[SEGMENT_HASHING],
                                 known.number, time_ms, take_hashed_leg, &lookup);
        if (segment_read_end(&lookup.reader))
            return err->code;
    }
    return ERR_OK;
}

enum err_code found_leg_fail(const struct found_leg *leg, struct error *err)
{
    return error_set(err, ERR_CORRUPT, "%s: leg %u does not decode",
                     leg->segment ? segment_name(leg->segment->entry.number).string : "the head",
                     leg->number);
}

enum err_code found_leg_decode(const struct found_leg *leg, uint32_t edge_count,
                               struct context *start, struct marks *marks, struct error *err)
{
    size_t count = marks->count;
    if (leg_decode(leg->bytes, edge_count, start, marks))
        return ERR_OK;
    marks->count = count;
    return found_leg_fail(leg, err);
}
