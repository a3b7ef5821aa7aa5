#include "network/formats/osm_turns.h"

#include <inttypes.h>

#define MAX_WAYS 16 /* in one role */
#define NODE_ID_SIZE 24

struct ids {
    int64_t *items;
    size_t count;
};

/* no_entry and no_exit have several ways to come from or to go to. */
struct osm_restriction {
    struct ids from, via, to; /* ways */
    int64_t via_node;         /* if there is no via way */
    bool required;
};

/* A restriction's way from one road to another: the edge before, the via edges, the edge after. */
struct trail {
    uint32_t edges[CHAIN_MAX_EDGES];
    uint32_t reverses[CHAIN_MAX_EDGES]; /* of the via edges, or EDGE_NONE */
    size_t count;
};

/* One `from` way and one `to` way of a restriction, and the trails that could be meant. */
struct tracing {
    const struct osm *osm;
    const struct builder *builder;
    const struct osm_restriction *restriction;
    int64_t from, to;
    size_t trail_count;
    struct trail trail; /* the last of them */
};

static struct ids find_members(struct osm_turns *turns, const struct osm_element *relation,
                               enum osm_kind kind, const char *role)
{
    struct ids ids = {arena_new(&turns->member_ids, relation->members.count * sizeof *ids.items),
                      0};
    for (size_t i = 0; i < relation->members.count; i++) {
        const struct osm_member *member = &relation->members.items[i];
        if (member->kind == kind && word_is_among(member->role, role))
            ids.items[ids.count++] = member->id;
    }
    return ids;
}

void osm_turns_note(struct osm_turns *turns, const struct osm_element *relation,
                    struct load_report *report)
{
    struct text type = tagging_value(&relation->tags, "type");
    if (!word_is_among(text_split(&type, ':'), "restriction"))
        return;
    struct text rule = tagging_restriction(&relation->tags);
    if (!rule.size || (type.data && !word_is_among(type, "motorcar motor_vehicle"))) {
        report->left_out[OMISSION_RESTRICTION_NOT_FOR_CARS]++;
        return;
    }
    struct ids from = find_members(turns, relation, OSM_WAY, "from");
    struct ids via = find_members(turns, relation, OSM_WAY, "via");
    struct ids to = find_members(turns, relation, OSM_WAY, "to");
    struct ids nodes = find_members(turns, relation, OSM_NODE, "via");
    struct text verb = text_split(&rule, '_');
    if (nodes.count != (via.count ? 0 : 1) || !from.count || !to.count ||
        MAX(via.count, MAX(from.count, to.count)) > MAX_WAYS || !word_is_among(verb, "no only"))
        report->left_out[OMISSION_RESTRICTION_MALFORMED]++;
    else if (word_is_among(rule, "right_turn_on_red left_turn_on_red"))
        report->left_out[OMISSION_RESTRICTION_NOT_FOR_CARS]++;
    else
        ARRAY_PUSH(turns, (struct osm_restriction){from, via, to, nodes.count ? nodes.items[0] : 0,
                                                   word_is_among(verb, "only")});
}

/* Counts the edges of a way that end, or start, at a node, and gives one of them. There are two if
 * the way goes on through the node, which leaves it open which of its halves is meant. */
static size_t edges_at(const struct tracing *tracing, int64_t way, struct text node, bool arriving,
                       uint32_t *found)
{
    size_t count = 0;
    for (uint32_t i = 0, end = 2 * osm_piece_count(tracing->osm, way); i < end; i++) {
        uint32_t edge = osm_piece_edge(tracing->osm, way, i / 2, i % 2);
        if (edge != EDGE_NONE &&
            text_equal(builder_node_id(tracing->builder, edge, arriving), node)) {
            *found = edge;
            count++;
        }
    }
    return count;
}

/* Completes a trail whose via part runs between these nodes, and counts it if that can be done. */
static void add_ends(struct tracing *tracing, struct trail trail, struct text entry,
                     struct text exit)
{
    size_t count = edges_at(tracing, tracing->from, entry, true, &trail.edges[0]) *
                   edges_at(tracing, tracing->to, exit, false, &trail.edges[trail.count++]);
    tracing->trail_count += count;
    if (count)
        tracing->trail = trail;
}

/* Adds all of a via way, if it can be driven in that direction from where the trail ends. */
static bool add_via_way(const struct tracing *tracing, struct trail *trail, size_t index,
                        bool backward)
{
    int64_t way = tracing->restriction->via.items[index];
    uint32_t pieces = osm_piece_count(tracing->osm, way);
    size_t count = trail->count;
    for (uint32_t i = 0; i < pieces; i++, count++) {
        uint32_t piece = backward ? pieces - 1 - i : i;
        uint32_t edge = osm_piece_edge(tracing->osm, way, piece, backward);
        if (edge == EDGE_NONE ||
            (count > 1 &&
             !text_equal(builder_node_id(tracing->builder, trail->edges[count - 1], true),
                         builder_node_id(tracing->builder, edge, false))))
            return false;
        trail->edges[count] = edge;
        trail->reverses[count] = osm_piece_edge(tracing->osm, way, piece, !backward);
    }
    trail->count = count;
    return pieces > 0;
}

