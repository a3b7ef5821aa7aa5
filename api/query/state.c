#include "api/query/state.h"

static enum evidence evidence_of(const struct piece *piece, double time_ms)
{
    if (piece->start_ms < piece->end_ms)
        return time_ms < (double)piece->end_ms ? EVIDENCE_GOING : EVIDENCE_ENDING;
    return piece_is_sighting(piece) ? EVIDENCE_SIGHTING : EVIDENCE_INSTANT;
}

struct state state_on_piece(const struct network *network, struct text vehicle,
                            const struct piece *piece, struct contact contact)
{
    struct state state = {.vehicle = vehicle,
                          .time_ms = contact.time_ms,
                          .speed_mps = piece_speed_mps(network, piece),
                          .probability = 1,
                          .edge = piece->edge,
                          .basis = BASIS_OBSERVED,
                          .evidence = (uint8_t)evidence_of(piece, contact.time_ms)};
    if (piece->edge == EDGE_NONE)
        state.point = piece_point(network, piece, contact.share);
    else
        state.pos = piece_pos(piece, contact.share);
    return state;
}

struct state state_of_prediction(const struct prediction *prediction)
{
    return (struct state){.vehicle = prediction->vehicle,
                          .time_ms = prediction->time_ms,
                          .pos = prediction->pos,
                          .point = prediction->point,
                          .speed_mps = prediction->speed_mps,
                          .probability = prediction->probability,
                          .edge = prediction->edge,
                          .basis = BASIS_PREDICTED,
                          .evidence = EVIDENCE_PREDICTION};
}

static bool take_reported_speed(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct state *state = ctx;
    for (const struct mark *mark = stretch.items; mark < stretch.items + stretch.count; mark++)
        if ((double)mark->time_ms == state->time_ms && mark->edge == state->edge &&
            mark->speed != SPEED_UNKNOWN)
            state->speed_mps = mark->speed / SPEED_SCALE;
    return true;
}

enum err_code state_add_reported_speed(struct history *history, struct state *state,
                                       struct error *err)
{
    if (state->evidence != EVIDENCE_SIGHTING)
        return ERR_OK;
    struct window instant = {llround(state->time_ms), llround(state->time_ms)};
    return history_read_vehicle(history, state->vehicle, instant, take_reported_speed, state, err);
}

bool state_precedes(const struct state *a, const struct state *b)
{
    if (a->time_ms != b->time_ms)
        return a->time_ms < b->time_ms;
    /* The edge only makes the choice independent of the order in which pieces are found. */
    return a->evidence != b->evidence ? a->evidence < b->evidence : a->edge < b->edge;
}

struct point state_point(const struct network *network, const struct state *state)
{
    return state->edge == EDGE_NONE ? state->point
                                    : network_point(network, state->edge, state->pos);
}

struct point piece_point(const struct network *network, const struct piece *piece, double share)
{
    if (piece->edge == EDGE_NONE)
        return geo_between(point_of(piece->from_spot), point_of(piece->to_spot), share);
    return network_point(network, piece->edge, piece_pos(piece, share));
}

double piece_length_m(const struct network *network, const struct piece *piece)
{
    if (piece->edge == EDGE_NONE)
        return geo_distance_m(point_of(piece->from_spot), point_of(piece->to_spot));
    return fabs(pos_fraction(piece->to_pos) - pos_fraction(piece->from_pos)) *
           network_edges(network)[piece->edge].length_m;
}

double piece_speed_mps(const struct network *network, const struct piece *piece)
{
    if (piece->start_ms == piece->end_ms)
        return NAN;
    return piece_length_m(network, piece) * SECOND_MS / (double)(piece->end_ms - piece->start_ms);
}

void piece_line(const struct network *network, const struct piece *piece, struct line *line)
{
    line->count = 0;
    ARRAY_PUSH(line, piece_point(network, piece, 0));
    double from = pos_fraction(piece->from_pos), to = pos_fraction(piece->to_pos);
    uint32_t count = piece->edge == EDGE_NONE ? 0 : network_vertex_count(network, piece->edge);
    for (uint32_t i = 0; i < count; i++) {
        struct vertex vertex = network_vertex(network, piece->edge, from <= to ? i : count - 1 - i);
        if (vertex.pos > MIN(from, to) && vertex.pos < MAX(from, to))
            ARRAY_PUSH(line, vertex.point);
    }
    ARRAY_PUSH(line, piece_point(network, piece, 1));
}
