/* The figures of a run, shown as they come and saved as Markdown. Strings are borrowed until the
 * program ends. One thread at a time. */
#ifndef TESTS_BENCH_PEERS_REPORT_H
#define TESTS_BENCH_PEERS_REPORT_H

#include <stdbool.h>

#include "base/error.h"

enum unit {
    UNIT_SECONDS,
    UNIT_BYTES,
    UNIT_RATE, /* things a second: the one unit of which more is better */
    UNIT_NONE, /* the figures are themselves a ratio and 1 */
};

struct comparison {
    const char *work, *peer;
    enum unit unit;
    double ours, theirs;
    double target; /* how many times better ours should be; 0 for none */
    bool differs;  /* the answers were not equal, so the figures do not count */
};

/* Adds a row to the table of ratios, and a bar to the plot. */
void report_comparison(struct comparison row);

/* Adds a row to the table of floors. `peer` names the floor. */
void report_floor(struct comparison row);

/* Adds a remark below those tables. */
void report_note(const char *format, ...) PRINTF_LIKE(1);

/* Adds a line of Markdown to the end, for sections with tables of their own. */
void report_line(const char *format, ...) PRINTF_LIKE(1);

/* Three digits and a unit: "12.3 µs", "1.20 M/s". */
const char *figure(double value, enum unit unit);

/* Says where two answers part, and makes the run fail. */
void report_difference(const char *format, ...) PRINTF_LIKE(1);
bool report_is_sound(void);

/* Writes results.md, and ratios.tsv for the plot. */
void report_save(const char *folder);

#endif
