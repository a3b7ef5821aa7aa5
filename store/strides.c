#include "store/strides.h"

/* Fewer make the tree larger, and more make a search read more of the legs. */
#define STRIDE_PIECES 8

void strides_cut(struct strides *strides, const struct network *network, uint32_t vehicle,
                 uint32_t leg, struct stretch marks, const uint32_t *places)
{
    size_t room = 0; /* for pieces in the last stride */
    for (size_t i = 0; i < marks.count; i++) {
        struct piece piece;
        if (!stretch_piece(marks, i, &piece))
            continue;
        if (piece.edge == EDGE_NONE) {
            room = 0;
            continue;
        }
        if (!room) {
            bool is_lone = !marks.items[i].linked;
            ARRAY_PUSH(strides, (struct stride){.times = {piece.start_ms, piece.start_ms},
                                                .extent = EXTENT_NONE,
                                                .vehicle = vehicle,
                                                .leg = leg,
                                                .is_lone = is_lone,
                                                .edge = piece.edge,
                                                .pos = piece.from_pos,
                                                .offset = places[i + is_lone]});
            room = STRIDE_PIECES;
        }
        room--;
        struct stride *stride = &ARRAY_LAST(strides);
        stride->has_gap |= piece.start_ms > stride->times.to_ms;
        stride->times.to_ms = piece.end_ms;
        stride->extent = extent_union(stride->extent, *region_extent_of_edge(network, piece.edge));
        stride->size = places[i + 1] - stride->offset;
    }
}
