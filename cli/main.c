#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "base/pace.h"
#include "base/version.h"
#include "cli/help.h"
#include "cli/options.h"
#include "cli/suggest.h"

static bool is_help(const char *argument)
{
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

static bool asks_for_help(struct strings arguments)
{
    for (size_t i = 0; i < arguments.count && strcmp(arguments.items[i], "--") != 0; i++)
        if (is_help(arguments.items[i]))
            return true;
    return false;
}

/* Says so if there is none. */
static const struct command *find_command(const char *name)
{
    struct suggestion near = {.typed = name};
    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
        suggestion_offer(&near, (*command)->name);
    }
    suggestion_offer(&near, "--version");
    if (near.best)
        fprintf(stderr, "milepost: unknown command %s; did you mean %s?\n", name, near.best);
    else if (name[0] == '-')
        fprintf(stderr, "milepost: the command comes first: milepost COMMAND [OPTION]...\n");
    else
        fprintf(stderr, "milepost: unknown command %s\n", name);
    fprintf(stderr, "See: milepost --help\n");
    return NULL;
}

static enum exit_status run(const struct command *command, struct strings arguments)
{
    struct error err = {0};
    struct options *options;
    enum exit_status status = STATUS_WRONG_CALL;
    if (options_read(command, arguments, &options, &err) == ERR_OK) {
        log_set_level((enum log_level)options_number(options, "log-level"));
        status = command->run(options, &err);
        options_free(options);
    }
    if (status != STATUS_DONE)
        fprintf(stderr, "milepost %s: %s\n", command->name, err.message);
    if (status == STATUS_WRONG_CALL)
        fprintf(stderr, "See: milepost %s --help\n", command->name);
    return status;
}

static enum exit_status dispatch(const char *first, struct strings rest)
{
    bool help = is_help(first) || strcmp(first, "help") == 0;
    if (strcmp(first, "--version") == 0) {
        puts("milepost " MILEPOST_VERSION);
    } else if (strcmp(first, "--man") == 0) {
        help_print_man_page();
    } else if (help && rest.count == 0) {
        help_print_overview();
    } else {
        const struct command *command = find_command(help ? rest.items[0] : first);
        if (!command)
            return STATUS_WRONG_CALL;
        if (!help && !asks_for_help(rest))
            return run(command, rest);
        help_print_command(command);
    }
    return STATUS_DONE;
}

int main(int argc, char **argv)
{
    /* Past a limit on file size a write should fail, as on a full disk, and not end the process. */
    signal(SIGXFSZ, SIG_IGN);
    pace_allow_many_waiters();
    if (argc < 2) {
        help_print_overview();
        return STATUS_WRONG_CALL;
    }
    enum exit_status status =
        dispatch(argv[1], (struct strings){(const char *const *)argv + 2, (size_t)argc - 2});
    if (status == STATUS_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        perror("milepost: cannot write the output");
        status = STATUS_FAILED;
    }
    return (int)status;
}
