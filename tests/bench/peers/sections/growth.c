/* The server with ten times the history, the fleet or the network. The larger networks hold the
 * usual one, and the fleet stays on that, so their answers are the same size. */
#include <unistd.h>

#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/tiles.h"

#define DURATION_MS (30 * MINUTE_MS)
#define COUNTRY_TILES 1296

static const struct variant {
    const char *name;
    uint32_t history, fleet, tiles;
} variants[] = {
    {"Base", 1, 1, USUAL_TILES},
    {"10× history", 10, 1, USUAL_TILES},
    {"10× fleet", 1, 10, USUAL_TILES},
    {"10× network", 1, 1, 10 * USUAL_TILES},
    {"A country's network", 1, 1, COUNTRY_TILES},
};

static const char *question_time(struct contender contender, size_t class,
                                 const struct workload *workload)
{
    struct questions questions =
        questions_draw(&history_classes[class], workload->network, workload->span, false);
    double taken_s = race_time_s(&contender, &questions);
    ARRAY_FREE(&questions);
    return figure(taken_s, UNIT_SECONDS);
}

static void measure(const struct variant *variant, const struct network *usual)
{
    uint32_t tiles = variant->tiles;
    struct network *network = tiles_generate(tiles == USUAL_TILES ? tiles : MAX(scaled(tiles), 16));
    struct workload workload = {usual, network_file(network),
                                workload_span(variant->history * DURATION_MS),
                                .vehicles = scaled(variant->fleet * WORKLOAD_VEHICLES)};
    uint32_t edges = network_edge_count(network);
    network_free(network);
    workload_simulate(&workload);

    struct test_server *server = service_start(workload.map_file, NULL);
    double rate = (double)workload.updates / service_load_s(server, &workload);
    service_await_rest(server);
    struct http http = http_connect(server->url);
    const char *small = question_time(service_contender(&http), CLASS_100_M_INSTANT, &workload);
    const char *large = question_time(service_contender(&http), CLASS_1_KM_10_MIN, &workload);
    const char *now = question_time(service_live_contender(&http), CLASS_1_KM_INSTANT, &workload);
    report_line("| %s | %u | %u | %zu | %s | %s | %s | %s | %s |", variant->name, edges,
                workload.vehicles, workload.pieces.count, figure(rate, UNIT_RATE), small, large,
                now, figure(service_peak_bytes(server), UNIT_BYTES));
    http_close(&http);
    test_server_kill(server);
    unlink(workload.map_file);
    workload_free(&workload);
}

void section_growth(void)
{
    report_line(
        "\n### Growth\n\n| | Edges | Vehicles | Pieces | Updates | 100 m, instant "
        "| 1 km, 10 min | 1 km, now | Peak memory |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    struct network *usual = tiles_generate(USUAL_TILES);
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        measure(&variants[i], usual);
    network_free(usual);
}
