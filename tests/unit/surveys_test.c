#include "store/surveys/surveys.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "base/array.h"
#include "store/surveys/survey_file.h"
#include "tests/support/process.h"
#include "tests/support/sealed_file.h"
#include "tests/support/testing.h"

#define MOST_SURVEYS 400
#define MOST_POINTS 200
#define UNSURE 1e-6 /* degrees from a border, within which either answer is right */

static const struct box world = {-180, -90, 180, 90};

struct fixture {
    const char *folder;
    struct catalog *catalog;
    struct surveys *surveys;
    struct random random;
    struct survey made[MOST_SURVEYS]; /* a survey's id is its place here, and so is a point's */
    size_t count;
    uint8_t visits[MOST_SURVEYS][MOST_POINTS];
    struct survey_finding last;
    size_t found;
    struct effort effort;
};

static void open_folder(struct fixture *fixture)
{
    struct error err;
    assert_ok(files_make_folder(fixture->folder, &err));
    assert_ok(catalog_open(fixture->folder, CATALOG_CREATE, &fixture->catalog, &err));
    assert_ok(surveys_open(fixture->folder, fixture->catalog, &fixture->surveys, &err));
}

static void close_folder(struct fixture *fixture)
{
    surveys_close(fixture->surveys);
    catalog_close(fixture->catalog);
}

static void reopen(struct fixture *fixture)
{
    close_folder(fixture);
    open_folder(fixture);
}

static int set_up(void **state)
{
    struct fixture *fixture = *state = memory_zeroed(1, sizeof *fixture);
    fixture->folder = scratch_path("data");
    open_folder(fixture);
    return 0;
}

static int tear_down(void **state)
{
    close_folder(*state);
    free(*state);
    return 0;
}

/* How far inside an anticlockwise region a point lies, in degrees; negative outside. */
static double depth(const struct survey *survey, struct point point)
{
    double least = INFINITY;
    for (size_t i = 0; i < survey->corner_count; i++) {
        struct point a = survey->corners[i], b = survey->corners[(i + 1) % survey->corner_count];
        double east = geo_wrap(b.lon - a.lon), north = b.lat - a.lat;
        double cross = east * (point.lat - a.lat) - north * geo_wrap(point.lon - a.lon);
        least = fmin(least, cross / hypot(east, north));
    }
    return least;
}

static struct point near(struct random *random, struct point point, double reach)
{
    point.lon = geo_wrap(point.lon + random_between(random, -reach, reach));
    point.lat += random_between(random, -reach, reach);
    return point_of(spot_of(point));
}

static struct survey any_polygon(struct random *random, struct point centre)
{
    size_t count = 3 + random_below(random, 6);
    struct point *corners = keep_until_exit(memory_new(count, sizeof *corners), free);
    double turn = random_between(random, 0, 1), radius = random_between(random, 0.002, 0.01);
    for (size_t i = 0; i < count; i++) {
        double angle = 2 * M_PI * ((double)i + turn) / (double)count;
        corners[i] = (struct point){geo_wrap(centre.lon + radius * cos(angle)),
                                    centre.lat + radius * sin(angle)};
    }
    return (struct survey){.corners = corners, .corner_count = count};
}

/* Makes the survey of that place anew, around the centre. One in four repeats an earlier region. */
static void make_survey(struct fixture *fixture, size_t place, struct point centre)
{
    struct random *random = &fixture->random;
    struct survey survey = place && !random_below(random, 4)
                               ? fixture->made[random_below(random, (uint32_t)place)]
                               : any_polygon(random, near(random, centre, 0.01));
    struct survey_point *points = keep_until_exit(memory_new(MOST_POINTS, sizeof *points), free);
    size_t count = 0, wanted = random_below(random, 8) ? MOST_POINTS : 0;
    while (count < wanted) {
        struct point point = near(random, survey.corners[0], 0.02);
        if (depth(&survey, point) < UNSURE)
            continue;
        struct text id = text_of(kept_printf("%zu", count));
        points[count] = (struct survey_point){id, point, count % 2 ? NAN : (double)count / 8, id};
        count++;
    }
    fixture->made[place] = (struct survey){text_of(kept_printf("%03zu", place)),
                                           random_below(random, 100),
                                           survey.corners,
                                           survey.corner_count,
                                           points,
                                           count};
}

