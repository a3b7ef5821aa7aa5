/* The catalog's list of segments and of their dead legs. */
#ifndef STORE_MANIFEST_H
#define STORE_MANIFEST_H

#include "store/catalog.h"
#include "store/layers.h"

/* Opens every segment with its tombstones. The caller releases them, also after a failure. */
enum err_code manifest_load(const char *folder, struct catalog *catalog, struct segments *segments,
                            struct error *err);

/* Releases each segment, and frees the array. */
void segments_release(struct segments *segments);

/* These go inside a transaction. */
void manifest_add(struct catalog *catalog, const struct segment *segment);
void manifest_remove(struct catalog *catalog, const struct segment *segment);
void manifest_add_tombstones(struct catalog *catalog, const struct segment *segment,
                             const uint32_t *legs, size_t count);
void manifest_demand_rewrite(struct catalog *catalog, const struct segment *segment);

/* Removes the segment, roads and part files that the catalog does not name. */
enum err_code manifest_sweep(const char *folder, struct catalog *catalog, struct error *err);

#endif
