/* How memory and searches grow with the network: winding roads of seven segments on average, from
 * 20,000 to 2,000,000 edges. Times are the thread's CPU time. */
#include <malloc.h>
#include <stdio.h>
#include <time.h>

#include "base/random.h"
#include "network/region.h"
#include "network/snap.h"
#include "tests/support/roads.h"

#define SEARCHES 20000

static const struct point centre = {13.4, 52.5};

static double cpu_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double resident_mb(void)
{
    malloc_trim(0);
    char line[128];
    double kilobytes = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "RssAnon:", 8) == 0)
            kilobytes = strtod(line + 8, NULL);
    if (status)
        fclose(status);
    return kilobytes * 1024 / 1e6;
}

static bool count_edge(uint32_t edge, struct spans spans, void *ctx)
{
    (void)edge, (void)spans;
    ++*(size_t *)ctx;
    return true;
}

static struct point random_place(const struct network *network, struct random *random)
{
    return network_point(network, random_below(random, network_edge_count(network)), 0.5);
}

static double box_us(const struct network *network, double side_m)
{
    struct random random = {1};
    struct error err;
    size_t found = 0;
    double start_s = cpu_s();
    for (int i = 0; i < SEARCHES; i++) {
        struct point low = random_place(network, &random), high = roads_offset(low, side_m, side_m);
        struct region *region =
            region_box(network, (struct box){low.lon, low.lat, high.lon, high.lat}, &err);
        region_visit_edges(region, count_edge, &found);
        region_free(region);
    }
    return (cpu_s() - start_s) * 1e6 / SEARCHES;
}

static double snap_us(const struct network *network)
{
    struct random random = {2};
    struct snap_list snaps = {0};
    double start_s = cpu_s();
    for (int i = 0; i < SEARCHES; i++)
        snap_within(network, random_place(network, &random), 50, &snaps);
    ARRAY_FREE(&snaps);
    return (cpu_s() - start_s) * 1e6 / SEARCHES;
}

int main(void)
{
    static const uint32_t sides[] = {74, 234, 739};
    double smallest_us = 0;
    puts("    edges  memory MB  build s  100 m box us  1 km box us  50 m snap us  100 m box ratio");
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        double before_mb = resident_mb(), start_s = cpu_s();
        struct network *network = roads_random(1, centre, sides[i]);
        double build_s = cpu_s() - start_s, memory_mb = resident_mb() - before_mb;
        double small_us = box_us(network, 100);
        smallest_us = i == 0 ? small_us : smallest_us;
        printf("%9u %10.1f %8.2f %13.1f %12.1f %13.1f %16.2f\n", network_edge_count(network),
               memory_mb, build_s, small_us, box_us(network, 1000), snap_us(network),
               small_us / smallest_us);
        network_free(network);
    }
    return 0;
}
