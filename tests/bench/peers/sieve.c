#include "tests/bench/peers/sieve.h"

void sieve_begin(struct sieve *sieve, const struct question *question)
{
    sieve->region = question_region(question, sieve->workload->network);
    sieve->window = question->window;
}

void sieve_offer(struct sieve *sieve, size_t piece)
{
    const struct driven *driven = &sieve->workload->pieces.items[piece];
    if (id_set_has(&sieve->vehicles, driven->vehicle))
        return;
    struct spans inside = region_clip_edge(sieve->region, driven->piece.edge, &sieve->room);
    struct contact first;
    if (piece_meets(&driven->piece, sieve->window, inside, &first))
        id_set_add(&sieve->vehicles, driven->vehicle);
}

void sieve_end(struct sieve *sieve, const struct question *question, struct answer *answer)
{
    const struct ids *members = &sieve->vehicles.members;
    for (size_t i = 0; answer && i < members->count; i++)
        answer_add(answer, question, members->items[i]);
    id_set_clear(&sieve->vehicles);
    region_free(sieve->region);
}

void sieve_free(struct sieve *sieve)
{
    ARRAY_FREE(&sieve->room);
    id_set_free(&sieve->vehicles);
}

/* With a spot to spare, for rounding. */
static void include(struct corners *box, struct point point)
{
    struct spot spot = spot_of(point);
    box->low = (struct spot){MIN(box->low.lon, spot.lon - 1), MIN(box->low.lat, spot.lat - 1)};
    box->high = (struct spot){MAX(box->high.lon, spot.lon + 1), MAX(box->high.lat, spot.lat + 1)};
}

struct corners piece_corners(const struct network *network, const struct piece *piece)
{
    double from = pos_fraction(piece->from_pos), to = pos_fraction(piece->to_pos);
    struct corners box = {{INT32_MAX, INT32_MAX}, {INT32_MIN, INT32_MIN}};
    include(&box, network_point(network, piece->edge, from));
    include(&box, network_point(network, piece->edge, to));
    for (uint32_t i = 0; i < network_vertex_count(network, piece->edge); i++) {
        struct vertex vertex = network_vertex(network, piece->edge, i);
        if (vertex.pos > MIN(from, to) && vertex.pos < MAX(from, to))
            include(&box, vertex.point);
    }
    return box;
}
