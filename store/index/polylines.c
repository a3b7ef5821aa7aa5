#include "store/index/polylines.h"

#define UNDER_WAY_LIMIT                                                                            \
    512 /* in one layer at one time; each new piece is compared with them all                      \
         */

/* The layer's pieces that have not ended at the time of the sweep. */
struct under_way {
    struct edge_piece pieces[UNDER_WAY_LIMIT];
    size_t count;
};

/* Each is the last x of a fragment. */
struct cuts {
    int64_t after[POLYLINES_CUT_LIMIT];
    size_t count;
};

static void drop_ended(struct under_way *under_way, int64_t time_ms)
{
    for (size_t i = under_way->count; i--;)
        if (under_way->pieces[i].end_ms <= time_ms)
            under_way->pieces[i] = under_way->pieces[--under_way->count];
}

/* Lines that only touch, or lie on each other, do not cross. */
static bool find_crossing(struct line a, struct line b, int64_t *after)
{
    int64_t low = MAX(a.x, b.x), high = MIN(a.x + a.dx, b.x + b.dx);
    if (low >= high)
        return false;
    __int128 first = line_gap(a, b, low), last = line_gap(a, b, high);
    if (COMPARE(first, 0) * COMPARE(last, 0) >= 0)
        return false;
    *after = low + (int64_t)(-first / line_gap_growth(a, b));
    return true;
}

/* Keeps the cuts rising and distinct. Returns false if there is no room. */
static bool add_cut(struct cuts *cuts, int64_t after)
{
    size_t place = 0;
    while (place < cuts->count && cuts->after[place] < after)
        place++;
    if (place < cuts->count && cuts->after[place] == after)
        return true;
    if (cuts->count == POLYLINES_CUT_LIMIT)
        return false;
    for (size_t i = cuts->count++; i > place; i--)
        cuts->after[i] = cuts->after[i - 1];
    cuts->after[place] = after;
    return true;
}

static bool find_cuts(const struct under_way *under_way, const struct edge_piece *piece,
                      struct cuts cuts[AXIS_COUNT])
{
    for (size_t i = 0; i < under_way->count; i++) {
        const struct edge_piece *other = &under_way->pieces[i];
        int64_t pos, time_ms;
        if (find_crossing(line_of(piece, AXIS_POS), line_of(other, AXIS_POS), &pos) &&
            find_crossing(line_of(piece, AXIS_TIME), line_of(other, AXIS_TIME), &time_ms) &&
            !(add_cut(&cuts[AXIS_POS], pos) && add_cut(&cuts[AXIS_TIME], time_ms)))
            return false;
    }
    return true;
}

static void add_fragments(struct fragments *fragments, const struct edge_piece *piece,
                          enum axis axis, const struct cuts *cuts)
{
    struct line line = line_of(piece, axis);
    int64_t low = line.x;
    for (size_t i = 0; i < cuts->count; i++) {
        ARRAY_PUSH(fragments, (struct fragment){*piece, low, cuts->after[i]});
        low = cuts->after[i] + 1;
    }
    ARRAY_PUSH(fragments, (struct fragment){*piece, low, line.x + line.dx});
}

size_t polylines_cut(struct edge_piece *pieces, size_t count, struct fragments layer[AXIS_COUNT])
{
    struct under_way under_way;
    under_way.count = 0;
    size_t turned_away = 0;
    for (size_t i = 0; i < count; i++) {
        struct edge_piece piece = pieces[i];
        drop_ended(&under_way, piece.start_ms);
        struct cuts cuts[AXIS_COUNT] = {0};
        if (under_way.count == UNDER_WAY_LIMIT || !find_cuts(&under_way, &piece, cuts)) {
            pieces[turned_away++] = piece;
            continue;
        }
        under_way.pieces[under_way.count++] = piece;
        for (enum axis axis = 0; axis < AXIS_COUNT; axis++)
            add_fragments(&layer[axis], &piece, axis, &cuts[axis]);
    }
    return turned_away;
}
