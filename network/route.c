#include "network/route.h"

#include "base/queue.h"
#include "network/graph.h"

#define NO_LABEL UINT32_MAX

/* The best way to an edge so far. Each origin on an edge has one too, which paths end in. */
struct label {
    double cost;
    uint32_t edge;
    uint32_t previous; /* a label, or NO_LABEL */
    uint32_t origin;
    bool settled;
};

struct router {
    const struct network *network;
    struct route_search search;
    uint32_t origin_count;
    ARRAY(struct label) labels;
    uint32_t *label_of; /* by edge: its label plus one, or 0 */
    struct queue queue;
    ARRAY(uint32_t) path;
};

struct router *router_new(const struct network *network)
{
    struct router *router = memory_zeroed(1, sizeof *router);
    router->network = network;
    router->label_of = memory_zeroed(network->edges.count, sizeof *router->label_of);
    router_start(router, (struct route_search){0});
    return router;
}

void router_free(struct router *router)
{
    if (!router)
        return;
    free(router->labels.items);
    free(router->label_of);
    free(router->queue.items);
    free(router->path.items);
    free(router);
}

void router_start(struct router *router, struct route_search search)
{
    for (size_t i = 0; i < router->labels.count; i++)
        router->label_of[router->labels.items[i].edge] = 0;
    router->labels.count = router->queue.count = 0;
    router->origin_count = 0;
    router->search = search;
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

static void offer(struct router *router, struct label offered)
{
    if (!is_affordable(router, offered.cost))
        return;
    uint32_t *slot = &router->label_of[offered.edge];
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
    uint32_t edge = router->labels.items[label].edge, origin = router->labels.items[label].origin;
    const struct edge *facts = &router->network->edges.items[edge];
    struct edge_list onward = edges_onward(router, forward ? facts->to : facts->from);
    for (size_t i = 0; i < onward.count; i++) {
        uint32_t next = onward.items[i], from = forward ? edge : next, to = forward ? next : edge;
        if (!network_may_turn(router->network, from, to))
            continue;
        double turning = search->turn_cost ? search->turn_cost(from, to, search->ctx) : 0;
        offer(router, (struct label){cost + turning, next, label, origin, false});
    }
}

void router_add_place(struct router *router, uint32_t edge, double pos, double cost)
{
    double share = router->search.direction == ROUTE_FORWARD ? 1 - pos : pos;
    ARRAY_PUSH(&router->labels, (struct label){cost, edge, NO_LABEL, router->origin_count++, true});
    spread(router, (uint32_t)router->labels.count - 1,
           share > 0 ? cost + share * edge_cost(router, edge) : cost);
}

void router_add_node(struct router *router, uint32_t node, double cost)
{
    struct edge_list onward = edges_onward(router, node);
    for (size_t i = 0; i < onward.count; i++)
        offer(router, (struct label){cost, onward.items[i], NO_LABEL, router->origin_count, false});
    router->origin_count++;
}

double router_peek(struct router *router)
{
    struct queue *queue = &router->queue;
    struct queue_entry outdated;
    while (queue->count && router->labels.items[queue->items[0].value].settled)
        queue_pop(queue, &outdated);
    return queue->count ? queue->items[0].key : INFINITY;
}

bool router_next(struct router *router, struct route_step *step)
{
    struct queue_entry entry;
    do {
        if (!queue_pop(&router->queue, &entry))
            return false;
    } while (router->labels.items[entry.value].settled);

    struct label *label = &router->labels.items[entry.value];
    label->settled = true;
    uint32_t previous =
        label->previous == NO_LABEL ? EDGE_NONE : router->labels.items[label->previous].edge;
    *step = (struct route_step){label->edge, previous, label->origin, label->cost};
    spread(router, (uint32_t)entry.value, step->cost + edge_cost(router, step->edge));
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
