#include "tests/support/ordeal.h"

#include <stdio.h>

#include "base/log.h"
#include "store/history.h"
#include "tests/support/disk.h"
#include "tests/support/feed.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"

#define ORIGIN ((struct point){13.4, 52.5})

struct engine_settings ordeal_settings(void)
{
    static struct engine_settings settings;
    if (!settings.folder)
        settings = feed_engine_settings();
    settings.head_bytes = 1 << 20;
    log_set_level(LOG_LEVEL_ERROR + 1);
    disk_attach(NULL, NULL);
    disk_remove_folder(settings.folder);
    return settings;
}

struct network *ordeal_roads(void)
{
    return roads_grid(ORIGIN, 5, 5, 100);
}

static void add_fixes(struct batch *batch, struct text vehicle, double north_m)
{
    for (int i = 0; i < 6; i++) {
        struct fix fix = {spot_of(roads_offset(ORIGIN, 60.0 * i, north_m)), FIX_UNKNOWN, 50};
        batch_add(batch, vehicle,
                  &(struct mark){FEED_START_MS + 10 * SECOND_MS * i, EDGE_NONE, .spot = fix.spot,
                                 .speed = SPEED_UNKNOWN, .event = EVENT_FIX, .fix = fix});
    }
}

const struct batch *ordeal_batch(void)
{
    static struct batch batch;
    if (batch.updates.count)
        return &batch;
    struct network *network = ordeal_roads();
    struct feed feed = feed_generate(network, 1, 3, 30);
    for (size_t i = 0; i < feed.updates.count; i++) {
        struct update update = feed.updates.items[i];
        if (i % 20 == 0)
            update.mark.route = TEXT("\1\2\3");
        batch_add(&batch, text_of(kept_printf("v%u", update.vehicle)), &update.mark);
    }
    add_fixes(&batch, TEXT("on the road"), 2);
    add_fixes(&batch, TEXT("in a field"), -500);
    feed_free(&feed);
    network_free(network);
    return &batch;
}

static void expect(enum err_code code, const struct error *err)
{
    if (code == ERR_OK || code == ERR_CORRUPT || code == ERR_NOT_FOUND)
        return;
    fprintf(stderr, "%s\n", err->message);
    abort();
}

static void ignore_damage(const struct error *damage, void *ctx)
{
    (void)damage, (void)ctx;
}

static bool check_finding(const struct finding *finding, void *edge_count)
{
    const struct piece *piece = &finding->piece;
    if (!finding->vehicle.size || piece->start_ms > piece->end_ms || piece->from_pos > POS_END ||
        piece->to_pos > POS_END ||
        (piece->edge != EDGE_NONE && piece->edge >= *(uint32_t *)edge_count))
        abort();
    return true;
}

static bool check_stretch(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags, (void)ctx;
    if (!stretch.count || stretch.before->time_ms > stretch.items->time_ms)
        abort();
    return true;
}

static void read_everything(struct engine *engine)
{
    const struct network *network = engine_network(engine);
    const struct names *vehicles = &ordeal_batch()->vehicles;
    const int64_t middle_ms = FEED_START_MS + 5 * MINUTE_MS;
    const struct window windows[] = {{0, TIME_MAX}, {middle_ms, middle_ms}};
    uint32_t edge_count = network_edge_count(network);
    struct effort effort = {0};
    struct error err;
    struct region *regions[] = {region_everywhere(network),
                                region_circle(network, ORIGIN, 150, &err)};
    struct history *history = history_open(engine_store(engine), &effort);
    for (const struct window *window = windows; window < windows + COUNT_OF(windows); window++) {
        for (size_t i = 0; i < COUNT_OF(regions); i++)
            expect(history_search(history, regions[i], *window,
                                  i ? WANT_VEHICLES : WANT_EVERY_PIECE, check_finding, &edge_count,
                                  &err),
                   &err);
        expect(
            history_search_off_road(history, regions[0], *window, check_finding, &edge_count, &err),
            &err);
        for (size_t i = 0; i < vehicles->count; i++) {
            struct text vehicle = vehicles->items[i], tags;
            struct mark last;
            expect(history_read_vehicle(history, vehicle, *window, check_stretch, NULL, &err),
                   &err);
            expect(history_tags_at(history, vehicle, window->to_ms, &tags, &err), &err);
            expect(history_last_mark(history, vehicle, &last, &err), &err);
        }
    }
    history_close(history);
    for (size_t i = 0; i < COUNT_OF(regions); i++)
        region_free(regions[i]);
}

static void correct_some(struct engine *engine)
{
    const struct batch *all = ordeal_batch();
    struct batch some = {0};
    for (size_t i = 0; i < all->updates.count; i += 5) {
        struct update update = all->updates.items[i];
        update.mark.speed = 1;
        batch_add(&some, all->vehicles.items[update.vehicle], &update.mark);
    }
    struct error err;
    expect(engine_submit(engine, &some, &err), &err);
    batch_free(&some);
}

void ordeal_run(const struct engine_settings *settings)
{
    struct error err;
    struct store_status found;
    struct engine *engine;
    expect(store_check(settings->folder, ignore_damage, NULL, &found, &err), &err);
    expect(engine_open(settings, NULL, &engine, &err), &err);
    if (!engine)
        return;
    read_everything(engine);
    expect(engine_erase(engine, TEXT("v1"), &err), &err); /* which merges what holds it */
    correct_some(engine);
    expect(store_compact(engine_store(engine), &err), &err);
    read_everything(engine);
    engine_close(engine);
}
