/* Regions and snapping against a scan that walks along every edge. */
#include "tests/support/testing.h"

#include "base/random.h"
#include "network/builder.h"
#include "network/region.h"
#include "network/snap.h"
#include "tests/support/roads.h"

#define SIDE 6
#define MAX_EDGES (4 * SIDE * SIDE)
#define STEPS 100
#define MAX_CORNERS 40

static const struct point places[] = {{13.4, 52.5}, {0, 0}, {180, -16.8}, {-70, 89.9}};

/* What a region should be, in a form that needs none of the product's geometry. */
struct model {
    struct point centre;
    double radius_m;
    struct point corners[MAX_CORNERS]; /* in degrees from the centre */
    size_t corner_count;
};

struct visits {
    const struct region *region;
    unsigned counts[MAX_EDGES];
};

static bool model_contains(const struct model *model, struct point point)
{
    if (!model->corner_count)
        return geo_distance_m(model->centre, point) <= model->radius_m;
    double x = geo_wrap(point.lon - model->centre.lon), y = point.lat - model->centre.lat;
    bool inside = false;
    for (size_t i = 0; i < model->corner_count; i++) {
        struct point a = model->corners[i], b = model->corners[(i + 1) % model->corner_count];
        if ((a.lat > y) != (b.lat > y))
            inside ^= x < a.lon + (b.lon - a.lon) * (y - a.lat) / (b.lat - a.lat);
    }
    return inside;
}

static struct point random_near(struct random *random, struct point place, double reach_m)
{
    double east_m = random_between(random, -reach_m, reach_m);
    return roads_offset(place, east_m, random_between(random, -reach_m, reach_m));
}

static struct point corner_on_globe(const struct model *model, size_t i)
{
    return (struct point){geo_wrap(model->centre.lon + model->corners[i].lon),
                          model->centre.lat + model->corners[i].lat};
}

static struct region *random_region(const struct network *network, struct random *random,
                                    struct point place, struct model *model)
{
    struct error err;
    *model = (struct model){.centre = random_near(random, place, 300)};
    model->radius_m = random_between(random, 5, 300);
    struct scale scale = geo_scale(place.lat);
    double wide = model->radius_m / scale.east, high = model->radius_m / scale.north;
    uint32_t kind = random_below(random, 4);
    if (kind == 0) {
        /* A huge circle whose rim runs through the roads. */
        model->centre = (struct point){random_between(random, -180, 180), place.lat / 2 - 10};
        model->radius_m = geo_distance_m(model->centre, random_near(random, place, 200));
    }
    if (kind <= 1)
        return region_circle(network, model->centre, model->radius_m, &err);
    if (kind == 2) {
        struct point box[] = {{-wide, -high}, {wide, -high}, {wide, high}, {-wide, high}};
        memcpy(model->corners, box, sizeof box);
        model->corner_count = COUNT_OF(box);
        struct point low = corner_on_globe(model, 0), top = corner_on_globe(model, 2);
        return region_box(network, (struct box){low.lon, low.lat, top.lon, top.lat}, &err);
    }
    struct point corners[MAX_CORNERS];
    model->corner_count = 3 + random_below(random, MAX_CORNERS - 2);
    for (size_t i = 0; i < model->corner_count; i++) {
        double angle = 2 * M_PI * (double)i / (double)model->corner_count;
        double size = random_between(random, 0.2, 1.5);
        model->corners[i] = (struct point){cos(angle) * size * wide, sin(angle) * size * high};
        corners[i] = corner_on_globe(model, i);
    }
    return region_polygon(network, corners, model->corner_count, &err);
}

static bool spans_hold(struct spans spans, double pos, double slack)
{
    for (size_t i = 0; i < spans.count; i++)
        if (pos >= spans.items[i].low - slack && pos <= spans.items[i].high + slack)
            return true;
    return false;
}

static bool count_visit(uint32_t edge, struct spans spans, void *ctx)
{
    struct visits *visits = ctx;
    struct span_list room = {0};
    struct spans clipped = region_clip_edge(visits->region, edge, &room);
    assert_int_equal(spans.count, clipped.count);
    for (size_t i = 0; i < spans.count; i++) {
        assert_near(spans.items[i].low, clipped.items[i].low, 1e-9);
        assert_near(spans.items[i].high, clipped.items[i].high, 1e-9);
        assert_true(spans.items[i].low >= 0 && spans.items[i].high <= 1);
        assert_true(i == 0 || spans.items[i].low > spans.items[i - 1].high);
    }
    visits->counts[edge]++;
    ARRAY_FREE(&room);
    return true;
}

