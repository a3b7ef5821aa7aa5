#include "tests/support/process.h"

#include <fcntl.h>
#include <ftw.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/clock.h"
#include "tests/support/testing.h"

#define PATIENCE_S 60

struct kept {
    void *item;
    void (*release)(void *);
};

struct words {
    ARRAY_OF(const char *);
};

static pthread_mutex_t kept_lock = PTHREAD_MUTEX_INITIALIZER;
static ARRAY(struct kept) kept;
static const char *scratch_folder;

static void release_kept(void)
{
    for (size_t i = kept.count; i-- > 0;)
        kept.items[i].release(kept.items[i].item);
    ARRAY_FREE(&kept);
}

void *keep_until_exit(void *item, void (*release)(void *))
{
    pthread_mutex_lock(&kept_lock);
    if (kept.count == 0)
        atexit(release_kept);
    ARRAY_PUSH(&kept, (struct kept){item, release});
    pthread_mutex_unlock(&kept_lock);
    return item;
}

const char *kept_vprintf(const char *format, va_list arguments)
{
    char *string;
    if (vasprintf(&string, format, arguments) < 0)
        fail_test("cannot format %s", format);
    return keep_until_exit(string, free);
}

const char *kept_printf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *string = kept_vprintf(format, arguments);
    va_end(arguments);
    return string;
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk)
{
    (void)info, (void)kind, (void)walk;
    remove(path);
    return 0;
}

static void remove_folder(void *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void make_scratch_folder(void)
{
    const char *parent = getenv("TMPDIR");
    char *path = (char *)kept_printf("%s/milepost-test-XXXXXX", parent ? parent : "/tmp");
    if (!mkdtemp(path))
        fail_test("cannot make %s", path);
    scratch_folder = keep_until_exit(path, remove_folder);
}

const char *scratch_path(const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static atomic_uint count;
    pthread_once(&once, make_scratch_folder);
    return kept_printf("%s/%u-%s", scratch_folder, count++, name);
}

const char *scratch_file(const char *name, struct text content)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wbe");
    if (!file || fwrite(content.data, 1, content.size, file) != content.size || fclose(file) != 0)
        fail_test("cannot write %s", path);
    return path;
}

struct text kept_file_content(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        fail_test("cannot open %s", path);
    struct buffer content = {0};
    for (ssize_t size; (size = read(file, buffer_reserve(&content, 4096), 4096)) > 0;)
        content.size += (size_t)size;
    close(file);
    buffer_put_u8(&content, 0);
    return (struct text){keep_until_exit(content.data, free), content.size - 1};
}

bool wait_a_moment(struct patience *patience)
{
    if (patience->deadline_s == 0)
        patience->deadline_s = clock_steady_s() + PATIENCE_S;
    usleep(5000);
    return !deadline_passed(patience->deadline_s);
}

/* Moves the leading NAME=value words into the environment, and returns the rest. */
static const char *const *take_environment(const char *const *words, struct words *environment)
{
    for (; strchr(*words, '='); words++)
        ARRAY_PUSH(environment, *words);
    for (char **variable = environ; *variable; variable++)
        if (strncmp(*variable, "MILEPOST_", strlen("MILEPOST_")) != 0)
            ARRAY_PUSH(environment, *variable);
    ARRAY_PUSH(environment, NULL);
    return words;
}

static const char *program_path(const char *name)
{
    if (strcmp(name, "milepost") != 0)
        return name;
    const char *path = getenv("MILEPOST");
    return path ? path : "build/milepost";
}

static void redirect(int stream, const char *path, int flags)
{
    if (dup2(open(path, flags | O_CLOEXEC), stream) < 0)
        _exit(126);
}

struct process process_start(const char *const *words)
{
    struct words environment = {0};
    words = take_environment(words, &environment);
    const char *program = program_path(words[0]);
    struct process process = {.out_path = scratch_file("out", TEXT("")),
                              .err_path = scratch_file("err", TEXT(""))};
    process.pid = fork();
    if (process.pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
        redirect(STDOUT_FILENO, process.out_path, O_WRONLY | O_APPEND);
        redirect(STDERR_FILENO, process.err_path, O_WRONLY | O_APPEND);
        closefrom(STDERR_FILENO + 1); /* or it would hold the embedded broker's port open */
        execvpe(program, (char *const *)words, (char *const *)environment.items);
        perror(program);
        _exit(127);
    }
    ARRAY_FREE(&environment);
    if (process.pid < 0)
        fail_test("cannot start %s", program);
    return process;
}

bool process_is_running(struct process *process)
{
    int status;
    if (process->pid && waitpid(process->pid, &status, WNOHANG) == process->pid) {
        process->pid = 0;
        process->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
    return process->pid != 0;
}

struct outcome process_end(struct process *process, int signal_number)
{
    if (signal_number && process_is_running(process))
        kill(process->pid, signal_number);
    for (struct patience patience = {0}; process_is_running(process);) {
        if (!wait_a_moment(&patience)) {
            kill(process->pid, SIGKILL);
            fail_test("the child did not end:\n%s", kept_file_content(process->err_path).data);
        }
    }
    struct outcome outcome = {process->status, kept_file_content(process->out_path).data,
                              kept_file_content(process->err_path).data};
    if (strstr(outcome.err, "Sanitizer") || strstr(outcome.err, "runtime error:")) {
        fputs(outcome.err, stderr); /* too long for a cmocka message */
        fail_test("a sanitizer reported on the child");
    }
    return outcome;
}

struct outcome run_command(const char *const *words)
{
    struct process process = process_start(words);
    return process_end(&process, 0);
}
