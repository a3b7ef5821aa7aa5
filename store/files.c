#include "store/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/pace.h"

/* Where vehicles went is personal data: nothing here is for other users to read. */
#define FILE_MODE 0640
#define FOLDER_MODE 0750

static int create_file(const char *path)
{
    return open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, FILE_MODE);
}

static const struct file_calls system_calls = {create_file, write, fsync, rename, unlink};
static const struct file_calls *calls = &system_calls;

void files_replace_calls(const struct file_calls *replacement)
{
    calls = replacement ? replacement : &system_calls;
}

struct path files_path(const char *folder, const char *name)
{
    struct path path;
    snprintf(path.string, sizeof path.string, "%s/%s", folder, name);
    return path;
}

enum err_code files_sync(const char *path, struct error *err)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return error_from_errno(err, "cannot open %s", path);
    enum err_code code =
        calls->fsync(descriptor) ? error_from_errno(err, "cannot sync %s", path) : ERR_OK;
    close(descriptor);
    return code;
}

enum err_code files_make_folder(const char *folder, struct error *err)
{
    struct stat status;
    if (stat(folder, &status) == 0)
        return S_ISDIR(status.st_mode) ? ERR_OK
                                       : error_set(err, ERR_INVALID, "%s is not a folder", folder);
    if (errno != ENOENT || !*folder)
        return error_from_errno(err, "cannot use the folder %s", folder);

    struct path copy = files_path(folder, "");
    const char *parent = dirname(copy.string);
    if (files_make_folder(parent, err))
        return err->code;
    if (mkdir(folder, FOLDER_MODE) && errno != EEXIST)
        return error_from_errno(err, "cannot create the folder %s", folder);
    return files_sync(parent, err);
}

enum err_code files_lock(const char *folder, int *descriptor, struct error *err)
{
    struct path path = files_path(folder, "lock");
    *descriptor = open(path.string, O_RDWR | O_CREAT | O_CLOEXEC, FILE_MODE);
    if (*descriptor < 0)
        return error_from_errno(err, "cannot open %s", path.string);
    if (flock(*descriptor, LOCK_EX | LOCK_NB) == 0)
        return ERR_OK;
    if (errno != EWOULDBLOCK)
        return error_from_errno(err, "cannot lock %s", path.string);
    return error_set(err, ERR_UNAVAILABLE,
                     "%s is in use by another milepost; stop that one or choose another --data",
                     folder);
}

/* The kernel may keep the processor for the whole of one write. */
#define WRITE_BYTES ((size_t)64 << 10)

static bool write_and_sync(int descriptor, struct text bytes)
{
    while (bytes.size) {
        pace_leap();
        ssize_t written = calls->write(descriptor, bytes.data, MIN(bytes.size, WRITE_BYTES));
        if (written < 0 && errno != EINTR)
            return false;
        if (written > 0)
            bytes = (struct text){bytes.data + written, bytes.size - (size_t)written};
    }
    return calls->fsync(descriptor) == 0;
}

enum err_code files_write(const char *folder, const char *name, struct text bytes,
                          struct error *err)
{
    struct path path = files_path(folder, name);
    char part[sizeof path.string + sizeof ".part"];
    snprintf(part, sizeof part, "%s.part", path.string);

    int descriptor = calls->create(part);
    if (descriptor < 0)
        return error_from_errno(err, "cannot create %s", path.string);
    bool written = write_and_sync(descriptor, bytes) && calls->rename(part, path.string) == 0;
    enum err_code code = written ? ERR_OK : error_from_errno(err, "cannot write %s", path.string);
    close(descriptor);
    if (!written)
        calls->unlink(part);
    return code ? code : files_sync(folder, err);
}

enum err_code files_reserve(const char *path, struct error *err)
{
    if (access(path, F_OK) == 0)
        return ERR_OK;
    int descriptor = calls->create(path);
    if (descriptor < 0)
        return error_from_errno(err, "cannot create %s", path);
    close(descriptor);
    return ERR_OK;
}

bool files_remove(const char *folder, const char *name)
{
    return calls->unlink(files_path(folder, name).string) == 0 || errno == ENOENT;
}

static enum err_code map_open_file(int descriptor, uint64_t size, struct text *bytes,
                                   struct error *err)
{
    struct stat status;
    if (fstat(descriptor, &status))
        return error_from_errno(err, "cannot read the file");
    if ((uint64_t)status.st_size < size)
        return error_set(err, ERR_CORRUPT, "the file is cut short, from %ju to %jd bytes",
                         (uintmax_t)size, (intmax_t)status.st_size);
    const char *data = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (data == MAP_FAILED)
        return error_from_errno(err, "cannot map the file");
    *bytes = (struct text){data, size};
    return ERR_OK;
}

enum err_code files_map(const char *folder, const char *name, uint64_t size, struct text *bytes,
                        struct error *err)
{
    *bytes = (struct text){0};
    int descriptor = open(files_path(folder, name).string, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 && errno == ENOENT)
        return error_set(err, ERR_CORRUPT, "%s: the file is missing", name);
    if (descriptor < 0)
        return error_from_errno(err, "%s: cannot open the file", name);
    enum err_code code = map_open_file(descriptor, size, bytes, err);
    close(descriptor);
    return code ? error_prefix(err, "%s", name) : ERR_OK;
}

void files_unmap(struct text bytes)
{
    if (bytes.data)
        munmap((void *)bytes.data, bytes.size);
}

uint64_t files_size(const char *folder, const char *name)
{
    struct stat status;
    return stat(files_path(folder, name).string, &status) ? 0 : (uint64_t)status.st_size;
}

void files_list(const char *folder, file_visit_fn *visit, void *ctx)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (entry->d_name[0] != '.')
            visit(entry->d_name, ctx);
    closedir(listing);
}
