/* A simulated fleet's journeys, twice over: as the JSON that milepost reads, and as the ready-made
 * pieces that the peers get. The pieces are paired here, not by milepost. */
#ifndef TESTS_BENCH_PEERS_WORKLOAD_H
#define TESTS_BENCH_PEERS_WORKLOAD_H

#include "base/array.h"
#include "network/network.h"

#define WORKLOAD_START_MS INT64_C(1772438400000)
#define WORKLOAD_DURATION_MS (2 * HOUR_MS)
#define WORKLOAD_VEHICLES 2000
#define BODY_UPDATES 10000

/* Everything is loaded over this many connections. A vehicle keeps to one, and so stays in order.
 */
#define LANES 2

/* Updates in time order, cut into request bodies. A zeroed lane is empty. */
struct lane {
    struct buffer lines;
    ARRAY(size_t) body_ends;
    size_t updates;
};

struct driven {
    struct piece piece;
    uint32_t vehicle;
};

struct position {
    struct point point;
    uint32_t vehicle;
};

struct positions {
    ARRAY_OF(struct position);
};

struct workload {
    const struct network *network; /* borrowed */
    const char *map_file;          /* borrowed */
    struct window span;
    uint32_t vehicles;
    bool wants_positions;
    size_t updates;
    struct positions positions; /* one for each update, if wanted */
    struct lane lanes[LANES];
    ARRAY(struct driven) pieces; /* by end time */
};

/* The run's own, made at the first call. */
const struct workload *workload_shared(void);

/* Fills in the rest of a workload that has its first five members. */
void workload_simulate(struct workload *workload);
void workload_free(struct workload *workload);

struct window workload_span(int64_t duration_ms);

/* Call the first after appending each update to `lines`, and the second after the last. */
void lane_count_update(struct lane *lane);
void lane_finish(struct lane *lane);

/* Leaves it empty. */
void lane_free(struct lane *lane);

struct text lane_body(const struct lane *lane, size_t index);

/* The peers know a vehicle by the number that ends its id: 12 for "taxi-12". */
uint32_t vehicle_number(struct text id);

#endif
