#include "network/formats/reading.h"

#include <stdarg.h>

void reading_warn(struct reading *reading, const char *format, ...)
{
    struct load_report *report = reading->report;
    if (report->warning_count == LOAD_MAX_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(report->warnings[report->warning_count++], sizeof report->warnings[0], format,
              arguments);
    va_end(arguments);
}

void road_turn_round(struct road *road, struct road_points *points)
{
    for (size_t i = 0; i < points->count / 2; i++) {
        struct point moved = points->items[i];
        points->items[i] = points->items[points->count - 1 - i];
        points->items[points->count - 1 - i] = moved;
    }
    struct text from_node = road->from_node;
    road->from_node = road->to_node;
    road->to_node = from_node;
    road->limit_mps = road->reverse_limit_mps > 0 ? road->reverse_limit_mps : road->limit_mps;
    road->lanes = road->reverse_lanes ? road->reverse_lanes : road->lanes;
    road->oneway = true;
}
