/* The options of one call. Each comes from the command line, else from the environment
 * (--stale-after is MILEPOST_STALE_AFTER), else from the file named by --config, else from its
 * default. The values of a list add up instead: the file's, the environment's, the command line's.
 *
 * All values are checked on reading, so the getters cannot fail. They take the name of an option
 * that the command has, and what they return lives as long as the options. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "cli/command.h"

struct strings {
    const char *const *items;
    size_t count;
};

/* `arguments` are those after the command's name. Any failure is a wrong call. */
enum err_code options_read(const struct command *command, struct strings arguments,
                           struct options **out, struct error *err);

/* Accepts NULL. */
void options_free(struct options *options);

/* Was it set, rather than left to its default? */
bool options_given(const struct options *options, const char *name);

/* NULL if it has neither a value nor a default. */
const char *options_text(const struct options *options, const char *name);

bool options_flag(const struct options *options, const char *name);

/* An integer, a duration in milliseconds, a size in bytes, or a choice's place from 0. It is 0 if
 * there is neither a value nor a default. */
int64_t options_number(const struct options *options, const char *name);

struct strings options_list(const struct options *options, const char *name);
struct strings options_operands(const struct options *options);

#endif
