/* The survey points that are in force in a region at an instant. */
#ifndef API_QUERY_SURVEYS_H
#define API_QUERY_SURVEYS_H

#include "ingest/engine.h"
#include "network/region.h"
#include "store/surveys/surveys.h"

/* A point lies on no edge, so a region that is an edge holds the points within this distance. */
#define SURVEY_EDGE_REACH_M 25.0

/* Everything in it is borrowed. */
struct survey_question {
    struct engine *engine;
    struct effort *effort;
    const struct region *region;
    int64_t at_ms;
    struct text exclude; /* as in struct survey_query; may be empty */
};

/* Visits each point once, as surveys_search does. Gives ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code survey_points_visit(const struct survey_question *question, survey_finding_fn *visit,
                                  void *ctx, struct error *err);

#endif
