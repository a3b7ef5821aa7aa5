/* Linked into every program under ThreadSanitizer.
 *
 * Debian's librdkafka uses C11 threads, which glibc implements without passing through the pthread
 * functions that the sanitizer watches. It would crash in a thread that it never saw start, and
 * miss every lock. These definitions take the place of glibc's; the types have the same layout. */
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <threads.h>

#include "base/memory.h"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved names

struct start {
    thrd_start_t function;
    void *argument;
};

static int result_of(int failure)
{
    if (failure == ETIMEDOUT)
        return thrd_timedout;
    return failure ? thrd_error : thrd_success;
}

static void *run_thread(void *copy)
{
    struct start start = *(struct start *)copy;
    free(copy);
    return (void *)(intptr_t)start.function(start.argument); // NOLINT(performance-no-int-to-ptr)
}

int thrd_create(thrd_t *thread, thrd_start_t function, void *argument)
{
    struct start start = {function, argument};
    return result_of(
        pthread_create(thread, NULL, run_thread, memory_copy(&start, 1, sizeof start)));
}

int thrd_join(thrd_t thread, int *result)
{
    void *value = NULL;
    int failure = pthread_join(thread, &value);
    if (result)
        *result = (int)(intptr_t)value;
    return result_of(failure);
}

int thrd_detach(thrd_t thread)
{
    return result_of(pthread_detach(thread));
}

void call_once(once_flag *flag, void (*function)(void))
{
    pthread_once((pthread_once_t *)flag, function);
}

int mtx_lock(mtx_t *mutex)
{
    return result_of(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

int mtx_unlock(mtx_t *mutex)
{
    return result_of(pthread_mutex_unlock((pthread_mutex_t *)mutex));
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

/* The sanitizer sees the library's calls of malloc and memcpy, but not the atomics that order them.
 * Our own code is still checked in full, also where the library calls it back. */
const char *__tsan_default_suppressions(void) // NOLINT(bugprone-reserved-identifier)
{
    return "called_from_lib:librdkafka.so\n"
           "deadlock:librdkafka.so\n";
}
