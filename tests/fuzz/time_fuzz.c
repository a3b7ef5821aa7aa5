/* Times, zones and durations: whatever is read is in range, and a time survives being written. */
#include <stdlib.h>

#include "base/time_parse.h"

static void check_time(int64_t time_ms)
{
    struct error err;
    int64_t again_ms;
    if (time_parse(text_of(time_format(time_ms).string), NULL, &again_ms, &err) ||
        again_ms != time_ms)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text text = {(const char *)data, size};
    struct error err;
    const struct time_zone *zone;
    int64_t time_ms;
    if (time_zone_find(text, &zone, &err) && time_zone_find(TEXT("Europe/Berlin"), &zone, &err))
        abort();
    if (!time_parse_relative(text, zone, 1772438400000, &time_ms, &err))
        check_time(time_ms);
    if (!duration_parse(text, &time_ms, &err))
        check_time(time_ms);
    for (enum date_format format = DATE_FORMAT_NONE; format <= DATE_FORMAT_UNIX; format++)
        if (!time_parse_dated(text, zone, format, &time_ms, &err))
            check_time(time_ms);
    return 0;
}