static void add_survey(struct fixture *fixture, size_t place, struct point centre)
{
    struct error err;
    bool replaced;
    make_survey(fixture, place, centre);
    assert_ok(surveys_add(fixture->surveys, &fixture->made[place], &replaced, &err));
    assert_int_equal(replaced, place < fixture->count);
    fixture->count += !replaced;
}

static size_t number_in(struct text id, size_t limit)
{
    double number;
    assert_true(text_to_number(id, &number) && number < (double)limit);
    return (size_t)number;
}

static bool note_finding(const struct survey_finding *finding, void *ctx)
{
    struct fixture *fixture = ctx;
    size_t place = number_in(finding->survey, fixture->count);
    size_t index = number_in(finding->point.id, fixture->made[place].point_count);
    const struct survey_point *point = &fixture->made[place].points[index];
    assert_int_equal(finding->time_ms, fixture->made[place].time_ms);
    assert_near(geo_wrap(finding->point.point.lon - point->point.lon), 0, 1e-9);
    assert_near(finding->point.point.lat, point->point.lat, 1e-9);
    assert_near(fmax(finding->point.speed_mps, -1), fmax(point->speed_mps, -1), 0);
    assert_true(text_equal(finding->point.properties, point->properties));

    assert_true(finding->survey_number >= fixture->last.survey_number);
    assert_true(finding->survey_number > fixture->last.survey_number ||
                finding->ordinal > fixture->last.ordinal);
    fixture->last = *finding;
    fixture->visits[place][index]++;
    fixture->found++;
    return true;
}

static enum err_code search(struct fixture *fixture, struct box box, int64_t at_ms,
                            struct text exclude, struct error *err)
{
    memset(fixture->visits, 0, sizeof fixture->visits);
    fixture->last = (struct survey_finding){0};
    fixture->effort = (struct effort){0};
    fixture->found = 0;
    struct survey_query query = {box, at_ms, exclude, &fixture->effort};
    return surveys_search(fixture->surveys, &query, note_finding, fixture, err);
}

/* Positive if the point is in the box and outside every newer survey that counts. */
static double visibility(const struct fixture *fixture, const bool *counts, size_t place,
                         struct point point, struct box box)
{
    double width = box.east - box.west + (box.west > box.east ? 360 : 0);
    double east = fmod(point.lon - box.west + 361, 360) - 1;
    double least =
        fmin(fmin(east, width - east), fmin(point.lat - box.south, box.north - point.lat));
    if (width == 360)
        least = 1;
    for (size_t other = fixture->count; other-- && least > -UNSURE;) {
        int64_t later_ms = fixture->made[other].time_ms - fixture->made[place].time_ms;
        if (counts[other] && (later_ms > 0 || (later_ms == 0 && other > place)))
            least = fmin(least, -depth(&fixture->made[other], point));
    }
    return least;
}

/* Only the surveys of the window count, and of those each with the given odds is excluded. */
static void check(struct fixture *fixture, struct box box, struct window times, uint32_t odds)
{
    bool counts[MOST_SURVEYS] = {0};
    struct buffer exclude = {0};
    for (size_t i = 0; i < fixture->count; i++) {
        const struct survey *survey = &fixture->made[i];
        bool excluded = odds && !random_below(&fixture->random, odds);
        counts[i] = !excluded && window_meets(times, survey->time_ms, survey->time_ms);
        if (excluded)
            buffer_printf(&exclude, "%.*s,", TEXT_ARGS(survey->id));
    }
    struct error err;
    assert_ok(search(fixture, box, times.to_ms, buffer_text(&exclude), &err));
    buffer_free(&exclude);
    for (size_t i = 0; i < fixture->count; i++)
        for (size_t k = 0; k < fixture->made[i].point_count; k++) {
            struct point point = fixture->made[i].points[k].point;
            double seen = counts[i] ? visibility(fixture, counts, i, point, box) : -1;
            int visits = fixture->visits[i][k];
            if (visits > (seen > -UNSURE) || visits < (seen > UNSURE))
                fail_test("point %zu of survey %zu was visited %d times", k, i, visits);
        }
}

