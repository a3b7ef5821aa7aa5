/* Scratch files and child processes for tests. Anything that goes wrong fails the test.
 *
 * Nothing here needs freeing: strings last until the test program ends, and then the scratch folder
 * is removed. A child dies with the thread that started it. */
#ifndef TESTS_SUPPORT_PROCESS_H
#define TESTS_SUPPORT_PROCESS_H

#include <stdarg.h>
#include <stdbool.h>
#include <sys/types.h>

#include "base/error.h"
#include "base/text.h"

#define ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Calls release(item) when the program ends. Returns item. Thread-safe. */
void *keep_until_exit(void *item, void (*release)(void *));

const char *kept_printf(const char *format, ...) PRINTF_LIKE(1);
const char *kept_vprintf(const char *format, va_list arguments);

/* A path in the scratch folder that nothing has yet, ending in `name`. */
const char *scratch_path(const char *name);

/* Writes a new file there, and returns its path. */
const char *scratch_file(const char *name, struct text content);

/* The bytes are followed by a NUL. */
struct text kept_file_content(const char *path);

/* For polling: sleeps a little and returns true, or returns false once a minute has passed.
 *
 *     for (struct patience patience = {0}; !done();)
 *         assert_true(wait_a_moment(&patience));
 */
struct patience {
    double deadline_s;
};
bool wait_a_moment(struct patience *patience);

struct process {
    pid_t pid;  /* 0 once it has ended */
    int status; /* then its exit status, or 128 plus the signal */
    const char *out_path, *err_path;
};

/* As in a shell, leading NAME=value words set variables. The program "milepost" is the one that
 * $MILEPOST names. No MILEPOST_ variable is inherited, and standard input is empty. */
struct process process_start(const char *const *words);

bool process_is_running(struct process *process);

struct outcome {
    int status;
    const char *out, *err;
};

/* Sends the signal unless it is 0, and waits for the end. A sanitizer's report fails the test. */
struct outcome process_end(struct process *process, int signal_number);

/* run_command(ARGS("MILEPOST_DATA=x", "milepost", "check")) */
struct outcome run_command(const char *const *words);

#define assert_exit(call, expected)                                                                \
    do {                                                                                           \
        struct outcome outcome_ = (call);                                                          \
        if (outcome_.status != (expected))                                                         \
            fail_test("exit status %d, not %d:\n%s", outcome_.status, (expected), outcome_.err);   \
    } while (0)

#endif
