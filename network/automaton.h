/* Tells a search, edge by edge, when its way has come to hold a forbidden chain: an Aho-Corasick
 * automaton whose letters are edges. For network/ alone.
 *
 * A state stands for the longest end of the way that begins some chain, or else for its last edge.
 * So it belongs to one edge, and two ways in the same state may go on in just the same ways. With
 * the chains ABC and BCD:
 *
 *     the way    A    AB    XB    XBC    XC    ABC          XBCD
 *     its state  A    AB    B     BC     C     forbidden    forbidden
 *
 * Only edges that are in a chain have states. After any other, a way is in AUTOMATON_START. */
#ifndef NETWORK_AUTOMATON_H
#define NETWORK_AUTOMATON_H

#include "base/map.h"
#include "network/chains.h"

#define AUTOMATON_START 0

struct automaton_state {
    uint32_t shorter; /* the state of the same way, less its first edge */
    bool forbidden;
};

struct automaton {
    ARRAY_OF(struct automaton_state);
    struct map longer; /* a state and an edge -> the state that is longer by that edge */
};

/* A backward one reads each chain from its last edge to its first. */
struct automaton automaton_build(const struct chains *chains, bool backward);
void automaton_free(struct automaton *automaton);

/* The state of a way after one more edge. */
uint32_t automaton_step(const struct automaton *automaton, uint32_t state, uint32_t edge);

#endif
