#include "api/query/incident/conduct.h"

#include "api/query/track.h"

#define USUAL_FIX_ERROR_M 5.0
#define SMALLEST_BRAKING_MPS 2.0

/* Speeds are compared over up to this many updates either side, since one may be mostly noise. */
#define WIDEST_COMPARISON 3

/* An instant with an update, and how far the vehicle had driven by then. */
struct report {
    int64_t time_ms;
    double driven_m;
    double speed_mps;        /* as reported, or NAN */
    double error_m, error_s; /* of its place and its time */
    uint32_t journey;        /* the same for reports that no gap parts */
    struct piece sighting;
};

struct reports {
    ARRAY_OF(struct report);
};

static void add_report(struct reports *reports, const struct mark *mark, struct report so_far)
{
    bool repeats = reports->count && ARRAY_LAST(reports).time_ms == mark->time_ms;
    if (!repeats) {
        so_far.time_ms = mark->time_ms;
        so_far.speed_mps = NAN;
        ARRAY_PUSH(reports, so_far);
    }
    struct report *report = &ARRAY_LAST(reports);
    report->sighting = piece_between(mark, mark);
    if (mark->speed != SPEED_UNKNOWN)
        report->speed_mps = mark->speed / SPEED_SCALE;
    if (mark->event == EVENT_FIX)
        report->error_m = mark->fix.accuracy == FIX_UNKNOWN ? USUAL_FIX_ERROR_M / 2
                                                            : mark->fix.accuracy / 10.0 / 2;
    else if (mark->event != EVENT_MOVE && mark->time_ms % SECOND_MS == 0)
        report->error_s = 0.5; /* a junction is hardly passed on the second: it was rounded */
}

static struct reports read_reports(const struct network *network, struct stretch marks)
{
    struct reports reports = {0};
    struct report so_far = {0};
    if (marks.count && marks.items->linked)
        add_report(&reports, marks.before, so_far);
    for (size_t i = 0; i < marks.count; i++) {
        const struct mark *mark = &marks.items[i], *before = i ? mark - 1 : marks.before;
        struct piece piece = piece_between(before, mark);
        if (mark->linked)
            so_far.driven_m += piece_length_m(network, &piece);
        else if (!mark->implied && mark->time_ms != before->time_ms)
            so_far.journey++;
        if (!mark->implied)
            add_report(&reports, mark, so_far);
    }
    return reports;
}

static void add_step(const struct network *network, struct conduct_step step, struct window window,
                     struct conduct *conduct)
{
    const struct piece *last = conduct->steps.count ? &ARRAY_LAST(&conduct->steps).piece : NULL;
    if (last && piece_is_sighting(&step.piece) && last->end_ms == step.piece.start_ms)
        return;
    step.speed_mps = piece_speed_mps(network, &step.piece);
    step.piece = track_step_clipped(&(struct track_step){.piece = step.piece}, window);
    ARRAY_PUSH(&conduct->steps, step);
}

static void read_steps(const struct network *network, struct stretch marks,
                       const struct reports *reports, struct window window, struct conduct *conduct)
{
    const struct report *from = reports->items, *to = from, *last = &ARRAY_LAST(reports);
    for (size_t i = 0; i < marks.count; i++) {
        struct conduct_step step;
        if (!stretch_piece(marks, i, &step.piece) ||
            !window_meets(window, step.piece.start_ms, step.piece.end_ms))
            continue;
        while (from < last && from[1].time_ms <= step.piece.start_ms)
            from++;
        while (to < last && to->time_ms < step.piece.end_ms)
            to++;
        step.update_gap_ms = to->time_ms - from->time_ms;
        add_step(network, step, window, conduct);
    }
}

static void find_stops(const struct network *network, struct conduct *conduct)
{
    const struct conduct_step *steps = conduct->steps.items;
    for (size_t i = 0; i < conduct->steps.count;) {
        const struct piece *first = &steps[i].piece;
        struct stop stop = {
            {first->start_ms, first->start_ms}, first->edge, piece_point(network, first, 0), 0};
        size_t end = i;
        for (; end < conduct->steps.count && steps[end].speed_mps < STOP_BELOW_MPS &&
               steps[end].piece.start_ms <= stop.window.to_ms + 1;
             end++) {
            stop.window.to_ms = steps[end].piece.end_ms;
            stop.update_gap_ms = MAX(stop.update_gap_ms, steps[end].update_gap_ms);
        }
        if (stop.window.to_ms - stop.window.from_ms >= SHORTEST_STOP_MS)
            ARRAY_PUSH(&conduct->stops, stop);
        i = MAX(end, i + 1);
    }
}

static double seconds_between(const struct report *from, const struct report *to)
{
    return (double)(to->time_ms - from->time_ms) / SECOND_MS;
}

/* The mean speed between two reports: the least that their errors allow for -1, the most for 1. */
static double mean_mps(const struct report *from, const struct report *to, int side)
{
    double length_m = to->driven_m - from->driven_m;
    if (length_m > 0)
        length_m += side * (from->error_m + to->error_m);
    double time_s = seconds_between(from, to) - side * (from->error_s + to->error_s);
    return time_s > 0 ? length_m / time_s : INFINITY;
}

