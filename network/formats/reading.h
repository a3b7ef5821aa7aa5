/* What the reader of a format works with. Each reads the source from its start, as often as it
 * needs, adds roads to the builder, and counts in the report. */
#ifndef NETWORK_FORMATS_READING_H
#define NETWORK_FORMATS_READING_H

#include "base/array.h"
#include "network/builder.h"
#include "network/formats/source.h"
#include "network/load.h"

struct reading {
    struct source *source;
    const struct load_options *options;
    struct builder *builder;
    struct load_report *report;
};

struct road_points {
    ARRAY_OF(struct point);
};

enum err_code geojson_read(struct reading *reading, struct error *err);
enum err_code osm_pbf_read(struct reading *reading, struct error *err);
enum err_code osm_xml_read(struct reading *reading, struct error *err);
enum err_code sumo_read(struct reading *reading, struct error *err);

/* Warnings past LOAD_MAX_WARNINGS are dropped. */
void reading_warn(struct reading *reading, const char *format, ...) PRINTF_LIKE(2);

/* Makes a road with the id "-ID" into the one-way road that runs against its points, which must be
 * those in `points`. */
void road_turn_round(struct road *road, struct road_points *points);

#endif
