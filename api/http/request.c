#include "api/http/request.h"

#include <microhttpd.h>

#include "api/http/json.h"

/* Up to here a reply is cheaper to send in one write than in chunks. */
#define WHOLE_REPLY_BYTES ((size_t)256 << 10)

void request_open(struct request *request, const struct site *site, struct text target)
{
    *request = (struct request){.site = site,
                                .engine = site->service.engine,
                                .network = engine_network(site->service.engine),
                                .started_s = clock_steady_s()};
    request->target = arena_copy(&request->arena, target);
}

void request_rewind(struct request *request)
{
    while (request->holdings.count) {
        struct holding holding = request->holdings.items[--request->holdings.count];
        holding.release(holding.thing);
    }
    ARRAY_FREE(&request->reply.headers);
    buffer_free(&request->reply.body);
    request->reply = (struct reply){0};
    request->effort = (struct effort){0};
    request->error.code = ERR_OK;
}

void request_close(struct request *request)
{
    request_rewind(request);
    ARRAY_FREE(&request->holdings);
    ARRAY_FREE(&request->arguments);
    ARRAY_FREE(&request->parts);
    arena_free(&request->arena);
}

const char *request_header(const struct request *request, const char *name)
{
    if (!request->connection)
        return NULL;
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

void *request_new(struct request *request, size_t size)
{
    return memset(arena_new(&request->arena, size), 0, size);
}

void request_hold(struct request *request, release_fn *release, void *thing)
{
    ARRAY_PUSH(&request->holdings, (struct holding){release, thing});
}

struct buffer *reply_begin(struct request *request, const char *media_type)
{
    request->reply.media_type = media_type;
    request->reply.body.size = 0;
    buffer_reserve(&request->reply.body, 1000);
    return &request->reply.body;
}

void reply_add_header(struct request *request, const char *name, struct text value)
{
    char *copy = request_new(request, value.size + 1);
    memcpy(copy, value.data, value.size);
    ARRAY_PUSH(&request->reply.headers, (struct header){name, copy});
}

void reply_stream(struct request *request, reply_produce_fn *produce, void *ctx)
{
    while (request->reply.body.size < WHOLE_REPLY_BYTES)
        if (!produce(&request->reply.body, ctx))
            return;
    request->reply.produce = produce;
    request->reply.ctx = ctx;
}

static unsigned status_of(enum err_code code)
{
    switch (code) {
    case ERR_INVALID:
        return MHD_HTTP_BAD_REQUEST;
    case ERR_NOT_FOUND:
        return MHD_HTTP_NOT_FOUND;
    case ERR_TOO_LARGE:
        return MHD_HTTP_CONTENT_TOO_LARGE;
    case ERR_FULL:
        return MHD_HTTP_INSUFFICIENT_STORAGE;
    case ERR_TIMEOUT:
    case ERR_UNAVAILABLE:
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    default:
        return MHD_HTTP_INTERNAL_SERVER_ERROR;
    }
}

void reply_failure(struct request *request)
{
    enum err_code code = request->error.code;
    if (!request->reply.status)
        request->reply.status = status_of(code);
    if (code == ERR_FULL || code == ERR_UNAVAILABLE)
        reply_add_header(request, "Retry-After", TEXT("5"));
    request->reply.produce = NULL;
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_string(json_key(out, "error"), request->error.message);
    buffer_put_text(out, TEXT("}\n"));
}
