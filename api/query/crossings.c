#include "api/query/crossings.h"

#include "api/query/state.h"
#include "base/tags.h"

/* The time that one piece spends on the spot: an instant, unless it stands there. */
struct touch {
    uint32_t vehicle;
    int64_t from_ms, to_ms;
    double speed_mps;
};

struct detector {
    const struct network *network;
    struct names *vehicles;
    ARRAY(struct touch) touches;
};

static bool take_finding(const struct finding *finding, void *ctx)
{
    struct detector *detector = ctx;
    const struct piece *piece = &finding->piece;
    bool stands = piece->from_pos == piece->to_pos;
    int64_t time_ms = llrint(finding->first.time_ms);
    ARRAY_PUSH(&detector->touches,
               (struct touch){names_add(detector->vehicles, finding->vehicle),
                              stands ? piece->start_ms : time_ms, stands ? piece->end_ms : time_ms,
                              piece_speed_mps(detector->network, piece)});
    return detector->touches.count <= CROSSINGS_MAX;
}

/* Of touches at one instant, the first is the one that says most about the speed. */
static int compare_touches(const void *a, const void *b)
{
    const struct touch *x = a, *y = b;
    if (x->vehicle != y->vehicle)
        return COMPARE(x->vehicle, y->vehicle);
    if (x->from_ms != y->from_ms)
        return COMPARE(x->from_ms, y->from_ms);
    return COMPARE(isnan(y->speed_mps) ? -1 : y->speed_mps,
                   isnan(x->speed_mps) ? -1 : x->speed_mps);
}

static int compare_crossings(const void *a, const void *b)
{
    const struct crossing *x = a, *y = b;
    return x->time_ms != y->time_ms ? COMPARE(x->time_ms, y->time_ms)
                                    : text_compare(x->vehicle, y->vehicle);
}

/* An update right at the spot ends one piece there and starts the next: touches that join up are
 * one crossing. One that began before the window is an earlier window's. */
static enum err_code count_arrivals(const struct query *query, struct history *history,
                                    const struct detector *detector, struct crossings *crossings,
                                    struct error *err)
{
    const struct touch *touches = detector->touches.items;
    for (size_t i = 0; i < detector->touches.count;) {
        struct touch arrival = touches[i];
        for (; i < detector->touches.count && touches[i].vehicle == arrival.vehicle &&
               touches[i].from_ms <= arrival.to_ms;
             i++)
            arrival.to_ms = MAX(arrival.to_ms, touches[i].to_ms);

        struct text vehicle = crossings->vehicles.items[arrival.vehicle], tags = {0};
        if (query->tags.size && history_tags_at(history, vehicle, arrival.from_ms, &tags, err))
            return err->code;
        if (arrival.from_ms >= query->window.from_ms && tags_include(tags, query->tags))
            ARRAY_PUSH(crossings, (struct crossing){vehicle, arrival.from_ms, arrival.speed_mps});
    }
    return ERR_OK;
}

enum err_code crossings_search(const struct query *query, struct text edge, double pos,
                               struct crossings *crossings, struct error *err)
{
    *crossings = (struct crossings){0};
    struct detector detector = {engine_network(query->engine), &crossings->vehicles, {0}};
    pos = pos_fraction(pos_stored(pos));
    struct region *spot = region_edge(detector.network, edge, (struct span){pos, pos}, err);
    if (!spot)
        return err->code;

    struct history *history = query_open_history(query);
    enum err_code code = history_search(history, spot, query->window, WANT_EVERY_PIECE,
                                        take_finding, &detector, err);
    if (!code && detector.touches.count > CROSSINGS_MAX)
        code = error_set(err, ERR_TOO_LARGE, "over %d crossings; ask for a shorter time",
                         CROSSINGS_MAX);
    if (!code) {
        ARRAY_SORT(&detector.touches, compare_touches);
        code = count_arrivals(query, history, &detector, crossings, err);
        ARRAY_SORT(crossings, compare_crossings);
    }
    history_close(history);
    region_free(spot);
    ARRAY_FREE(&detector.touches);
    return code;
}

void crossings_free(struct crossings *crossings)
{
    ARRAY_FREE(crossings);
    names_free(&crossings->vehicles);
}
