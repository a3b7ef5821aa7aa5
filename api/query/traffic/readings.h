/* What surveys say about the speed of each road in each step. A point speaks for the nearest road
 * within SURVEY_EDGE_REACH_M, in both directions. Of several points on one road, those of the
 * newest survey are averaged. */
#ifndef API_QUERY_TRAFFIC_READINGS_H
#define API_QUERY_TRAFFIC_READINGS_H

#include "api/query/surveys.h"
#include "api/query/traffic/steps.h"
#include "base/map.h"
#include "base/names.h"

/* A survey says nothing about a step that starts later than this after it. */
#define READING_MAX_AGE_MS HOUR_MS

struct reading {
    int64_t time_ms;
    double speed_mps;
    uint32_t survey; /* a number in the names given to readings_find */
    uint32_t points;
};

/* Steps with no new survey between them share their readings, as one period. */
struct readings {
    ARRAY_OF(struct reading);
    struct steps steps;
    uint32_t *period_of; /* by step; NULL if there is no survey to ask */
    struct map places;   /* from period and edge to a reading */
};

/* Each step gets the points in force at its end, or at question.at_ms if that is earlier. Release
 * the readings also after a failure. Gives ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code readings_find(struct survey_question question, struct steps steps,
                            struct names *surveys, struct readings *readings, struct error *err);
void readings_free(struct readings *readings);

/* NULL if there is none. */
const struct reading *readings_get(const struct readings *readings, uint32_t edge, size_t step);

#endif
