/* Everyone who was in a region during a window, and what each did. Only history counts. */
#ifndef API_QUERY_INCIDENT_INCIDENT_H
#define API_QUERY_INCIDENT_INCIDENT_H

#include "api/query/incident/conduct.h"
#include "api/query/range.h"

#define INCIDENT_MAX_VEHICLES 10000
#define INCIDENT_MAX_MARKS 1000000

/* The vehicles are numbered in the order of their ids, as by range_id and range_state. */
struct incident {
    struct range range;
    struct conduct *conducts; /* through the whole window, outside the region too */
    struct text *tags;        /* at its first moment in the region */
    struct arena texts;
};

/* Release the incident also after a failure. Gives ERR_TOO_LARGE past the limits above. */
enum err_code incident_read(const struct query *query, const struct region *region,
                            double hard_braking_mps2, struct incident *incident, struct error *err);
void incident_free(struct incident *incident);

/* Names the limits above, and returns ERR_TOO_LARGE. */
enum err_code incident_refuse_size(struct error *err);

#endif
