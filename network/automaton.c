#include "network/automaton.h"

static uint64_t key_of(uint32_t state, uint32_t edge)
{
    return (uint64_t)state << 32 | edge;
}

uint32_t automaton_step(const struct automaton *automaton, uint32_t state, uint32_t edge)
{
    for (;; state = automaton->items[state].shorter) {
        uint32_t longer = map_get(&automaton->longer, key_of(state, edge));
        if (longer != MAP_NONE)
            return longer;
        if (state == AUTOMATON_START)
            return AUTOMATON_START;
    }
}

/* Returns the state that is longer by this edge. If it is new, all shorter ones must be there. */
static uint32_t lengthen(struct automaton *automaton, uint32_t state, uint32_t edge)
{
    uint32_t shorter = state == AUTOMATON_START
                           ? AUTOMATON_START
                           : automaton_step(automaton, automaton->items[state].shorter, edge);
    uint32_t *longer = map_put(&automaton->longer, key_of(state, edge));
    if (*longer == MAP_NONE) {
        *longer = (uint32_t)automaton->count;
        bool forbidden = automaton->items[shorter].forbidden;
        ARRAY_PUSH(automaton, (struct automaton_state){shorter, forbidden});
    }
    return *longer;
}

struct automaton automaton_build(const struct chains *chains, bool backward)
{
    struct automaton automaton = {0};
    ARRAY_PUSH(&automaton, (struct automaton_state){AUTOMATON_START, false});
    for (size_t i = 0; i < chains->count; i++)
        for (size_t j = 0; j < chains->items[i].count; j++)
            lengthen(&automaton, AUTOMATON_START, chains->items[i].items[j]);

    uint32_t *states = memory_zeroed(chains->count, sizeof *states); /* by chain: how far it is */
    for (size_t done = 0; done < CHAIN_MAX_EDGES; done++) {
        for (size_t i = 0; i < chains->count; i++) {
            struct edge_list chain = chains->items[i];
            if (done >= chain.count)
                continue;
            uint32_t edge = chain.items[backward ? chain.count - 1 - done : done];
            states[i] = lengthen(&automaton, states[i], edge);
            automaton.items[states[i]].forbidden |= done + 1 == chain.count;
        }
    }
    free(states);
    return automaton;
}

void automaton_free(struct automaton *automaton)
{
    ARRAY_FREE(automaton);
    map_free(&automaton->longer);
}