static void check_around(struct fixture *fixture, struct point centre, int64_t from_ms, int rounds)
{
    check(fixture, world, (struct window){from_ms, TIME_MAX}, 0);
    assert_true(fixture->found > 0);
    for (int round = 0; round < rounds; round++) {
        struct point corner = near(&fixture->random, centre, 0.015);
        double side = random_between(&fixture->random, 0, 0.015);
        struct box box = {corner.lon, corner.lat, geo_wrap(corner.lon + side), corner.lat + side};
        check(fixture, box, (struct window){from_ms, random_below(&fixture->random, 110)}, 3);
    }
}

static void count_file(const char *name, void *count)
{
    (void)name;
    ++*(size_t *)count;
}

static size_t file_count(const char *folder)
{
    size_t count = 0;
    files_list(files_path(folder, SURVEY_FOLDER).string, count_file, &count);
    return count;
}

static void note_damage(const struct error *damage, void *last)
{
    *(struct error *)last = *damage;
}

static struct error check_folder(const struct fixture *fixture)
{
    struct error err, damage = {0};
    uint64_t bytes = 0;
    assert_ok(surveys_check(fixture->folder, fixture->catalog, note_damage, &damage, &bytes, &err));
    assert_int_equal(bytes, surveys_disk_bytes(fixture->surveys));
    return damage;
}

static void live_a_life(struct fixture *fixture, struct point centre)
{
    for (size_t i = 0; i < 25; i++)
        add_survey(fixture, i, centre);
    check_around(fixture, centre, 0, 40);
    for (size_t i = 0; i < 25; i += 3)
        add_survey(fixture, i, centre);
    check_around(fixture, centre, 0, 20);
    assert_int_equal(file_count(fixture->folder), 25);

    struct error err;
    assert_ok(surveys_drop_before(fixture->surveys, 50, &err));
    check_around(fixture, centre, 50, 20);
    reopen(fixture);
    check_around(fixture, centre, 50, 20);
    assert_int_equal(check_folder(fixture).code, ERR_OK);

    assert_ok(surveys_drop_before(fixture->surveys, TIME_MAX, &err));
    assert_int_equal(file_count(fixture->folder), 0);
    assert_int_equal(surveys_disk_bytes(fixture->surveys), 0);
}

static void searches_match_a_scan_through_replacement_retention_and_restart(void **state)
{
    live_a_life(*state, (struct point){7.42, 43.73});
}

static void surveys_may_cross_the_180th_meridian(void **state)
{
    live_a_life(*state, (struct point){180, -16.8});
}

static void more_regions_than_the_tree_takes_are_still_exact(void **state)
{
    struct fixture *fixture = *state;
    struct point centre = {-179.995, 65};
    for (size_t i = 0; i < 150; i++)
        add_survey(fixture, i, centre);
    check_around(fixture, centre, 0, 25);
}

static const struct point square[] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};

static const struct survey_point on_the_border[] = {
    {{"0", 1}, {0, 0}, 0, {0}}, {{"1", 1}, {1, 0.5}, 0, {0}}, {{"2", 1}, {0.5, 0.5}, 0, {0}}};

static enum err_code add_square(struct fixture *fixture, size_t place, struct error *err)
{
    fixture->made[place] = (struct survey){text_of(kept_printf("%03zu", place)),
                                           (int64_t)place,
                                           square,
                                           4,
                                           on_the_border,
                                           COUNT_OF(on_the_border)};
    fixture->count = MAX(fixture->count, place + 1);
    bool replaced;
    return surveys_add(fixture->surveys, &fixture->made[place], &replaced, err);
}