/* Returns how many edges leave the region and come back. */
static size_t check_region(const struct network *network, const struct region *region,
                           const struct model *model, int steps)
{
    struct visits visits = {.region = region};
    struct span_list room = {0};
    size_t broken = 0;
    assert_true(region_visit_edges(region, count_visit, &visits));
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        struct spans spans = region_clip_edge(region, edge, &room);
        assert_int_equal(visits.counts[edge], spans.count > 0);
        broken += spans.count > 1;
        double slack = 0.05 / network_edges(network)[edge].length_m;
        for (int step = 0; step <= steps; step++) {
            double pos = (double)step / steps;
            struct point point = network_point(network, edge, pos);
            bool inside = model_contains(model, point);
            assert_int_equal(region_contains(region, point), inside);
            if (inside ? !spans_hold(spans, pos, slack) : spans_hold(spans, pos, -slack))
                fail_test("edge %u at %g should be %s", edge, pos, inside ? "inside" : "outside");
        }
    }
    ARRAY_FREE(&room);
    return broken;
}

static void regions_match_a_scan_anywhere_on_the_globe(void **state)
{
    (void)state;
    size_t broken = 0;
    for (uint64_t seed = 0; seed < 80; seed++) {
        struct point place = places[seed % COUNT_OF(places)];
        struct network *network = roads_random(seed, place, SIDE);
        struct random random = {seed};
        struct model model;
        struct region *region = random_region(network, &random, place, &model);
        assert_non_null(region);
        broken += check_region(network, region, &model, model.radius_m > 1000 ? 10 : STEPS);
        region_free(region);
        network_free(network);
    }
    assert_true(broken > 20);
}

static struct network *one_road(const struct point *points, size_t count)
{
    struct error err;
    struct builder *builder = builder_new();
    struct road road = {.id = TEXT("a"), .points = points, .point_count = count};
    assert_ok(builder_add_road(builder, &road, &err));
    return builder_finish(builder);
}

static void a_long_winding_road_is_clipped_and_snapped_through_its_strips(void **state)
{
    (void)state;
    struct point points[500];
    struct random random = {7};
    for (size_t place = 0; place < COUNT_OF(places); place++) {
        for (size_t i = 0; i < COUNT_OF(points); i++) {
            double angle = (double)i / 15, radius_m = (double)i * random_between(&random, 0.9, 1);
            points[i] = roads_offset(places[place], radius_m * cos(angle), radius_m * sin(angle));
        }
        struct network *network = one_road(points, COUNT_OF(points));
        for (int round = 0; round < 10; round++) {
            struct model model;
            struct region *region = random_region(network, &random, places[place], &model);
            check_region(network, region, &model, 20 * STEPS);
            region_free(region);
            struct point corner = points[random_below(&random, COUNT_OF(points))];
            assert_near(snap_to_span(network, 1, (struct span){0, 1}, corner).distance_m, 0, 0.02);
        }
        network_free(network);
    }
}

static void assert_one_span(struct region *region, double low, double high)
{
    struct span_list room = {0};
    struct spans spans = region_clip_edge(region, 0, &room);
    assert_int_equal(spans.count, 1);
    assert_near(spans.items[0].low, low, 1e-6);
    assert_near(spans.items[0].high, high, 1e-6);
    ARRAY_FREE(&room);
    region_free(region);
}

static void regions_are_closed(void **state)
{
    (void)state;
    struct error err;
    struct network *network = one_road((struct point[]){{10.1, 50.3}, {10.3, 50.3}}, 2);
    assert_one_span(region_box(network, (struct box){10.2, 50.3, 11, 51}, &err), 0.5, 1);
    assert_one_span(region_box(network, (struct box){10.3, 50.3, 10.3, 50.3}, &err), 1, 1);
    assert_one_span(region_circle(network, (struct point){10.1, 50.3}, 0, &err), 0, 0);
    struct point tip[] = {{10.2, 50.3}, {10.3, 51}, {10.1, 51}};
    assert_one_span(region_polygon(network, tip, 3, &err), 0.5, 0.5);
    struct point base[] = {{10.15, 50.3}, {10.25, 50.3}, {10.2, 50}, {10.15, 50.3}};
    assert_one_span(region_polygon(network, base, 4, &err), 0.25, 0.75);
    network_free(network);
}

static void a_road_crosses_the_180th_meridian_the_short_way(void **state)
{
    (void)state;
    struct error err;
    struct network *network = one_road((struct point[]){{179.9, 0}, {-179.9, 0}}, 2);
    assert_near(network_edges(network)[0].length_m, 22263.898, 0.001);
    assert_near(network_bounds(network).west, 179.9, 0);
    assert_one_span(region_box(network, (struct box){179.95, -1, -179.95, 1}, &err), 0.25, 0.75);
    assert_one_span(region_box(network, (struct box){-180, -1, -179.95, 1}, &err), 0.5, 0.75);
    assert_one_span(region_box(network, (struct box){-180, -90, 180, 90}, &err), 0, 1);
    assert_one_span(region_circle(network, (struct point){-180, 0}, 5565.9745, &err), 0.25, 0.75);
    assert_one_span(region_circle(network, (struct point){0, 0}, 1e300, &err), 0, 1);
    struct region *elsewhere = region_box(network, (struct box){-179, -1, 179, 1}, &err);
    struct visits visits = {.region = elsewhere};
    assert_true(region_visit_edges(elsewhere, count_visit, &visits));
    assert_int_equal(visits.counts[0], 0);
    region_free(elsewhere);
    network_free(network);
}

