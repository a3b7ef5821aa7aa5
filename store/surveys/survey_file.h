/* One survey's immutable file: its points in a priority R-tree. */
#ifndef STORE_SURVEYS_SURVEY_FILE_H
#define STORE_SURVEYS_SURVEY_FILE_H

#include "store/catalog.h"
#include "store/files.h"
#include "store/surveys/footprint.h"
#include "store/surveys/surveys.h"

#define SURVEY_FOLDER "surveys" /* within the data folder */

/* What the catalog says of a survey. */
struct survey_entry {
    int64_t number; /* names the file; never used again */
    int64_t time_ms;
    uint64_t size;
    struct text id;
};

/* The columns that survey_entry_of reads. */
#define SURVEY_ENTRY_COLUMNS "number, time_ms, size, id"

static inline struct survey_entry survey_entry_of(const struct value *row)
{
    return (struct survey_entry){row[0].number, row[1].number, (uint64_t)row[2].number,
                                 row[3].bytes};
}

struct survey_file_name {
    char string[32];
};

struct survey_file_name survey_file_name(int64_t number);

/* Fills an empty buffer with the whole file. Gives ERR_INVALID or ERR_TOO_LARGE for a wrong point.
 */
enum err_code survey_file_encode(const struct survey *survey, const struct footprint *footprint,
                                 struct buffer *file, struct error *err);

/* Rectangles in the frame of the survey's footprint. They may overlap. */
struct survey_areas {
    const struct rectangle *items;
    size_t count;
};

/* Visits once, in rising order of their ordinals, the points in the areas and some near them. */
enum err_code survey_file_search(struct text bytes, struct survey_entry entry,
                                 struct survey_areas areas, struct effort *effort,
                                 survey_finding_fn *visit, void *ctx, struct error *err);

/* Reads every block and every point, and holds them against the encoded footprint and the count. */
enum err_code survey_file_verify(struct text bytes, struct survey_entry entry,
                                 struct text footprint, uint64_t point_count, struct error *err);

#endif
