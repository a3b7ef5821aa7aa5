#include "store/leg.h"

#include "base/tags.h"

enum {
    FLAG_EVENT = 3,
    FLAG_LINKED = 1 << 2,
    FLAG_IMPLIED = 1 << 3,
    FLAG_TIME = 1 << 4,
    FLAG_POS = 1 << 5,
    FLAG_SPEED = 1 << 6,
    FLAG_TEXTS = 1 << 7,
};

#define TIME_UNIT 1000   /* a second */
#define POS_UNIT 1000    /* four decimals */
#define SPEED_UNIT 10000 /* two decimals */

static uint32_t count_edges(struct text route)
{
    uint32_t count = 0;
    for (size_t i = 0; i < route.size; i++)
        count += (uint8_t)route.data[i] < 0x80;
    return count;
}

void context_advance(struct context *context, const struct mark *marks, size_t count,
                     struct arena *arena)
{
    struct mark *last = &context->last;
    for (const struct mark *mark = marks; mark < marks + count; mark++) {
        if (mark->route.data) {
            context->route_ms = mark->time_ms;
            context->route_left = mark->route.size ? count_edges(mark->route) + 1 : 0;
        } else if (context->route_left && mark->edge != last->edge) {
            context->route_left--;
        }
        if (mark->tags.size)
            context->tags = tags_apply(context->tags, mark->tags, arena);
        last->time_ms = mark->time_ms;
        last->event = mark->event;
        last->edge = mark->edge;
        last->pos = mark->pos;
        last->spot = mark->spot;
    }
    if (!context->route_left)
        context->route_ms = TIME_NONE;
}

bool context_equal(const struct context *a, const struct context *b)
{
    return mark_equal(&a->last, &b->last) && text_equal(a->tags, b->tags) &&
           a->route_ms == b->route_ms && a->route_left == b->route_left;
}

struct window leg_lifespan(const struct context *start, const struct mark *marks, size_t count)
{
    return (struct window){marks->linked ? start->last.time_ms : marks->time_ms,
                           marks[count - 1].time_ms};
}

static uint32_t usual_pos(uint8_t event)
{
    return event == EVENT_EXIT ? POS_END : 0;
}

static inline void put_round(struct buffer *out, uint64_t value, uint64_t unit)
{
    buffer_put_varint(out, value % unit ? value * 2 + 1 : value / unit * 2);
}

static inline uint64_t read_round(struct cursor *cursor, uint64_t unit)
{
    uint64_t value = cursor_varint(cursor);
    return value & 1 ? value / 2 : value / 2 * unit;
}

static void put_spot(struct buffer *out, struct spot spot, struct spot *last)
{
    buffer_put_signed(out, (int64_t)spot.lon - last->lon);
    buffer_put_signed(out, (int64_t)spot.lat - last->lat);
    *last = spot;
}

static struct spot read_spot(struct cursor *cursor, struct spot *last)
{
    last->lon = (int32_t)((uint32_t)last->lon + (uint32_t)cursor_signed(cursor));
    last->lat = (int32_t)((uint32_t)last->lat + (uint32_t)cursor_signed(cursor));
    return *last;
}

static void put_context(struct buffer *out, const struct context *start, struct spot *last_spot)
{
    buffer_put_varint(out, start->last.event);
    buffer_put_varint(out, start->last.edge + 1U);
    if (start->last.edge == EDGE_NONE)
        put_spot(out, start->last.spot, last_spot);
    else
        put_round(out, start->last.pos, POS_UNIT);
    buffer_put_varint(out, start->route_left);
    if (start->route_left)
        buffer_put_varint(out, (uint64_t)(start->last.time_ms - start->route_ms));
    buffer_put_field(out, start->tags);
}

static uint8_t flags_of(const struct mark *mark, const struct mark *before)
{
    bool has_pos = mark->edge != EDGE_NONE && mark->pos != usual_pos(mark->event);
    return (uint8_t)(mark->event | (mark->linked ? FLAG_LINKED : 0) |
                     (mark->implied ? FLAG_IMPLIED : 0) |
                     (mark->time_ms != before->time_ms ? FLAG_TIME : 0) | (has_pos ? FLAG_POS : 0) |
                     (mark->speed != SPEED_UNKNOWN ? FLAG_SPEED : 0) |
                     (mark->route.data || mark->tags.size ? FLAG_TEXTS : 0));
}

