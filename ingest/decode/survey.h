/* Reads a survey from JSON:
 * {"id","time","region":[[lon,lat]...],"points":[{"id","lon","lat",...}]}. Whether its region and
 * points make sense together is for the store to say. */
#ifndef INGEST_DECODE_SURVEY_H
#define INGEST_DECODE_SURVEY_H

#include "base/arena.h"
#include "base/array.h"
#include "base/time_zone.h"
#include "store/surveys/surveys.h"

/* The names under which answers give a point's survey, and which a point cannot have itself. */
#define SURVEY_ID_MEMBER "survey"
#define SURVEY_TIME_MEMBER "survey_time"

/* Owns all that `survey` points to. A point's properties are a JSON object of its other members as
 * they were written, or empty. */
struct decoded_survey {
    struct survey survey;
    ARRAY(struct point) corners;
    ARRAY(struct survey_point) points;
    struct arena texts;
};

/* `zone` is that of a time that names none, or NULL. Gives ERR_INVALID or ERR_TOO_LARGE. Release
 * *out also after a failure. */
enum err_code decode_survey(struct text json, const struct time_zone *zone,
                            struct decoded_survey *out, struct error *err);
void decoded_survey_free(struct decoded_survey *decoded);

#endif
