#include "cli/scratch.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"

enum err_code scratch_make(struct scratch *scratch, const char *purpose, struct error *err)
{
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/tmp";
    snprintf(scratch->path, sizeof scratch->path, "%s/milepost-%s-XXXXXX", parent, purpose);
    if (mkdtemp(scratch->path))
        return ERR_OK;
    scratch->path[0] = '\0';
    return error_from_errno(err, "cannot make a folder in %s, which TMPDIR can change", parent);
}

static int remove_entry(const char *path, const struct stat *stat, int type, struct FTW *place)
{
    (void)stat, (void)type, (void)place;
    return remove(path);
}

void scratch_remove(const struct scratch *scratch)
{
    if (*scratch->path && nftw(scratch->path, remove_entry, 8, FTW_DEPTH | FTW_PHYS))
        log_warning("cannot remove %s", scratch->path);
}
