/* Decodes a survey and, if it is sound, writes its file, which must then verify. The properties go
 * into answers as they are, so they must be JSON. */
#include <jansson.h>

#include "ingest/decode/survey.h"
#include "store/surveys/survey_file.h"

static void check_properties(struct text properties)
{
    json_t *json = json_loadb(properties.data, properties.size, JSON_DECODE_INT_AS_REAL, NULL);
    if (properties.size && !json_is_object(json))
        abort();
    json_decref(json);
}

static void write_and_verify(const struct survey *survey)
{
    struct error err;
    struct footprint *footprint = footprint_new(survey->corners, survey->corner_count, &err);
    struct buffer file = {0}, corners = {0};
    if (footprint && !survey_file_encode(survey, footprint, &file, &err)) {
        footprint_encode(footprint, &corners);
        free(footprint);
        footprint = footprint_decode(buffer_text(&corners));
        struct survey_entry entry = {.time_ms = survey->time_ms, .id = survey->id};
        if (!footprint || survey_file_verify(buffer_text(&file), entry, buffer_text(&corners),
                                             survey->point_count, &err))
            abort();
    }
    free(footprint);
    buffer_free(&file);
    buffer_free(&corners);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct decoded_survey decoded;
    struct error err;
    if (!decode_survey((struct text){(const char *)data, size}, NULL, &decoded, &err)) {
        for (size_t i = 0; i < decoded.points.count; i++)
            check_properties(decoded.points.items[i].properties);
        write_and_verify(&decoded.survey);
    }
    decoded_survey_free(&decoded);
    return 0;
}