static void put_mark(struct buffer *out, const struct mark *mark, const struct mark *before,
                     struct spot *last_spot)
{
    uint8_t flags = flags_of(mark, before);
    buffer_put_u8(out, flags);
    if (flags & FLAG_TIME)
        put_round(out, (uint64_t)(mark->time_ms - before->time_ms), TIME_UNIT);
    if (!mark->linked)
        buffer_put_signed(out, (int32_t)(mark->edge - before->edge));
    if (mark->edge == EDGE_NONE)
        put_spot(out, mark->spot, last_spot);
    else if (flags & FLAG_POS)
        put_round(out, mark->pos, POS_UNIT);
    if (flags & FLAG_SPEED)
        put_round(out, mark->speed, SPEED_UNIT);
    if (mark->event == EVENT_FIX) {
        put_spot(out, mark->fix.spot, last_spot);
        buffer_put_varint(out, (uint16_t)(mark->fix.heading + 1));
        buffer_put_varint(out, (uint16_t)(mark->fix.accuracy + 1));
    }
    if (flags & FLAG_TEXTS) {
        buffer_put_varint(out, mark->route.data ? mark->route.size + 1 : 0);
        buffer_put_text(out, mark->route);
        buffer_put_field(out, mark->tags);
    }
}

void leg_encode_placed(const struct context *start, const struct mark *marks, size_t count,
                       struct buffer *out, uint32_t *places)
{
    buffer_put_varint(out, (uint64_t)(start->last.time_ms + 1));
    buffer_put_varint(out, (uint64_t)(marks[count - 1].time_ms - start->last.time_ms));
    buffer_put_varint(out, count);
    struct spot last_spot = {0};
    put_context(out, start, &last_spot);
    for (size_t i = 0; i <= count; i++) {
        if (places)
            places[i] = (uint32_t)out->size;
        if (i < count)
            put_mark(out, &marks[i], i ? &marks[i - 1] : &start->last, &last_spot);
    }
}

void leg_encode(const struct context *start, const struct mark *marks, size_t count,
                struct buffer *out)
{
    leg_encode_placed(start, marks, count, out, NULL);
}

static void read_times(struct cursor *cursor, int64_t *before_ms, int64_t *last_ms)
{
    uint64_t before_plus_one = cursor_varint(cursor), span = cursor_varint(cursor);
    if (before_plus_one > TIME_MAX || span == 0 || span > TIME_MAX) {
        cursor_fail(cursor);
        before_plus_one = span = 0;
    }
    *before_ms = (int64_t)before_plus_one - 1;
    *last_ms = *before_ms + (int64_t)span;
}

bool leg_read_times(struct text bytes, int64_t *before_ms, int64_t *last_ms)
{
    struct cursor cursor = cursor_over(bytes);
    read_times(&cursor, before_ms, last_ms);
    return !cursor.failed;
}

static bool spot_is_sound(struct spot spot)
{
    return llabs(spot.lon) <= 1800000000 && llabs(spot.lat) <= 900000000;
}

static bool place_is_sound(const struct leg_reader *reader, const struct mark *mark)
{
    if (mark->edge != EDGE_NONE)
        return mark->edge < reader->edge_count && mark->pos <= POS_END;
    return spot_is_sound(mark->spot);
}

void leg_reader_start(struct leg_reader *reader, struct text bytes, uint32_t edge_count)
{
    struct cursor cursor = cursor_over(bytes);
    struct context *start = &reader->start;
    *start = CONTEXT_NONE;
    reader->last_spot = (struct spot){0};
    reader->edge_count = edge_count;

    read_times(&cursor, &start->last.time_ms, &reader->last_ms);
    reader->left = cursor_varint(&cursor);
    start->last.event = cursor_varint(&cursor) & FLAG_EVENT;
    start->last.edge = (uint32_t)cursor_varint(&cursor) - 1;
    if (start->last.edge == EDGE_NONE)
        start->last.spot = read_spot(&cursor, &reader->last_spot);
    else
        start->last.pos = (uint32_t)read_round(&cursor, POS_UNIT);
    start->route_left = (uint32_t)cursor_varint(&cursor);
    if (start->route_left)
        start->route_ms = start->last.time_ms - (int64_t)(cursor_varint(&cursor) % TIME_MAX);
    start->tags = cursor_field(&cursor);

    if (!reader->left || !place_is_sound(reader, &start->last))
        cursor_fail(&cursor);
    reader->cursor = cursor;
    reader->mark = start->last;
}

static void read_fix(struct cursor *cursor, struct fix *fix, struct spot *last_spot)
{
    fix->spot = read_spot(cursor, last_spot);
    if (!spot_is_sound(fix->spot))
        cursor_fail(cursor);
    fix->heading = (uint16_t)(cursor_varint(cursor) - 1);
    fix->accuracy = (uint16_t)(cursor_varint(cursor) - 1);
}

static void read_texts(struct cursor *cursor, struct mark *mark, uint32_t edge_count)
{
    uint64_t size_plus_one = cursor_varint(cursor);
    if (size_plus_one)
        mark->route = cursor_take(cursor, size_plus_one - 1);
    mark->tags = cursor_field(cursor);
    for (struct cursor route = cursor_over(mark->route); cursor_left(&route);)
        if (cursor_varint(&route) >= edge_count)
            cursor_fail(cursor);
}

