/* Builds a network road by road. Edges are numbered in the order in which they are added, the
 * reverse of a two-way road straight after it. One thread at a time. */
#ifndef NETWORK_BUILDER_H
#define NETWORK_BUILDER_H

#include "network/network.h"

#define ROAD_MAX_ID_SIZE 255 /* bytes, the reverse's "-" included */
#define ROAD_MAX_LIMIT_MPS 200
#define ROAD_MAX_POINTS 1000000
#define ROAD_DEFAULT_LIMIT_MPS (50 / 3.6F)

struct builder;

/* Everything but the id and the points may be left zero. */
struct road {
    struct text id;
    const struct point *points; /* kept to a ten-millionth of a degree */
    size_t point_count;
    struct text from_node, to_node; /* where one is empty, equal end points meet */
    bool oneway;                    /* else the edge "-ID" is added too; for "-ID", "ID" */
    float limit_mps;                /* 0: ROAD_DEFAULT_LIMIT_MPS */
    float reverse_limit_mps;        /* 0: as limit_mps */
    uint8_t lanes;                  /* in the direction of the points; 0: one */
    uint8_t reverse_lanes;          /* 0: as lanes */
    int8_t layer;
    struct text name;
};

struct builder *builder_new(void);

/* Only for a builder that is given up. Accepts NULL. */
void builder_free(struct builder *builder);

/* Copies the road. Two one-way roads that join the same nodes in opposite directions become each
 * other's reverse if they are "ID" and "-ID", or have the same line. Gives ERR_INVALID, and adds
 * nothing, for an id that is empty, taken or not UTF-8, for fewer than two points or one that is
 * not on the globe; ERR_TOO_LARGE past the limits above. */
enum err_code builder_add_road(struct builder *builder, const struct road *road, struct error *err);

/* Makes a one-way edge two-way, unless it has a reverse already or the reverse's id is taken. */
void builder_add_reverse(struct builder *builder, uint32_t edge);

/* Was a road with this id and just this line added? */
bool builder_has_road(struct builder *builder, const struct road *road);

/* The number of the edge added under this id, or EDGE_NONE. */
uint32_t builder_find(const struct builder *builder, struct text id);

/* The id of the node at which an added edge starts or ends, until the next road is added. */
struct text builder_node_id(const struct builder *builder, uint32_t edge, bool at_end);

/* Forbids driving these added edges in a row: two for a turn, up to CHAIN_MAX_EDGES. Returns false,
 * and does nothing, unless all exist and each starts where the one before ends. Where only some
 * nodes have ids, add all roads first. */
bool builder_forbid_chain(struct builder *builder, struct edge_list chain);

/* Likewise, but a vehicle that comes along the first edge must follow the chain to its last, or
 * another required one that begins with that edge. */
bool builder_require_chain(struct builder *builder, struct edge_list chain);

/* The same for chains of two. */
bool builder_forbid_turn(struct builder *builder, uint32_t from, uint32_t to);
bool builder_require_turn(struct builder *builder, uint32_t from, uint32_t to);

/* Frees the builder. The caller owns the network, which may be empty. */
struct network *builder_finish(struct builder *builder);

#endif
