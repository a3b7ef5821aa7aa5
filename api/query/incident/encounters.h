/* The closest approaches of pairs of vehicles while both were in a region. */
#ifndef API_QUERY_INCIDENT_ENCOUNTERS_H
#define API_QUERY_INCIDENT_ENCOUNTERS_H

#include "api/query/incident/conduct.h"
#include "api/query/incident/relation.h"
#include "network/region.h"

struct encounter {
    uint32_t vehicles[2]; /* numbers in the caller's array, the lower first */
    struct road_place places[2];
    double time_ms;
    struct point point; /* halfway between the two */
    double distance_m;
    double closing_mps; /* their speed relative to each other; NAN if one is only sighted */
    enum relation relation;
    int64_t update_gap_ms;
};

struct encounters {
    ARRAY_OF(struct encounter);
};

struct encounter_search {
    const struct network *network;
    const struct region *region;
    double within_m;
    size_t most; /* pairs of each relation, so that passing traffic cannot crowd out the rest */
    double deadline_s;
};

/* Appends the closest pairs, each once, nearest first. Fails only with ERR_TIMEOUT. */
enum err_code encounters_find(const struct encounter_search *search, const struct conduct *conducts,
                              size_t count, struct encounters *encounters, struct error *err);

#endif
