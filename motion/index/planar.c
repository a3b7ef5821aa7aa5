#include "motion/index/planar.h"

#define DRIFT_S (DRIFT_MS / 1e3)
#define SLACK_DEGREES 1e-6

enum {
    GENERATIONS = 8
};

struct planar planar_new(int64_t life_ms)
{
    struct hough_x axis = {.period_s = MAX((double)life_ms / 1e3 / GENERATIONS, DRIFT_S),
                           .coast_s = DRIFT_S};
    return (struct planar){axis, axis};
}

void planar_free(struct planar *index)
{
    hough_x_free(&index->east);
    hough_x_free(&index->north);
}

static struct line line_along(uint32_t id, int64_t start_ms, int32_t from, int32_t to)
{
    double degrees = geo_wrap(((double)to - from) / SPOT_SCALE);
    return (struct line){(double)start_ms / 1e3, from / SPOT_SCALE, degrees / DRIFT_S, id};
}

static void change(struct planar *index, void (*how)(struct hough_x *, const struct line *),
                   uint32_t id, int64_t start_ms, struct drift drift)
{
    struct line east = line_along(id, start_ms, drift.from.lon, drift.to.lon);
    struct line north = line_along(id, start_ms, drift.from.lat, drift.to.lat);
    how(&index->east, &east);
    how(&index->north, &north);
}

void planar_insert(struct planar *index, uint32_t id, int64_t start_ms, struct drift drift)
{
    change(index, hough_x_insert, id, start_ms, drift);
}

void planar_remove(struct planar *index, uint32_t id, int64_t start_ms, struct drift drift)
{
    change(index, hough_x_remove, id, start_ms, drift);
}

static void search_axis(const struct hough_x *axis, struct window window, double low, double high,
                        struct ids *found)
{
    struct line_query query = {(double)window.from_ms / 1e3, (double)window.to_ms / 1e3,
                               low - SLACK_DEGREES, high + SLACK_DEGREES};
    hough_x_search(axis, &query, found);
}

void planar_search(const struct planar *index, struct box box, struct window window,
                   struct id_set *room, struct ids *found)
{
    found->count = 0;
    search_axis(&index->north, window, box.south, box.north, found);
    if (!found->count)
        return;
    id_set_clear(room);
    for (size_t i = 0; i < found->count; i++)
        id_set_add(room, found->items[i]);

    /* Lines run on past the 180th meridian, so the box is also tried a turn to either side. */
    found->count = 0;
    double east = box.west > box.east ? box.east + 360 : box.east;
    for (int turn = -360; turn <= 360; turn += 360)
        search_axis(&index->east, window, box.west + turn, east + turn, found);

    size_t kept = 0;
    for (size_t i = 0; i < found->count; i++)
        if (id_set_has(room, found->items[i]))
            found->items[kept++] = found->items[i];
    found->count = kept;
}
