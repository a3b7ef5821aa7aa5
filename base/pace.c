#include "base/pace.h"

#include <sched.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The scheduler prefers the thread that asks for the shorter turns, usually 1 to 3 ms. */
#define PATIENT_TURN_NS 10000000

/* The kernel's struct sched_attr, which older C libraries do not declare. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t turn_ns, deadline_ns, period_ns;
};

void pace_set(enum pace pace)
{
    struct scheduling scheduling = {0};
    if (syscall(SYS_sched_getattr, 0, &scheduling, sizeof scheduling, 0) != 0 ||
        scheduling.policy != SCHED_OTHER)
        return;
    scheduling.turn_ns = pace == PACE_PATIENT ? PATIENT_TURN_NS : 0;
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
}
