#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/groups.h"
#include "cli/progress.h"
#include "ingest/submitter.h"

#define SHOWN_REFUSALS 10
#define READ_BYTES ((size_t)256 << 10)

struct import {
    struct strings paths;
    struct decode_options options;
    struct decoder *decoder;
    struct engine *engine; /* NULL in a dry run */
    struct submitter *submitter;
    int descriptor; /* of the file in hand */
    struct progress progress;
    uint64_t total_bytes;
    uint64_t earlier_bytes, done_bytes; /* of the files before, and of the one in hand */
    uint64_t accepted, rejected, refused[REFUSAL_COUNT];
    struct buffer first_refusals;
};

static bool is_standard_input(const char *path)
{
    return strcmp(path, "-") == 0;
}

static enum err_code read_bytes(char *bytes, size_t capacity, size_t *size, void *ctx,
                                struct error *err)
{
    struct import *import = ctx;
    ssize_t got = TEMP_FAILURE_RETRY(read(import->descriptor, bytes, MIN(capacity, READ_BYTES)));
    if (got < 0)
        return error_from_errno(err, "cannot read it");
    *size = (size_t)got;
    return ERR_OK;
}

static enum err_code decode_file(struct import *import, const char *path, struct decode_job job,
                                 struct error *err)
{
    const char *name = is_standard_input(path) ? "standard input" : path;
    import->descriptor =
        is_standard_input(path) ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (import->descriptor < 0)
        return error_from_errno(err, "cannot open %s", name);
    job.source = text_of(name);
    job.read = read_bytes;
    job.ctx = import;
    enum err_code code = decode_all(import->decoder, &job, err);
    close(import->descriptor);
    return code ? error_prefix(err, "%s", name) : ERR_OK;
}

static enum err_code stop_at_once(struct batch *batch, void *ctx, struct error *err)
{
    (void)batch, (void)ctx;
    return error_set(err, ERR_TIMEOUT, "read far enough");
}

/* Reads the start of each file, so that a missing or an ambiguous one is found before any other is
 * stored. A pipe can be read only once, and its size is unknown. */
static enum err_code try_files(struct import *import, struct error *err)
{
    bool has_pipe = false;
    import->decoder = decoder_new(NULL, &import->options);
    enum err_code code = ERR_OK;
    for (size_t i = 0; i < import->paths.count && (!code || code == ERR_TIMEOUT); i++) {
        const char *path = import->paths.items[i];
        struct stat status = {0};
        if (is_standard_input(path) ||
            (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))) {
            has_pipe = true;
            continue;
        }
        import->total_bytes += (uint64_t)status.st_size;
        code = decode_file(import, path,
                           (struct decode_job){.deliver = stop_at_once, .batch_size = 1}, err);
    }
    decoder_free(import->decoder);
    import->decoder = NULL;
    import->total_bytes = has_pipe ? 0 : import->total_bytes;
    return code == ERR_TIMEOUT ? ERR_OK : code;
}

static void renew_accepted_times(struct import *import)
{
    decoder_accept_times(import->decoder,
                         import->engine ? engine_accepted_times(import->engine)
                                        : (struct window){0, clock_wall_ms() + 5 * MINUTE_MS});
}

static enum err_code take_batch(struct batch *batch, void *ctx, struct error *err)
{
    struct import *import = ctx;
    for (size_t i = 0; i < batch->rejections.count && import->rejected + i < SHOWN_REFUSALS; i++) {
        const struct rejection *rejection = &batch->rejections.items[i];
        buffer_printf(&import->first_refusals, "%.*s: line %" PRId64 ": %.*s\n",
                      TEXT_ARGS(rejection->source), rejection->position,
                      TEXT_ARGS(rejection->reason));
    }
    import->accepted += batch->updates.count;
    import->rejected += batch_refused_count(batch);
    for (size_t i = 0; i < REFUSAL_COUNT; i++)
        import->refused[i] += batch->refused[i];
    progress_show(&import->progress, import->earlier_bytes + import->done_bytes, import->accepted);
    renew_accepted_times(import);
    return import->submitter ? submitter_swap(import->submitter, batch, err) : ERR_OK;
}

static enum err_code read_files(struct import *import, const struct network *network,
                                struct error *err)
{
    struct buffer description = {0};
    struct decode_job job = {.deliver = take_batch,
                             .done_bytes = &import->done_bytes,
                             .description = import->engine ? NULL : &description};
    import->decoder = decoder_new(network, &import->options);
    import->progress = progress_start(import->total_bytes);
    renew_accepted_times(import);
    enum err_code code = ERR_OK;
    for (size_t i = 0; i < import->paths.count && !code; i++) {
        code = decode_file(import, import->paths.items[i], job, err);
        import->earlier_bytes += import->done_bytes;
        import->done_bytes = 0;
        progress_say("");
        if (description.size)
            printf("%s\n%.*s\n", import->paths.items[i], TEXT_ARGS(description));
        description.size = 0;
    }
    buffer_free(&description);
    decoder_free(import->decoder);
    return code;
}

