/* A progress bar on standard error. It shows only on a terminal. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdint.h>

struct progress {
    uint64_t total_bytes; /* 0 if unknown: then it shows the count alone */
    double start_s, drawn_s;
};

struct progress progress_start(uint64_t total_bytes);

/* Redraws, at most ten times a second. */
void progress_show(struct progress *progress, uint64_t done_bytes, uint64_t updates);

/* Puts a line in the bar's place; the empty one removes it. */
void progress_say(const char *line);

#endif
