/* A temporary folder, under TMPDIR or else /tmp. */
#ifndef CLI_SCRATCH_H
#define CLI_SCRATCH_H

#include <limits.h>

#include "base/error.h"

/* A zeroed one has no folder. */
struct scratch {
    char path[PATH_MAX];
};

/* `purpose` becomes part of the folder's name. */
enum err_code scratch_make(struct scratch *scratch, const char *purpose, struct error *err);

/* Removes the folder, if there is one, with all that is in it. A failure is only logged. */
void scratch_remove(const struct scratch *scratch);

#endif
