/* The convex subregions into which the surveys' footprints cut the world (MacGillivray and
 * Nickerson §4). Each knows the footprints that cover it; their surveys, in time order, are its
 * stack of versions. Surveys of one shape share a footprint, so they cut nothing new.
 *
 * Any number of threads may search while none changes it. A zeroed struct is empty. */
#ifndef STORE_SURVEYS_SUBREGIONS_H
#define STORE_SURVEYS_SUBREGIONS_H

#include "base/array.h"
#include "store/surveys/footprint.h"

struct numbered_footprint {
    struct footprint *footprint;
    int64_t number; /* the caller's */
};

struct placements {
    ARRAY_OF(struct placement);
};

struct subregions {
    ARRAY(struct numbered_footprint) footprints;
    ARRAY(struct subregion) tree;
    size_t cover_count;
    struct placements loose;
};

/* Takes over the footprint. Its index is the count of footprints before the call. */
void subregions_add(struct subregions *subregions, struct footprint *footprint, int64_t number);
void subregions_free(struct subregions *subregions);

/* A subregion in which the footprint of this index is on top. The bounds are in that footprint's
 * frame. Return false to stop. */
typedef bool subregion_visit_fn(size_t footprint, const struct rectangle *bounds, void *ctx);

/* Visits the subregions that meet `area`, cut to it, each with its footprint of the highest rank.
 * `ranks` has a number for each footprint, of which 0 leaves it out. The area's longitudes may run
 * past 180 degrees. Returns false if visit stopped it or the deadline passed. */
bool subregions_search(const struct subregions *subregions, struct rectangle area,
                       const uint32_t *ranks, double deadline_s, subregion_visit_fn *visit,
                       void *ctx);

#endif
