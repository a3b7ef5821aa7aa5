/* The experiment of Kollios 2000, section 3.5, on the dual indexes: points move to and fro on a
 * line, and some change speed at each instant. He counts disk pages; these indexes live in memory,
 * so this takes times, and counts the points that a search looks at. */
#include <malloc.h>
#include <math.h>

#include "base/clock.h"
#include "base/random.h"
#include "motion/index/hough_x.h"
#include "motion/index/hough_y.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/settings.h"
#include "tests/support/process.h"

#define TERRAIN 1000.0
#define SLOWEST 0.16
#define FASTEST 1.66
#define INSTANTS 2000
#define CHANGES_AN_INSTANT 200
#define QUERY_INSTANTS 10
#define QUERIES_AN_INSTANT 200

enum {
    LARGE, /* queries that find about 10% of the points */
    SMALL, /* about 1% */
    SIZES
};
static const double widest[SIZES] = {150, 10}, longest[SIZES] = {60, 20};

enum kind {
    SCAN,
    HOUGH_X,
    HOUGH_Y
};

struct tally {
    double taken_s;
    uint64_t looked_at, found, digest;
};

struct method {
    const char *name;
    enum kind kind;
    size_t observers;
    struct hough_x x;
    struct hough_y y[2]; /* the second holds the mirror images of points that move backward */
    double bytes, update_s;
    struct tally tallies[SIZES];
};

static struct line forward(struct line line)
{
    return line.speed > 0 ? line
                          : (struct line){line.start_s, TERRAIN - line.place, -line.speed, line.id};
}

static void change(struct method *method, const struct line *line, bool inserting)
{
    struct line image = forward(*line);
    if (method->kind == HOUGH_X)
        (inserting ? hough_x_insert : hough_x_remove)(&method->x, line);
    else if (method->kind == HOUGH_Y)
        (inserting ? hough_y_insert : hough_y_remove)(&method->y[line->speed < 0], &image);
}

struct world {
    struct line *lines;
    uint32_t count;
    struct random random;
    size_t updates;
    ARRAY(struct line) changes; /* of this instant: each old line, then the new one */
    struct ids candidates;
};

static void search(struct method *method, struct world *world, struct line_query query,
                   struct tally *tally)
{
    struct ids *candidates = &world->candidates;
    candidates->count = 0;
    double start_s = clock_steady_s();
    if (method->kind == HOUGH_X) {
        tally->looked_at += hough_x_search(&method->x, &query, candidates);
    } else if (method->kind == HOUGH_Y) {
        struct line_query image = {query.from_s, query.to_s, TERRAIN - query.high,
                                   TERRAIN - query.low};
        hough_y_search(&method->y[0], &query, candidates);
        hough_y_search(&method->y[1], &image, candidates);
    }
    size_t count = method->kind == SCAN ? world->count : candidates->count;
    uint64_t found = 0, digest = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t id = method->kind == SCAN ? i : candidates->items[i];
        bool meets = line_meets(&world->lines[id], &query);
        found += meets;
        digest += meets * id * id;
    }
    tally->taken_s += clock_steady_s() - start_s;
    tally->looked_at += method->kind == HOUGH_X ? 0 : count;
    tally->found += found;
    tally->digest += digest;
}

static double random_speed(struct random *random)
{
    return random_between(random, SLOWEST, FASTEST) * (random_below(random, 2) ? 1 : -1);
}

static void turn(struct world *world, struct line *line, double now, double speed)
{
    ARRAY_PUSH(&world->changes, *line);
    *line = (struct line){now, fmin(fmax(line_place_at(line, now), 0), TERRAIN), speed, line->id};
    ARRAY_PUSH(&world->changes, *line);
    world->updates++;
}

static void advance(struct world *world, double now)
{
    world->changes.count = 0;
    for (struct line *line = world->lines; line < world->lines + world->count; line++)
        if (fabs(line_place_at(line, now) - TERRAIN / 2) > TERRAIN / 2)
            turn(world, line, now, -line->speed);
    for (int i = 0; i < CHANGES_AN_INSTANT; i++) {
        struct line *line = &world->lines[random_below(&world->random, world->count)];
        turn(world, line, now, random_speed(&world->random));
    }
}