bool leg_reader_next(struct leg_reader *reader)
{
    if (!reader->left)
        return false;
    reader->left--;
    struct cursor cursor = reader->cursor; /* a local copy stays in registers */
    struct mark *mark = &reader->mark;
    uint8_t flags = cursor_u8(&cursor);
    mark->event = flags & FLAG_EVENT;
    mark->linked = flags & FLAG_LINKED;
    mark->implied = flags & FLAG_IMPLIED;

    uint64_t step_ms = flags & FLAG_TIME ? read_round(&cursor, TIME_UNIT) : 0;
    if (step_ms > (uint64_t)(TIME_MAX - mark->time_ms))
        cursor_fail(&cursor);
    else
        mark->time_ms += (int64_t)step_ms;
    if (!mark->linked)
        mark->edge += (uint32_t)cursor_signed(&cursor);
    mark->pos = 0;
    mark->spot = (struct spot){0};
    if (mark->edge == EDGE_NONE)
        mark->spot = read_spot(&cursor, &reader->last_spot);
    else
        mark->pos =
            flags & FLAG_POS ? (uint32_t)read_round(&cursor, POS_UNIT) : usual_pos(mark->event);
    mark->speed = flags & FLAG_SPEED ? (uint32_t)read_round(&cursor, SPEED_UNIT) : SPEED_UNKNOWN;

    mark->fix = (struct fix){0};
    if (mark->event == EVENT_FIX)
        read_fix(&cursor, &mark->fix, &reader->last_spot);
    mark->route = mark->tags = (struct text){0};
    if (flags & FLAG_TEXTS)
        read_texts(&cursor, mark, reader->edge_count);

    bool lacks_edge = mark->edge == EDGE_NONE && mark->event != EVENT_FIX && !mark->implied;
    if (!place_is_sound(reader, mark) || lacks_edge ||
        mark->time_ms <= reader->start.last.time_ms ||
        (!reader->left && mark->time_ms != reader->last_ms))
        cursor_fail(&cursor);
    reader->cursor = cursor;
    return !cursor.failed;
}

bool leg_decode(struct text bytes, uint32_t edge_count, struct context *start, struct marks *marks)
{
    struct leg_reader reader;
    leg_reader_start(&reader, bytes, edge_count);
    while (leg_reader_next(&reader))
        ARRAY_PUSH(marks, reader.mark);
    *start = reader.start;
    return !reader.cursor.failed;
}

struct leg_skimmer leg_skim_whole(struct text bytes, uint32_t edge_count)
{
    struct leg_reader reader;
    leg_reader_start(&reader, bytes, edge_count);
    struct leg_place start = {reader.mark.time_ms, reader.mark.edge, .pos = reader.mark.pos};
    return (struct leg_skimmer){reader.cursor, start, edge_count};
}

static inline void skip_varints(struct cursor *cursor, int count)
{
    while (count--)
        cursor_varint(cursor);
}

/* Moves the place on by one mark, which must be there. */
static inline void skim_mark(struct cursor *cursor, struct leg_place *place)
{
    uint8_t flags = cursor_u8(cursor);
    if (flags & FLAG_TIME)
        place->time_ms += (int64_t)(read_round(cursor, TIME_UNIT) & (UINT64_MAX >> 8));
    place->is_lone = !(flags & FLAG_LINKED);
    if (place->is_lone)
        place->edge += (uint32_t)cursor_signed(cursor);
    place->pos =
        flags & FLAG_POS ? (uint32_t)read_round(cursor, POS_UNIT) : usual_pos(flags & FLAG_EVENT);
    if (flags & FLAG_SPEED)
        skip_varints(cursor, 1);
    if ((flags & FLAG_EVENT) == EVENT_FIX)
        skip_varints(cursor, 4);
    if (flags & FLAG_TEXTS) {
        uint64_t route_size_plus_one = cursor_varint(cursor);
        cursor_take(cursor, route_size_plus_one - (route_size_plus_one > 0));
        cursor_field(cursor);
    }
}

bool leg_skim(struct leg_skimmer *skimmer, struct window window, struct piece *piece)
{
    struct cursor cursor = skimmer->cursor; /* local copies stay in registers */
    struct leg_place from, to = skimmer->place;
    bool found = false;
    while (!found && to.time_ms <= MIN(window.to_ms, TIME_MAX)) {
        from = to;
        bool goes_on = cursor_left(&cursor), is_linked = goes_on && *cursor.next & FLAG_LINKED;
        if (to.is_lone && !is_linked) {
            to.is_lone = false;
            found = to.time_ms >= window.from_ms;
        } else if (goes_on) {
            skim_mark(&cursor, &to);
            found = is_linked && to.time_ms >= window.from_ms;
        } else {
            break;
        }
    }
    if (found) {
        *piece = (struct piece){from.time_ms, to.time_ms, to.edge, from.pos, .to_pos = to.pos};
        if (from.time_ms < 0 || to.time_ms > TIME_MAX || to.edge >= skimmer->edge_count ||
            MAX(from.pos, to.pos) > POS_END)
            cursor_fail(&cursor);
    }
    skimmer->cursor = cursor;
    skimmer->place = to;
    return found && !cursor.failed;
}
