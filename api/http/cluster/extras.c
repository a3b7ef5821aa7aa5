/* Either extra is a run of records, until its end:
 *
 *     a vehicle   its id as a field, a varint count of steps, and each step: the edge, then as
 *                 varints its start, duration, update gap and two positions, then two signed spots
 *     a sum       the edge, varints for the step and the time spent, numbers for the metres and
 *                 the seconds booked */
#include "api/http/cluster/extras.h"

#include "api/http/cluster/part.h"

#define STEP_MIN_BYTES 8

static void put_step(struct buffer *out, const struct network *network,
                     const struct conduct_step *step)
{
    const struct piece *piece = &step->piece;
    part_put_edge(out, network, piece->edge);
    buffer_put_varint(out, (uint64_t)piece->start_ms);
    buffer_put_varint(out, (uint64_t)(piece->end_ms - piece->start_ms));
    buffer_put_varint(out, (uint64_t)step->update_gap_ms);
    buffer_put_varint(out, piece->from_pos);
    buffer_put_varint(out, piece->to_pos);
    const struct spot spots[] = {piece->from_spot, piece->to_spot};
    for (size_t i = 0; i < COUNT_OF(spots); i++) {
        buffer_put_signed(out, spots[i].lon);
        buffer_put_signed(out, spots[i].lat);
    }
}

void extra_put_cast(struct buffer *out, const struct network *network, struct cast cast)
{
    for (size_t i = 0; i < cast.count; i++) {
        buffer_put_field(out, cast.ids[i]);
        buffer_put_varint(out, cast.conducts[i].steps.count);
        for (size_t j = 0; j < cast.conducts[i].steps.count; j++)
            put_step(out, network, &cast.conducts[i].steps.items[j]);
    }
}

static int64_t read_up_to(struct cursor *in, int64_t most)
{
    uint64_t value = cursor_varint(in);
    if (value <= (uint64_t)most)
        return (int64_t)value;
    cursor_fail(in);
    return 0;
}

static struct spot read_spot(struct cursor *in)
{
    struct spot spot;
    spot.lon = (int32_t)cursor_signed(in);
    spot.lat = (int32_t)cursor_signed(in);
    return spot;
}

static struct conduct_step read_step(struct cursor *in, const struct network *network)
{
    struct conduct_step step = {.piece.edge = part_read_edge(in, network), .speed_mps = NAN};
    step.piece.start_ms = read_up_to(in, TIME_MAX);
    step.piece.end_ms = step.piece.start_ms + read_up_to(in, TIME_MAX);
    step.update_gap_ms = read_up_to(in, TIME_MAX);
    step.piece.from_pos = (uint32_t)read_up_to(in, POS_END);
    step.piece.to_pos = (uint32_t)read_up_to(in, POS_END);
    step.piece.from_spot = read_spot(in);
    step.piece.to_spot = read_spot(in);
    return step;
}

struct actor {
    struct text id;
    struct conduct conduct;
};

static struct actor read_actor(struct request *request, struct cursor *in)
{
    struct actor actor = {.id = cursor_field(in)};
    size_t count = (size_t)read_up_to(in, (int64_t)(cursor_left(in) / STEP_MIN_BYTES));
    actor.conduct.steps.items = request_new(request, count * sizeof(struct conduct_step));
    while (actor.conduct.steps.count < count)
        actor.conduct.steps.items[actor.conduct.steps.count++] = read_step(in, request->network);
    return actor;
}

static int compare_actors(const void *a, const void *b)
{
    return text_compare(((const struct actor *)a)->id, ((const struct actor *)b)->id);
}

enum err_code extras_read_cast(struct request *request, struct cast *cast)
{
    ARRAY(struct actor) actors = {0};
    bool sound = true;
    for (size_t i = 0; i < request->parts.count; i++) {
        struct cursor in = part_extra(request, i);
        while (cursor_left(&in))
            ARRAY_PUSH(&actors, read_actor(request, &in));
        sound &= !in.failed;
    }
    ARRAY_SORT(&actors, compare_actors);
    struct text *ids = request_new(request, actors.count * sizeof *ids);
    struct conduct *conducts = request_new(request, actors.count * sizeof *conducts);
    for (size_t i = 0; i < actors.count; i++) {
        ids[i] = actors.items[i].id;
        conducts[i] = actors.items[i].conduct;
    }
    *cast = (struct cast){actors.count, ids, conducts};
    ARRAY_FREE(&actors);
    if (!sound)
        return refuse_part(request);
    return cast->count > INCIDENT_MAX_VEHICLES ? incident_refuse_size(&request->error) : ERR_OK;
}

void extra_put_sums(struct buffer *out, const struct network *network,
                    const struct traffic_sums *sums)
{
    for (size_t i = 0; i < sums->count; i++) {
        const struct traffic_sum *sum = &sums->items[i];
        part_put_edge(out, network, sum->edge);
        buffer_put_varint(out, sum->step);
        buffer_put_varint(out, (uint64_t)sum->spent_ms);
        part_put_number(out, sum->metres);
        part_put_number(out, sum->booked_s);
    }
}

static struct traffic_sum read_sum(struct cursor *in, const struct network *network)
{
    struct traffic_sum sum = {.edge = part_read_edge(in, network)};
    sum.step = (uint32_t)read_up_to(in, TRAFFIC_MAX_STEPS);
    sum.spent_ms = read_up_to(in, INT64_MAX / 1024);
    sum.metres = part_read_number(in);
    sum.booked_s = part_read_number(in);
    if (sum.edge == EDGE_NONE || !(sum.metres >= 0 && sum.booked_s >= 0))
        cursor_fail(in);
    return sum;
}

static void release_sums(void *sums)
{
    ARRAY_FREE((struct traffic_sums *)sums);
}

enum err_code extras_read_sums(struct request *request, const struct traffic_sums **sums)
{
    struct traffic_sums *all = request_new(request, sizeof *all);
    request_hold(request, release_sums, all);
    *sums = all;
    for (size_t i = 0; i < request->parts.count; i++) {
        struct cursor in = part_extra(request, i);
        while (cursor_left(&in))
            ARRAY_PUSH(all, read_sum(&in, request->network));
        if (in.failed)
            return refuse_part(request);
    }
    return ERR_OK;
}
