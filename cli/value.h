/* An option's value, from the text that a user typed. */
#ifndef CLI_VALUE_H
#define CLI_VALUE_H

#include "cli/command.h"

/* Checks text against the spec's kind and range. *number is what options_number returns for it, and
 * 1 or 0 for a flag. Gives ERR_INVALID with what was expected. */
enum err_code value_parse(const struct option_spec *spec, const char *text, int64_t *number,
                          struct error *err);

#endif
