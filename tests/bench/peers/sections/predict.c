/* Predicted counts and their updates, in process, against a TPR-tree and a scan of an array. */
#include "tests/bench/peers/grid_fleet.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/settings.h"
#include "tests/bench/peers/tpr_tree.h"
#include "tests/support/process.h"

#define TREE_LOAD_S 80
#define TREE_UPDATE_S 2
#define TREE_TARGET 20

static const struct outlook {
    struct question_class class;
    int64_t ahead_ms;
} outlooks[] = {
    {{"1 km, in 10 s", 1000, 0, 60}, 10 * SECOND_MS},
    {{"1 km, next minute", 1000, MINUTE_MS, 60}, 0},
    {{"5 km, in a minute", 5000, 0, 30}, MINUTE_MS},
};

struct field {
    const char *name;
    struct grid_fleet fleet;
    struct movers all, in_tree;
    struct contender tree;
};

/* Where the streets end, milepost's vehicles leave and the peers' drive on. */
static bool is_on_grid(const struct question *question, const void *network)
{
    struct box grid = network_bounds(network), box = question->box;
    return box.west > grid.west && box.east < grid.east && box.south > grid.south &&
           box.north < grid.north;
}

static void race_outlook(struct field *field, const struct outlook *outlook)
{
    const struct network *network = field->fleet.drivers.network;
    int64_t from_ms = field->fleet.now_ms + outlook->ahead_ms;
    struct window window = {from_ms, from_ms + outlook->class.duration_ms};
    struct questions questions = questions_draw(&outlook->class, network, window, false);
    questions_keep(&questions, is_on_grid, network);
    questions_keep(&questions, movers_leave_no_doubt, &field->all);

    struct contender ours = grid_fleet_contender(&field->fleet);
    struct contender scan = scan_contender(&field->all), witness = scan_contender(&field->in_tree);
    const char *work = kept_printf("%s: %s", field->name, outlook->class.name);
    struct comparison row = {work, scan.name, UNIT_SECONDS, .target = 1};
    row.differs =
        !race_agrees(&ours, &scan, &questions) || !race_agrees(&witness, &field->tree, &questions);
    row.ours = race_time_s(&ours, &questions);
    row.theirs = race_time_s(&scan, &questions);
    report_comparison(row);
    row.peer = field->tree.name;
    row.theirs = race_time_s(&field->tree, &questions);
    row.target = TREE_TARGET;
    report_comparison(row);
    ARRAY_FREE(&questions);
}

static void race_fleet(uint32_t vehicles)
{
    struct mover *present = memory_new(vehicles, sizeof *present);
    struct mover *later = memory_new(vehicles, sizeof *later);
    struct field field = {kept_printf("%u predicted", vehicles), grid_fleet_new(vehicles),
                          .all = {present, vehicles}, .in_tree = {present, vehicles}};
    grid_fleet_round_s(&field.fleet, present);
    grid_fleet_round_s(&field.fleet, present);
    field.tree = tpr_tree_load(&field.in_tree, GRID_REACH_S, TREE_LOAD_S * bench.scale);
    if (field.in_tree.count < vehicles)
        report_note("In %.0f s the TPR-tree loaded %u of %u vehicles. Its figures are for those "
                    "alone, and milepost's for all.",
                    TREE_LOAD_S * bench.scale, field.in_tree.count, vehicles);
    for (size_t i = 0; i < COUNT_OF(outlooks); i++)
        race_outlook(&field, &outlooks[i]);

    struct comparison row = {kept_printf("%s: an update", field.name), field.tree.name,
                             UNIT_SECONDS, grid_fleet_round_s(&field.fleet, later),
                             .target = TREE_TARGET};
    row.theirs = tpr_tree_update_s(&field.tree, &field.in_tree, later, TREE_UPDATE_S * bench.scale);
    report_comparison(row);
    tpr_tree_free(&field.tree);
    grid_fleet_free(&field.fleet);
    free(present);
    free(later);
}

void section_predict(void)
{
    race_fleet(scaled(100000));
    race_fleet(scaled(1000000));
}
