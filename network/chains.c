#include "network/chains.h"

void chains_add(struct chains *chains, struct edge_list chain)
{
    uint32_t *copy = arena_new(&chains->edges, chain.count * sizeof *copy);
    memcpy(copy, chain.items, chain.count * sizeof *copy);
    ARRAY_PUSH(chains, (struct edge_list){copy, chain.count});
}

/* Looks at no more than the first `limit` edges of each. */
static int compare_starts(struct edge_list a, struct edge_list b, size_t limit)
{
    size_t a_count = MIN(a.count, limit), b_count = MIN(b.count, limit);
    for (size_t i = 0; i < a_count && i < b_count; i++)
        if (a.items[i] != b.items[i])
            return COMPARE(a.items[i], b.items[i]);
    return COMPARE(a_count, b_count);
}

static int compare_chains(const void *a, const void *b)
{
    return compare_starts(*(const struct edge_list *)a, *(const struct edge_list *)b, SIZE_MAX);
}

void chains_sort(struct chains *chains)
{
    ARRAY_SORT(chains, compare_chains);
    size_t kept = 0;
    for (size_t i = 0; i < chains->count; i++)
        if (kept == 0 || compare_chains(&chains->items[i], &chains->items[kept - 1]) != 0)
            chains->items[kept++] = chains->items[i];
    chains->count = kept;
}

struct chain_list chains_beginning(const struct chains *sorted, struct edge_list start)
{
    size_t first = 0;
    for (size_t high = sorted->count; first < high;) {
        size_t middle = (first + high) / 2;
        if (compare_starts(sorted->items[middle], start, start.count) < 0)
            first = middle + 1;
        else
            high = middle;
    }
    size_t end = first;
    while (end < sorted->count && compare_starts(sorted->items[end], start, start.count) == 0)
        end++;
    return (struct chain_list){end > first ? &sorted->items[first] : NULL, end - first};
}

void chains_free(struct chains *chains)
{
    ARRAY_FREE(chains);
    arena_free(&chains->edges);
}
