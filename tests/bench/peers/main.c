/* milepost beside its peers. `make bench` runs it; docs/performance.md has the method. */
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/settings.h"
#include "tests/support/testing.h"

struct bench_settings bench = {.scale = 1, .seed = 1};

static struct section {
    const char *name;
    void (*run)(void);
    bool chosen;
} sections[] = {
    {"ingest", .run = section_ingest},   {"bytes", .run = section_bytes},
    {"postgis", .run = section_postgis}, {"history", .run = section_history},
    {"predict", .run = section_predict}, {"redis", .run = section_redis},
    {"latency", .run = section_latency}, {"growth", .run = section_growth},
    {"kollios", .run = section_kollios},
};

static int usage(void)
{
    fputs("usage: peers [-m MAP] [-x SCALE] [-s SEED] [-o FOLDER] [SECTION...]\nsections:", stderr);
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        fprintf(stderr, " %s", sections[i].name);
    fputs("\nSCALE is from 0.01 to 10.\n", stderr);
    return 2;
}

static bool choose(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        if (strcmp(sections[i].name, name) == 0)
            return sections[i].chosen = true;
    return false;
}

int main(int argc, char **argv)
{
    const char *folder = ".";
    for (int option; (option = getopt(argc, argv, "m:x:s:o:")) != -1;) {
        if (option == 'm')
            bench.map = optarg;
        else if (option == 'x')
            bench.scale = strtod(optarg, NULL);
        else if (option == 's')
            bench.seed = strtoull(optarg, NULL, 10);
        else if (option == 'o')
            folder = optarg;
        else
            return usage();
    }
    if (!(bench.scale >= 0.01 && bench.scale <= 10))
        return usage();
    for (int i = optind; i < argc; i++)
        if (!choose(argv[i]))
            return usage();

    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    log_set_level(LOG_LEVEL_WARNING);
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        if (optind < argc && !sections[i].chosen)
            continue;
        printf("== %s\n", sections[i].name);
        double start_s = clock_steady_s();
        sections[i].run();
        printf("== %s took %.0f s\n", sections[i].name, clock_steady_s() - start_s);
        report_save(folder); /* so that a later failure loses nothing */
    }
    return report_is_sound() ? 0 : 1;
}
