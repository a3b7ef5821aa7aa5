/* The town is laid out on a plan, a square grid counted in blocks, and the plan is then bent
 * smoothly. Bending keeps lines from crossing, so the streets curve but still meet only at nodes.
 */
#include "ingest/simulator/town.h"

#include <assert.h>
#include <stdio.h>

#include "base/array.h"
#include "base/random.h"
#include "network/builder.h"

#define CENTRE ((struct point){10.5, 49.5})
#define BLOCK_M 150.0
#define LAST_LINE 13     /* streets run from -LAST_LINE to LAST_LINE */
#define AVENUE_SPACING 4 /* every so many streets, one is an avenue */
#define LAST_AVENUE 8
#define RING_RADIUS 15.5
#define RIVER_ROW 2 /* the river runs between this row and the next */
#define MISSING_STREET_SHARE 0.3
#define SEGMENTS_PER_BLOCK 5

struct place {
    double x, y; /* blocks east and north on the plan */
};

struct road_class {
    float limit_kmh;
    uint8_t lanes;
};

static const struct road_class STREET = {30, 1}, AVENUE = {50, 2}, COUNTRY_ROAD = {70, 1},
                               RING_ROAD = {80, 2};

struct plan {
    struct builder *builder;
    struct random random;
    unsigned road_count;
    ARRAY(struct place) ring_junctions;
};

static struct point bend(struct place place)
{
    double x = place.x, y = place.y;
    y += 0.45 * tanh(3 * (y - RIVER_ROW - 0.5)); /* room for the river */
    double twist = 0.25 + 0.5 * exp(-(x * x + y * y) / 90);
    double east = x + 0.9 * sin(y / 3.7 + 0.6) + 0.22 * sin(y / 1.5 + x / 4.1);
    double north = y + 1.0 * sin(x / 4.3 + 2.1) + 0.22 * sin(x / 1.6 - y / 5.3);
    struct scale scale = geo_scale(CENTRE.lat);
    return (struct point){
        CENTRE.lon + (east * cos(twist) - north * sin(twist)) * 1.15 * BLOCK_M / scale.east,
        CENTRE.lat + (east * sin(twist) + north * cos(twist)) * 0.88 * BLOCK_M / scale.north};
}

static struct place on_ring(struct place place)
{
    double stretch = RING_RADIUS / hypot(place.x, place.y);
    return (struct place){place.x * stretch, place.y * stretch};
}

static void add_road(struct plan *plan, struct place from, struct place to,
                     const struct road_class *class, const char *name)
{
    ARRAY(struct point) points = {0};
    int segments = (int)ceil(hypot(to.x - from.x, to.y - from.y) * SEGMENTS_PER_BLOCK);
    ARRAY_PUSH(&points, bend(from));
    for (int i = 1; i < segments; i++) {
        double share = (double)i / segments;
        struct place place = {from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share};
        ARRAY_PUSH(&points, bend(class == &RING_ROAD ? on_ring(place) : place));
    }
    ARRAY_PUSH(&points, bend(to));

    char id[16];
    snprintf(id, sizeof id, "%u", ++plan->road_count);
    struct error err;
    enum err_code code = builder_add_road(plan->builder,
                                          &(struct road){.id = text_of(id),
                                                         .points = points.items,
                                                         .point_count = points.count,
                                                         .limit_mps = class->limit_kmh / 3.6F,
                                                         .lanes = class->lanes,
                                                         .name = text_of(name)},
                                          &err);
    assert(code == ERR_OK);
    (void)code;
    ARRAY_FREE(&points);
}

static bool is_built_up(struct place place)
{
    double angle = atan2(place.y, place.x);
    double outskirts = 12.2 + 1.1 * sin(3 * angle + 1) + 0.7 * sin(5 * angle);
    bool in_park = hypot(place.x + 6, place.y + 2) < 1.5 || hypot(place.x - 2, place.y - 6) < 1.5;
    return hypot(place.x, place.y) < outskirts && !in_park;
}

/* A grid line that runs east, or one that runs north. */
struct line {
    int number;
    bool northward;
};

static struct place place_on(struct line line, double along)
{
    return line.northward ? (struct place){line.number, along} : (struct place){along, line.number};
}

static bool is_avenue(int number)
{
    return number % AVENUE_SPACING == 0 && abs(number) <= LAST_AVENUE;
}