static void a_feed_costs_one_version_whatever_its_length(void **state)
{
    struct fixture *fixture = *state;
    struct error err;
    for (size_t i = 0; i < 40; i++)
        assert_ok(add_square(fixture, i, &err));
    assert_ok(search(fixture, world, 25, TEXT("025, 024,nobody,"), &err));
    assert_int_equal(fixture->found, 3);
    assert_int_equal(fixture->last.time_ms, 23);
    assert_int_equal(fixture->effort.searches[STRUCTURE_EXCLUSION_STACKS], 1);
    assert_int_equal(fixture->effort.blocks, 1);

    assert_ok(search(fixture, world, 99, TEXT("03*,02*"), &err));
    assert_int_equal(fixture->last.time_ms, 19);
    assert_ok(search(fixture, world, 99, TEXT("*"), &err));
    assert_int_equal(fixture->found, 0);

    struct effort late = {.deadline_s = 1e-9};
    struct survey_query query = {world, 99, .effort = &late};
    assert_int_equal(surveys_search(fixture->surveys, &query, note_finding, fixture, &err),
                     ERR_TIMEOUT);
}

static void regions_and_boxes_include_their_borders(void **state)
{
    struct fixture *fixture = *state;
    struct error err;
    assert_ok(add_square(fixture, 0, &err));
    assert_ok(search(fixture, (struct box){0, 0, 0, 0}, 0, TEXT(""), &err));
    assert_int_equal(fixture->found, 1);

    const struct point beside[] = {{1, 0}, {1, 1}, {2, 1}, {2, 0}, {1, 0}};
    bool replaced;
    assert_ok(surveys_add(fixture->surveys, &(struct survey){TEXT("east"), 5, beside, 5, NULL, 0},
                          &replaced, &err));
    assert_ok(search(fixture, world, 5, TEXT(""), &err));
    assert_memory_equal(fixture->visits[0], ((uint8_t[]){1, 0, 1}), 3);
}

static void assert_refused(struct fixture *fixture, struct survey survey, const char *cause)
{
    struct error err = {0};
    bool replaced;
    assert_int_not_equal(surveys_add(fixture->surveys, &survey, &replaced, &err), ERR_OK);
    assert_contains(err.message, cause);
    assert_int_equal(file_count(fixture->folder), 0);
}

static void wrong_surveys_are_refused_with_the_cause(void **state)
{
    static const struct {
        struct point corners[5];
        size_t count;
        const char *cause;
    } regions[] = {
        {{{0, 0}, {2, 0}, {1, 1}, {2, 2}, {0, 2}}, 5, "concave at corner 3"},
        {{{0, 0}, {1, 1}, {1, 0}, {0, 1}}, 4, "not convex"},
        {{{0, 0}, {1, 1}, {2, 2}}, 3, "on one line"},
        {{{5, 5}, {5, 5}, {5, 5}, {5, 5}}, 4, "on one line"},
        {{{0, 0}, {1, 1}, {0, 0}}, 3, "2 corners"},
        {{{0, 0}, {1, 99}, {2, 0}}, 3, "corner 2, 1,99, is not on the earth"},
        {{{-100, 0}, {0, -9}, {100, 0}, {0, 9}}, 4, "180 degrees"},
    };
    for (size_t i = 0; i < COUNT_OF(regions); i++)
        assert_refused(*state,
                       (struct survey){TEXT("s"), 0, regions[i].corners, regions[i].count, NULL, 0},
                       regions[i].cause);

    static const char long_text[SURVEY_MAX_PROPERTY_BYTES + 1];
    const struct point wide[] = {{0, 0}, {4, 0}, {0, 1}};
    const struct {
        struct survey_point point;
        const char *cause;
    } points[] = {
        {{TEXT("p"), {3, 0.9}, 0, {0}}, "point 1 (\"p\"): 3,0.9 lies outside the region; widen"},
        {{TEXT("p"), {0.1, 2}, 0, {0}}, "look swapped"},
        {{TEXT("p"), {1e300, 0}, 0, {0}}, "outside"},
        {{TEXT("p"), {0, 0}, -1, {0}}, "speed"},
        {{TEXT("p"), {0, 0}, 0, {long_text, sizeof long_text}}, "properties"},
        {{{long_text, sizeof long_text}, {0, 0}, 0, {0}}, "its id"},
    };
    for (size_t i = 0; i < COUNT_OF(points); i++)
        assert_refused(*state, (struct survey){TEXT("s"), 0, wide, 3, &points[i].point, 1},
                       points[i].cause);
    assert_refused(*state, (struct survey){TEXT("a,b"), 0, wide, 3, NULL, 0}, "exclude");
    assert_refused(*state, (struct survey){TEXT(""), 0, wide, 3, NULL, 0}, "0 bytes");
}

