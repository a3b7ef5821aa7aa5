#include "tests/support/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/map.h"
#include "store/files.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

struct entry {
    char name[64];
    struct inode *inode;
};

struct entries {
    ARRAY_OF(struct entry);
};

struct inode {
    ino_t number;
    int descriptor; /* held open, so that the number is not used again */
    bool is_folder;
    struct buffer synced_bytes;
    struct entries synced_entries;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static ARRAY(struct inode *) inodes;
static disk_hook_fn *hook;
static void *hook_ctx;

void disk_lock(void)
{
    pthread_mutex_lock(&lock);
}

void disk_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

/* NULL if there is no such file. */
static struct inode *inode_at(int folder, const char *name)
{
    struct stat status;
    if (fstatat(folder, name, &status, 0))
        return NULL;
    for (size_t i = 0; i < inodes.count; i++)
        if (inodes.items[i]->number == status.st_ino)
            return inodes.items[i];
    struct inode inode = {status.st_ino, openat(folder, name, O_RDONLY | O_CLOEXEC),
                          .is_folder = S_ISDIR(status.st_mode)};
    ARRAY_PUSH(&inodes, memory_copy(&inode, 1, sizeof inode));
    return ARRAY_LAST(&inodes);
}

static void read_bytes(const struct inode *inode, struct buffer *bytes)
{
    enum {
        CHUNK = 1 << 16
    };
    bytes->size = 0;
    for (ssize_t got; (got = pread(inode->descriptor, buffer_reserve(bytes, CHUNK), CHUNK,
                                   (off_t)bytes->size)) > 0;)
        bytes->size += (size_t)got;
}

/* SQLite's shared memory does not outlast a crash. */
static int is_lasting(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && !strstr(entry->d_name, "-shm");
}

static void read_entries(const struct inode *folder, struct entries *entries)
{
    struct dirent **listing = NULL;
    int count = scandirat(folder->descriptor, ".", &listing, is_lasting, alphasort);
    entries->count = 0;
    for (int i = 0; i < count; i++) {
        struct entry entry = {.inode = inode_at(folder->descriptor, listing[i]->d_name)};
        snprintf(entry.name, sizeof entry.name, "%.63s", listing[i]->d_name);
        if (entry.inode)
            ARRAY_PUSH(entries, entry);
        free(listing[i]);
    }
    free((void *)listing);
}

/* Locks the disk, and returns whether the call may go ahead. If not, errno says why. */
static bool begin_call(enum disk_call call)
{
    disk_lock();
    int before = errno, failure = hook ? hook(call, hook_ctx) : 0;
    errno = failure ? failure : before;
    return !failure;
}

static int end_call(ssize_t result)
{
    disk_unlock();
    return (int)result;
}

static int sync_path(const char *path)
{
    if (!begin_call(DISK_SYNC))
        return end_call(-1);
    struct inode *inode = inode_at(AT_FDCWD, path);
    if (inode && inode->is_folder)
        read_entries(inode, &inode->synced_entries);
    else if (inode)
        read_bytes(inode, &inode->synced_bytes);
    return end_call(0);
}

static int create_file(const char *path)
{
    int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
    return end_call(begin_call(DISK_WRITE) ? open(path, flags, 0600) : -1);
}

/* Large writes come back short, as they do when a disk fills up. */
static ssize_t write_file(int descriptor, const void *bytes, size_t size)
{
    return end_call(begin_call(DISK_WRITE) ? write(descriptor, bytes, MIN(size, 8192)) : -1);
}

static int sync_file(int descriptor)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return sync_path(path);
}

static int rename_file(const char *from, const char *to)
{
    return end_call(begin_call(DISK_RENAME) ? rename(from, to) : -1);
}

static int remove_file(const char *path)
{
    return end_call(begin_call(DISK_REMOVE) ? unlink(path) : -1);
}

/* Lies after the file of SQLite's own file system. */
struct shim {
    sqlite3_io_methods methods;
    const sqlite3_io_methods *real;
    const char *path;
    bool is_new_log; /* SQLite syncs the folder along with its first sync */
};

static sqlite3_vfs *real_vfs;

static struct shim *shim_of(sqlite3_file *file)
{
    return (struct shim *)(void *)((char *)file + real_vfs->szOsFile);
}

static int shim_write(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset)
{
    if (!begin_call(DISK_WRITE))
        return end_call(errno == ENOSPC ? SQLITE_FULL : SQLITE_IOERR_WRITE);
    return end_call(shim_of(file)->real->xWrite(file, bytes, size, offset));
}

static int shim_truncate(sqlite3_file *file, sqlite3_int64 size)
{
    return end_call(begin_call(DISK_WRITE) ? shim_of(file)->real->xTruncate(file, size)
                                           : SQLITE_IOERR_TRUNCATE);
}

static int sync_folder_of(const char *path)
{
    struct path copy = files_path(path, "");
    return sync_path(dirname(copy.string));
}

static int shim_sync(sqlite3_file *file, int flags)
{
    (void)flags;
    struct shim *shim = shim_of(file);
    if (sync_path(shim->path))
        return SQLITE_IOERR_FSYNC;
    if (shim->is_new_log)
        sync_folder_of(shim->path); /* and ignores a failure */
    shim->is_new_log = false;
    return SQLITE_OK;
}

static int shim_open(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *out)
{
    (void)vfs;
    int status = real_vfs->xOpen(real_vfs, path, file, flags, out);
    if (status != SQLITE_OK || !path)
        return status;
    struct shim *shim = shim_of(file);
    *shim = (struct shim){*file->pMethods, file->pMethods, path,
                          flags & (SQLITE_OPEN_WAL | SQLITE_OPEN_MAIN_JOURNAL)};
    shim->methods.xWrite = shim_write;
    shim->methods.xTruncate = shim_truncate;
    shim->methods.xSync = shim_sync;
    file->pMethods = &shim->methods;
    return SQLITE_OK;
}

