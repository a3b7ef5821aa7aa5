/* Updates decoded a second on one core: by the scanner, by jansson alone, and as CSV. */
#include <stdio.h>
#include <time.h>

#include "base/random.h"
#include "ingest/decode/decode.h"
#include "tests/support/roads.h"

#define UPDATES 200000
#define VEHICLES 5000
#define ROUNDS 7

#define EVENT_FORMAT(after_time)                                                                   \
    "{\"vehicle\":\"bus-%u\",\"event\":\"%s\",\"edge\":\"%.*s\",\"time\":%.2f,\"speed\":%."        \
    "2f" after_time "}\n"

static enum err_code count_updates(struct batch *batch, void *ctx, struct error *err)
{
    (void)err;
    *(size_t *)ctx += batch->updates.count;
    return ERR_OK;
}

static double best_rate(const struct network *network, const char *header, const char *format)
{
    struct buffer body = {0};
    struct random random = {1};
    buffer_put_text(&body, text_of(header));
    for (int i = 0; i < UPDATES; i++) {
        uint32_t vehicle = random_below(&random, VEHICLES);
        struct text edge =
            network_edge_id(network, random_below(&random, network_edge_count(network)));
        buffer_printf(&body, format, vehicle, i % 2 ? "exit" : "enter", TEXT_ARGS(edge),
                      1772438400 + i / 100.0, random_between(&random, 0, 30));
    }
    struct decoder *decoder = decoder_new(network, NULL);
    double best = 0;
    for (int round = 0; round < ROUNDS; round++) {
        size_t count = 0;
        struct decode_job job = {
            .body = buffer_text(&body), .deliver = count_updates, .ctx = &count};
        struct error err;
        clock_t start = clock();
        if (decode_all(decoder, &job, &err) || count != UPDATES)
            abort();
        best = fmax(best, UPDATES / ((double)(clock() - start) / CLOCKS_PER_SEC));
    }
    decoder_free(decoder);
    buffer_free(&body);
    return best;
}

int main(void)
{
    /* A nested value is one of the things that the scanner leaves to jansson. */
    static const char *const forms[][3] = {
        {"JSON lines, jansson", "", EVENT_FORMAT(",\"x\":[]")},
        {"JSON lines, scanner", "", EVENT_FORMAT("")},
        {"the same with spaces", "",
         "{\"vehicle\": \"bus-%u\", \"event\": \"%s\", \"edge\": \"%.*s\", \"time\": %.2f, "
         "\"speed\": %.2f}\n"},
        {"CSV", "vehicle,event,edge,time,speed\n", "bus-%u,%s,%.*s,%.2f,%.2f\n"},
    };
    struct network *network = roads_grid((struct point){13.4, 52.5}, 23, 23, 100);
    double jansson_rate = 0;
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        double rate = best_rate(network, forms[i][1], forms[i][2]);
        jansson_rate = i ? jansson_rate : rate;
        printf("%-22s %10.0f updates/s %6.1fx\n", forms[i][0], rate, rate / jansson_rate);
    }
    network_free(network);
    return 0;
}
