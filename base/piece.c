#include "base/piece.h"

#include "base/memory.h"

/* The first place within a span on the way from `from` to `to`, in either direction. */
static bool first_inside(double from, double to, struct spans spans, double *place)
{
    bool forward = from <= to;
    for (size_t i = 0; i < spans.count; i++) {
        struct span span = spans.items[forward ? i : spans.count - 1 - i];
        if (span.low <= MAX(from, to) && span.high >= MIN(from, to)) {
            *place = forward ? MAX(from, span.low) : MIN(from, span.high);
            return true;
        }
    }
    return false;
}

bool piece_meets(const struct piece *piece, struct window window, struct spans spans,
                 struct contact *first)
{
    if (!window_meets(window, piece->start_ms, piece->end_ms))
        return false;
    double from_ms = (double)MAX(window.from_ms, piece->start_ms);
    double to_ms = (double)MIN(window.to_ms, piece->end_ms);
    double early = piece->start_ms == piece->end_ms ? 0 : piece_share_at(piece, from_ms);
    double late = piece_share_at(piece, to_ms);

    bool on_road = piece->edge != EDGE_NONE;
    double from = on_road ? piece_pos(piece, early) : early;
    double to = on_road ? piece_pos(piece, late) : late;
    double place;
    if (!first_inside(from, to, spans, &place))
        return false;
    double progress = from == to ? 0 : (place - from) / (to - from);
    *first =
        (struct contact){from_ms + (to_ms - from_ms) * progress, early + (late - early) * progress};
    return true;
}
