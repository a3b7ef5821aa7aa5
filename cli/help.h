/* The help and the man page, written to standard output from the commands' tables. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/command.h"

void help_print_overview(void);
void help_print_command(const struct command *command);

/* In roff. */
void help_print_man_page(void);

#endif
