#include "api/http/server.h"

#include <stdio.h>
#include <unistd.h>

#include "api/http/exchange.h"
#include "api/query/watch/fences.h"
#include "base/log.h"

#define SECRET_FILE_MAX_BYTES ((size_t)1 << 20)

/* Holds the longest target with its headers, or one block of a stream. */
#define CONNECTION_MEMORY_BYTES ((size_t)128 << 10)

/* Beyond the limit, so that a full server still answers /healthz and tells others why not. */
#define SPARE_CONNECTIONS 32U

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

struct server {
    struct desk desk;
    struct listener listener;
    struct buffer certificate, key;
    struct MHD_Daemon *daemon;
    char url[300];
};

struct server_settings server_defaults(void)
{
    return (struct server_settings){.listen = "127.0.0.1:8080",
                                    .max_connections = 2048,
                                    .max_body_bytes = (size_t)64 << 20,
                                    .query_timeout_ms = 30 * SECOND_MS,
                                    .client_timeout_ms = MINUTE_MS};
}

/* Leaves a NUL after the content. Does nothing without a path. */
static enum err_code read_secret_file(const char *path, struct buffer *content, struct error *err)
{
    if (!path)
        return ERR_OK;
    FILE *file = fopen(path, "re");
    if (!file)
        return error_from_errno(err, "cannot open %s", path);
    char *room = buffer_reserve(content, SECRET_FILE_MAX_BYTES + 1);
    content->size = fread(room, 1, SECRET_FILE_MAX_BYTES, file);
    room[content->size] = '\0';
    enum err_code code = ERR_OK;
    if (ferror(file))
        code = error_from_errno(err, "cannot read %s", path);
    else if (content->size == SECRET_FILE_MAX_BYTES)
        code = error_set(err, ERR_INVALID, "%s is over 1 MiB; is it the right file?", path);
    fclose(file);
    return code;
}

static enum err_code check_settings(const struct server_settings *settings, struct error *err)
{
    if (!settings->tls_certificate != !settings->tls_key)
        return error_set(err, ERR_INVALID, "TLS needs both --tls-cert and --tls-key");
    if (!settings->max_connections || !settings->max_body_bytes ||
        settings->query_timeout_ms <= 0 || settings->client_timeout_ms <= 0)
        return error_set(err, ERR_INVALID,
                         "--max-connections, --max-body, --query-timeout and --client-timeout must "
                         "be above zero");
    return ERR_OK;
}

static enum err_code load_access(struct server *server, struct error *err)
{
    const struct server_settings *settings = &server->desk.site.settings;
    struct buffer tokens = {0};
    enum err_code code = read_secret_file(settings->tokens_file, &tokens, err);
    if (!code)
        code = access_load(&server->desk.access, settings, &server->listener, buffer_text(&tokens),
                           err);
    buffer_free(&tokens);
    return code;
}

static enum err_code start_daemon(struct server *server, struct error *err)
{
    struct desk *desk = &server->desk;
    const struct server_settings *settings = &desk->site.settings;
    bool tls = settings->tls_key != NULL;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, server->listener.socket, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, settings->max_connections + SPARE_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY_BYTES, NULL},
        {tls ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, server->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, server->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     (tls ? MHD_USE_TLS : 0);
    server->daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, exchange_advance, desk, MHD_OPTION_ARRAY, options,
        MHD_OPTION_NOTIFY_CONNECTION, exchange_track_connection, desk, MHD_OPTION_URI_LOG_CALLBACK,
        exchange_begin, desk, MHD_OPTION_NOTIFY_COMPLETED, exchange_end, desk, MHD_OPTION_END);
    server->listener.socket = -1; /* the daemon closes it, also when it fails */
    snprintf(server->url, sizeof server->url, "%s://%s:%u", tls ? "https" : "http",
             server->listener.host, server->listener.port);
    if (server->daemon)
        return ERR_OK;
    if (tls)
        return error_set(err, ERR_INVALID,
                         "cannot use %s and %s for TLS; they must be a PEM certificate and its "
                         "unencrypted PEM key",
                         settings->tls_certificate, settings->tls_key);
    return error_set(err, ERR_IO, "cannot start the HTTP server on %s", settings->listen);
}

static enum err_code apply_settings(struct server *server, struct error *err)
{
    struct desk *desk = &server->desk;
    const struct server_settings *settings = &desk->site.settings;
    if (check_settings(settings, err) ||
        (settings->timezone &&
         time_zone_find(text_of(settings->timezone), &desk->site.zone, err)) ||
        read_secret_file(settings->tls_certificate, &server->certificate, err) ||
        read_secret_file(settings->tls_key, &server->key, err) ||
        listener_bind(settings->listen, &server->listener, err) || load_access(server, err))
        return err->code;
    return ERR_OK;
}

static enum err_code open_server(struct server *server, struct error *err)
{
    struct desk *desk = &server->desk;
    const struct server_settings *settings = &desk->site.settings;
    if (apply_settings(server, err))
        return err->code;
    if (settings->tokens_file && !settings->tls_key && !server->listener.loopback)
        log_warning("tokens will cross the network unencrypted; give --tls-cert and --tls-key, or "
                    "put a TLS proxy in front");

    desk->clients =
        clients_new(settings->max_connections, (double)settings->client_timeout_ms / SECOND_MS);
    if (!desk->clients)
        return error_set(err, ERR_IO, "cannot start a thread for the HTTP server");
    desk->site.counts = http_counts_new(desk->clients);
    desk->site.fences = fences_new(desk->site.service.engine);
    if (listen(server->listener.socket, SOMAXCONN) != 0)
        return error_from_errno(err, "cannot listen on %s", settings->listen);
    return start_daemon(server, err);
}

static struct server *server_new(const struct server_settings *settings,
                                 const struct service *service)
{
    struct server *server = memory_zeroed(1, sizeof *server);
    server->desk.site =
        (struct site){.service = *service, .settings = *settings, .started_s = clock_steady_s()};
    server->listener.socket = -1;
    lanes_init(&server->desk.lanes);
    return server;
}

enum err_code server_check(const struct server_settings *settings, struct error *err)
{
    struct server *server = server_new(settings, &(struct service){0});
    enum err_code code = apply_settings(server, err);
    server_stop(server);
    return code;
}

enum err_code server_start(const struct server_settings *settings, const struct service *service,
                           struct server **out, struct error *err)
{
    struct server *server = server_new(settings, service);
    enum err_code code = open_server(server, err);
    *out = code ? NULL : server;
    if (code)
        server_stop(server);
    return code;
}

const char *server_url(const struct server *server)
{
    return server->url;
}

void server_stop(struct server *server)
{
    if (!server)
        return;
    server->desk.stopping = true;
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    if (server->listener.socket >= 0)
        close(server->listener.socket);
    clients_free(server->desk.clients);
    fences_free(server->desk.site.fences);
    free(server->desk.site.counts);
    lanes_destroy(&server->desk.lanes);
    access_free(&server->desk.access);
    buffer_free(&server->certificate);
    buffer_free(&server->key);
    free(server);
}
