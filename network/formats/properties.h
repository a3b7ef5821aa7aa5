/* What a GeoJSON feature's properties say about a road, under the usual names or a file's own. */
#ifndef NETWORK_FORMATS_PROPERTIES_H
#define NETWORK_FORMATS_PROPERTIES_H

#include <jansson.h>

#include "network/formats/reading.h"
#include "network/formats/tagging.h"

struct properties;

/* `renaming` is as in struct load_options, or NULL. */
enum err_code properties_new(const char *renaming, struct properties **out, struct error *err);

/* Accepts NULL. */
void properties_free(struct properties *properties);

/* Fills all of the road but its points, with texts that last until the next call. The lanes are
 * those of one direction. */
enum err_code properties_read(struct properties *properties, const json_t *feature, size_t index,
                              struct road *road, enum flow *flow, struct error *err);

/* After the last feature: fails if a renamed property was in none of them, and warns of those that
 * seem to need renaming. */
enum err_code properties_review(const struct properties *properties, struct reading *reading,
                                struct error *err);

/* A string or a number as text, the first of an array, else nothing. Numbers go in the arena. */
struct text property_text(const json_t *value, struct arena *arena);

#endif
