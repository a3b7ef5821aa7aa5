/* What OpenStreetMap's tags say about a road or a turn. GeoJSON made from it has the same words. */
#ifndef NETWORK_FORMATS_TAGGING_H
#define NETWORK_FORMATS_TAGGING_H

#include "base/array.h"
#include "base/tags.h"
#include "network/builder.h"
#include "network/load.h"

#define MPS_PER_KMH (1 / 3.6)
#define MPS_PER_MPH 0.44704

enum flow {
    FLOW_UNKNOWN,
    FLOW_BOTH_WAYS,
    FLOW_FORWARD,
    FLOW_BACKWARD,
};

struct tag_list {
    ARRAY_OF(struct tag);
};

/* Is the word, in any letter case, in a list such as "yes true 1"? */
bool word_is_among(struct text word, const char *list);

/* Empty if there is no such key. */
struct text tagging_value(const struct tag_list *tags, const char *key);

/* Reads yes, no, -1 and what else OSM and street files have for them. */
enum flow tagging_flow(struct text value);

/* Reads "50", "30 mph", "DE:urban" or the first of "50;30". A bare number counts in unit_mps.
 * Returns 0 if it tells no speed. */
float tagging_speed_mps(struct text value, double unit_mps);

/* Returns 0 if it tells no count. */
uint8_t tagging_lanes(struct text value);

int8_t tagging_layer(struct text layer, struct text bridge, struct text tunnel);

/* Fills the road's limits, lanes, layer and name. Returns FLOW_UNKNOWN, and says why, for a way
 * that is not to be driven on. */
enum flow tagging_road(const struct tag_list *tags, struct road *road, enum omission *why_not);

/* A turn restriction's value for cars, such as "no_left_turn". Empty if it does not bind them at
 * all times. */
struct text tagging_restriction(const struct tag_list *tags);

#endif
