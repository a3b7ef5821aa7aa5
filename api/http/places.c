/* Reads the parameters that name a place: points and regions. */
#include "api/http/parameters.h"

/* A place counts as swapped only if it is this far from every road, and no larger than a region
 * that someone would draw around a town. Otherwise an empty answer is the true one. */
#define SWAPPED_MIN_GAP_DEGREES 0.5
#define SWAPPED_MAX_SIZE_DEGREES 3

struct numbers {
    double items[2 * (REGION_MAX_CORNERS + 1)]; /* a ring may repeat its first corner */
    size_t count;
};

static bool read_numbers(struct request *request, const char *name, const char *form, size_t wanted,
                         struct numbers *numbers)
{
    numbers->count = 0;
    for (struct text rest = read_text(request, name); rest.data; numbers->count++) {
        struct text item = text_trim(text_split(&rest, ','));
        if (numbers->count == COUNT_OF(numbers->items)) {
            refuse_parameter(request, "%s has more than %d corners; simplify it", name,
                             REGION_MAX_CORNERS);
            return false;
        }
        if (!text_to_number(item, &numbers->items[numbers->count])) {
            refuse_parameter(request, "%s: \"%s\" is not a finite number; write %s=%s", name,
                             EXCERPT(item), name, form);
            return false;
        }
    }
    if (wanted ? numbers->count == wanted : numbers->count >= 6 && numbers->count % 2 == 0)
        return true;
    refuse_parameter(request, "%s has %zu numbers; write %s=%s", name, numbers->count, name, form);
    return false;
}

static bool is_near_roads(struct box box, struct box roads)
{
    double gap = SWAPPED_MIN_GAP_DEGREES;
    bool past_west = box.east >= roads.west - gap, before_east = box.west <= roads.east + gap;
    return box.north >= roads.south - gap && box.south <= roads.north + gap &&
           (roads.west <= roads.east ? past_west && before_east : past_west || before_east);
}

static bool looks_swapped(const struct network *network, struct box box)
{
    struct box roads = network_bounds(network);
    struct box swapped = {box.south, box.west, box.north, box.east};
    return MAX(box.east - box.west, box.north - box.south) <= SWAPPED_MAX_SIZE_DEGREES &&
           !is_near_roads(box, roads) && is_near_roads(swapped, roads);
}

/* Checks `count` pairs of lon,lat. */
static bool check_places(struct request *request, const char *name, const double *pairs,
                         size_t count)
{
    struct box box = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (const double *pair = pairs; pair < pairs + 2 * count; pair += 2)
        box = (struct box){MIN(box.west, pair[0]), MIN(box.south, pair[1]), MAX(box.east, pair[0]),
                           MAX(box.north, pair[1])};
    double lon = MAX(-box.west, box.east), lat = MAX(-box.south, box.north);
    if (looks_swapped(request->network, box))
        refuse_parameter(request,
                         "%s: latitude and longitude look swapped: there are no roads at lon %g, "
                         "lat %g; write the longitude first",
                         name, pairs[0], pairs[1]);
    else if (lon > 180 || lat > 90)
        refuse_parameter(request, "%s: longitudes run from -180 to 180, latitudes from -90 to 90%s",
                         name, lon <= 90 && lat <= 180 ? "; these look swapped" : "");
    return !request->error.code;
}

bool read_point(struct request *request, const char *name, struct point *point)
{
    struct numbers numbers;
    if (!is_given(request, name) || !read_numbers(request, name, "lon,lat", 2, &numbers) ||
        !check_places(request, name, numbers.items, 1))
        return false;
    *point = (struct point){numbers.items[0], numbers.items[1]};
    return true;
}

static struct region *read_box(struct request *request)
{
    struct numbers numbers;
    const double *sides = numbers.items;
    if (!read_numbers(request, "bbox", "west,south,east,north", 4, &numbers) ||
        !check_places(request, "bbox", sides, 2))
        return NULL;
    return region_box(request->network, (struct box){sides[0], sides[1], sides[2], sides[3]},
                      &request->error);
}

static struct region *read_circle(struct request *request)
{
    struct numbers numbers;
    if (!read_numbers(request, "circle", "lon,lat,metres", 3, &numbers))
        return NULL;
    /* A circle wide enough to reach the roads from afar is meant as it stands. */
    struct point centre = {numbers.items[0], numbers.items[1]};
    double radius_m = numbers.items[2];
    bool small = radius_m < SWAPPED_MIN_GAP_DEGREES * geo_scale(0).north;
    if (small && !check_places(request, "circle", numbers.items, 1))
        return NULL;
    return region_circle(request->network, centre, radius_m, &request->error);
}

static struct region *read_polygon(struct request *request)
{
    struct numbers numbers;
    if (!read_numbers(request, "polygon", "lon,lat,lon,lat,lon,lat,...", 0, &numbers) ||
        !check_places(request, "polygon", numbers.items, numbers.count / 2))
        return NULL;
    size_t count = numbers.count / 2;
    struct point *corners = request_new(request, count * sizeof *corners);
    for (size_t i = 0; i < count; i++)
        corners[i] = (struct point){numbers.items[2 * i], numbers.items[2 * i + 1]};
    return region_polygon(request->network, corners, count, &request->error);
}

static struct region *read_edge(struct request *request)
{
    return region_edge(request->network, read_text(request, "edge"), (struct span){0, 1},
                       &request->error);
}

static void release_region(void *region)
{
    region_free(region);
}

const struct region *read_region(struct request *request)
{
    static const struct shape {
        const char *name;
        struct region *(*read)(struct request *request);
    } shapes[] = {{"bbox", read_box},
                  {"circle", read_circle},
                  {"polygon", read_polygon},
                  {"edge", read_edge}};

    const struct shape *given = NULL;
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        if (!is_given(request, shapes[i].name))
            continue;
        if (given)
            refuse_parameter(request, "give one region, not both %s and %s", given->name,
                             shapes[i].name);
        given = &shapes[i];
    }
    if (request->error.code)
        return NULL;
    struct region *region = given ? given->read(request) : region_everywhere(request->network);
    request_hold(request, release_region, region);
    if (!region && request->error.code == ERR_TOO_LARGE)
        request->error.code = ERR_INVALID; /* 413 would speak of a body */
    return region;
}
