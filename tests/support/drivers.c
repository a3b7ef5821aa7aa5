#include "tests/support/drivers.h"

#include <stdio.h>

struct drivers drivers_new(struct network *network, uint32_t count)
{
    struct drivers drivers = {
        network,
        motion_new(network, (struct motion_settings){10 * MINUTE_MS, HOUR_MS}),
        memory_new(count, sizeof *drivers.last),
        count,
        {count}};
    for (uint32_t i = 0; i < count; i++)
        drivers.last[i] = MARK_NONE;
    return drivers;
}

void drivers_free(struct drivers *drivers)
{
    motion_free(drivers->motion);
    network_free(drivers->network);
    free(drivers->last);
}

struct driver_name driver_name(uint32_t vehicle)
{
    struct driver_name name;
    snprintf(name.string, sizeof name.string, "v%u", vehicle);
    return name;
}

struct text drivers_taxi_tags(void)
{
    return TEXT("\4kind\5taxi");
}

void drivers_apply(struct drivers *drivers, uint32_t vehicle, struct mark mark)
{
    struct mark *last = &drivers->last[vehicle];
    struct driver_name name = driver_name(vehicle);
    mark.linked = last->event != EVENT_EXIT && mark.event != EVENT_ENTER && last->edge == mark.edge;
    struct stretch added = {last, &mark, 1};
    motion_apply(drivers->motion,
                 &(struct change){.vehicle = text_of(name.string),
                                  .removed = {.before = last},
                                  .added = added,
                                  .recent = added,
                                  .tags = vehicle % 2 ? drivers_taxi_tags() : TEXT("")});
    *last = mark;
}

void drivers_report(struct drivers *drivers, uint32_t vehicle, enum event event, uint32_t edge,
                    double pos, double seconds, double speed_mps)
{
    struct mark mark = {.time_ms = DRIVERS_EPOCH_MS + llrint(seconds * 1e3),
                        .edge = edge,
                        .pos = pos_stored(pos),
                        .speed =
                            speed_mps < 0 ? SPEED_UNKNOWN : (uint32_t)(speed_mps * SPEED_SCALE),
                        .event = (uint8_t)event};
    motion_begin(drivers->motion, mark.time_ms);
    drivers_apply(drivers, vehicle, mark);
    motion_end(drivers->motion);
}

static uint32_t random_turn(struct drivers *drivers, uint32_t edge)
{
    struct edge_list leaving =
        network_leaving(drivers->network, network_edges(drivers->network)[edge].to);
    return leaving.items[random_below(&drivers->random, (uint32_t)leaving.count)];
}

void drivers_random_route(struct drivers *drivers, uint32_t edge, uint32_t turns,
                          struct buffer *route)
{
    for (; turns > 0; turns--) {
        edge = random_turn(drivers, edge);
        buffer_put_varint(route, edge);
    }
}

static void go_off_road(struct drivers *drivers, struct mark *mark)
{
    struct random *random = &drivers->random;
    uint32_t edge = random_below(random, network_edge_count(drivers->network));
    mark->event = EVENT_FIX;
    mark->edge = EDGE_NONE;
    mark->spot = spot_of(network_point(drivers->network, edge, 0.3));
    mark->fix = (struct fix){mark->spot, (uint16_t)random_below(random, 3600), FIX_UNKNOWN};
}

void drivers_step(struct drivers *drivers, uint32_t vehicle, int64_t time_ms)
{
    struct random *random = &drivers->random;
    const struct mark *last = &drivers->last[vehicle];
    struct mark mark = {.time_ms = time_ms, .edge = last->edge, .event = EVENT_MOVE};
    uint32_t choice = random_below(random, 100), speeds = random_below(random, 10);
    mark.speed = speeds == 0 ? 0 : speeds == 1 ? SPEED_UNKNOWN : random_below(random, 25000000);
    if (choice < 3) {
        go_off_road(drivers, &mark);
    } else if (last->edge == EDGE_NONE || last->event == EVENT_EXIT) {
        mark.edge = random_below(random, network_edge_count(drivers->network));
        mark.pos = random_below(random, POS_END + 1);
    } else if (choice < 50) {
        mark.pos = last->pos + random_below(random, POS_END + 1 - last->pos);
    } else {
        mark.event = EVENT_EXIT;
        mark.pos = POS_END;
        drivers_apply(drivers, vehicle, mark);
        if (choice < 53)
            return;
        mark.event = EVENT_ENTER;
        mark.pos = 0;
        mark.edge = random_turn(drivers, mark.edge);
    }
    struct buffer route = {0};
    if (mark.edge != EDGE_NONE && random_below(random, 2)) {
        drivers_random_route(drivers, mark.edge, random_below(random, 30), &route);
        mark.route = buffer_text(&route);
    }
    drivers_apply(drivers, vehicle, mark);
    buffer_free(&route);
}
