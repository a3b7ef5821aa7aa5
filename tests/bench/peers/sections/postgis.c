/* History as a client sees it: one connection on loopback, one question at a time. */
#include "tests/bench/peers/postgis.h"

#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"

static void ask_nothing(void *http, const struct question *question, struct answer *answer)
{
    (void)question, (void)answer;
    http_get(http, "/healthz");
}

static void measure_floor(const struct contender *ours, const struct workload *workload)
{
    const struct question_class *class = &history_classes[0];
    struct questions questions = questions_draw(class, workload->network, workload->span, false);
    struct contender empty = {"Empty HTTP reply", ask_nothing, ours->ctx};
    report_floor((struct comparison){kept_printf("Count: %s", class->name), empty.name,
                                     UNIT_SECONDS, .ours = race_time_s(ours, &questions),
                                     .theirs = race_time_s(&empty, &questions)});
    ARRAY_FREE(&questions);
}

void section_postgis(void)
{
    const struct workload *workload = workload_shared();
    const struct postgis *postgis = postgis_shared();
    struct test_server *server = service_history()->server;
    service_restart(server);
    struct http http = http_connect(server->url);
    struct contender ours = service_contender(&http);
    for (int listing = 0; listing < 2; listing++) {
        const char *verb = listing ? "List" : "Count";
        double leads[HISTORY_CLASSES];
        for (size_t i = 0; i < HISTORY_CLASSES; i++) {
            const struct question_class *class = &history_classes[i];
            struct questions questions =
                questions_draw(class, workload->network, workload->span, listing);
            leads[i] = race(kept_printf("%s: %s", verb, class->name), &ours, &postgis->contender,
                            &questions, 10);
            ARRAY_FREE(&questions);
        }
        double median = quantile(leads, HISTORY_CLASSES, 0.5);
        report_comparison((struct comparison){kept_printf("%s: median class", verb), "PostGIS",
                                              UNIT_NONE, median, 1, 50, .differs = leads[0] == 0});
    }
    measure_floor(&ours, workload);
    http_close(&http);
    test_server_stop(server);
}
