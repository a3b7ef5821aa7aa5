#include "api/http/exchange.h"

#include "api/http/cluster/cluster.h"
#include "base/log.h"
#include "base/pace.h"
#include "base/spares.h"

#define STREAM_BLOCK_BYTES ((size_t)64 << 10)

/* From here on a body takes long enough that queries should go ahead of it. */
#define LONG_BODY_BYTES ((size_t)64 << 10)

struct exchange {
    struct request request;
    struct desk *desk;
    struct client *client;
    bool begun; /* its headers have been judged */
    bool refused, preflight;
    struct buffer body;
    size_t sent; /* of request.reply.body, which holds one part of a stream */
};

void exchange_track_connection(void *desk, struct MHD_Connection *connection, void **client,
                               enum MHD_ConnectionNotificationCode event)
{
    if (event == MHD_CONNECTION_NOTIFY_STARTED)
        *client = client_join(
            ((struct desk *)desk)->clients,
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
    else
        client_leave(*client);
}

void *exchange_begin(void *desk, const char *target, struct MHD_Connection *connection)
{
    struct exchange *exchange = memory_new(1, sizeof *exchange);
    *exchange = (struct exchange){
        .desk = desk,
        .client = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
                      ->socket_context};
    request_open(&exchange->request, &exchange->desk->site, text_of(target ? target : ""));
    exchange->request.connection = connection;
    return exchange;
}

static void drop_body(struct exchange *exchange)
{
    if (exchange->body.size >= LONG_BODY_BYTES)
        pace_set(PACE_USUAL);
    if (exchange->body.size)
        exchange->desk->site.counts->upload_bytes -= exchange->body.size;
    spares_give(exchange->body.data);
    exchange->body = (struct buffer){0};
}

void exchange_end(void *desk, struct MHD_Connection *connection, void **exchange,
                  enum MHD_RequestTerminationCode reason)
{
    (void)desk, (void)connection, (void)reason;
    struct exchange *ended = *exchange;
    if (!ended)
        return;
    client_await_request(ended->client);
    drop_body(ended);
    request_close(&ended->request);
    free(ended);
    *exchange = NULL;
}

static uint64_t declared_size(const struct request *request)
{
    const char *length = request_header(request, "Content-Length");
    return length ? strtoull(length, NULL, 10) : 0;
}

static enum err_code check_body_size(struct request *request, uint64_t size)
{
    size_t limit = request->site->settings.max_body_bytes;
    if (size && !request->route->body_types)
        return request_refuse(request, 400, "%s %s takes no body; put its parameters in the URL",
                              request->route->method, request->route->path);
    if (size > limit)
        return error_set(&request->error, ERR_TOO_LARGE,
                         "the body is over the limit of %zu bytes; send it in parts, or raise "
                         "--max-body",
                         limit);
    return ERR_OK;
}

/* All that can be judged from the headers, before any of the body is kept. */
static enum err_code admit(struct exchange *exchange, const char *method)
{
    struct request *request = &exchange->request;
    struct desk *desk = exchange->desk;
    if (access_check_caller(&desk->access, request))
        return request->error.code;
    exchange->preflight = access_answer_preflight(request, method);
    if (exchange->preflight)
        return ERR_OK;
    if (request_match(request, method) || access_check_right(&desk->access, request))
        return request->error.code;
    if (request->route->right != RIGHT_NONE && clients_crowded(desk->clients))
        return error_set(&request->error, ERR_UNAVAILABLE,
                         "all %u connections are busy; try again, or raise --max-connections",
                         desk->site.settings.max_connections);
    if (request_parse_query(request))
        return request->error.code;
    return check_body_size(request, declared_size(request));
}

static enum err_code keep_part(struct exchange *exchange, struct text part)
{
    struct request *request = &exchange->request;
    const struct site *site = request->site;
    if (check_body_size(request, exchange->body.size + part.size))
        return request->error.code;
    if (!exchange->body.data && declared_size(request) >= SPARE_LEAST_USE_BYTES)
        exchange->body = (struct buffer){.data = spares_take(), .capacity = SPARE_BYTES};
    if (exchange->body.size < LONG_BODY_BYTES && exchange->body.size + part.size >= LONG_BODY_BYTES)
        pace_set(PACE_PATIENT);
    buffer_put_text(&exchange->body, part);
    client_sent(exchange->client, part.size);
    if ((site->counts->upload_bytes += part.size) / BODIES_AT_ONCE > site->settings.max_body_bytes)
        return error_set(&request->error, ERR_UNAVAILABLE,
                         "too many large bodies are arriving at once; try again");
    return ERR_OK;
}

static enum err_code run_handler(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    const struct route *route = request->route;
    request->body = buffer_text(&exchange->body);
    struct lanes *lanes = &exchange->desk->lanes;
    bool spreads = request->site->service.cluster && route->reach != REACH_NODE;
    enum err_code code = spreads ? cluster_answer(request, lanes) : lanes_handle(lanes, request);
    request->error.code = code;
    if (code == ERR_IO || code == ERR_CORRUPT)
        log_error("%s %s: %s", route->method, route->path, request->error.message);
    return code;
}

static ssize_t read_stream(void *ctx, uint64_t position, char *out, size_t capacity)
{
    (void)position;
    struct exchange *exchange = ctx;
    struct reply *reply = &exchange->request.reply;
    client_await_server(exchange->client);
    while (exchange->sent == reply->body.size) {
        if (!reply->produce)
            return MHD_CONTENT_READER_END_OF_STREAM;
        if (exchange->desk->stopping)
            return MHD_CONTENT_READER_END_WITH_ERROR;
        exchange->sent = reply->body.size = 0;
        if (!reply->produce(&reply->body, reply->ctx))
            reply->produce = NULL;
    }
    size_t size = MIN(capacity, reply->body.size - exchange->sent);
    memcpy(out, reply->body.data + exchange->sent, size);
    exchange->sent += size;
    client_await_reading(exchange->client, size);
    return (ssize_t)size;
}

static void add_headers(const struct reply *reply, struct MHD_Response *response)
{
    bool caching_stated = false;
    for (size_t i = 0; i < reply->headers.count; i++) {
        struct header header = reply->headers.items[i];
        MHD_add_response_header(response, header.name, header.value);
        caching_stated |= strcmp(header.name, "Cache-Control") == 0;
    }
    if (reply->media_type)
        MHD_add_response_header(response, "Content-Type", reply->media_type);
    if (!caching_stated)
        MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
}

static enum MHD_Result send_reply(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    struct reply *reply = &request->reply;
    if (exchange->refused)
        reply_failure(request);
    access_share_reply(&exchange->desk->access, request);
    if (clients_crowded(exchange->desk->clients))
        reply_add_header(request, "Connection", TEXT("close"));
    unsigned status = reply->status ? reply->status : MHD_HTTP_OK;
    http_counts_add(request->site->counts, request->route, status,
                    clock_steady_s() - request->started_s);

    struct MHD_Response *response =
        reply->produce ? MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, STREAM_BLOCK_BYTES,
                                                           read_stream, exchange, NULL)
                       : MHD_create_response_from_buffer(reply->body.size, reply->body.data,
                                                         MHD_RESPMEM_PERSISTENT);
    if (!response)
        return MHD_NO;
    add_headers(reply, response);
    client_await_reading(exchange->client, reply->body.size);
    enum MHD_Result result = MHD_queue_response(request->connection, status, response);
    MHD_destroy_response(response);
    return result;
}

/* A reply before the body closes the connection, and a client that is still sending then sees a
 * broken pipe instead of the reason. So a refused body is read and dropped, unless the client waits
 * for our word or has far too much to send. */
static bool can_refuse_at_once(const struct request *request)
{
    return request_header(request, "Expect") ||
           declared_size(request) / BODIES_AT_ONCE > server_defaults().max_body_bytes;
}

enum MHD_Result exchange_advance(void *desk, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *part,
                                 size_t *part_size, void **exchange)
{
    (void)desk, (void)connection, (void)path, (void)version;
    struct exchange *current = *exchange;
    if (!current->begun) {
        current->begun = true;
        current->refused = admit(current, method) != ERR_OK;
        if (current->refused && can_refuse_at_once(&current->request))
            return send_reply(current);
        return MHD_YES;
    }
    bool wanted = !current->refused && !current->preflight;
    if (*part_size) {
        if (wanted && keep_part(current, (struct text){part, *part_size})) {
            current->refused = true;
            drop_body(current);
        }
        *part_size = 0;
        return MHD_YES;
    }
    client_await_server(current->client);
    if (wanted)
        current->refused = run_handler(current) != ERR_OK;
    drop_body(current);
    return send_reply(current);
}