static bool count_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)edge, (void)spans;
    ++*(size_t *)ctx;
    return true;
}

static void estimates_are_near_the_count(void **state)
{
    (void)state;
    struct error err;
    struct network *network = roads_random(1, places[0], 60);
    for (int radius_m = 100; radius_m < 10000; radius_m *= 3) {
        struct region *region = region_circle(network, places[0], radius_m, &err);
        size_t count = 0;
        region_visit_edges(region, count_edge, &count);
        assert_in_range(region_estimate_edges(region), count / 2, count * 3);
        region_free(region);
    }
    network_free(network);
}

static void wrong_shapes_are_refused_with_the_cause(void **state)
{
    (void)state;
    struct error err;
    struct network *network = builder_finish(builder_new());
    assert_null(region_box(network, (struct box){0, 2, 1, 1}, &err));
    assert_contains(err.message, "west,south,east,north");
    assert_null(region_circle(network, (struct point){47.6, -122.3}, 10, &err));
    assert_contains(err.message, "swapped");
    assert_null(region_circle(network, places[0], NAN, &err));
    assert_null(region_polygon(network, places, 2, &err));
    assert_null(region_polygon(network, (struct point[]){{0, 80}, {120, 80}, {-120, 80}}, 3, &err));
    assert_contains(err.message, "round the globe");
    assert_null(region_edge(network, TEXT("a"), (struct span){0, 1}, &err));
    assert_int_equal(err.code, ERR_NOT_FOUND);
    struct snap snap;
    assert_false(snap_nearest(network, places[0], INFINITY, &snap));
    network_free(network);
}

/* Narrows down on the nearest place of each segment by thirds. */
static double scan_distance_m(const struct network *network, uint32_t edge, struct span span,
                              struct point point)
{
    double best_m = INFINITY;
    for (uint32_t i = 1; i < network_vertex_count(network, edge); i++) {
        double low = fmax(network_vertex(network, edge, i - 1).pos, span.low);
        double high = fmin(network_vertex(network, edge, i).pos, span.high);
        for (int round = 0; round < 20 && low <= high; round++) {
            double early = low + (high - low) / 3, late = high - (high - low) / 3;
            double early_m = geo_distance_m(point, network_point(network, edge, early));
            double late_m = geo_distance_m(point, network_point(network, edge, late));
            best_m = fmin(best_m, fmin(early_m, late_m));
            *(early_m < late_m ? &high : &low) = early_m < late_m ? late : early;
        }
    }
    return best_m;
}

static void check_snaps(const struct network *network, struct point point, double radius_m)
{
    struct snap_list within = {0};
    struct snap_walk *walk = snap_walk_new(network);
    bool seen[MAX_EDGES] = {0};
    size_t count = 0, near_count = 0;
    double last_m = 0;
    snap_within(network, point, radius_m, &within);
    snap_walk_start(walk, point);
    for (struct snap snap; snap_walk_next(walk, INFINITY, &snap); count++) {
        assert_false(seen[snap.edge]);
        seen[snap.edge] = true;
        assert_true(snap.distance_m >= last_m);
        last_m = snap.distance_m;
        assert_near(last_m, scan_distance_m(network, snap.edge, (struct span){0, 1}, point), 0.1);
        assert_near(last_m, geo_distance_m(point, network_point(network, snap.edge, snap.pos)),
                    1e-3);
        if (last_m <= radius_m) {
            assert_true(near_count < within.count);
            assert_near(within.items[near_count++].distance_m, last_m, 1e-6);
        }
        struct span part = {0.3, 0.6};
        assert_near(snap_to_span(network, snap.edge, part, point).distance_m,
                    scan_distance_m(network, snap.edge, part, point), 0.1);
    }
    assert_int_equal(count, network_edge_count(network));
    assert_int_equal(near_count, within.count);
    ARRAY_FREE(&within);
    snap_walk_free(walk);
}

static void snaps_match_a_scan_near_and_far(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 24; seed++) {
        struct point place = places[seed % COUNT_OF(places)];
        struct network *network = roads_random(seed, place, 4);
        struct random random = {seed};
        struct point point = random_near(&random, place, seed < 12 ? 200 : 3000);
        if (seed >= 20)
            point = (struct point){geo_wrap(place.lon + 3), place.lat - 20};
        check_snaps(network, point, geo_distance_m(point, place));
        network_free(network);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_match_a_scan_anywhere_on_the_globe),
        cmocka_unit_test(a_long_winding_road_is_clipped_and_snapped_through_its_strips),
        cmocka_unit_test(regions_are_closed),
        cmocka_unit_test(a_road_crosses_the_180th_meridian_the_short_way),
        cmocka_unit_test(estimates_are_near_the_count),
        cmocka_unit_test(wrong_shapes_are_refused_with_the_cause),
        cmocka_unit_test(snaps_match_a_scan_near_and_far),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
