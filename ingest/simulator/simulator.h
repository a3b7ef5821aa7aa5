/* A fleet that drives trip after trip over a network, slows where it is crowded, and stops at
 * lights and junctions. The same network and settings give the same updates, however the run is
 * cut into calls. One thread at a time. */
#ifndef INGEST_SIMULATOR_SIMULATOR_H
#define INGEST_SIMULATOR_SIMULATOR_H

#include "base/mark.h"
#include "network/network.h"

#define SIMULATOR_MAX_VEHICLES 10000000

struct simulator;

struct simulator_settings {
    uint32_t vehicles; /* all of them report within a second of the start */
    uint64_t seed;
    int64_t start_ms;
    int64_t fix_period_ms; /* above 0: vehicles send GPS fixes this often, and no edge events */
    double fix_noise_m;    /* the standard deviation of a fix, east and north */
};

struct simulated_update {
    struct text vehicle; /* such as "taxi-12" */
    uint32_t number;     /* the vehicle's, from 0 */
    enum event event;
    int64_t time_ms;
    uint32_t edge; /* for a fix too: where the vehicle truly is */
    double pos;
    double speed_mps;       /* from now on; not with an exit */
    struct point point;     /* of a fix, with its noise */
    double heading;         /* of a fix, in degrees clockwise from north */
    struct edge_list route; /* the edges after this one, if they are declared here */
    const char *kind,
        *status; /* tags: both in the first update, then a changed status; else NULL */
};

/* Borrows the network. Gives ERR_INVALID if it has no roads. */
enum err_code simulator_new(const struct network *network,
                            const struct simulator_settings *settings, struct simulator **out,
                            struct error *err);

/* Accepts NULL. */
void simulator_free(struct simulator *simulator);

/* Return false to stop. The update is valid only during the call. */
typedef bool simulator_visit_fn(const struct simulated_update *update, void *ctx);

/* Goes on from where the last call ended, and visits the updates up to and including until_ms in
 * time order. Returns false only if visit stopped it. */
bool simulator_run(struct simulator *simulator, int64_t until_ms, simulator_visit_fn *visit,
                   void *ctx);

#endif