static void one_shape_has_one_encoding(void **state)
{
    (void)state;
    const struct point clockwise_and_dented[] = {{1, 1}, {1, 0}, {0.5, 5e-7},
                                                 {0, 0}, {0, 1}, {1, 1}};
    struct error err;
    struct footprint *footprints[] = {footprint_new(square, 4, &err),
                                      footprint_new(clockwise_and_dented, 6, &err)};
    struct buffer bytes[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        assert_non_null(footprints[i]);
        footprint_encode(footprints[i], &bytes[i]);
        free(footprints[i]);
    }
    assert_true(text_equal(buffer_text(&bytes[0]), buffer_text(&bytes[1])));
    assert_null(footprint_decode((struct text){bytes[0].data, bytes[0].size - 1}));
    buffer_free(&bytes[0]);
    buffer_free(&bytes[1]);
}

static int calls_left;

static bool fails_now(void)
{
    errno = ENOSPC;
    return calls_left-- == 0;
}

static int failing_create(const char *path)
{
    return fails_now() ? -1 : creat(path, 0600);
}

static ssize_t failing_write(int descriptor, const void *bytes, size_t size)
{
    return fails_now() ? -1 : write(descriptor, bytes, size);
}

static int failing_fsync(int descriptor)
{
    return fails_now() ? -1 : fsync(descriptor);
}

static int failing_rename(const char *from, const char *to)
{
    return fails_now() ? -1 : rename(from, to);
}

static void a_failed_write_keeps_the_earlier_survey_and_leaves_no_file(void **state)
{
    static const struct file_calls failing = {failing_create, failing_write, failing_fsync,
                                              failing_rename, unlink};
    struct fixture *fixture = *state;
    struct point centre = {7, 43};
    add_survey(fixture, 0, centre);
    int failures = 0;
    for (int call = 0; call < 8; call++) {
        struct survey earlier = fixture->made[0];
        make_survey(fixture, 0, centre);
        calls_left = call;
        files_replace_calls(&failing);
        struct error err;
        bool replaced;
        enum err_code code = surveys_add(fixture->surveys, &fixture->made[0], &replaced, &err);
        files_replace_calls(NULL);
        if (code) {
            assert_int_equal(code, ERR_FULL);
            fixture->made[0] = earlier;
            failures++;
        }
        check(fixture, world, (struct window){0, TIME_MAX}, 0);
        reopen(fixture);
        check(fixture, world, (struct window){0, TIME_MAX}, 0);
        assert_int_equal(file_count(fixture->folder), 1);
    }
    assert_in_range(failures, 4, 7);
}

static void a_damaged_or_missing_file_is_named(void **state)
{
    struct fixture *fixture = *state;
    struct error err;
    assert_ok(add_square(fixture, 0, &err));
    struct path path = files_path(fixture->folder, SURVEY_FOLDER "/00000001.survey");
    int descriptor = open(path.string, O_WRONLY);
    assert_int_equal(pwrite(descriptor, "?", 1, 9), 1);
    close(descriptor);
    assert_int_equal(search(fixture, world, 0, TEXT(""), &err), ERR_CORRUPT);
    assert_string_equal(err.message, "survey \"000\": 00000001.survey: block 0: bad checksum");
    assert_string_equal(check_folder(fixture).message, err.message);
    assert_ok(search(fixture, world, 0, TEXT("000"), &err));

    assert_int_equal(unlink(path.string), 0);
    assert_int_equal(search(fixture, world, 0, TEXT(""), &err), ERR_CORRUPT);
    assert_int_equal(check_folder(fixture).code, ERR_CORRUPT);
    assert_ok(add_square(fixture, 0, &err));
    assert_int_equal(check_folder(fixture).code, ERR_OK);
}

