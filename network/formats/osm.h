/* Makes roads from OpenStreetMap's ways, nodes and relations, whichever format they came in.
 *
 * A file is read twice: first its ways and relations, then the nodes that the kept ways need. So
 * its order does not matter, and memory grows with the roads, not with the file. */
#ifndef NETWORK_FORMATS_OSM_H
#define NETWORK_FORMATS_OSM_H

#include "network/formats/reading.h"
#include "network/formats/tagging.h"

struct osm;

enum osm_pass {
    OSM_PASS_WAYS,
    OSM_PASS_NODES,
};

enum osm_kind {
    OSM_NODE,
    OSM_WAY,
    OSM_RELATION,
};

struct osm_member {
    enum osm_kind kind;
    int64_t id;
    struct text role;
};

/* A way with its nodes, or a relation with its members. */
struct osm_element {
    int64_t id;
    struct tag_list tags;
    ARRAY(int64_t) nodes;
    ARRAY(struct osm_member) members;
};

/* Empties it for the next one. */
void osm_element_begin(struct osm_element *element, int64_t id);
void osm_element_free(struct osm_element *element);

/* Reads the whole source, and hands over the elements that the pass is for. */
typedef enum err_code osm_scan_fn(struct source *source, enum osm_pass pass, struct osm *osm,
                                  struct error *err);

enum err_code osm_read(struct reading *reading, osm_scan_fn *scan, struct error *err);

/* Each copies what it needs. */
void osm_add_way(struct osm *osm, const struct osm_element *way);
void osm_add_relation(struct osm *osm, const struct osm_element *relation);
enum err_code osm_add_node(struct osm *osm, int64_t id, struct point point, struct error *err);

/* Once the ways are cut: how many pieces a way has, or 0 if it was not kept; and the edge along or
 * against one of them, or EDGE_NONE if it cannot be driven that way. */
uint32_t osm_piece_count(const struct osm *osm, int64_t way);
uint32_t osm_piece_edge(const struct osm *osm, int64_t way, uint32_t piece, bool backward);

#endif
