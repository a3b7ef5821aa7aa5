#include "store/index/edge_search.h"

#include "base/memory.h"

enum overlap {
    OVERLAP_NONE,
    OVERLAP_SOME,
    OVERLAP_ALL
};

/* How the piece's positions lie to the spans. Interpolation never leaves those positions, so this
 * agrees with the exact test. */
static enum overlap overlap_of(const struct edge_piece *piece, struct spans spans)
{
    double low = pos_fraction(MIN(piece->from_pos, piece->to_pos));
    double high = pos_fraction(MAX(piece->from_pos, piece->to_pos));
    for (size_t i = 0; i < spans.count && spans.items[i].low <= high; i++)
        if (spans.items[i].high >= low)
            return spans.items[i].low <= low && spans.items[i].high >= high ? OVERLAP_ALL
                                                                            : OVERLAP_SOME;
    return OVERLAP_NONE;
}

static bool meets_partly_covered(const struct edge_search *search, const struct edge_piece *piece)
{
    if (piece->start_ms >= search->window.from_ms && piece->end_ms <= search->window.to_ms)
        return true;
    struct piece whole = {
        .start_ms = piece->start_ms,
        .end_ms = piece->end_ms,
        .from_pos = piece->from_pos,
        .to_pos = piece->to_pos,
    };
    struct contact contact;
    return piece_meets(&whole, search->window, search->spans, &contact);
}

bool edge_search_offer(const struct edge_search *search, const struct edge_piece *piece)
{
    enum overlap overlap = overlap_of(piece, search->spans);
    bool meets =
        overlap == OVERLAP_ALL || (overlap == OVERLAP_SOME && meets_partly_covered(search, piece));
    search->walk.reader->effort->candidates +=
        search->sieve == SIEVE_TIME || overlap != OVERLAP_NONE;
    return !meets || search->visit(piece, search->ctx);
}