static void print_share(const char *label, uint64_t count, const struct import *import)
{
    uint64_t total = import->accepted + import->rejected;
    printf("%-18s %10" PRIu64 " %7.2f%%\n", label, count,
           total ? 100 * (double)count / (double)total : 0);
}

static void print_summary(const struct import *import)
{
    static const char *const causes[REFUSAL_COUNT] = {
        [REFUSAL_SYNTAX] = "  unreadable", [REFUSAL_FIELD] = "  wrong field",
        [REFUSAL_EDGE] = "  unknown edge", [REFUSAL_TIME] = "  too new or old",
        [REFUSAL_PLACE] = "  wrong place", [REFUSAL_TOO_LARGE] = "  too large"};
    struct engine_counts counts =
        import->engine ? engine_counts(import->engine) : (struct engine_counts){0};
    print_share("accepted", import->accepted, import);
    if (counts.fixes_matched + counts.fixes_off_road) {
        print_share("  matched to roads", counts.fixes_matched, import);
        print_share("  off-road", counts.fixes_off_road, import);
    }
    print_share("refused", import->rejected, import);
    for (size_t i = 0; i < REFUSAL_COUNT; i++)
        if (import->refused[i])
            print_share(causes[i], import->refused[i], import);
}

static enum err_code try_out(struct import *import, const struct network *map, struct error *err)
{
    if (read_files(import, map, err))
        return err->code;
    print_summary(import);
    printf("dry run: nothing was stored%s\n",
           map ? "" : "; with --network, edge ids and places are checked too");
    return ERR_OK;
}

static enum err_code store_files(struct import *import, struct error *err)
{
    if (submitter_start(import->engine, &import->submitter, err))
        return err->code;
    enum err_code reading = read_files(import, engine_network(import->engine), err);
    if (submitter_finish(import->submitter, err) || reading) {
        uint64_t stored = engine_counts(import->engine).accepted;
        return stored ? error_prefix(err, "stopped after storing %" PRIu64 " updates", stored)
                      : err->code;
    }
    progress_say("building the indexes");
    enum err_code code = store_compact(engine_store(import->engine), err);
    progress_say("");
    if (code != ERR_OK)
        return code;
    print_summary(import);
    printf("stored in %s in %.2f s\n", engine_settings(import->engine)->folder,
           clock_steady_s() - import->progress.start_s);
    return ERR_OK;
}

/* A run that refused anything, or found nothing, has failed in a script's eyes. */
static enum err_code judge(const struct import *import, struct error *err)
{
    if (!import->rejected)
        return import->accepted ? ERR_OK
                                : error_set(err, ERR_INVALID, "the input holds no updates");
    fflush(stdout);
    fprintf(stderr, "%.*s", TEXT_ARGS(import->first_refusals));
    return error_set(err, ERR_INVALID, "%" PRIu64 " of %" PRIu64 " updates were refused%s",
                     import->rejected, import->accepted + import->rejected,
                     import->engine && import->accepted ? "; the others are stored" : "");
}

static enum exit_status run_import(const struct options *options, struct error *err)
{
    struct import import = {.paths = options_operands(options)};
    struct engine_settings settings;
    if (decode_options_from(options, &import.options, err) ||
        engine_settings_from(options, &settings, err))
        return STATUS_WRONG_CALL;
    settings.folder = options_text(options, "data");
    bool dry_run = options_flag(options, "dry-run");
    if (!dry_run && !settings.folder) {
        error_format(err, ERR_INVALID, "import needs --data DIR, or --dry-run");
        return STATUS_WRONG_CALL;
    }

    struct network *map;
    if (try_files(&import, err) || network_from(options, &map, err))
        return STATUS_FAILED;
    bool failed;
    if (dry_run) {
        failed = try_out(&import, map, err);
        network_free(map);
    } else {
        failed = engine_open(&settings, map, &import.engine, err) || store_files(&import, err);
    }
    failed = failed || judge(&import, err);
    engine_close(import.engine);
    buffer_free(&import.first_refusals);
    return failed ? STATUS_FAILED : STATUS_DONE;
}

static const struct option_group import_group = {
    "Trying a file out",
    (const struct option_spec[]){
        {"dry-run", 'n', OPTION_FLAG,
         .help = "Show how the first rows are read, check all of them, and store nothing."},
        {0},
    },
};

const struct command import_command = {
    .name = "import",
    .summary = "store recorded updates from files",
    .description =
        "Stores the edge events or GPS fixes of JSON lines, JSON arrays, CSV, TSV or GPX, gzipped "
        "or not; - is standard input. A bad row is refused with its line and reason, and the rest "
        "are stored; the exit status is then 1. Importing a file twice changes nothing. While a "
        "server has the folder open, send the file to its POST /v1/updates instead.",
    .operand = "FILE",
    .many_operands = true,
    .groups = {&data_group, &network_group, &import_group, &decode_group, &map_format_group,
               &engine_group},
    .examples = {{"See how a file would be read.", "milepost import --dry-run fleet.csv"},
                 {"Start a data folder.",
                  "milepost import --network city.osm.pbf --data data monday.csv.gz"},
                 {"Add an export in local time.",
                  "milepost import --data data --timezone Europe/Berlin --speed-unit km/h "
                  "fleet.csv"}},
    .run = run_import,
};
