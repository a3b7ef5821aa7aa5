/* Splits GeoJSON into features, so that only one is in memory at a time. Takes a collection, a
 * feature, an array of features, or several of these in a row, as in a file of JSON lines. */
#ifndef NETWORK_FORMATS_FEATURES_H
#define NETWORK_FORMATS_FEATURES_H

#include <jansson.h>

#include "network/formats/source.h"

#define FEATURE_MAX_SIZE (64 << 20)

/* The feature is borrowed. A failure stops the walk, and is given the feature's index and line. */
typedef enum err_code feature_fn(const json_t *feature, size_t index, void *ctx, struct error *err);

/* Both read from the start of the source. */
enum err_code features_walk(struct source *source, feature_fn *visit, void *ctx, struct error *err);

/* The first "crs" beside the features, which may come after them. The caller owns *crs, which is
 * NULL if there is none. */
enum err_code features_find_crs(struct source *source, json_t **crs, struct error *err);

#endif
