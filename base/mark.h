/* A vehicle's history is a sequence of marks in time order: its updates, and those that pairing
 * and map matching put between them. Two marks in a row bound a piece if the second is linked. */
#ifndef BASE_MARK_H
#define BASE_MARK_H

#include "base/array.h"
#include "base/piece.h"
#include "base/text.h"

enum event {
    EVENT_ENTER,
    EVENT_MOVE,
    EVENT_EXIT,
    EVENT_FIX, /* a GPS fix; matching gives it its place */
};

/* A stored speed counts micrometres a second, which keeps an hour's prediction to 2 mm. */
#define SPEED_SCALE 1e6
#define SPEED_UNKNOWN UINT32_MAX
#define FIX_UNKNOWN UINT16_MAX

/* A GPS fix as it was reported. */
struct fix {
    struct spot spot;
    uint16_t heading;  /* tenths of a degree clockwise from north, or FIX_UNKNOWN */
    uint16_t accuracy; /* decimetres, or FIX_UNKNOWN */
};

struct mark {
    int64_t time_ms;
    uint32_t edge;     /* or EDGE_NONE */
    uint32_t pos;      /* on an edge, else 0 */
    struct spot spot;  /* off the roads, else 0,0 */
    uint32_t speed;    /* as reported, or SPEED_UNKNOWN */
    uint8_t event;     /* an enum event */
    bool implied;      /* derived from the updates around it, not reported */
    bool linked;       /* a piece runs here from the mark before, which has the same edge */
    struct fix fix;    /* for EVENT_FIX, else zeros */
    struct text route; /* edge numbers as varints; data is NULL if none is declared here */
    struct text tags;  /* the tags that change here, as in base/tags.h */
};

struct marks {
    ARRAY_OF(struct mark);
};

/* Consecutive marks of one vehicle. Borrowed. */
struct stretch {
    const struct mark *before; /* never NULL; its time is TIME_NONE at the start of a history */
    const struct mark *items;
    size_t count;
};

/* What stands before a vehicle's first mark. */
#define MARK_NONE                                                                                  \
    ((struct mark){                                                                                \
        .time_ms = TIME_NONE, .edge = EDGE_NONE, .speed = SPEED_UNKNOWN, .event = EVENT_EXIT})

static inline bool mark_equal(const struct mark *a, const struct mark *b)
{
    return a->time_ms == b->time_ms && a->edge == b->edge && a->pos == b->pos &&
           a->spot.lon == b->spot.lon && a->spot.lat == b->spot.lat && a->speed == b->speed &&
           a->event == b->event && a->implied == b->implied && a->linked == b->linked &&
           memcmp(&a->fix, &b->fix, sizeof a->fix) == 0 && text_equal(a->route, b->route) &&
           !a->route.data == !b->route.data && text_equal(a->tags, b->tags);
}

/* The piece between two marks; of a mark with itself, its sighting. */
static inline struct piece piece_between(const struct mark *from, const struct mark *to)
{
    return (struct piece){from->time_ms, to->time_ms, to->edge, from->pos,
                          to->pos,       from->spot,  to->spot};
}

/* The piece that ends at mark i or, if none ends or starts there, its sighting. Returns false if
 * the mark only starts the next piece. The last mark always yields one, since the stretch cannot
 * know what follows: that sighting may turn out to be the start of a later piece. */
static inline bool stretch_piece(struct stretch stretch, size_t i, struct piece *piece)
{
    const struct mark *mark = &stretch.items[i];
    if (!mark->linked && i + 1 < stretch.count && mark[1].linked)
        return false;
    *piece = piece_between(!mark->linked ? mark : i ? mark - 1 : stretch.before, mark);
    return true;
}

#endif
