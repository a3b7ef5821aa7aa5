/* What the server has answered since it started, for /metrics. Thread-safe. */
#ifndef API_HTTP_COUNTS_H
#define API_HTTP_COUNTS_H

#include <stdatomic.h>
#include <stdint.h>

#include "api/http/clients.h"
#include "api/http/route.h"

#define LATENCY_BOUND_COUNT 16

/* The buckets' upper bounds, rising. */
extern const double latency_bounds_s[LATENCY_BOUND_COUNT];

struct route_counts {
    atomic_uint_least64_t replies[6];                       /* by the first digit of the status */
    atomic_uint_least64_t buckets[LATENCY_BOUND_COUNT + 1]; /* each reply is in one */
    atomic_uint_least64_t total_ns;
};

struct http_counts {
    const struct clients *clients;
    atomic_size_t upload_bytes;   /* held by bodies just now */
    struct route_counts routes[]; /* as in route_table, then one for requests with no route */
};

/* Release with free(). */
struct http_counts *http_counts_new(const struct clients *clients);

/* The route may be NULL. */
void http_counts_add(struct http_counts *counts, const struct route *route, unsigned status,
                     double seconds);

#endif
