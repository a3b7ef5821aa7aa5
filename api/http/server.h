/* The HTTP door of the service. Each connection has its own thread, so a request is read, answered
 * and written with no hand-over, and one that waits or works for long holds up no other. */
#ifndef API_HTTP_SERVER_H
#define API_HTTP_SERVER_H

#include "ingest/engine.h"

struct cluster;
struct consumer;
struct decode_options;
struct server;

/* What the routes answer from. Borrowed until the server has stopped. */
struct service {
    struct engine *engine;
    struct consumer *consumer; /* NULL without Kafka */
    const char *version;
    const struct decode_options *decode; /* for bodies, unless a request says otherwise; or NULL */
    struct cluster *cluster;             /* NULL for a node that has the whole topic to itself */
};

/* The strings are borrowed until the server has stopped. NULL leaves one unset. */
struct server_settings {
    const char *listen;          /* HOST:PORT or [IPV6]:PORT; port 0 takes a free one */
    const char *tokens_file;     /* lines of "read|write|admin TOKEN" */
    bool no_auth;                /* serve beyond loopback without tokens */
    const char *tls_certificate; /* PEM files: both or neither */
    const char *tls_key;
    const char *allowed_origins; /* other sites' pages that may call, separated by commas */
    const char *allowed_hosts;   /* names the server goes by without tokens, separated by commas */
    const char *timezone;        /* of times that name no zone; unset refuses them */
    const char *tiles;           /* the URL of the map's background; see api/web/tiles.h */
    const char *map_credit;      /* shown in a corner of the map */
    unsigned max_connections;
    size_t max_body_bytes;     /* of one request, also after decompression */
    int64_t query_timeout_ms;  /* for working out an answer */
    int64_t client_timeout_ms; /* for a client to send a request, or to stay idle */
};

struct server_settings server_defaults(void);

/* Tries the address, the files and the access rules as server_start would, but serves nothing. */
enum err_code server_check(const struct server_settings *settings, struct error *err);

/* Returns once the server is listening. Gives ERR_INVALID for settings that are wrong or unsafe,
 * and ERR_IO if the address is taken or a file cannot be read. */
enum err_code server_start(const struct server_settings *settings, const struct service *service,
                           struct server **out, struct error *err);

/* Such as "http://127.0.0.1:8080", with the port that was taken. */
const char *server_url(const struct server *server);

/* Waits for the handlers that are running, closes every connection and frees the server. Accepts
 * NULL. */
void server_stop(struct server *server);

#endif
