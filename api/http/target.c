/* Takes a request's target apart. libmicrohttpd's own reading will not do: it decodes %2F before
 * we could route, ends a value at %00, ignores the case of names and hides repeated ones. */
#include "api/http/parameters.h"

static enum err_code percent_decode(struct request *request, struct text encoded, char plus,
                                    struct text *decoded)
{
    char *bytes = arena_new(&request->arena, encoded.size + 1);
    size_t size = 0;
    for (size_t i = 0; i < encoded.size; i++) {
        int byte = (unsigned char)(encoded.data[i] == '+' ? plus : encoded.data[i]);
        if (byte == '%') {
            byte = i + 2 < encoded.size ? hex_byte(encoded.data + i + 1) : -1;
            i += 2;
        }
        if (byte < 0)
            return request_refuse(request, 400,
                                  "\"%s\" has a %% without two hexadecimal digits; write a "
                                  "percent sign as %%25",
                                  EXCERPT(encoded));
        if (byte == 0)
            return request_refuse(request, 400, "\"%s\" holds %%00, which no name or value may",
                                  EXCERPT(encoded));
        bytes[size++] = (char)byte;
    }
    *decoded = (struct text){bytes, size};
    return ERR_OK;
}

/* Returns how many bytes of the path the pattern spells out, or 0 if it does not match. */
static size_t match_path(const char *pattern, struct text path, struct text *name)
{
    *name = TEXT("");
    const char *brace = strchr(pattern, '{');
    if (!brace)
        return text_equal(path, text_of(pattern)) ? path.size : 0;
    struct text before = {pattern, (size_t)(brace - pattern)};
    struct text after = text_of(strchr(brace, '}') + 1);
    size_t spelt = before.size + after.size;
    if (path.size <= spelt || !text_equal(before, (struct text){path.data, before.size}) ||
        !text_equal(after, (struct text){path.data + path.size - after.size, after.size}))
        return 0;
    *name = (struct text){path.data + before.size, path.size - spelt};
    return spelt;
}

static enum err_code refuse_method(struct request *request, const char *method, struct text path,
                                   size_t best)
{
    struct buffer allowed = {0};
    for (size_t i = 0; i < route_count; i++) {
        struct text name;
        if (match_path(route_table[i]->path, path, &name) == best)
            buffer_printf(&allowed, "%s%s", allowed.size ? ", " : "", route_table[i]->method);
    }
    reply_add_header(request, "Allow", buffer_text(&allowed));
    enum err_code code = request_refuse(request, 405, "%s takes %.*s, not %.20s", EXCERPT(path),
                                        TEXT_ARGS(buffer_text(&allowed)), method);
    buffer_free(&allowed);
    return code;
}

enum err_code request_match(struct request *request, const char *method)
{
    if (request->target.size > REQUEST_MAX_TARGET_BYTES)
        return request_refuse(request, 414,
                              "the URL has %zu bytes, and the limit is %d; use fewer digits or "
                              "corners",
                              request->target.size, REQUEST_MAX_TARGET_BYTES);
    const char *wanted = strcmp(method, "HEAD") == 0 ? "GET" : method;
    struct text rest = request->target, path = text_split(&rest, '?');
    size_t best = 0;
    for (size_t i = 0; i < route_count; i++) {
        struct text name;
        size_t spelt = match_path(route_table[i]->path, path, &name);
        if (spelt > best) {
            best = spelt;
            request->route = NULL;
        }
        if (spelt && spelt == best && strcmp(route_table[i]->method, wanted) == 0) {
            request->route = route_table[i];
            request->name = name;
        }
    }
    if (!best)
        return request_refuse(request, 404, "there is no route %s; /openapi.json lists them",
                              EXCERPT(path));
    if (!request->route)
        return refuse_method(request, method, path, best);
    return percent_decode(request, request->name, '+', &request->name);
}

/* A hyphen stands for an underscore, so that names may be typed as on the command line. */
static bool is_named(const struct parameter *parameter, struct text name)
{
    for (size_t i = 0; i < name.size; i++)
        if (parameter->name[i] != (name.data[i] == '-' ? '_' : name.data[i]))
            return false;
    return parameter->name[name.size] == '\0';
}

