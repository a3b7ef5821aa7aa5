#include "api/query/backtest.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/log.h"
#include "cli/groups.h"
#include "cli/scratch.h"

#define MAX_UPDATES 20000000 /* they are sorted in memory, at about a hundred bytes each */

enum {
    TRUTH,
    PUPIL,
    ENGINES
};

struct recording {
    FILE *file; /* that is being read */
    struct batch feed;
    uint64_t refused;
};

static enum err_code read_recording(char *bytes, size_t capacity, size_t *size, void *ctx,
                                    struct error *err)
{
    FILE *file = ((struct recording *)ctx)->file;
    *size = fread(bytes, 1, capacity, file);
    return ferror(file) ? error_from_errno(err, "cannot read it") : ERR_OK;
}

static enum err_code keep_batch(struct batch *batch, void *ctx, struct error *err)
{
    struct recording *recording = ctx;
    if (recording->feed.updates.count + batch->updates.count > MAX_UPDATES)
        return error_set(err, ERR_TOO_LARGE, "a backtest takes %d updates; give it a shorter feed",
                         MAX_UPDATES);
    if (!recording->refused && batch->rejections.count) {
        const struct rejection *first = batch->rejections.items;
        log_warning("%.*s: line %" PRId64 ": %.*s", TEXT_ARGS(first->source), first->position,
                    TEXT_ARGS(first->reason));
    }
    recording->refused += batch_refused_count(batch);
    for (size_t i = 0; i < batch->updates.count; i++) {
        const struct update *update = &batch->updates.items[i];
        batch_add(&recording->feed, batch->vehicles.items[update->vehicle], &update->mark);
    }
    return ERR_OK;
}

static enum err_code read_feed(struct strings paths, struct decoder *decoder,
                               struct recording *recording, struct error *err)
{
    for (size_t i = 0; i < paths.count; i++) {
        const char *path = paths.items[i];
        recording->file = fopen(strcmp(path, "-") == 0 ? "/dev/stdin" : path, "rbe");
        if (!recording->file)
            return error_from_errno(err, "cannot open %s", path);
        struct decode_job job = {text_of(path), .read = read_recording, .deliver = keep_batch,
                                 .ctx = recording};
        enum err_code code = decode_all(decoder, &job, err);
        fclose(recording->file);
        if (code)
            return error_prefix(err, "%s", path);
    }
    return ERR_OK;
}

static void print_report(const struct backtest_report *report)
{
    static const char *const headings[BACKTEST_SUBJECTS][1 + BACKTEST_BASELINES] = {
        [BACKTEST_POSITION] = {"position, m", "linear", "last place"},
        [BACKTEST_ETA] = {"ETA, s", "at limits", "last speed"},
        [BACKTEST_SPEED] = {"speed, m/s", "last 5 min", "mean so far"}};
    printf("Mean errors from %zu moment%s. The ratio is to the better baseline.\n", report->moments,
           report->moments == 1 ? "" : "s");
    for (size_t subject = 0; subject < BACKTEST_SUBJECTS; subject++) {
        const char *const *heading = headings[subject];
        int decimals = subject == BACKTEST_SPEED ? 2 : 1;
        printf("\n%-12s %8s %9s %12s %12s %6s\n", heading[0], "cases", "milepost", heading[1],
               heading[2], "ratio");
        for (size_t horizon = 0; horizon < BACKTEST_HORIZONS; horizon++) {
            const struct backtest_score *score = &report->scores[subject][horizon];
            const double *naive = score->baseline_errors;
            printf("  %4" PRId64 " %s     %8" PRIu64, score->ahead,
                   subject == BACKTEST_ETA ? "m" : "s", score->cases);
            if (score->cases)
                printf(" %9.*f %12.*f %12.*f", decimals, score->error, decimals, naive[0], decimals,
                       naive[1]);
            if (MIN(naive[0], naive[1]) > 0)
                printf(" %6.2f", score->error / MIN(naive[0], naive[1]));
            printf("\n");
        }
    }
}

static enum err_code test_feed(struct strings paths, const struct decode_options *options,
                               struct engine *const *engines, struct error *err)
{
    struct recording recording = {0};
    struct backtest_report report;
    struct decoder *decoder = decoder_new(engine_network(engines[TRUTH]), options);
    decoder_accept_times(decoder, engine_accepted_times(engines[TRUTH]));
    enum err_code code = read_feed(paths, decoder, &recording, err);
    decoder_free(decoder);
    if (recording.refused)
        log_warning("%" PRIu64 " updates were refused and are left out", recording.refused);
    if (!code)
        code = backtest_run(engines[TRUTH], engines[PUPIL], &recording.feed, &report, err);
    if (!code)
        print_report(&report);
    batch_free(&recording.feed);
    return code;
}

/* Each engine takes over its map, so the second gets a copy of the first's. */
static enum err_code open_engines(const struct options *options, struct scratch *folders,
                                  struct engine **engines, struct error *err)
{
    struct engine_settings settings = engine_defaults();
    settings.feed_clock = true;
    struct network *map;
    settings.folder = folders[TRUTH].path;
    if (scratch_make(&folders[TRUTH], "backtest", err) ||
        scratch_make(&folders[PUPIL], "backtest", err) || network_from(options, &map, err) ||
        engine_open(&settings, map, &engines[TRUTH], err))
        return err->code;
    struct buffer roads = {0};
    network_encode(engine_network(engines[TRUTH]), &roads);
    enum err_code code = network_decode(buffer_text(&roads), &map, err);
    buffer_free(&roads);
    settings.folder = folders[PUPIL].path;
    return code ? code : engine_open(&settings, map, &engines[PUPIL], err);
}

static enum exit_status run_backtest(const struct options *options, struct error *err)
{
    struct decode_options decoding;
    if (decode_options_from(options, &decoding, err))
        return STATUS_WRONG_CALL;
    struct scratch folders[ENGINES] = {0};
    struct engine *engines[ENGINES] = {0};
    bool failed = open_engines(options, folders, engines, err) ||
                  test_feed(options_operands(options), &decoding, engines, err);
    for (size_t i = 0; i < ENGINES; i++) {
        engine_close(engines[i]);
        scratch_remove(&folders[i]);
    }
    return failed ? STATUS_FAILED : STATUS_DONE;
}

const struct command backtest_command = {
    .name = "backtest",
    .summary = "measure the forecasts on a recorded feed",
    .description =
        "Replays recorded updates, stops every five minutes, and compares the forecasts of "
        "positions, arrival times and road speeds with what came next, beside naive guesses. It "
        "reads whatever import reads, needs at least 25 minutes of updates, and keeps nothing.",
    .operand = "FILE",
    .many_operands = true,
    .required = {"network"},
    .groups = {&network_group, &decode_group, &map_format_group},
    .examples = {{"See how far to trust the forecasts for your fleet.",
                  "milepost backtest --network city.osm.pbf monday.csv.gz"}},
    .run = run_backtest,
};
