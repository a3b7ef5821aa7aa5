/* A command is a table: its options, its operands, its help and the function that runs it. Parsing,
 * --help and the man page are all made from these tables. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum exit_status {
    STATUS_DONE,
    STATUS_FAILED,
    STATUS_WRONG_CALL,
};

enum option_kind {
    OPTION_FLAG,     /* alone on the command line; true or false elsewhere */
    OPTION_TEXT,     /* any text but the empty one */
    OPTION_PATH,     /* in a config file, relative to that file's folder */
    OPTION_LIST,     /* text that may be given many times */
    OPTION_CHOICE,   /* one of the words in `value`, such as "wall|feed" */
    OPTION_INTEGER,  /* from min to max */
    OPTION_DURATION, /* such as 90s or 1h30m; from min to max milliseconds */
    OPTION_SIZE,     /* such as 64M; from min to max bytes */
};

struct option_spec {
    const char *name; /* without the dashes; NULL ends a list */
    char letter;      /* its short form, or 0 */
    enum option_kind kind;
    const char *value;    /* what the help calls its value */
    const char *fallback; /* the default, as a user would type it, or NULL */
    int64_t min, max;     /* a max of 0 is no limit */
    const char *help;
};

/* Options that belong together. Commands share them. */
struct option_group {
    const char *title;
    const struct option_spec *specs;
};

struct example {
    const char *purpose, *line;
};

#define COMMAND_MAX_PARTS 12

struct options;

/* Each list ends at its first empty entry. */
struct command {
    const char *name;
    const char *summary;     /* a few words, for the list of commands */
    const char *description; /* a paragraph */
    const char *operand;     /* the name of the operand that it needs, such as "FILE", or NULL */
    bool many_operands;
    const char *required[COMMAND_MAX_PARTS]; /* names of options */
    const struct option_group *groups[COMMAND_MAX_PARTS];
    struct example examples[COMMAND_MAX_PARTS];

    /* Fills err unless it is done. main prints the message. */
    enum exit_status (*run)(const struct options *options, struct error *err);
};

/* All of them, in the order of the help; NULL ends the list. */
extern const struct command *const commands[];

/* What every command takes. */
extern const struct option_group common_group;

/* A command's groups by number, the common one last; NULL past the end. */
const struct option_group *command_group(const struct command *command, size_t number);

/* NULL if the command has no such option. */
const struct option_spec *command_option(const struct command *command, const char *name);

#endif