static void ask_all(struct method *methods, size_t count, struct world *world, double now)
{
    for (size_t i = 0; i < SIZES * QUERIES_AN_INSTANT; i++) {
        size_t size = i % SIZES;
        double width = random_between(&world->random, 0, widest[size]);
        double low = random_between(&world->random, 0, TERRAIN - width);
        struct line_query query = {now, now + random_between(&world->random, 0, longest[size]), low,
                                   low + width};
        for (struct method *method = methods; method < methods + count; method++)
            search(method, world, query, &method->tallies[size]);
    }
}

static double allocated_bytes(void)
{
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static void build(struct method *method, const struct world *world)
{
    method->x = (struct hough_x){.period_s = TERRAIN / SLOWEST, .coast_s = INFINITY};
    method->y[0] = method->y[1] = (struct hough_y){TERRAIN, .line_count = method->observers};
    double before = allocated_bytes();
    for (uint32_t i = 0; i < world->count; i++)
        change(method, &world->lines[i], true);
    method->bytes = allocated_bytes() - before;
}

static const char *cells_of(const struct tally *tally, const struct tally *scan)
{
    if (tally->found != scan->found || tally->digest != scan->digest) {
        report_difference("a dual index and the scan found other points");
        return "**answers differ** |";
    }
    return kept_printf("%s | %s",
                       figure(tally->taken_s / QUERY_INSTANTS / QUERIES_AN_INSTANT, UNIT_SECONDS),
                       figure((double)tally->looked_at / (double)tally->found, UNIT_NONE));
}

static void experiment(uint32_t count)
{
    struct method methods[] =
        {
            {"Scan", .kind = SCAN},
            {"Hough-X", .kind = HOUGH_X},
            {"Hough-Y, 4 lines", HOUGH_Y, .observers = 4},
            {"Hough-Y, 6 lines", HOUGH_Y, .observers = 6},
            {"Hough-Y, 8 lines", HOUGH_Y, .observers = 8},
        },
                  *end = methods + COUNT_OF(methods);
    struct world world = {memory_new(count, sizeof(struct line)), count, .random = {bench.seed}};
    for (uint32_t i = 0; i < count; i++) {
        double place = random_between(&world.random, 0, TERRAIN);
        world.lines[i] = (struct line){0, place, random_speed(&world.random), i};
    }
    for (struct method *method = methods; method < end; method++)
        build(method, &world);
    for (int now = 1; now <= INSTANTS; now++) {
        advance(&world, now);
        for (struct method *method = methods; method < end; method++) {
            double start_s = clock_steady_s();
            for (size_t i = 0; i < world.changes.count; i++)
                change(method, &world.changes.items[i], i % 2);
            method->update_s += clock_steady_s() - start_s;
        }
        if (now % (INSTANTS / QUERY_INSTANTS) == 0)
            ask_all(methods, COUNT_OF(methods), &world, now);
    }
    for (struct method *method = methods; method < end; method++) {
        const char *upkeep =
            kept_printf("%s | %s", figure(method->update_s / (double)world.updates, UNIT_SECONDS),
                        figure(method->bytes / count, UNIT_BYTES));
        report_line("| %u | %s | %s | %s | %s |", count, method->name,
                    cells_of(&method->tallies[LARGE], &methods[0].tallies[LARGE]),
                    cells_of(&method->tallies[SMALL], &methods[0].tallies[SMALL]),
                    method->kind == SCAN ? "|" : upkeep);
        hough_x_free(&method->x);
        hough_y_free(&method->y[0]);
        hough_y_free(&method->y[1]);
    }
    free(world.lines);
    ARRAY_FREE(&world.changes);
    ARRAY_FREE(&world.candidates);
}

void section_kollios(void)
{
    report_line("\n### The dual indexes\n\n| Points | Method | 10%% query | Looked at ÷ found "
                "| 1%% query | Looked at ÷ found | Update | Memory a point |\n"
                "|--:|---|--:|--:|--:|--:|--:|--:|");
    experiment(scaled(100000));
    experiment(scaled(500000));
}
