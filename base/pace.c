#include "base/pace.h"

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"

/* The scheduler prefers the thread that asks for the shorter turns, usually 1 to 3 ms. */
#define PATIENT_TURN_NS 10000000

/* But it may not look for a waiting thread until its next tick, 4 ms later, unless one gives way.
 */
#define GIVE_WAY_EVERY_S 100e-6
#define STEPS_PER_CLOCK 16

/* Whoever keeps the processor this long is not brief, and giving way to it again and again would
 * starve the patient thread. So that thread then keeps going for a multiple of what it lost. */
#define LONG_WAIT_S 3e-3
#define PAYBACK 4

#define PRCTL_FUTEX_HASH 78

/* The kernel's struct sched_attr, which older C libraries do not declare. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t turn_ns, deadline_ns, period_ns;
};

static _Thread_local struct {
    bool is_patient;
    unsigned steps;
    double give_way_s;
} own;

void pace_set(enum pace pace)
{
    struct scheduling scheduling = {0};
    if (syscall(SYS_sched_getattr, 0, &scheduling, sizeof scheduling, 0) != 0 ||
        (scheduling.policy != SCHED_OTHER && scheduling.policy != SCHED_BATCH))
        return;
    own.is_patient = pace == PACE_PATIENT;
    scheduling.policy = own.is_patient ? SCHED_BATCH : SCHED_OTHER;
    scheduling.turn_ns = own.is_patient ? PATIENT_TURN_NS : 0;
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
}

void pace_step(void)
{
    if (++own.steps % STEPS_PER_CLOCK == 0)
        pace_leap();
}

void pace_leap(void)
{
    if (!own.is_patient)
        return;
    double before_s = clock_steady_s();
    if (before_s < own.give_way_s)
        return;
    sched_yield();
    double after_s = clock_steady_s(), waited_s = after_s - before_s;
    own.give_way_s = after_s + (waited_s > LONG_WAIT_S ? PAYBACK * waited_s : GIVE_WAY_EVERY_S);
}

/* From 6.17 on, Linux hashes a process's waiting threads into as few as 16 lists, and walks one at
 * every wake-up. Older kernels refuse the call, and need nothing. */
void pace_allow_many_waiters(void)
{
    const unsigned long set_slots = 1, slots = 4096;
    prctl(PRCTL_FUTEX_HASH, set_slots, slots, 0UL, 0UL);
}
