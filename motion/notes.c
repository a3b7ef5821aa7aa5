/* Note n holds the flows of the 64 edges from 64 n on:
 *
 *     u8      version, 1
 *     then for each edge that has a flow:
 *     u8      its place among the 64, plus 128 if a week follows
 *     varint  heard_ms + 1, hour_number
 *     f32 x8  metres and seconds: live, recent, ever, hour
 *     f32     exits
 *     u8      turn count, then for each a varint edge and an f32 count
 *     u8 x168 the week
 *
 * Edges keep their numbers when the map changes; turns are checked against it anew. */
#include "base/pace.h"
#include "motion/state.h"

enum {
    VERSION = 1,
    HAS_WEEK = 128
};

#define AMOUNT_MAX 1e12F

static float read_amount(struct cursor *in)
{
    float amount = cursor_float(in);
    if (amount >= 0 && amount <= AMOUNT_MAX)
        return amount;
    cursor_fail(in);
    return 0;
}

static void put_flow(struct buffer *out, uint32_t place, const struct flow *flow)
{
    const _Atomic uint8_t *week = flow->week;
    buffer_put_u8(out, (uint8_t)(place + (week ? HAS_WEEK : 0)));
    buffer_put_varint(out, (uint64_t)(flow->heard_ms + 1));
    buffer_put_varint(out, flow->hour_number);
    const struct tally tallies[] = {flow->live, flow->recent, flow->ever, flow->hour};
    for (size_t i = 0; i < COUNT_OF(tallies); i++) {
        buffer_put_float(out, tallies[i].metres);
        buffer_put_float(out, tallies[i].seconds);
    }
    buffer_put_float(out, flow->exits);
    size_t count_at = out->size;
    buffer_put_u8(out, 0);
    for (size_t i = 0; i < TURNS_KEPT; i++) {
        if (flow->turn_counts[i] > 0) {
            out->data[count_at]++;
            buffer_put_varint(out, flow->turns[i]);
            buffer_put_float(out, flow->turn_counts[i]);
        }
    }
    for (size_t hour = 0; week && hour < WEEK_HOURS; hour++)
        buffer_put_u8(out, week[hour]);
}

void motion_save(struct motion *motion, motion_note_fn *save, void *ctx)
{
    struct flows *flows = &motion->flows;
    uint32_t edge_count = network_edge_count(flows->network);
    struct buffer note = {0};
    for (uint32_t number = 0; number <= edge_count / EDGES_PER_NOTE; number++) {
        if (!flows->changed[number])
            continue;
        flows->changed[number] = false;
        pace_leap();
        note.size = 0;
        buffer_put_u8(&note, VERSION);
        uint32_t first = number * EDGES_PER_NOTE;
        for (uint32_t place = 0; place < MIN(EDGES_PER_NOTE, edge_count - first); place++) {
            const struct flow *flow = flows_find(flows, first + place);
            if (flow)
                put_flow(&note, place, flow);
        }
        save(number, buffer_text(&note), ctx);
    }
    buffer_free(&note);
}

/* One edge's part of a note. */
struct noted_flow {
    uint64_t edge, heard, hour_number;
    struct tally tallies[4];
    float exits;
    size_t turn_count;
    uint64_t turns[TURNS_KEPT];
    float turn_counts[TURNS_KEPT];
    struct text week;
};

static bool read_flow(struct cursor *in, uint32_t number, uint32_t edge_count,
                      struct noted_flow *noted)
{
    uint8_t place = cursor_u8(in);
    noted->edge = (uint64_t)number * EDGES_PER_NOTE + place % EDGES_PER_NOTE;
    noted->heard = cursor_varint(in);
    noted->hour_number = cursor_varint(in);
    for (size_t i = 0; i < COUNT_OF(noted->tallies); i++) {
        noted->tallies[i].metres = read_amount(in);
        noted->tallies[i].seconds = read_amount(in);
    }
    noted->exits = read_amount(in);
    noted->turn_count = cursor_u8(in);
    if (noted->turn_count > TURNS_KEPT)
        return false;
    for (size_t i = 0; i < noted->turn_count; i++) {
        noted->turns[i] = cursor_varint(in);
        noted->turn_counts[i] = read_amount(in);
        if (noted->turns[i] >= edge_count)
            return false;
    }
    noted->week = cursor_take(in, place & HAS_WEEK ? WEEK_HOURS : 0);
    return !in->failed && noted->edge < edge_count && noted->heard <= TIME_MAX;
}

static void restore(struct flows *flows, const struct noted_flow *noted)
{
    uint32_t edge = (uint32_t)noted->edge;
    struct flow *flow = flows_edit(flows, edge);
    flow->heard_ms = (int64_t)noted->heard - 1;
    flow->hour_number = (uint32_t)noted->hour_number;
    flow->live = noted->tallies[0];
    flow->recent = noted->tallies[1];
    flow->ever = noted->tallies[2];
    flow->hour = noted->tallies[3];
    flow->exits = noted->exits;
    for (size_t i = 0; i < noted->turn_count; i++) {
        uint32_t to = (uint32_t)noted->turns[i];
        if (flows->edges[to].retired || !network_may_turn(flows->network, edge, to))
            flow->exits = MAX(flow->exits - noted->turn_counts[i], 0); /* they did not stop here */
        else
            flows_turn(flows, edge, to, noted->turn_counts[i]);
    }
    for (size_t hour = 0; hour < noted->week.size; hour++)
        flows_week(flows, flow)[hour] = (uint8_t)noted->week.data[hour];
    flow_refresh(flow);
    flows->changed[edge / EDGES_PER_NOTE] = false;
}

void motion_load(struct motion *motion, uint32_t number, struct text note)
{
    uint32_t edge_count = network_edge_count(motion->flows.network);
    struct cursor in = cursor_over(note);
    if (cursor_u8(&in) != VERSION)
        return;
    for (struct noted_flow noted; cursor_left(&in) && read_flow(&in, number, edge_count, &noted);)
        restore(&motion->flows, &noted);
}
