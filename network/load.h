/* Reads a map: OSM PBF, OSM XML, GeoJSON or a SUMO .net.xml, gzipped or not. The content decides
 * the format, not the file's name. */
#ifndef NETWORK_LOAD_H
#define NETWORK_LOAD_H

#include "network/network.h"

/* A zeroed one asks for the defaults. The strings are borrowed. */
struct load_options {
    /* A file's own property names, such as "id=ID,from=FromNode,to=ToNode,oneway=Direction". */
    const char *properties;
    /* The CRS of the coordinates, in any form that PROJ reads. It overrides the file's own. */
    const char *crs;
};

/* Why something in a file is not in the network. */
enum omission {
    OMISSION_NOT_A_ROAD,
    OMISSION_NOT_FOR_VEHICLES,
    OMISSION_NO_ACCESS,
    OMISSION_MISSING_NODES,
    OMISSION_NOT_A_LINE,
    OMISSION_TOO_FEW_POINTS,
    OMISSION_REPEATED,
    OMISSION_INSIDE_JUNCTION,
    OMISSION_RESTRICTION_NOT_FOR_CARS,
    OMISSION_RESTRICTION_OFF_ROADS,
    OMISSION_RESTRICTION_MALFORMED,
    OMISSION_COUNT,
};

#define LOAD_MAX_WARNINGS 8

struct load_report {
    const char *format;    /* "OSM PBF", "OSM XML", "GeoJSON" or "SUMO" */
    uint64_t roads;        /* the ways, features or SUMO edges that were kept */
    uint64_t restrictions; /* the turn restrictions that were kept */
    uint64_t left_out[OMISSION_COUNT];
    uint32_t parts;              /* that no road joins to each other, whatever its direction */
    uint32_t largest_part_edges; /* how many edges the largest has */
    size_t warning_count;
    char warnings[LOAD_MAX_WARNINGS][320]; /* each says what to do; show them to the user */
};

/* What follows a count of omissions: "ways closed to motor vehicles". */
const char *omission_words(enum omission omission);

/* options and report may be NULL. The caller owns *out, which has at least one edge. On failure
 * *out is NULL and the message starts with the path: ERR_IO, ERR_INVALID or ERR_TOO_LARGE. */
enum err_code network_load(const char *path, const struct load_options *options,
                           struct network **out, struct load_report *report, struct error *err);

/* Likewise, for a file's bytes. */
enum err_code network_load_bytes(struct text bytes, const struct load_options *options,
                                 struct network **out, struct load_report *report,
                                 struct error *err);

#endif
