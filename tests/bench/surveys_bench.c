/* What start-up and a search cost as surveys pile up: for a feed that repeats one region, and for
 * sweeps whose regions all differ. Each survey is synced to disk, so filling takes most of the run.
 */
#include <malloc.h>
#include <stdio.h>

#include "base/random.h"
#include "store/catalog.h"
#include "store/files.h"
#include "store/surveys/surveys.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#define POINTS 500
#define CORNERS 6
#define RADIUS 0.02 /* degrees */
#define SEARCHES 20

static void add_survey(struct surveys *surveys, int64_t number, double scatter,
                       struct random *random)
{
    struct point centre = {13 + random_between(random, -scatter, scatter),
                           52 + random_between(random, -scatter, scatter)};
    struct point corners[CORNERS];
    for (int i = 0; i < CORNERS; i++)
        corners[i] = (struct point){centre.lon + RADIUS * cos(2 * M_PI * i / CORNERS),
                                    centre.lat + RADIUS * sin(2 * M_PI * i / CORNERS)};
    struct survey_point points[POINTS];
    for (int i = 0; i < POINTS; i++) {
        struct point point = {centre.lon + RADIUS * random_between(random, -0.6, 0.6),
                              centre.lat + RADIUS * random_between(random, -0.6, 0.6)};
        points[i] = (struct survey_point){TEXT("point"), point, .speed_mps = i % 30};
    }
    char id[24];
    snprintf(id, sizeof id, "%jd", (intmax_t)number);
    struct survey survey = {text_of(id), number * MINUTE_MS, corners, CORNERS, points, POINTS};
    struct error err;
    bool replaced;
    assert_ok(surveys_add(surveys, &survey, &replaced, &err));
}

static bool count_finding(const struct survey_finding *finding, void *count)
{
    (void)finding;
    ++*(size_t *)count;
    return true;
}

/* Milliseconds for one search of a square around the middle, at times spread over the history. */
static double search_ms(struct surveys *surveys, int64_t count, double reach)
{
    struct error err;
    struct effort effort = {0};
    size_t found = 0;
    double start_s = clock_steady_s();
    for (int64_t i = 1; i <= SEARCHES; i++) {
        struct survey_query query = {{13 - reach, 52 - reach, 13 + reach, 52 + reach},
                                     count * MINUTE_MS * i / SEARCHES,
                                     .effort = &effort};
        assert_ok(surveys_search(surveys, &query, count_finding, &found, &err));
    }
    return (clock_steady_s() - start_s) * 1000 / SEARCHES;
}

static void measure(const char *name, double scatter)
{
    const char *folder = scratch_path("data");
    struct error err;
    struct catalog *catalog;
    struct surveys *surveys;
    assert_ok(files_make_folder(folder, &err));
    assert_ok(catalog_open(folder, CATALOG_CREATE, &catalog, &err));
    assert_ok(surveys_open(folder, catalog, &surveys, &err));
    struct random random = {1};
    for (int64_t count = 0, goal = 50; goal <= 5000; goal *= 10) {
        while (count < goal)
            add_survey(surveys, count++, scatter, &random);
        surveys_close(surveys);
        size_t heap = mallinfo2().uordblks;
        double start_s = clock_steady_s();
        assert_ok(surveys_open(folder, catalog, &surveys, &err));
        double open_ms = (clock_steady_s() - start_s) * 1000;
        double heap_kb = ((double)mallinfo2().uordblks - (double)heap) / 1000;
        printf("%-8s %8jd %8.1f %8.0f %9.2f %9.2f\n", name, (intmax_t)count, open_ms, heap_kb,
               search_ms(surveys, count, 0.005), search_ms(surveys, count, 1));
    }
    surveys_close(surveys);
    catalog_close(catalog);
}

int main(void)
{
    puts("regions   surveys  open ms  heap kB   1 km ms    all ms");
    measure("one", 0);
    measure("jittered", 0.0001);
    measure("roaming", 0.1);
    return 0;
}
