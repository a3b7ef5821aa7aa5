#include "network/formats/projection.h"

#include <proj.h>
#include <stdlib.h>

#include "base/excerpt.h"
#include "base/memory.h"

struct projection {
    PJ_CONTEXT *context;
    PJ *transformation;
};

static bool is_lon_lat(const char *crs)
{
    static const char *const names[] = {"EPSG:4326", "urn:ogc:def:crs:EPSG::4326", "OGC:CRS84",
                                        "urn:ogc:def:crs:OGC:1.3:CRS84",
                                        "urn:ogc:def:crs:OGC::CRS84"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcasecmp(crs, names[i]) == 0)
            return true;
    return false;
}

/* The failure is reported in our own words. */
static void ignore_message(void *ctx, int level, const char *message)
{
    (void)ctx, (void)level, (void)message;
}

enum err_code projection_new(const char *crs, struct projection **out, struct error *err)
{
    *out = NULL;
    if (is_lon_lat(crs))
        return ERR_OK;
    struct projection *projection = memory_zeroed(1, sizeof *projection);
    PJ_CONTEXT *context = projection->context = proj_context_create();
    proj_log_func(context, NULL, ignore_message);
    proj_context_set_enable_network(context, false);
    PJ *as_defined = proj_create_crs_to_crs(context, crs, "EPSG:4326", NULL);
    if (as_defined)
        projection->transformation = proj_normalize_for_visualization(context, as_defined);
    proj_destroy(as_defined);
    if (!projection->transformation) {
        projection_free(projection);
        return error_set(err, ERR_INVALID,
                         "the coordinate system \"%s\" is unknown; name it like --crs EPSG:25833",
                         EXCERPT(text_of(crs)));
    }
    *out = projection;
    return ERR_OK;
}

void projection_free(struct projection *projection)
{
    if (!projection)
        return;
    proj_destroy(projection->transformation);
    proj_context_destroy(projection->context);
    free(projection);
}

enum err_code projection_place(struct projection *projection, double x, double y,
                               struct point *point, struct error *err)
{
    *point = (struct point){x, y};
    if (projection) {
        PJ_COORD place =
            proj_trans(projection->transformation, PJ_FWD, proj_coord(x, y, 0, HUGE_VAL));
        *point = (struct point){place.xy.x, place.xy.y};
    }
    /* Some files run on past 180 rather than jump at the meridian. */
    point->lon = geo_wrap(point->lon);
    if (fabs(point->lon) <= 180 && fabs(point->lat) <= 90 && (projection || fabs(x) <= 360))
        return ERR_OK;
    const char *advice = projection
                             ? "lies outside its coordinate system; name the right one with --crs"
                         : fabs(x) <= 90 && fabs(y) <= 180
                             ? "looks swapped; longitude must come before latitude"
                             : "looks projected; name its coordinate system, like --crs EPSG:25833";
    return error_set(err, ERR_INVALID, "the point %.10g,%.10g %s", x, y, advice);
}