static void keep_harder(struct braking *hardest, struct braking found, const struct report *from,
                        const struct report *to)
{
    if (!(found.deceleration_mps2 > hardest->deceleration_mps2) ||
        found.from_mps - found.to_mps < SMALLEST_BRAKING_MPS)
        return;
    for (; from < to; from++)
        found.update_gap_ms = MAX(found.update_gap_ms, from[1].time_ms - from->time_ms);
    *hardest = found;
}

/* The least deceleration that explains how slow the vehicle is at, or from, one report. A mean
 * speed counts at the middle of its time; but the lower the mean after, the sooner it was reached.
 */
static struct braking braking_at(const struct report *at, size_t before, size_t after)
{
    struct braking hardest = {0};
    const struct report *last = at - 1;
    keep_harder(&hardest,
                (struct braking){.from_mps = last->speed_mps,
                                 .to_mps = at->speed_mps,
                                 .deceleration_mps2 =
                                     (last->speed_mps - at->speed_mps) / seconds_between(last, at)},
                last, at);
    if (!isnan(last->speed_mps) && !isnan(at->speed_mps) && at->error_m > 0)
        return hardest; /* a receiver measures speed far better than place */

    for (size_t width = 1; width <= MIN(before, WIDEST_COMPARISON); width++) {
        const struct report *from = at - width, *to = at + MIN(width, after);
        struct braking found = {.from_mps = mean_mps(from, at, -1), .to_mps = at->speed_mps};
        double time_s = seconds_between(from, at) / 2;
        if (isnan(found.to_mps) && to > at) {
            found.to_mps = mean_mps(at, to, 1);
            time_s += seconds_between(at, to) * fmin(found.to_mps / found.from_mps, 0.5);
        } else {
            to = at;
        }
        found.deceleration_mps2 = (found.from_mps - found.to_mps) / time_s;
        keep_harder(&hardest, found, from, to);
    }
    return hardest;
}

/* How many reports of the same journey lie on one side of report i, up to the widest comparison. */
static size_t count_neighbours(const struct reports *reports, size_t i, bool later)
{
    size_t count = 0, most = MIN(later ? reports->count - 1 - i : i, WIDEST_COMPARISON);
    while (count < most && reports->items[later ? i + count + 1 : i - count - 1].journey ==
                               reports->items[i].journey)
        count++;
    return count;
}

/* Hard braking at several reports in a row is one event, told by the hardest. */
static void find_brakings(const struct network *network, const struct reports *reports,
                          struct window window, double hard_mps2, struct conduct *conduct)
{
    bool continues = false;
    for (size_t i = 1; i < reports->count; i++) {
        const struct report *at = &reports->items[i];
        size_t before = count_neighbours(reports, i, false);
        struct braking found = {0};
        if (before && window_meets(window, at[-1].time_ms, at->time_ms))
            found = braking_at(at, before, count_neighbours(reports, i, true));
        bool hard = found.deceleration_mps2 >= hard_mps2;
        found.time_ms = at->time_ms;
        found.edge = at->sighting.edge;
        found.point = piece_point(network, &at->sighting, 0);
        if (hard && !continues)
            ARRAY_PUSH(&conduct->brakings, found);
        else if (hard && found.deceleration_mps2 > ARRAY_LAST(&conduct->brakings).deceleration_mps2)
            ARRAY_LAST(&conduct->brakings) = found;
        continues = hard;
    }
}

void conduct_read(const struct network *network, struct stretch marks, struct window window,
                  double hard_mps2, struct conduct *conduct)
{
    struct reports reports = read_reports(network, marks);
    if (reports.count) {
        read_steps(network, marks, &reports, window, conduct);
        find_stops(network, conduct);
        find_brakings(network, &reports, window, hard_mps2, conduct);
    }
    ARRAY_FREE(&reports);
}

void conduct_free(struct conduct *conduct)
{
    ARRAY_FREE(&conduct->steps);
    ARRAY_FREE(&conduct->stops);
    ARRAY_FREE(&conduct->brakings);
}

struct conduct_summary conduct_summarise(const struct network *network,
                                         const struct conduct *conduct)
{
    struct conduct_summary summary = {NAN, NAN, 0};
    double driven_m = 0, spent_s = 0;
    for (size_t i = 0; i < conduct->steps.count; i++) {
        const struct conduct_step *step = &conduct->steps.items[i];
        driven_m += piece_length_m(network, &step->piece);
        spent_s += (double)(step->piece.end_ms - step->piece.start_ms) / SECOND_MS;
        summary.top_mps = fmax(summary.top_mps, step->speed_mps);
        summary.update_gap_ms = MAX(summary.update_gap_ms, step->update_gap_ms);
    }
    summary.mean_mps = spent_s > 0 ? driven_m / spent_s : summary.top_mps;
    return summary;
}