static void name_line(struct line line, char *name, size_t size)
{
    static const char *const eastward[2 * LAST_LINE + 1] = {
        "Meadow",  "Orchard", "Barley",  "Clover",   "Heather", "Station", "Foundry",
        "Tannery", "Brewery", "College", "Library",  "Chapel",  "Abbey",   "Market",
        "Guild",   "Wharf",   "Ferry",   "Mill",     "Harbour", "Garden",  "Fountain",
        "Theatre", "Terrace", "Quarry",  "Vineyard", "Beacon",  "Summit"};
    static const char *const northward[2 * LAST_LINE + 1] = {
        "Alder",  "Aspen",    "Beech", "Birch",  "Cedar",  "Chestnut", "Cypress", "Elder",  "Elm",
        "Fir",    "Hawthorn", "Hazel", "Holly",  "Linden", "Juniper",  "Larch",   "Laurel", "Maple",
        "Myrtle", "Oak",      "Pine",  "Poplar", "Rowan",  "Spruce",   "Walnut",  "Willow", "Yew"};
    snprintf(name, size, "%s %s", (line.northward ? northward : eastward)[line.number + LAST_LINE],
             is_avenue(line.number) ? "Avenue"
             : line.northward       ? "Lane"
                                    : "Street");
}

/* Leaves the ring road for the country. */
static void add_country_road(struct plan *plan, struct place junction, const char *name)
{
    add_road(plan, junction, (struct place){junction.x * 1.25, junction.y * 1.25}, &COUNTRY_ROAD,
             name);
}

static bool is_junction(struct line avenue, int along)
{
    return is_avenue(along) || is_built_up(place_on(avenue, along));
}

/* An avenue runs unbroken from the ring road to the ring road. */
static void add_avenue(struct plan *plan, struct line line, const char *name)
{
    double reach = sqrt(RING_RADIUS * RING_RADIUS - line.number * line.number);
    struct place start = place_on(line, -reach), end = place_on(line, reach), from = start;
    for (int along = -LAST_LINE; along <= LAST_LINE; along++) {
        if (!is_junction(line, along))
            continue;
        add_road(plan, from, place_on(line, along), &AVENUE, name);
        from = place_on(line, along);
    }
    add_road(plan, from, end, &AVENUE, name);
    ARRAY_PUSH(&plan->ring_junctions, start);
    ARRAY_PUSH(&plan->ring_junctions, end);
    if (line.number == 0) {
        add_country_road(plan, start, line.northward ? "South Road" : "West Road");
        add_country_road(plan, end, line.northward ? "North Road" : "East Road");
    }
}

/* Only northward streets have stretches missing, so the eastward ones keep the town connected. */
static void add_street(struct plan *plan, struct line line, const char *name)
{
    for (int along = -LAST_LINE; along < LAST_LINE; along++) {
        struct place from = place_on(line, along), to = place_on(line, along + 1);
        bool missing =
            line.northward &&
            (along == RIVER_ROW || random_between(&plan->random, 0, 1) < MISSING_STREET_SHARE);
        if (is_built_up(from) && is_built_up(to) && !missing)
            add_road(plan, from, to, &STREET, name);
    }
}

static int compare_bearings(const void *a, const void *b)
{
    const struct place *first = a, *second = b;
    return COMPARE(atan2(first->y, first->x), atan2(second->y, second->x));
}

static void add_ring_road(struct plan *plan)
{
    ARRAY_SORT(&plan->ring_junctions, compare_bearings);
    const struct place *junctions = plan->ring_junctions.items;
    size_t count = plan->ring_junctions.count;
    for (size_t i = 0; i < count; i++)
        add_road(plan, junctions[i], junctions[(i + 1) % count], &RING_ROAD, "Ring Road");
}

struct network *town_generate(void)
{
    struct plan plan = {.builder = builder_new(), .random = {3}};
    for (int number = -LAST_LINE; number <= LAST_LINE; number++) {
        for (int axis = 0; axis < 2; axis++) {
            struct line line = {number, axis == 1};
            char name[32];
            name_line(line, name, sizeof name);
            (is_avenue(number) ? add_avenue : add_street)(&plan, line, name);
        }
    }
    add_ring_road(&plan);
    ARRAY_FREE(&plan.ring_junctions);
    return builder_finish(plan.builder);
}
