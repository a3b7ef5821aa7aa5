/* From a file's coordinates to longitude and latitude, by PROJ. */
#ifndef NETWORK_FORMATS_PROJECTION_H
#define NETWORK_FORMATS_PROJECTION_H

#include "base/error.h"
#include "base/geo.h"

struct projection;

/* Sets *out to NULL for a CRS that needs no conversion. Never reaches out for datum grids. */
enum err_code projection_new(const char *crs, struct projection **out, struct error *err);

/* Accepts NULL. */
void projection_free(struct projection *projection);

/* x is the easting or longitude, whatever the CRS's own order of axes. Without a projection it
 * checks that they are a longitude and a latitude, and says what else they seem to be. */
enum err_code projection_place(struct projection *projection, double x, double y,
                               struct point *point, struct error *err);

#endif
