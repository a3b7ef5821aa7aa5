/* A disk that fails on demand and knows what a power cut would leave. It stands in for the calls
 * of store/files.h and for SQLite's, which still reach real files, though nothing is really synced.
 * There is one, for all threads. */
#ifndef TESTS_SUPPORT_DISK_H
#define TESTS_SUPPORT_DISK_H

#include <stdbool.h>
#include <stddef.h>

#include "base/text.h"

enum disk_call {
    DISK_WRITE, /* creating and truncating too */
    DISK_SYNC,
    DISK_RENAME,
    DISK_REMOVE,
};

/* Runs before each call, never in two threads at once. Returns the errno that the call is to fail
 * with, or 0. It may use disk_image. */
typedef int disk_hook_fn(enum disk_call call, void *ctx);

/* Forgets all files, and takes over the calls. The hook may be NULL. No store may be open. */
void disk_attach(disk_hook_fn *hook, void *ctx);
void disk_detach(void);

/* Keeps the other threads' calls waiting, so that the hook's state may be used. */
void disk_lock(void);
void disk_unlock(void);

/* What has reached the platter though it was not synced. */
enum disk_luck {
    LUCK_NONE,
    LUCK_NAMES, /* new, renamed and removed directory entries */
    LUCK_TORN,  /* those, and the first half of what was appended; zeros for the rest */
    LUCK_BYTES, /* the contents of files, but no directory entry */
    LUCK_ALL,   /* only the process died */
    LUCK_COUNT,
};

/* With the disk locked: writes into a new scratch folder what a crash would leave of `folder`, and
 * returns its path. Returns NULL instead if an image with the same content and `label` was made
 * before. */
const char *disk_image(const char *folder, enum disk_luck luck, size_t label);

/* These two need no attached disk. The first gives the name of a file with those bytes in it, or
 * NULL. */
const char *disk_find(const char *folder, struct text bytes);
void disk_remove_folder(const char *folder);

#endif
