#include "cli/command.h"

#include <string.h>

extern const struct command serve_command;
extern const struct command demo_command;
extern const struct command simulate_command;
extern const struct command import_command;
extern const struct command network_command;
extern const struct command backtest_command;
extern const struct command check_command;
extern const struct command backup_command;

// clang-format off
const struct command *const commands[] = {
    &serve_command,
    &demo_command,
    &simulate_command,
    &import_command,
    &network_command,
    &backtest_command,
    &check_command,
    &backup_command,
    NULL,
};
// clang-format on

const struct option_group common_group = {
    "General",
    (const struct option_spec[]){
        {"config", 'c', OPTION_PATH, "FILE", .help = "Read options from this file."},
        {"log-level", 0, OPTION_CHOICE, "debug|info|warning|error", "info",
         .help = "The least important kind of line to log."},
        {0},
    },
};

const struct option_group *command_group(const struct command *command, size_t number)
{
    size_t count = 0;
    while (count < COMMAND_MAX_PARTS && command->groups[count])
        count++;
    if (number < count)
        return command->groups[number];
    return number == count ? &common_group : NULL;
}

const struct option_spec *command_option(const struct command *command, const char *name)
{
    const struct option_group *group;
    for (size_t i = 0; (group = command_group(command, i)); i++)
        for (const struct option_spec *spec = group->specs; spec->name; spec++)
            if (strcmp(spec->name, name) == 0)
                return spec;
    return NULL;
}
