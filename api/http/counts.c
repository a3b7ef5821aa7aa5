#include "api/http/counts.h"

#include "base/memory.h"

const double latency_bounds_s[LATENCY_BOUND_COUNT] = {
    0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01,
    0.025,   0.05,   0.1,     0.25,   0.5,   1,      2.5,   10};

struct http_counts *http_counts_new(const struct clients *clients)
{
    struct http_counts *counts =
        memory_zeroed(1, sizeof *counts + (route_count + 1) * sizeof *counts->routes);
    counts->clients = clients;
    return counts;
}

void http_counts_add(struct http_counts *counts, const struct route *route, unsigned status,
                     double seconds)
{
    size_t index = 0, bucket = 0;
    while (index < route_count && route_table[index] != route)
        index++;
    while (bucket < LATENCY_BOUND_COUNT && seconds > latency_bounds_s[bucket])
        bucket++;
    counts->routes[index].replies[status / 100]++;
    counts->routes[index].buckets[bucket]++;
    counts->routes[index].total_ns += (uint64_t)(seconds * 1e9);
}
