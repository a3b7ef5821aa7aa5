#include "network/route.h"

#include "base/queue.h"
#include "network/graph.h"

#define NO_LABEL UINT32_MAX

/* The best way to an edge so far. Each origin on an edge has one too, which paths end in. An edge
 * in a forbidden chain has one for each state in which it is reached, since a dearer way may be
 * free to go on where the cheapest is not. The first of them to be settled speaks for the edge. */
struct label {
    double cost;
    uint32_t edge;
    uint32_t previous; /* a label, or NO_LABEL */
    uint32_t state;    /* of the automaton */
    uint32_t origin : 31;
    uint32_t settled : 1;
};

struct router {
    const struct network *network;
    struct route_search search;
    const struct automaton *automaton;
    uint32_t origin_count;
    ARRAY(struct label) labels;
    uint32_t *label_of;       /* by edge: its label plus one, or 0 */
    uint32_t *label_of_state; /* likewise */
    struct queue queue;
    ARRAY(uint32_t) path;
};

struct router *router_new(const struct network *network)
{
    struct router *router = memory_zeroed(1, sizeof *router);
    router->network = network;
    router->label_of = memory_zeroed(network->edges.count, sizeof *router->label_of);
    router->label_of_state = memory_zeroed(MAX(network->forward.count, network->backward.count),
                                           sizeof *router->label_of_state);
    router_start(router, (struct route_search){0});
    return router;
}

void router_free(struct router *router)
{
    if (!router)
        return;
    free(router->labels.items);
    free(router->label_of);
    free(router->label_of_state);
    free(router->queue.items);
    free(router->path.items);
    free(router);
}

void router_start(struct router *router, struct route_search search)
{
    const struct network *network = router->network;
    for (size_t i = 0; i < router->labels.count; i++) {
        router->label_of[router->labels.items[i].edge] = 0;
        router->label_of_state[router->labels.items[i].state] = 0;
    }
    router->labels.count = router->queue.count = 0;
    router->origin_count = 0;
    router->search = search;
    router->automaton = search.direction == ROUTE_FORWARD ? &network->forward : &network->backward;
    if (search.max_cost == 0)
        router->search.max_cost = INFINITY;
}

static double edge_cost(const struct router *router, uint32_t edge)
{
    const struct route_search *search = &router->search;
    return search->edge_cost ? search->edge_cost(edge, search->ctx)
                             : router->network->edges.items[edge].length_m;
}

static bool is_affordable(const struct router *router, double cost)
{
    return cost <= router->search.max_cost && cost < INFINITY;
}

static uint32_t state_after(const struct router *router, uint32_t state, uint32_t edge)
{
    const struct network *network = router->network;
    return network->chains.count && network->edges.items[edge].chained
               ? automaton_step(router->automaton, state, edge)
               : AUTOMATON_START;
}

/* For an edge at which a way from the origin that is being added begins. */
static struct label first_label(const struct router *router, uint32_t edge, double cost)
{
    return (struct label){cost,
                          edge,
                          NO_LABEL,
                          state_after(router, AUTOMATON_START, edge),
                          router->origin_count & INT32_MAX,
                          false};
}

static void offer(struct router *router, struct label offered)
{
    bool chained = offered.state != AUTOMATON_START;
    if (!is_affordable(router, offered.cost) ||
        (chained && router->automaton->items[offered.state].forbidden))
        return;
    uint32_t *slot =
        chained ? &router->label_of_state[offered.state] : &router->label_of[offered.edge];
    if (!*slot) {
        ARRAY_PUSH(&router->labels, offered);
        *slot = (uint32_t)router->labels.count;
    } else {
        struct label *known = &router->labels.items[*slot - 1];
        if (known->settled || known->cost <= offered.cost)
            return;
        *known = offered;
    }
    queue_push(&router->queue, offered.cost, *slot - 1);
}

static struct edge_list edges_onward(const struct router *router, uint32_t node)
{
    return router->search.direction == ROUTE_FORWARD ? network_leaving(router->network, node)
                                                     : network_arriving(router->network, node);
}

