#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "cli/groups.h"
#include "store/store.h"

static void print_damage(const struct error *damage, void *ctx)
{
    (void)ctx;
    printf("damaged: %s\n", damage->message);
}

static enum exit_status run_check(const struct options *options, struct error *err)
{
    const char *folder = options_text(options, "data");
    struct store_status found;
    if (store_check(folder, print_damage, NULL, &found, err))
        return STATUS_FAILED;

    printf("%s is sound: %.1f MiB, with %" PRIu64 " pieces in %" PRIu64 " segments", folder,
           (double)found.disk_bytes / (1 << 20), found.pieces, found.segments);
    if (found.oldest_ms != TIME_NONE)
        printf(" from %s to %s", time_format(found.oldest_ms).string,
               time_format(found.newest_ms).string);
    putchar('\n');
    return STATUS_DONE;
}

const struct command check_command = {
    .name = "check",
    .summary = "verify a data folder",
    .description = "Verifies the catalog and every block and index of a data folder, and names "
                   "each damaged file. It changes nothing, and works beside a running server.",
    .required = {"data"},
    .groups = {&data_group},
    .examples = {{"Verify a folder; the exit status is 1 if it is damaged.",
                  "milepost check --data /var/lib/milepost"}},
    .run = run_check,
};
