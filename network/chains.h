/* A set of chains: edges in the order of driving, each starting where the one before ends. For
 * network/ alone. A zeroed set is empty. */
#ifndef NETWORK_CHAINS_H
#define NETWORK_CHAINS_H

#include "base/arena.h"
#include "base/array.h"
#include "network/network.h"

struct chains {
    ARRAY_OF(struct edge_list);
    struct arena edges;
};

/* Copies the chain. */
void chains_add(struct chains *chains, struct edge_list chain);

/* Sorts as a dictionary does, and drops repeats. */
void chains_sort(struct chains *chains);

/* The chains that begin with these edges, or are just these. */
struct chain_list chains_beginning(const struct chains *sorted, struct edge_list start);

void chains_free(struct chains *chains);

#endif
