/* What the three per-edge structures share: the tags of their nodes, and a search under way. */
#ifndef STORE_INDEX_EDGE_SEARCH_H
#define STORE_INDEX_EDGE_SEARCH_H

#include "store/index/edge_index.h"
#include "store/index/node.h"

/* A node's tag is its index_kind, plus TAG_LEAF if it has no children. */
#define TAG_LEAF 4U

/* What is known of a piece that becomes a candidate. */
enum sieve {
    SIEVE_TIME,      /* it meets the window */
    SIEVE_RECTANGLE, /* its positions also meet a span, at some time */
};

struct edge_search {
    struct walk walk;
    struct window window; /* not empty, and within 0..TIME_MAX */
    struct spans spans;   /* at least one */
    enum sieve sieve;
    edge_piece_visit_fn *visit;
    void *ctx;
};

/* The stored pos nearest to the end of a span, which may lie beyond the edge. */
static inline uint32_t pos_nearest(double fraction)
{
    return pos_stored(fmax(0, fmin(fraction, 1)));
}

/* Takes a piece that meets the window through the sieve and the exact test to the visitor. Returns
 * false if that stopped the search. */
bool edge_search_offer(const struct edge_search *search, const struct edge_piece *piece);

#endif
