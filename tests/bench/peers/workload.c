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

static bool record(const struct simulated_update *update, void *ctx)
{
    struct recorder *recorder = ctx;
    struct workload *workload = recorder->workload;
    uint32_t vehicle = vehicle_number(update->vehicle);
    struct lane *lane = &workload->lanes[vehicle % LANES];
    feed_put_json(&lane->lines, workload->network, update);
    buffer_put_u8(&lane->lines, '\n');
    workload->updates++;
    lane_count_update(lane);
    if (workload->wants_positions)
        ARRAY_PUSH(&workload->positions,
                   (struct position){network_point(workload->network, update->edge, update->pos),
                                     vehicle});

    struct mark *latest = &recorder->latest[update->number];
    struct mark mark = {.time_ms = update->time_ms,
                        .edge = update->edge,
                        .pos = pos_stored(rint(update->pos * 1e6) / 1e6), /* as the feed has it */
                        .event = (uint8_t)update->event};
    if (latest->event != EVENT_EXIT && latest->edge == mark.edge)
        ARRAY_PUSH(&workload->pieces, (struct driven){piece_between(latest, &mark), vehicle});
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
    for (size_t i = 0; i < LANES; i++)
        lane_finish(&workload->lanes[i]);
}

void workload_free(struct workload *workload)
{
    for (size_t i = 0; i < LANES; i++)
        lane_free(&workload->lanes[i]);
    ARRAY_FREE(&workload->positions);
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
    workload = (struct workload){.network = network,
                                 .map_file = bench.map ? bench.map : network_file(network),
                                 .span = workload_span(WORKLOAD_DURATION_MS),
                                 .vehicles = scaled(WORKLOAD_VEHICLES)};
    workload_simulate(&workload);
    report_note("The workload: %u edges, %u vehicles, two hours, %zu updates, %zu pieces.",
                network_edge_count(network), workload.vehicles, workload.updates,
                workload.pieces.count);
    return &workload;
}

struct window workload_span(int64_t duration_ms)
{
    return (struct window){WORKLOAD_START_MS, WORKLOAD_START_MS + duration_ms};
}

void lane_count_update(struct lane *lane)
{
    if (++lane->updates % BODY_UPDATES == 0)
        ARRAY_PUSH(&lane->body_ends, lane->lines.size);
}

void lane_finish(struct lane *lane)
{
    if (lane->updates % BODY_UPDATES)
        ARRAY_PUSH(&lane->body_ends, lane->lines.size);
}

void lane_free(struct lane *lane)
{
    buffer_free(&lane->lines);
    ARRAY_FREE(&lane->body_ends);
    lane->updates = 0;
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
