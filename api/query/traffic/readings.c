#include "api/query/traffic/readings.h"

#include "network/snap.h"

#define EQUALLY_NEAR_M 0.001
#define POINTS_BETWEEN_CLOCK_READINGS 1024

struct speed_point {
    struct point point;
    struct reading reading;
};

struct gathering {
    struct readings *readings;
    struct names *surveys;
    bool *has_news;    /* by step: a survey was taken in it or, for the first, shortly before it */
    int64_t oldest_ms; /* of the surveys that count in the period at hand */
    ARRAY(struct speed_point) points;
    struct snap_list snaps;
};

static uint64_t place_of(uint32_t period, uint32_t edge)
{
    return (uint64_t)period << 32 | edge;
}

static bool take_survey(const struct survey *survey, void *ctx)
{
    struct gathering *gathering = ctx;
    struct steps steps = gathering->readings->steps;
    gathering->has_news[steps_index(steps, MAX(survey->time_ms, steps.from_ms))] = true;
    return true;
}

static bool take_point(const struct survey_finding *finding, void *ctx)
{
    struct gathering *gathering = ctx;
    if (isnan(finding->point.speed_mps) || finding->time_ms < gathering->oldest_ms)
        return true;
    struct reading reading = {finding->time_ms, finding->point.speed_mps,
                              names_add(gathering->surveys, finding->survey), 1};
    ARRAY_PUSH(&gathering->points, (struct speed_point){finding->point.point, reading});
    return true;
}

static bool is_newer(const struct names *surveys, const struct reading *a, const struct reading *b)
{
    return a->time_ms != b->time_ms
               ? a->time_ms > b->time_ms
               : text_compare(surveys->items[a->survey], surveys->items[b->survey]) > 0;
}

static void add_reading(struct gathering *gathering, uint64_t place, struct reading reading)
{
    struct readings *readings = gathering->readings;
    uint32_t *index = map_put(&readings->places, place);
    if (*index == MAP_NONE) {
        *index = (uint32_t)readings->count;
        ARRAY_PUSH(readings, reading);
        return;
    }
    struct reading *known = &readings->items[*index];
    if (known->survey == reading.survey)
        known->speed_mps += (reading.speed_mps - known->speed_mps) / ++known->points;
    else if (is_newer(gathering->surveys, &reading, known))
        *known = reading;
}

/* The points are gathered first, so that the surveys are not held while they are placed. */
static enum err_code read_period(struct gathering *gathering,
                                 const struct survey_question *question, uint32_t period,
                                 struct error *err)
{
    gathering->points.count = 0;
    if (survey_points_visit(question, take_point, gathering, err))
        return err->code;
    const struct snap_list *snaps = &gathering->snaps;
    for (size_t i = 0; i < gathering->points.count; i++) {
        if (i % POINTS_BETWEEN_CLOCK_READINGS == 0 && deadline_passed(question->effort->deadline_s))
            return error_set(err, ERR_TIMEOUT, "the query took too long");
        const struct speed_point *point = &gathering->points.items[i];
        snap_within(engine_network(question->engine), point->point, SURVEY_EDGE_REACH_M,
                    &gathering->snaps);
        for (size_t j = 0; j < snaps->count; j++)
            if (snaps->items[j].distance_m <= snaps->items[0].distance_m + EQUALLY_NEAR_M)
                add_reading(gathering, place_of(period, snaps->items[j].edge), point->reading);
    }
    return ERR_OK;
}

enum err_code readings_find(struct survey_question question, struct steps steps,
                            struct names *surveys, struct readings *readings, struct error *err)
{
    *readings = (struct readings){.steps = steps};
    size_t count = steps_count(steps), survey_count = 0;
    int64_t last_ms = MIN(question.at_ms, steps.to_ms - 1);
    struct window times = {MAX(steps.from_ms - READING_MAX_AGE_MS, 0), last_ms};
    struct gathering gathering = {readings, surveys,
                                  .has_news = memory_zeroed(count, sizeof(bool))};
    enum err_code code = surveys_list(store_surveys(engine_store(question.engine)), times, NULL,
                                      take_survey, &gathering, &survey_count, err);
    if (survey_count)
        readings->period_of = memory_new(count, sizeof *readings->period_of);
    uint32_t period = 0;
    for (size_t step = 0; survey_count && step < count && !code; step++) {
        if (gathering.has_news[step]) {
            question.at_ms = MIN(last_ms, steps_start_ms(steps, step + 1) - 1);
            gathering.oldest_ms = steps_start_ms(steps, step) - READING_MAX_AGE_MS;
            code = read_period(&gathering, &question, ++period, err);
        }
        readings->period_of[step] = period;
    }
    free(gathering.has_news);
    ARRAY_FREE(&gathering.points);
    ARRAY_FREE(&gathering.snaps);
    return code;
}

void readings_free(struct readings *readings)
{
    ARRAY_FREE(readings);
    free(readings->period_of);
    map_free(&readings->places);
}

const struct reading *readings_get(const struct readings *readings, uint32_t edge, size_t step)
{
    if (!readings->count)
        return NULL;
    uint32_t index = map_get(&readings->places, place_of(readings->period_of[step], edge));
    if (index == MAP_NONE)
        return NULL;
    const struct reading *reading = &readings->items[index];
    int64_t age_ms = steps_start_ms(readings->steps, step) - reading->time_ms;
    return age_ms <= READING_MAX_AGE_MS ? reading : NULL;
}