static void damage_behind_good_checksums_ends_in_an_answer_or_an_error(void **state)
{
    struct fixture *fixture = *state;
    const struct survey *survey = &fixture->made[0];
    while (!survey->point_count)
        make_survey(fixture, 0, (struct point){7, 43});
    struct error err;
    struct footprint *footprint = footprint_new(survey->corners, survey->corner_count, &err);
    struct buffer content = {0}, corners = {0};
    assert_ok(survey_file_encode(survey, footprint, &content, &err));
    footprint_encode(footprint, &corners);
    struct blocks *blocks;
    assert_ok(blocks_open(buffer_text(&content), &blocks, &err));

    struct survey_entry entry = {.time_ms = survey->time_ms, .id = survey->id};
    int failures = 0;
    for (int round = 0; round < 2000; round++) {
        struct sealed_file file;
        sealed_file_open_damaged(&file, &content, blocks_root(blocks), &fixture->random);
        enum err_code code = survey_file_verify(buffer_text(&file.bytes), entry,
                                                buffer_text(&corners), survey->point_count, &err);
        assert_true(code == ERR_OK || code == ERR_CORRUPT);
        failures += code != ERR_OK;
        sealed_file_close(&file);
    }
    assert_in_range(failures, 1, 1999);
    blocks_close(blocks);
    buffer_free(&content);
    buffer_free(&corners);
    free(footprint);
}

static bool count_finding(const struct survey_finding *finding, void *count)
{
    (void)finding;
    ++*(size_t *)count;
    return true;
}

struct watcher {
    struct surveys *surveys;
    _Atomic bool done;
    size_t wrong_answers;
};

static void *watch(void *ctx)
{
    struct watcher *watcher = ctx;
    while (!watcher->done) {
        struct effort effort = {0};
        struct survey_query query = {world, TIME_MAX, .effort = &effort};
        struct error err;
        size_t count = 0;
        if (surveys_search(watcher->surveys, &query, count_finding, &count, &err) ||
            count != COUNT_OF(on_the_border))
            watcher->wrong_answers++;
    }
    return NULL;
}

static void a_search_sees_one_whole_version_while_others_come_and_go(void **state)
{
    struct fixture *fixture = *state;
    struct error err;
    assert_ok(add_square(fixture, 0, &err));
    struct watcher watcher = {.surveys = fixture->surveys};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, watch, &watcher), 0);
    for (size_t i = 1; i < 40; i++) {
        assert_ok(add_square(fixture, i / 2, &err));
        assert_ok(surveys_drop_before(fixture->surveys, (int64_t)i / 2, &err));
    }
    watcher.done = true;
    pthread_join(thread, NULL);
    assert_int_equal(watcher.wrong_answers, 0);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(searches_match_a_scan_through_replacement_retention_and_restart),
        TEST(surveys_may_cross_the_180th_meridian),
        TEST(more_regions_than_the_tree_takes_are_still_exact),
        TEST(a_feed_costs_one_version_whatever_its_length),
        TEST(regions_and_boxes_include_their_borders),
        TEST(wrong_surveys_are_refused_with_the_cause),
        cmocka_unit_test(one_shape_has_one_encoding),
        TEST(a_failed_write_keeps_the_earlier_survey_and_leaves_no_file),
        TEST(a_damaged_or_missing_file_is_named),
        TEST(damage_behind_good_checksums_ends_in_an_answer_or_an_error),
        TEST(a_search_sees_one_whole_version_while_others_come_and_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
