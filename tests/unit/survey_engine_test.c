/* Surveys as the rest of the service reaches them: through an engine and its data folder. */
#include "api/query/surveys.h"
#include "store/surveys/survey_file.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

static const struct point origin = {13.4, 52.5};

static struct engine *open_engine(void)
{
    struct engine_settings settings = engine_defaults();
    settings.folder = scratch_path("data");
    struct engine *engine;
    struct error err;
    assert_ok(engine_open(&settings, roads_grid(origin, 3, 3, 200), &engine, &err));
    return engine;
}

/* Beside the edge e0_0: one point with the speed, one with none, and one too far away. */
static void add_survey(struct engine *engine, const char *id, int64_t time_ms, double speed_mps)
{
    const struct point corners[] = {{13, 52}, {14, 52}, {14, 53}, {13, 53}};
    const struct survey_point points[] = {
        {TEXT("near"), roads_offset(origin, 100, -24), .speed_mps = speed_mps},
        {TEXT("camera"), roads_offset(origin, 50, 0), .speed_mps = NAN},
        {TEXT("far"), roads_offset(origin, 100, 26), .speed_mps = 0},
    };
    struct survey survey = {text_of(id), time_ms, corners, 4, points, COUNT_OF(points)};
    struct error err;
    bool replaced;
    assert_ok(surveys_add(store_surveys(engine_store(engine)), &survey, &replaced, &err));
}

struct tally {
    size_t points;
    double speeds_mps;
    int64_t time_ms;
};

static bool add_up(const struct survey_finding *finding, void *ctx)
{
    struct tally *tally = ctx;
    tally->points++;
    tally->speeds_mps += fmax(finding->point.speed_mps, 0);
    tally->time_ms = finding->time_ms;
    return true;
}

static void speeds_come_from_the_survey_in_force(void **state)
{
    (void)state;
    struct engine *engine = open_engine();
    add_survey(engine, "sound", 1000, 8.3);
    add_survey(engine, "faulty", 2000, 99);
    struct error err;
    struct effort effort = {0};
    struct region *edge =
        region_edge(engine_network(engine), TEXT("e0_0"), (struct span){0, 1}, &err);
    struct region *everywhere = region_everywhere(engine_network(engine));
    struct survey_question question = {engine, &effort, edge, 3000, TEXT("faulty")};
    struct tally tally = {0};
    assert_ok(survey_points_visit(&question, add_up, &tally, &err));
    assert_int_equal(tally.points, 2);
    assert_near(tally.speeds_mps, 8.3, 0);
    assert_int_equal(tally.time_ms, 1000);

    tally = (struct tally){0};
    question = (struct survey_question){engine, &effort, everywhere, .at_ms = 3000};
    assert_ok(survey_points_visit(&question, add_up, &tally, &err));
    assert_int_equal(tally.points, 3);
    assert_near(tally.speeds_mps, 99, 0);
    region_free(edge);
    region_free(everywhere);
    engine_close(engine);
}

static bool has_file(const char *folder, int64_t number)
{
    return files_size(files_path(folder, SURVEY_FOLDER).string, survey_file_name(number).string);
}

static void a_backup_catches_up_with_surveys_that_are_replaced_meanwhile(void **state)
{
    (void)state;
    struct engine *engine = open_engine();
    const char *folder = engine_settings(engine)->folder, *to = scratch_path("copy");
    add_survey(engine, "a", 1000, 1);
    add_survey(engine, "b", 1000, 2);
    struct error err;
    struct catalog *live, *copy;
    assert_ok(catalog_open(folder, CATALOG_READ, &live, &err));
    assert_ok(catalog_copy(live, scratch_path("catalog"), &copy, &err));

    add_survey(engine, "a", 2000, 3);
    bool outdated = false;
    assert_ok(surveys_backup(folder, live, to, copy, &outdated, &err));
    assert_true(outdated && has_file(to, 2));

    add_survey(engine, "b", 2000, 4);
    outdated = false;
    assert_ok(surveys_backup(folder, live, to, live, &outdated, &err));
    assert_false(outdated || has_file(to, 2));
    assert_true(has_file(to, 3) && has_file(to, 4));
    catalog_close(copy);
    catalog_close(live);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(speeds_come_from_the_survey_in_force),
        cmocka_unit_test(a_backup_catches_up_with_surveys_that_are_replaced_meanwhile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