/* Offers the edges beyond a labelled one, whose far end is reached at `cost`. */
static void spread(struct router *router, uint32_t label, double cost)
{
    if (!is_affordable(router, cost))
        return;
    const struct route_search *search = &router->search;
    bool forward = search->direction == ROUTE_FORWARD;
    struct label near = router->labels.items[label];
    uint32_t edge = near.edge;
    const struct edge *facts = &router->network->edges.items[edge];
    struct edge_list onward = edges_onward(router, forward ? facts->to : facts->from);
    for (size_t i = 0; i < onward.count; i++) {
        uint32_t next = onward.items[i], from = forward ? edge : next, to = forward ? next : edge;
        if (!network_may_turn(router->network, from, to))
            continue;
        double turning = search->turn_cost ? search->turn_cost(from, to, search->ctx) : 0;
        uint32_t state = state_after(router, near.state, next);
        offer(router, (struct label){cost + turning, next, label, state, near.origin, false});
    }
}

void router_add_place(struct router *router, uint32_t edge, double pos, double cost)
{
    double share = router->search.direction == ROUTE_FORWARD ? 1 - pos : pos;
    ARRAY_PUSH(&router->labels, first_label(router, edge, cost));
    ARRAY_LAST(&router->labels).settled = true;
    router->origin_count++;
    spread(router, (uint32_t)router->labels.count - 1,
           share > 0 ? cost + share * edge_cost(router, edge) : cost);
}

void router_add_node(struct router *router, uint32_t node, double cost)
{
    struct edge_list onward = edges_onward(router, node);
    for (size_t i = 0; i < onward.count; i++)
        offer(router, first_label(router, onward.items[i], cost));
    router->origin_count++;
}

static void settle(struct router *router, uint32_t number)
{
    struct label *label = &router->labels.items[number];
    label->settled = true;
    spread(router, number, label->cost + edge_cost(router, label->edge));
}

/* Works through the queue until its head is an edge that is not settled. False if none is left. */
static bool find_new_edge(struct router *router)
{
    struct queue_entry entry;
    while (router->queue.count) {
        const struct label *label = &router->labels.items[router->queue.items[0].value];
        if (!label->settled && (label->state == AUTOMATON_START || !router->label_of[label->edge]))
            return true;
        queue_pop(&router->queue, &entry);
        if (!label->settled)
            settle(router, (uint32_t)entry.value);
    }
    return false;
}

double router_peek(struct router *router)
{
    return find_new_edge(router) ? router->queue.items[0].key : INFINITY;
}

bool router_next(struct router *router, struct route_step *step)
{
    struct queue_entry entry;
    if (!find_new_edge(router) || !queue_pop(&router->queue, &entry))
        return false;
    const struct label *label = &router->labels.items[entry.value];
    uint32_t previous =
        label->previous == NO_LABEL ? EDGE_NONE : router->labels.items[label->previous].edge;
    *step = (struct route_step){label->edge, previous, label->origin, label->cost};
    router->label_of[label->edge] = (uint32_t)entry.value + 1;
    settle(router, (uint32_t)entry.value);
    return true;
}

static uint32_t settled_label(const struct router *router, uint32_t edge)
{
    uint32_t slot = router->label_of[edge];
    return slot && router->labels.items[slot - 1].settled ? slot - 1 : NO_LABEL;
}

double router_cost(const struct router *router, uint32_t edge)
{
    uint32_t label = settled_label(router, edge);
    return label == NO_LABEL ? INFINITY : router->labels.items[label].cost;
}

double router_reach(struct router *router, uint32_t edge)
{
    struct route_step step;
    while (settled_label(router, edge) == NO_LABEL)
        if (!router_next(router, &step))
            return INFINITY;
    return router_cost(router, edge);
}

struct edge_list router_path(struct router *router, uint32_t edge)
{
    const struct label *labels = router->labels.items;
    uint32_t last = settled_label(router, edge);
    size_t count = 0, done = 0;
    for (uint32_t label = last; label != NO_LABEL; label = labels[label].previous)
        count++;
    uint32_t *path = ARRAY_RESERVE(&router->path, count);
    bool forward = router->search.direction == ROUTE_FORWARD;
    for (uint32_t label = last; label != NO_LABEL; label = labels[label].previous, done++)
        path[forward ? count - 1 - done : done] = labels[label].edge;
    return (struct edge_list){path, count};
}