static int shim_delete(sqlite3_vfs *vfs, const char *path, int sync_folder)
{
    (void)vfs;
    if (remove_file(path))
        return errno == ENOENT ? SQLITE_IOERR_DELETE_NOENT : SQLITE_IOERR_DELETE;
    return sync_folder && sync_folder_of(path) ? SQLITE_IOERR_DIR_FSYNC : SQLITE_OK;
}

static sqlite3_vfs shim_vfs;

void disk_attach(disk_hook_fn *new_hook, void *ctx)
{
    static const struct file_calls calls = {create_file, write_file, sync_file, rename_file,
                                            remove_file};
    disk_detach();
    hook = new_hook;
    hook_ctx = ctx;
    files_replace_calls(&calls);

    real_vfs = sqlite3_vfs_find("unix");
    shim_vfs = *real_vfs;
    shim_vfs.zName = "faulty";
    shim_vfs.szOsFile += (int)sizeof(struct shim);
    shim_vfs.xOpen = shim_open;
    shim_vfs.xDelete = shim_delete;
    assert_int_equal(sqlite3_vfs_register(&shim_vfs, true), SQLITE_OK);
}

void disk_detach(void)
{
    files_replace_calls(NULL);
    sqlite3_vfs_unregister(&shim_vfs);
    sqlite3_vfs_register(sqlite3_vfs_find("unix"), true);
    for (size_t i = 0; i < inodes.count; i++) {
        close(inodes.items[i]->descriptor);
        buffer_free(&inodes.items[i]->synced_bytes);
        ARRAY_FREE(&inodes.items[i]->synced_entries);
        free(inodes.items[i]);
    }
    ARRAY_FREE(&inodes);
}

static void read_what_is_left(const struct inode *inode, enum disk_luck luck, struct buffer *bytes)
{
    size_t synced = inode->synced_bytes.size;
    bytes->size = 0;
    if (luck == LUCK_NONE || luck == LUCK_NAMES)
        buffer_put_text(bytes, buffer_text(&inode->synced_bytes));
    else
        read_bytes(inode, bytes);
    size_t lost = luck == LUCK_TORN && bytes->size > synced ? (bytes->size - synced) / 2 : 0;
    if (lost)
        memset(bytes->data + bytes->size - lost, 0, lost);
}

/* Appends, as fields, the path and the bytes of each file that is left. A folder's path ends in /.
 */
static void pack_folder(const struct inode *folder, const char *prefix, enum disk_luck luck,
                        struct buffer *out)
{
    struct entries present = {0};
    bool has_names = luck != LUCK_NONE && luck != LUCK_BYTES;
    if (has_names)
        read_entries(folder, &present);
    const struct entries *entries = has_names ? &present : &folder->synced_entries;
    struct buffer bytes = {0};
    for (size_t i = 0; i < entries->count; i++) {
        const struct inode *inode = entries->items[i].inode;
        char path[256];
        snprintf(path, sizeof path, "%s%s%s", prefix, entries->items[i].name,
                 inode->is_folder ? "/" : "");
        read_what_is_left(inode, luck, &bytes);
        buffer_put_field(out, text_of(path));
        buffer_put_field(out, buffer_text(&bytes));
        if (inode->is_folder)
            pack_folder(inode, path, luck, out);
    }
    buffer_free(&bytes);
    ARRAY_FREE(&present);
}

static const char *unpack(struct text packed)
{
    const char *folder = scratch_path("image");
    assert_int_equal(mkdir(folder, 0700), 0);
    for (struct cursor cursor = cursor_over(packed); cursor_left(&cursor);) {
        struct text name = cursor_field(&cursor), bytes = cursor_field(&cursor);
        const char *path = kept_printf("%s/%.*s", folder, TEXT_ARGS(name));
        if (name.data[name.size - 1] == '/') {
            assert_int_equal(mkdir(path, 0700), 0);
            continue;
        }
        int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
        assert_int_equal(write(descriptor, bytes.data, bytes.size), bytes.size);
        close(descriptor);
    }
    return folder;
}

const char *disk_image(const char *folder, enum disk_luck luck, size_t label)
{
    static struct map made;
    const struct inode *root = inode_at(AT_FDCWD, folder);
    struct buffer packed = {0};
    if (root)
        pack_folder(root, "", luck, &packed);
    uint32_t *known = map_put(&made, (text_hash(buffer_text(&packed)) + label) >> 1);
    const char *image = *known == MAP_NONE ? unpack(buffer_text(&packed)) : NULL;
    *known = 0;
    buffer_free(&packed);
    return image;
}

struct search {
    const char *folder, *found;
    struct text bytes;
};

static void search_entry(const char *name, void *ctx)
{
    struct search *search = ctx;
    struct path path = files_path(search->folder, name);
    const char *inside = disk_find(path.string, search->bytes);
    struct text content;
    struct error err;
    if (inside)
        search->found = inside;
    if (files_map(search->folder, name, files_size(search->folder, name), &content, &err))
        return; /* a folder, or empty */
    if (memmem(content.data, content.size, search->bytes.data, search->bytes.size))
        search->found = kept_printf("%s", name);
    files_unmap(content);
}

const char *disk_find(const char *folder, struct text bytes)
{
    struct search search = {folder, NULL, bytes};
    files_list(folder, search_entry, &search);
    return search.found;
}

static void remove_entry(const char *name, void *folder)
{
    struct path path = files_path(folder, name);
    if (unlink(path.string))
        disk_remove_folder(path.string);
}

void disk_remove_folder(const char *folder)
{
    files_list(folder, remove_entry, (void *)folder);
    rmdir(folder);
}
