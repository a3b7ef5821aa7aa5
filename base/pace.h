/* Letting brief work go ahead of long work when the processors are all busy. */
#ifndef BASE_PACE_H
#define BASE_PACE_H

enum pace {
    PACE_USUAL,
    PACE_PATIENT, /* a thread of the usual pace that wakes may take the processor at once */
};

/* Sets the calling thread's pace. Its share of processor time stays about the same, so it may hold
 * locks that others need. Has no effect where the system refuses. */
void pace_set(enum pace pace);

/* Long work calls this every microsecond or few. Now and then a patient thread gives way here. */
void pace_step(void);

/* The same, for work that comes in longer parts. */
void pace_leap(void);

/* Keeps waking a thread cheap while a thousand others wait. Quickest before any thread starts. */
void pace_allow_many_waiters(void);

#endif
