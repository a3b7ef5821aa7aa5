/* A newer map laid over the roads that history refers to. */
#include "network/graph.h"

struct evolution {
    const struct network *old, *map;
    struct network *result;
    uint32_t *numbers; /* by edge of the map: its number in the result, or EDGE_NONE so far */
    struct spots room;
};

/* The edge of the map that an old edge lives on as, or EDGE_NONE. */
static uint32_t find_successor(const struct network *map, const struct edge_record *old)
{
    uint32_t edge = old->retired ? EDGE_NONE : network_find(map, old->id);
    if (edge == EDGE_NONE)
        return EDGE_NONE;
    const struct edge *facts = &map->edges.items[edge];
    bool same = !facts->retired && graph_has_line(map, edge, old, false) &&
                text_equal(labels_text(&map->nodes, facts->from), old->from_node) &&
                text_equal(labels_text(&map->nodes, facts->to), old->to_node);
    return same ? edge : EDGE_NONE;
}

static void add_from_map(struct evolution *evolution, uint32_t edge)
{
    struct edge_record record = graph_read_edge(evolution->map, edge, &evolution->room);
    if (record.reverse != EDGE_NONE)
        record.reverse = evolution->numbers[record.reverse];
    evolution->numbers[edge] = graph_add_edge(evolution->result, &record);
}

static void carry_over(struct evolution *evolution, uint32_t edge, int64_t time_ms)
{
    struct edge_record record = graph_read_edge(evolution->old, edge, &evolution->room);
    uint32_t successor = find_successor(evolution->map, &record);
    if (successor != EDGE_NONE) {
        add_from_map(evolution, successor);
        return;
    }
    record.retired_ms = record.retired ? record.retired_ms : time_ms;
    record.retired = true;
    if (record.reverse > edge || !evolution->result->edges.items[record.reverse].retired)
        record.reverse = EDGE_NONE;
    graph_add_edge(evolution->result, &record);
}

static void add_restrictions(struct evolution *evolution)
{
    const struct network *map = evolution->map;
    const uint32_t *numbers = evolution->numbers;
    struct network *result = evolution->result;
    for (size_t i = 0; i < map->forbidden.count; i++) {
        uint64_t turn = map->forbidden.items[i];
        ARRAY_PUSH(&result->forbidden, turn_key(numbers[turn_from(turn)], numbers[turn_to(turn)]));
    }
    for (size_t i = 0; i < map->chains.count; i++) {
        struct edge_list chain = map->chains.items[i];
        uint32_t edges[CHAIN_MAX_EDGES];
        for (size_t j = 0; j < chain.count; j++)
            edges[j] = numbers[chain.items[j]];
        chains_add(&result->chains, (struct edge_list){edges, chain.count});
    }
}

struct network *network_evolve(const struct network *old, const struct network *map,
                               int64_t time_ms)
{
    uint32_t *numbers = memory_new(map->edges.count, sizeof *numbers);
    memset(numbers, 0xff, map->edges.count * sizeof *numbers);
    struct network *result = graph_new();
    struct evolution evolution = {.old = old, .map = map, .result = result, .numbers = numbers};
    for (uint32_t edge = 0; edge < old->edges.count; edge++)
        carry_over(&evolution, edge, time_ms);
    for (uint32_t edge = 0; edge < map->edges.count; edge++)
        if (numbers[edge] == EDGE_NONE && !map->edges.items[edge].retired)
            add_from_map(&evolution, edge);
    add_restrictions(&evolution);
    free(numbers);
    free(evolution.room.items);
    graph_link_nodes(result);
    graph_finish(result);
    return result;
}
