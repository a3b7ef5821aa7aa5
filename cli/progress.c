#include "cli/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

#define FULL_BAR "########################"
#define BAR_WIDTH ((int)sizeof FULL_BAR - 1)

struct progress progress_start(uint64_t total_bytes)
{
    return (struct progress){.total_bytes = total_bytes, .start_s = clock_steady_s()};
}

void progress_show(struct progress *progress, uint64_t done_bytes, uint64_t updates)
{
    double now_s = clock_steady_s();
    if (now_s - progress->drawn_s < 0.1)
        return;
    progress->drawn_s = now_s;
    char line[100];
    if (progress->total_bytes && done_bytes) {
        double share = MIN((double)done_bytes / (double)progress->total_bytes, 1);
        snprintf(line, sizeof line, "[%-*.*s] %3.0f%%  %" PRIu64 " updates, %.0f s left", BAR_WIDTH,
                 (int)(share * BAR_WIDTH), FULL_BAR, 100 * share, updates,
                 (now_s - progress->start_s) * (1 - share) / share);
    } else {
        snprintf(line, sizeof line, "%" PRIu64 " updates", updates);
    }
    progress_say(line);
}

void progress_say(const char *line)
{
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\r%s\033[K", line);
}