static enum err_code refuse_unknown(struct request *request, struct text name)
{
    struct buffer known = {0};
    for (const struct parameter *each = request->route->parameters; each && each->name; each++)
        buffer_printf(&known, "%s%s", known.size ? ", " : "", each->name);
    struct text names = known.size ? buffer_text(&known) : TEXT("none");
    enum err_code code = request_refuse(request, 400, "unknown parameter \"%s\"; %s takes %.*s",
                                        EXCERPT(name), request->route->path, TEXT_ARGS(names));
    buffer_free(&known);
    return code;
}

static enum err_code check_number(const struct parameter *parameter, struct text value,
                                  struct error *err)
{
    bool whole = parameter->type == TYPE_INTEGER, bounded = parameter->low < parameter->high;
    const char *kind = whole ? "whole" : "finite";
    double number;
    if (text_to_number(value, &number) && (!whole || number == floor(number)) &&
        (!bounded || (number >= parameter->low && number <= parameter->high)))
        return ERR_OK;
    if (!bounded)
        return error_set(err, ERR_INVALID, "%s must be a %s number, not \"%s\"", parameter->name,
                         kind, EXCERPT(value));
    return error_set(err, ERR_INVALID, "%s must be a %s number from %.10g to %.10g, not \"%s\"",
                     parameter->name, kind, parameter->low, parameter->high, EXCERPT(value));
}

static enum err_code check_value(const struct parameter *parameter, struct text value,
                                 struct error *err)
{
    if (parameter->type == TYPE_NUMBER || parameter->type == TYPE_INTEGER)
        return check_number(parameter, value, err);
    if (parameter->type == TYPE_BOOLEAN && choice_index("true|false|True|False|1|0", value) < 0)
        return error_set(err, ERR_INVALID, "%s must be true or false, not \"%s\"", parameter->name,
                         EXCERPT(value));
    if (parameter->choices && choice_index(parameter->choices, value) < 0)
        return error_set(err, ERR_INVALID, "%s must be one of %s, not \"%s\"", parameter->name,
                         parameter->choices, EXCERPT(value));
    return ERR_OK;
}

static enum err_code add_argument(struct request *request, struct text pair)
{
    struct text name, value;
    if (percent_decode(request, text_split(&pair, '='), ' ', &name) ||
        percent_decode(request, pair, ' ', &value))
        return request->error.code;
    const struct parameter *parameter = request->route->parameters;
    while (parameter && parameter->name && !is_named(parameter, name))
        parameter++;
    if (!parameter || !parameter->name)
        return refuse_unknown(request, name);
    if (!parameter->repeatable && is_given(request, parameter->name))
        return request_refuse(request, 400, "%s is given twice; give it once", parameter->name);
    if (request->arguments.count == REQUEST_MAX_ARGUMENTS)
        return request_refuse(request, 400, "a query may have %d parameters at most",
                              REQUEST_MAX_ARGUMENTS);
    if (!pair.data && parameter->type == TYPE_BOOLEAN)
        value = TEXT("true");
    ARRAY_PUSH(&request->arguments, (struct argument){parameter, value});
    return check_value(parameter, value, &request->error);
}

static enum err_code settle_now(struct request *request)
{
    struct text cursor = read_text(request, "cursor");
    if (!cursor.size) {
        request->now_ms = engine_now_ms(request->engine);
        return ERR_OK;
    }
    if (!page_cursor_decode(cursor, request->route->path, &request->arena, &request->cursor))
        return request_refuse(request, 400,
                              "the cursor is not one of this route's; pass the last page's "
                              "\"next\" unchanged");
    request->now_ms = request->cursor.now_ms;
    return ERR_OK;
}

enum err_code request_parse_query(struct request *request)
{
    struct text rest = request->target;
    text_split(&rest, '?');
    while (rest.data) {
        struct text pair = text_split(&rest, '&');
        if (pair.size && add_argument(request, pair))
            return request->error.code;
    }
    for (const struct parameter *each = request->route->parameters; each && each->name; each++)
        if (each->required && !is_given(request, each->name))
            return request_refuse(request, 400, "the parameter %s is missing: %s", each->name,
                                  each->description);
    return settle_now(request);
}
