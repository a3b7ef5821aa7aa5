#include "api/http/lanes.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>

#define BRIEF_S 0.02

void lanes_init(struct lanes *lanes)
{
    long processors = sysconf(_SC_NPROCESSORS_ONLN);
    sem_init(&lanes->free, 0, (unsigned)MAX(processors, 2));
}

void lanes_destroy(struct lanes *lanes)
{
    sem_destroy(&lanes->free);
}

static double thread_cpu_s(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

static enum err_code run_until(struct request *request, double deadline_s)
{
    request_rewind(request);
    request->effort.deadline_s = deadline_s;
    return request->parts.count ? request->route->merge(request) : request->route->handle(request);
}

/* A query that ran out of time because the processors were busy has not shown that it is heavy. */
static enum err_code run_briefly(struct request *request, double deadline_s)
{
    double enough_s = thread_cpu_s() + BRIEF_S / 2, allowed_s = BRIEF_S;
    enum err_code code;
    do {
        code = run_until(request, fmin(clock_steady_s() + allowed_s, deadline_s));
        allowed_s *= 2;
    } while (code == ERR_TIMEOUT && thread_cpu_s() < enough_s && !deadline_passed(deadline_s));
    return code;
}

static bool wait_for_lane(struct lanes *lanes, double deadline_s)
{
    double whole_s, part_s = modf(deadline_s, &whole_s);
    struct timespec until = {(time_t)whole_s, (long)(part_s * 1e9)};
    while (sem_clockwait(&lanes->free, CLOCK_MONOTONIC, &until) != 0)
        if (errno != EINTR)
            return false;
    return true;
}

enum err_code lanes_run(struct lanes *lanes, struct request *request)
{
    double timeout_s = (double)request->site->settings.query_timeout_ms / SECOND_MS;
    double deadline_s = clock_steady_s() + timeout_s;
    if (sem_trywait(&lanes->free) != 0) {
        enum err_code code = run_briefly(request, deadline_s);
        if (code != ERR_TIMEOUT)
            return code;
        request_rewind(request);
        if (!wait_for_lane(lanes, deadline_s))
            return error_set(&request->error, ERR_UNAVAILABLE,
                             "other large queries kept the server busy for %g s; try again, or "
                             "narrow the region or the window",
                             timeout_s);
    }
    enum err_code code = run_until(request, deadline_s);
    sem_post(&lanes->free);
    if (code != ERR_TIMEOUT)
        return code;
    return error_set(&request->error, ERR_TIMEOUT,
                     "the query took longer than %g s; narrow the region or the window, or raise "
                     "--query-timeout",
                     timeout_s);
}

enum err_code lanes_handle(struct lanes *lanes, struct request *request)
{
    const struct route *route = request->route;
    return route->right == RIGHT_READ ? lanes_run(lanes, request) : route->handle(request);
}