/* Starts along one via way, and goes on along the others as they join. Maps list them in any order,
 * and draw them in either direction. */
static void trace_from(struct tracing *tracing, size_t first, bool backward)
{
    size_t via_count = tracing->restriction->via.count;
    struct trail trail = {.count = 1};
    bool used[MAX_WAYS] = {0};
    if (!add_via_way(tracing, &trail, first, backward))
        return;
    used[first] = true;
    for (size_t left = via_count - 1; left > 0; left--) {
        size_t next = 0;
        while (next < via_count && (used[next] || !(add_via_way(tracing, &trail, next, false) ||
                                                    add_via_way(tracing, &trail, next, true))))
            next++;
        if (next == via_count)
            return;
        used[next] = true;
    }
    add_ends(tracing, trail, builder_node_id(tracing->builder, trail.edges[1], false),
             builder_node_id(tracing->builder, trail.edges[trail.count - 1], true));
}

static void trace(struct tracing *tracing)
{
    const struct osm_restriction *restriction = tracing->restriction;
    for (size_t i = 0; i < 2 * restriction->via.count; i++)
        trace_from(tracing, i / 2, i % 2);
    if (!restriction->via.count) {
        char node[NODE_ID_SIZE];
        snprintf(node, sizeof node, "%" PRId64, restriction->via_node);
        add_ends(tracing, (struct trail){.count = 1}, text_of(node), text_of(node));
    }
}

static bool fits_a_trail(const struct osm *osm, struct ids via)
{
    size_t edges = 2;
    for (size_t i = 0; i < via.count; i++)
        edges += osm_piece_count(osm, via.items[i]);
    return edges <= CHAIN_MAX_EDGES;
}

/* A vehicle may turn back at any junction, so it could break a chain by going to and fro on the via
 * ways, for a few metres more. That has no other use, and is forbidden with the chain. */
static void forbid_to_and_fro(struct builder *builder, const struct trail *trail)
{
    for (size_t furthest = 1; furthest + 1 < trail->count; furthest++) {
        struct trail way = *trail;
        way.count = furthest + 1;
        for (size_t i = furthest;
             i > 0 && trail->reverses[i] != EDGE_NONE && way.count + 2 <= CHAIN_MAX_EDGES; i--) {
            way.edges[way.count++] = trail->reverses[i];
            way.edges[way.count] = trail->edges[i];
            builder_forbid_chain(builder, (struct edge_list){way.edges, way.count + 1});
        }
    }
}

static bool restrict_trail(struct builder *builder, const struct trail *trail, bool required)
{
    struct edge_list chain = {trail->edges, trail->count};
    if (required)
        return builder_require_chain(builder, chain);
    if (!builder_forbid_chain(builder, chain))
        return false;
    forbid_to_and_fro(builder, trail);
    return true;
}

/* Returns false, and says why, if none of its turns can be told on the kept roads. */
static bool apply(const struct osm_restriction *restriction, const struct osm *osm,
                  struct builder *builder, enum omission *why_not)
{
    *why_not = OMISSION_RESTRICTION_MALFORMED;
    if (!fits_a_trail(osm, restriction->via))
        return false;
    bool kept = false;
    struct ids from = restriction->from, to = restriction->to;
    for (size_t i = 0; i < from.count * to.count; i++) {
        struct tracing tracing = {osm, builder, restriction, .from = from.items[i / to.count],
                                  .to = to.items[i % to.count]};
        trace(&tracing);
        *why_not =
            tracing.trail_count ? OMISSION_RESTRICTION_MALFORMED : OMISSION_RESTRICTION_OFF_ROADS;
        if (tracing.trail_count == 1)
            kept |= restrict_trail(builder, &tracing.trail, restriction->required);
    }
    return kept;
}

void osm_turns_apply(const struct osm_turns *turns, const struct osm *osm, struct reading *reading)
{
    for (size_t i = 0; i < turns->count; i++) {
        enum omission why_not;
        if (apply(&turns->items[i], osm, reading->builder, &why_not))
            reading->report->restrictions++;
        else
            reading->report->left_out[why_not]++;
    }
}

void osm_turns_free(struct osm_turns *turns)
{
    ARRAY_FREE(turns);
    arena_free(&turns->member_ids);
}
