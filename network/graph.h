/* What a network is made of, and how one is put together. For network/ alone. */
#ifndef NETWORK_GRAPH_H
#define NETWORK_GRAPH_H

#include "base/map.h"
#include "network/automaton.h"
#include "network/labels.h"
#include "network/merged_tree.h"
#include "network/network.h"

/* Starts the label of a node that the map gives no id. No UTF-8 text does. */
#define UNNAMED_NODE_MARK '\xff'

/* The part of an edge that other folders do not see. */
struct course {
    struct extent extent;
    uint32_t first_corner;
    uint32_t corner_count : 31;
    uint32_t backward : 1; /* it borrows the line of its reverse */
    uint32_t id, name;     /* labels */
};

/* For each node, a list of edges. */
struct adjacency {
    uint32_t *starts; /* by node, and one more */
    uint32_t *edges;
};

/* Each is turn_key(from, to). */
struct turns {
    ARRAY_OF(uint64_t);
};

struct spots {
    ARRAY_OF(struct spot);
};

struct network {
    ARRAY(struct edge) edges;
    ARRAY(struct course) courses;
    ARRAY(struct corner) corners;
    struct labels ids, nodes, names;
    ARRAY(uint32_t) newest_by_id;
    struct map earlier_versions; /* edge -> the edge that had its id before it */
    struct map retirements;      /* edge -> index in retired_ms */
    ARRAY(int64_t) retired_ms;
    struct turns forbidden; /* sorted, once finished */
    struct adjacency leaving, arriving;
    struct merged_tree tree;
    struct box bounds;
    struct chains chains;               /* the forbidden ones; sorted, once finished */
    struct automaton forward, backward; /* of those chains */
};

/* An edge on its way into or out of a network. All of it is borrowed. */
struct edge_record {
    struct text id, name, from_node, to_node;
    const struct spot *spots; /* two or more */
    uint32_t spot_count;
    uint32_t reverse; /* an earlier edge that has no reverse yet, or EDGE_NONE */
    float limit_mps;
    uint8_t lanes;
    int8_t layer;
    bool retired;
    int64_t retired_ms;
};

static inline uint64_t turn_key(uint32_t from, uint32_t to)
{
    return (uint64_t)from << 32 | to;
}

static inline uint32_t turn_from(uint64_t key)
{
    return (uint32_t)(key >> 32);
}

static inline uint32_t turn_to(uint64_t key)
{
    return (uint32_t)key;
}

/* Sorts, and drops repeats. */
void turns_sort(struct turns *turns);
bool turns_include(const struct turns *sorted, uint64_t key);

static inline const struct corner *graph_corners(const struct network *network, uint32_t edge)
{
    return network->corners.items + network->courses.items[edge].first_corner;
}

/* Corner `index` of an edge, in the direction of travel. */
static inline struct spot graph_spot(const struct network *network, uint32_t edge, uint32_t index)
{
    const struct course *course = &network->courses.items[edge];
    return graph_corners(network,
                         edge)[course->backward ? course->corner_count - 1U - index : index]
        .spot;
}

/* Has the edge just the record's line: as it is, or mirrored? */
bool graph_has_line(const struct network *network, uint32_t edge, const struct edge_record *record,
                    bool mirrored);

/* The record's spots are put in `room`. Its reverse is the edge's, even if that comes later. */
struct edge_record graph_read_edge(const struct network *network, uint32_t edge,
                                   struct spots *room);

/* Are they all current edges, each starting where the one before ends? */
bool graph_joins(const struct network *network, struct edge_list chain);

/* A network is put together in this order: graph_new, graph_add_edge, graph_link_nodes,
 * graph_finish. `forbidden` and `chains` may be added to up to the last step. */
struct network *graph_new(void);
uint32_t graph_add_edge(struct network *network, const struct edge_record *record);
void graph_link_nodes(struct network *network);
void graph_finish(struct network *network);

#endif
