/* Linked into ThreadSanitizer builds only. librdkafka uses C11 threads, which glibc implements
 * behind the sanitizer's back, so that it crashes in them. These go through POSIX threads, whose
 * objects have the same layout in glibc. */
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <threads.h>

#include "base/memory.h"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved

static int result_of(int failure)
{
    return failure == 0 ? thrd_success : failure == ETIMEDOUT ? thrd_timedout : thrd_error;
}

struct start {
    thrd_start_t run;
    void *argument;
};

static void *run_thread(void *ctx)
{
    struct start start = *(struct start *)ctx;
    free(ctx);
    return (void *)(intptr_t)start.run(start.argument); // NOLINT(performance-no-int-to-ptr)
}

int thrd_create(thrd_t *thread, thrd_start_t run, void *argument)
{
    struct start start = {run, argument};
    return result_of(
        pthread_create(thread, NULL, run_thread, memory_copy(&start, 1, sizeof start)));
}

int thrd_join(thrd_t thread, int *status)
{
    void *result = NULL;
    int failure = pthread_join(thread, &result);
    if (status)
        *status = (int)(intptr_t)result;
    return result_of(failure);
}

void call_once(once_flag *flag, void (*run)(void))
{
    pthread_once((pthread_once_t *)flag, run);
}

int mtx_init(mtx_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    if (type & mtx_recursive)
        pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    return result_of(pthread_mutex_init((pthread_mutex_t *)mutex, &attributes));
}

int mtx_lock(mtx_t *mutex)
{
    return result_of(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

int mtx_unlock(mtx_t *mutex)
{
    return result_of(pthread_mutex_unlock((pthread_mutex_t *)mutex));
}

void mtx_destroy(mtx_t *mutex)
{
    pthread_mutex_destroy((pthread_mutex_t *)mutex);
}

int cnd_wait(cnd_t *condition, mtx_t *mutex)
{
    return result_of(pthread_cond_wait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex));
}

int cnd_timedwait(cnd_t *condition, mtx_t *mutex, const struct timespec *deadline)
{
    return result_of(
        pthread_cond_timedwait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex, deadline));
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/* The library is not instrumented, so its atomic reference counts cannot be seen. */
const char *__tsan_default_suppressions(void); // NOLINT(bugprone-reserved-identifier)
const char *__tsan_default_suppressions(void)  // NOLINT(bugprone-reserved-identifier)
{
    return "called_from_lib:librdkafka.so\n"
           "race:librdkafka.so\n"
           "mutex:librdkafka.so\n"
           "deadlock:librdkafka.so\n";
}
