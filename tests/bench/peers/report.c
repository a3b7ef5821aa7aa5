#include "tests/bench/peers/report.h"

#include <stdio.h>

#include "base/buffer.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

static struct buffer comparisons, floors, notes, lines, bars;
static bool sound = true;

static const char *three_digits(double value)
{
    return kept_printf("%.*f", value < 9.995 ? 2 : value < 99.95 ? 1 : 0, value);
}

const char *figure(double value, enum unit unit)
{
    static const char *const names[][4] = {[UNIT_SECONDS] = {" ns", " µs", " ms", " s"},
                                           [UNIT_BYTES] = {" B", " kB", " MB", " GB"},
                                           [UNIT_RATE] = {"/s", " k/s", " M/s", " G/s"}};
    if (unit == UNIT_NONE)
        return kept_printf("%s×", three_digits(value));
    size_t step = 0;
    for (value *= unit == UNIT_SECONDS ? 1e9 : 1; value >= 999.5 && step < 3; step++)
        value /= 1000;
    return kept_printf("%s%s", three_digits(value), names[unit][step]);
}

static void add(struct buffer *part, const char *line)
{
    puts(line);
    buffer_printf(part, "%s\n", line);
}

static double lead_of(const struct comparison *row)
{
    bool more_is_better = row->unit == UNIT_RATE || row->unit == UNIT_NONE;
    return more_is_better ? row->ours / row->theirs : row->theirs / row->ours;
}

static const char *sides_of(const struct comparison *row)
{
    bool bare = row->unit == UNIT_NONE;
    return kept_printf("| %s | %s | %s | %s |", row->work, bare ? "" : figure(row->ours, row->unit),
                       row->peer, bare ? "" : figure(row->theirs, row->unit));
}

void report_comparison(struct comparison row)
{
    if (row.differs) {
        add(&comparisons,
            kept_printf("| %s | | %s | | | | **answers differ** |", row.work, row.peer));
        return;
    }
    double lead = lead_of(&row);
    const char *verdict = row.target == 0      ? " |"
                          : lead >= row.target ? kept_printf(" ≥ %.2g× | met", row.target)
                                               : kept_printf(" ≥ %.2g× | **short**", row.target);
    add(&comparisons, kept_printf("%s %s |%s |", sides_of(&row), figure(lead, UNIT_NONE), verdict));
    buffer_printf(&bars, "%s – %s\t%g\t%g\t%s\n", row.work, row.peer, lead, row.target,
                  figure(lead, UNIT_NONE));
}

void report_floor(struct comparison row)
{
    add(&floors, kept_printf("%s %s |", sides_of(&row), figure(1 / lead_of(&row), UNIT_NONE)));
}

void report_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(&notes, kept_printf("- %s", kept_vprintf(format, arguments)));
    va_end(arguments);
}

void report_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(&lines, kept_vprintf(format, arguments));
    va_end(arguments);
}

void report_difference(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "ANSWERS DIFFER: %s\n", kept_vprintf(format, arguments));
    va_end(arguments);
    sound = false;
}

bool report_is_sound(void)
{
    return sound;
}

static FILE *create(const char *folder, const char *name)
{
    FILE *file = fopen(kept_printf("%s/%s", folder, name), "we");
    if (!file)
        fail_test("cannot write %s in %s", name, folder);
    return file;
}

static void write_part(FILE *file, const char *heading, const struct buffer *part)
{
    if (part->size)
        fprintf(file, "%s%.*s", heading, TEXT_ARGS(buffer_text(part)));
}

void report_save(const char *folder)
{
    FILE *file = create(folder, "results.md");
    write_part(file,
               "\n### Beside the peers\n\n"
               "| Work | milepost | Peer | Its figure | Lead | Target | |\n"
               "|---|--:|---|--:|--:|--:|---|\n",
               &comparisons);
    write_part(file, "\n", &notes);
    write_part(file,
               "\n### Floors\n\n| Work | milepost | Floor | Its figure | Distance |\n"
               "|---|--:|---|--:|--:|\n",
               &floors);
    write_part(file, "", &lines);
    fclose(file);

    file = create(folder, "ratios.tsv");
    write_part(file, "", &bars);
    fclose(file);
}
