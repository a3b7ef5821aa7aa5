#include "ingest/simulator/feed.h"

#include "base/decimal.h"

#define PUT(out, literal) buffer_put_text(out, TEXT(literal))

/* units x 10^-decimals, with no trailing zeros. printf would take most of a simulation's time. */
static void put_scaled(struct buffer *out, int64_t units, int decimals)
{
    char digits[24], *end = digits + sizeof digits, *first = end;
    uint64_t rest = (uint64_t)llabs(units);
    for (; decimals > 0 && rest % 10 == 0; decimals--)
        rest /= 10;
    for (int place = 0; rest || place <= decimals; place++, rest /= 10) {
        if (place == decimals && place > 0)
            *--first = '.';
        *--first = (char)('0' + rest % 10);
    }
    if (units < 0)
        *--first = '-';
    buffer_put(out, first, (size_t)(end - first));
}

static void put_rounded(struct buffer *out, double value, int decimals)
{
    put_scaled(out, llrint(value * (double)decimal_powers[decimals]), decimals);
}

static void put_edge(struct buffer *out, const struct network *network, uint32_t edge)
{
    struct text id = network_edge_id(network, edge);
    PUT(out, "\"");
    for (size_t i = 0; i < id.size; i++) {
        uint8_t byte = (uint8_t)id.data[i];
        if (byte < ' ' || byte == '"' || byte == '\\')
            buffer_printf(out, "\\u%04x", byte);
        else
            buffer_put_u8(out, byte);
    }
    PUT(out, "\"");
}

static void put_fix(struct buffer *out, const struct simulated_update *update)
{
    PUT(out, ",\"lon\":");
    put_rounded(out, update->point.lon, 7);
    PUT(out, ",\"lat\":");
    put_rounded(out, update->point.lat, 7);
    PUT(out, ",\"heading\":");
    put_scaled(out, llrint(update->heading) % 360, 0);
}

static void put_event(struct buffer *out, const struct network *network,
                      const struct simulated_update *update)
{
    buffer_put_text(out, update->event == EVENT_ENTER  ? TEXT(",\"event\":\"enter\",\"edge\":")
                         : update->event == EVENT_MOVE ? TEXT(",\"event\":\"move\",\"edge\":")
                                                       : TEXT(",\"event\":\"exit\",\"edge\":"));
    put_edge(out, network, update->edge);
    if (update->event == EVENT_MOVE || (update->event == EVENT_ENTER && update->pos > 0)) {
        PUT(out, ",\"pos\":");
        put_rounded(out, update->pos, 6);
    }
}

static void put_route(struct buffer *out, const struct network *network, struct edge_list route)
{
    for (size_t i = 0; i < route.count; i++) {
        buffer_put_text(out, i ? TEXT(",") : TEXT(",\"route\":["));
        put_edge(out, network, route.items[i]);
    }
    if (route.count)
        PUT(out, "]");
}

static void put_tags(struct buffer *out, const struct simulated_update *update)
{
    if (update->kind)
        buffer_printf(out, ",\"tags\":{\"kind\":\"%s\",\"status\":\"%s\"}", update->kind,
                      update->status);
    else if (update->status)
        buffer_printf(out, ",\"tags\":{\"status\":\"%s\"}", update->status);
}

void feed_put_json(struct buffer *out, const struct network *network,
                   const struct simulated_update *update)
{
    PUT(out, "{\"vehicle\":\"");
    buffer_put_text(out, update->vehicle);
    PUT(out, "\"");
    if (update->event == EVENT_FIX)
        put_fix(out, update);
    else
        put_event(out, network, update);
    PUT(out, ",\"time\":");
    put_scaled(out, update->time_ms, 3);
    if (update->event != EVENT_EXIT) {
        PUT(out, ",\"speed\":");
        put_rounded(out, update->speed_mps, 1);
    }
    put_route(out, network, update->route);
    put_tags(out, update);
    PUT(out, "}");
}
