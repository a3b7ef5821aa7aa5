/* Keeps slow clients from holding the server's connections. libmicrohttpd's timeout counts idleness
 * alone, so a client that sends a byte now and then would stay for ever. Here each connection has
 * a deadline whenever it is the client's turn, and is cut once that has passed. Thread-safe. */
#ifndef API_HTTP_CLIENTS_H
#define API_HTTP_CLIENTS_H

#include <stdbool.h>
#include <stddef.h>

/* Bodies and replies must move at least this fast, once the timeout has been used up. */
#define CLIENT_MIN_BYTES_PER_S 16384

struct clients;
struct client;

/* Returns NULL if no thread can be started. */
struct clients *clients_new(unsigned limit, double timeout_s);

/* Accepts NULL. Every client must have left. */
void clients_free(struct clients *clients);

/* A connection begins to wait for its first request. At the limit, the one that has been waiting
 * for longest makes room. The socket must stay open until client_leave. */
struct client *client_join(struct clients *clients, int socket);
void client_leave(struct client *client);

/* Are there more than the limit, because none could make room? */
bool clients_crowded(const struct clients *clients);
unsigned clients_connected(const struct clients *clients);

/* Whose turn it is. These take no lock. */
void client_await_request(struct client *client);
void client_sent(struct client *client, size_t body_bytes);
void client_await_server(struct client *client);
void client_await_reading(struct client *client, size_t reply_bytes);

#endif
