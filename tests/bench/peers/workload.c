#include "tests/bench/peers/workload.h"

#include "base/decimal.h"
#include "ingest/simulator/feed.h"
#include "network/load.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/tiles.h"
#include "tests/support/testing.h"

struct recorder {
    struct workload *workload;
    struct mark *latest; /* by vehicle */
};

static void add_piece(struct workload *workload, uint32_t vehicle, const struct mark *from,
                      struct mark to)
{
    ARRAY_PUSH(&workload->pieces, (struct driven){piece_between(from, &to), vehicle});
}

static bool record(const struct simulated_update *update, void *ctx)
{
    struct recorder *recorder = ctx;
    struct workload *workload = recorder->workload;
    struct lane *lane = &workload->lanes[update->number % LANES];
    feed_put_json(&lane->lines, workload->network, update);
    buffer_put_u8(&lane->lines, '\n');
    workload->updates++;
    if (++lane->updates % BODY_UPDATES == 0)
        ARRAY_PUSH(&lane->body_ends, lane->lines.size);

    struct mark *latest = &recorder->latest[update->number];
    struct mark mark = {.time_ms = update->time_ms,
                        .edge = update->edge,
                        .pos = pos_stored(rint(update->pos * 1e6) / 1e6), /* as the feed has it */
                        .event = (uint8_t)update->event};
    if (latest->event != EVENT_EXIT && latest->edge == mark.edge)
        add_piece(workload, vehicle_number(update->vehicle), latest, mark);
    *latest = mark;
    return true;
}

void workload_simulate(struct workload *workload)
{
    struct recorder recorder = {workload, memory_new(workload->vehicles, sizeof(struct mark))};
    for (uint32_t i = 0; i < workload->vehicles; i++)
        recorder.latest[i] = MARK_NONE;
    struct simulator_settings fleet = {
        .vehicles = workload->vehicles, .seed = bench.seed, .start_ms = workload->span.from_ms};
    struct simulator *simulator;
    struct error err;
    assert_ok(simulator_new(workload->network, &fleet, &simulator, &err));
    simulator_run(simulator, workload->span.to_ms, record, &recorder);
    simulator_free(simulator);
    free(recorder.latest);
    for (struct lane *lane = workload->lanes; lane < workload->lanes + LANES; lane++)
        if (lane->updates % BODY_UPDATES)
            ARRAY_PUSH(&lane->body_ends, lane->lines.size);
}

void workload_free(struct workload *workload)
{
    for (size_t i = 0; i < LANES; i++) {
        buffer_free(&workload->lanes[i].lines);
        ARRAY_FREE(&workload->lanes[i].body_ends);
    }
    ARRAY_FREE(&workload->pieces);
}

const struct workload *workload_shared(void)
{
    static struct workload workload;
    if (workload.network)
        return &workload;
    struct network *network;
    struct error err;
    if (bench.map)
        assert_ok(network_load(bench.map, NULL, &network, NULL, &err));
    else
        network = tiles_generate(USUAL_TILES);
    workload =
        (struct workload){.network = network,
                          .map_file = bench.map ? bench.map : network_file(network),
                          .span = {WORKLOAD_START_MS, WORKLOAD_START_MS + WORKLOAD_DURATION_MS},
                          .vehicles = scaled(WORKLOAD_VEHICLES)};
    workload_simulate(&workload);
    report_note("The workload: %u edges, %u vehicles, two hours, %zu updates, %zu pieces.",
                network_edge_count(network), workload.vehicles, workload.updates,
                workload.pieces.count);
    return &workload;
}

struct text lane_body(const struct lane *lane, size_t index)
{
    size_t start = index ? lane->body_ends.items[index - 1] : 0;
    return (struct text){lane->lines.data + start, lane->body_ends.items[index] - start};
}

uint32_t vehicle_number(struct text id)
{
    uint32_t number = 0;
    for (uint32_t unit = 1; id.size && is_digit(id.data[id.size - 1]); unit *= 10)
        number += unit * (uint32_t)(id.data[--id.size] - '0');
    return number;
}
