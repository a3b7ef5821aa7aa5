#include "api/http/parameters.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/tags.h"
#include "base/time_parse.h"

#define FORMAT_NAMES "json|geojson|csv|gpx"

int choice_index(const char *choices, struct text value)
{
    struct text rest = text_of(choices);
    for (int index = 0; rest.data; index++)
        if (text_equal(text_split(&rest, '|'), value))
            return index;
    return -1;
}

const struct parameter *route_parameter(const struct route *route, const char *name)
{
    for (const struct parameter *each = route->parameters; each && each->name; each++)
        if (strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

static const struct argument *find_argument(const struct request *request, const char *name)
{
    for (size_t i = 0; i < request->arguments.count; i++)
        if (request->arguments.items[i].parameter->name[0] == name[0] &&
            strcmp(request->arguments.items[i].parameter->name, name) == 0)
            return &request->arguments.items[i];
    return NULL;
}

bool is_given(const struct request *request, const char *name)
{
    return find_argument(request, name) != NULL;
}

struct text read_text(const struct request *request, const char *name)
{
    const struct argument *argument = find_argument(request, name);
    return argument ? argument->value : (struct text){0};
}

bool read_flag(const struct request *request, const char *name)
{
    const struct argument *argument = find_argument(request, name);
    return argument && choice_index("true|True|1", argument->value) >= 0;
}

double read_number(const struct request *request, const char *name, double fallback)
{
    double number;
    return text_to_number(read_text(request, name), &number) ? number : fallback;
}

int read_choice(const struct request *request, const char *name, int fallback)
{
    const struct argument *argument = find_argument(request, name);
    return argument ? choice_index(argument->parameter->choices, argument->value) : fallback;
}

size_t read_limit(const struct request *request)
{
    return (size_t)read_number(request, "limit", PAGE_DEFAULT_LIMIT);
}

enum format route_default_format(const struct route *route)
{
    const struct parameter *parameter = route_parameter(route, "format");
    struct text choices = text_of(parameter ? parameter->choices : "json");
    return (enum format)choice_index(FORMAT_NAMES, text_split(&choices, '|'));
}

enum format read_format(const struct request *request)
{
    struct text name = read_text(request, "format");
    return name.data ? (enum format)choice_index(FORMAT_NAMES, name)
                     : route_default_format(request->route);
}

void refuse_parameter(struct request *request, const char *format, ...)
{
    if (request->error.code)
        return;
    request->error.code = ERR_INVALID;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(request->error.message, sizeof request->error.message, format, arguments);
    va_end(arguments);
}

int64_t read_time(struct request *request, const char *name, int64_t fallback_ms)
{
    struct text text = read_text(request, name);
    if (!text.data)
        return fallback_ms;
    int64_t time_ms;
    struct error err;
    if (time_parse_relative(text, request->site->zone, request->now_ms, &time_ms, &err) == ERR_OK)
        return time_ms;
    refuse_parameter(request, "%s: %s", name, err.message);
    return fallback_ms;
}

int64_t read_duration(struct request *request, const char *name, int64_t fallback_ms)
{
    struct text text = read_text(request, name);
    if (!text.data)
        return fallback_ms;
    int64_t duration_ms;
    struct error err;
    if (duration_parse(text, &duration_ms, &err) == ERR_OK)
        return duration_ms;
    refuse_parameter(request, "%s: %s", name, err.message);
    return fallback_ms;
}

struct window read_window(struct request *request, struct window fallback)
{
    struct window window;
    window.from_ms = read_time(request, "from", fallback.from_ms);
    window.to_ms = read_time(request, "to", fallback.to_ms);
    if (window.from_ms <= window.to_ms)
        return window;
    refuse_parameter(request, "from (%s) is after to (%s); a window runs forwards",
                     time_format(window.from_ms).string, time_format(window.to_ms).string);
    return fallback;
}

struct window read_when(struct request *request)
{
    bool from = is_given(request, "from"), to = is_given(request, "to");
    if (is_given(request, "at") && (from || to))
        refuse_parameter(request, "give either at, or from and to, but not both");
    else if (from != to)
        refuse_parameter(request, "a window needs both from and to; add %s",
                         from ? "to=now, say" : "from=now-1h, say");
    int64_t at_ms = read_time(request, "at", request->now_ms);
    return read_window(request, (struct window){at_ms, at_ms});
}

static struct text read_tags(struct request *request)
{
    struct tag tags[REQUEST_MAX_ARGUMENTS];
    size_t count = 0;
    for (size_t i = 0; i < request->arguments.count; i++) {
        struct argument argument = request->arguments.items[i];
        if (strcmp(argument.parameter->name, "tag") != 0)
            continue;
        struct text value = argument.value, key = text_split(&value, ':');
        if (!key.size || !value.data)
            refuse_parameter(request, "tag must be key:value, not \"%s\"", EXCERPT(argument.value));
        for (size_t earlier = 0; earlier < count; earlier++)
            if (text_equal(tags[earlier].key, key))
                refuse_parameter(request, "the tag \"%s\" is given twice, but has one value",
                                 EXCERPT(key));
        tags[count++] = (struct tag){key, value};
    }
    if (!count || request->error.code)
        return TEXT("");
    struct buffer encoded = {0};
    tags_encode(tags, count, &encoded);
    struct text copy = arena_copy(&request->arena, buffer_text(&encoded));
    buffer_free(&encoded);
    return copy;
}

struct query read_filters(struct request *request)
{
    static const enum basis bases[] = {BASIS_OBSERVED, BASIS_PREDICTED, BASIS_ANY};
    static const enum model models[] = {MODEL_TRAFFIC, MODEL_LINEAR};
    return (struct query){.engine = request->engine,
                          .effort = &request->effort,
                          .now_ms = request->now_ms,
                          .window = {request->now_ms, request->now_ms},
                          .basis = bases[read_choice(request, "basis", 2)],
                          .model = models[read_choice(request, "model", 0)],
                          .tags = read_tags(request)};
}

struct query read_query(struct request *request)
{
    struct query query = read_filters(request);
    query.window = read_when(request);
    return query;
}
