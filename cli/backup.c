#include <stdio.h>

#include "cli/groups.h"
#include "store/store.h"

static const struct option_group backup_group = {
    "Copy",
    (const struct option_spec[]){
        {"to", 0, OPTION_PATH, "DIR", .help = "A new or empty folder for the copy."},
        {0},
    },
};

static enum exit_status run_backup(const struct options *options, struct error *err)
{
    const char *folder = options_text(options, "data"), *to = options_text(options, "to");
    if (store_backup(folder, to, err))
        return STATUS_FAILED;
    printf("copied %s to %s\n", folder, to);
    return STATUS_DONE;
}

const struct command backup_command = {
    .name = "backup",
    .summary = "copy a data folder, also beside a running server",
    .description = "Copies one consistent state of a data folder, also beside a running server. "
                   "The copy is a data folder itself: a server started on it gives the same "
                   "answers, and resumes Kafka from the copy's own offsets.",
    .required = {"data", "to"},
    .groups = {&data_group, &backup_group},
    .examples = {{"Make a copy.", "milepost backup --data /var/lib/milepost --to /backup/monday"},
                 {"Serve the copy.",
                  "milepost serve --data /backup/monday --listen 127.0.0.1:8081"}},
    .run = run_backup,
};
