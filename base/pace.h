/* Letting brief work go ahead of long work when the processors are all busy. */
#ifndef BASE_PACE_H
#define BASE_PACE_H

enum pace {
    PACE_USUAL,
    PACE_PATIENT, /* a thread of the usual pace that wakes may take the processor at once */
};

/* Sets the calling thread's pace. Its share of processor time stays the same, so it may hold locks
 * that others need. Has no effect before Linux 6.12, or where the system refuses. */
void pace_set(enum pace pace);

#endif
