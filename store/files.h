/* The thin layer between the store and the file system. Names are relative to a folder. */
#ifndef STORE_FILES_H
#define STORE_FILES_H

#include <sys/types.h>

#include "base/error.h"
#include "base/text.h"

/* Every call by which the store changes a file, SQLite's aside. Each behaves like its namesake. */
struct file_calls {
    int (*create)(const char *path);
    ssize_t (*write)(int descriptor, const void *bytes, size_t size);
    int (*fsync)(int descriptor);
    int (*rename)(const char *from, const char *to);
    int (*unlink)(const char *path);
};

/* Puts other calls in their place, to inject faults; NULL restores the system's. No store may be
 * open. */
void files_replace_calls(const struct file_calls *replacement);

struct path {
    char string[4096];
};

struct path files_path(const char *folder, const char *name);

/* Creates the folder, and those above it, for good. */
enum err_code files_make_folder(const char *folder, struct error *err);

/* Takes the folder's lock until *descriptor is closed. ERR_UNAVAILABLE if another has it. */
enum err_code files_lock(const char *folder, int *descriptor, struct error *err);

/* Writes a whole file for good. A crash leaves all of it or, under a name that ends in ".part",
 * a leftover. */
enum err_code files_write(const char *folder, const char *name, struct text bytes,
                          struct error *err);

/* Makes an empty file that other users cannot read, unless there is one with that path. */
enum err_code files_reserve(const char *path, struct error *err);

enum err_code files_sync(const char *path, struct error *err);

/* Returns whether the file is gone; if not, errno says why. It is then only a leftover. */
bool files_remove(const char *folder, const char *name);

/* Maps the first `size` bytes of a file. Gives ERR_CORRUPT if it is missing or shorter. */
enum err_code files_map(const char *folder, const char *name, uint64_t size, struct text *bytes,
                        struct error *err);

/* Accepts an empty text. */
void files_unmap(struct text bytes);

/* 0 if there is no such file. */
uint64_t files_size(const char *folder, const char *name);

typedef void file_visit_fn(const char *name, void *ctx);
void files_list(const char *folder, file_visit_fn *visit, void *ctx);

#endif
