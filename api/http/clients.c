#include "api/http/clients.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <time.h>

#include "base/array.h"
#include "base/clock.h"

struct client {
    struct clients *clients;
    size_t place; /* in clients->connected, until it is cut */
    int socket;
    bool cut;
    atomic_bool asking;        /* it has not sent a whole request, so cutting it loses no work */
    _Atomic double deadline_s; /* INFINITY while it is the server's turn */
};

struct clients {
    unsigned limit;
    double timeout_s;
    atomic_uint count;
    pthread_t watchdog;

    pthread_mutex_t lock;
    pthread_cond_t stop;
    bool stopping;
    ARRAY(struct client *) connected;
};

static void forget(struct clients *clients, struct client *client)
{
    struct client *last = clients->connected.items[--clients->connected.count];
    clients->connected.items[client->place] = last;
    last->place = client->place;
    clients->count = (unsigned)clients->connected.count;
}

/* The connection's own thread wakes up to a closed socket, and ends in the usual way. */
static void cut(struct clients *clients, struct client *client)
{
    shutdown(client->socket, SHUT_RDWR);
    client->cut = true;
    forget(clients, client);
}

static void *watch(void *ctx)
{
    struct clients *clients = ctx;
    double period_s = MIN(clients->timeout_s / 4, 1);
    pthread_mutex_lock(&clients->lock);
    while (!clients->stopping) {
        double now_s = clock_steady_s(), whole_s, part_s = modf(now_s + period_s, &whole_s);
        for (size_t i = clients->connected.count; i-- > 0;)
            if (clients->connected.items[i]->deadline_s < now_s)
                cut(clients, clients->connected.items[i]);
        struct timespec until = {(time_t)whole_s, (long)(part_s * 1e9)};
        pthread_cond_clockwait(&clients->stop, &clients->lock, CLOCK_MONOTONIC, &until);
    }
    pthread_mutex_unlock(&clients->lock);
    return NULL;
}

struct clients *clients_new(unsigned limit, double timeout_s)
{
    struct clients *clients = memory_new(1, sizeof *clients);
    *clients = (struct clients){.limit = limit,
                                .timeout_s = timeout_s,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .stop = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&clients->watchdog, NULL, watch, clients) == 0)
        return clients;
    free(clients);
    return NULL;
}

void clients_free(struct clients *clients)
{
    if (!clients)
        return;
    pthread_mutex_lock(&clients->lock);
    clients->stopping = true;
    pthread_cond_signal(&clients->stop);
    pthread_mutex_unlock(&clients->lock);
    pthread_join(clients->watchdog, NULL);
    ARRAY_FREE(&clients->connected);
    free(clients);
}

static void make_room(struct clients *clients)
{
    struct client *slowest = NULL;
    for (size_t i = 0; i < clients->connected.count; i++) {
        struct client *client = clients->connected.items[i];
        if (client->asking && (!slowest || client->deadline_s < slowest->deadline_s))
            slowest = client;
    }
    if (slowest)
        cut(clients, slowest);
}

struct client *client_join(struct clients *clients, int socket)
{
    struct client *client = memory_new(1, sizeof *client);
    *client = (struct client){.clients = clients, .socket = socket};
    client_await_request(client);
    pthread_mutex_lock(&clients->lock);
    if (clients->connected.count >= clients->limit)
        make_room(clients);
    client->place = clients->connected.count;
    ARRAY_PUSH(&clients->connected, client);
    clients->count = (unsigned)clients->connected.count;
    pthread_mutex_unlock(&clients->lock);
    return client;
}

void client_leave(struct client *client)
{
    struct clients *clients = client->clients;
    pthread_mutex_lock(&clients->lock);
    if (!client->cut)
        forget(clients, client);
    pthread_mutex_unlock(&clients->lock);
    free(client);
}

unsigned clients_connected(const struct clients *clients)
{
    return clients->count;
}

bool clients_crowded(const struct clients *clients)
{
    return clients->count > clients->limit;
}

void client_await_request(struct client *client)
{
    client->deadline_s = clock_steady_s() + client->clients->timeout_s;
    client->asking = true;
}

void client_sent(struct client *client, size_t body_bytes)
{
    /* A fast start buys no time to trickle in later. */
    double earned_s = client->deadline_s + (double)body_bytes / CLIENT_MIN_BYTES_PER_S;
    client->deadline_s = fmin(earned_s, clock_steady_s() + client->clients->timeout_s);
}

void client_await_server(struct client *client)
{
    client->asking = false;
    client->deadline_s = INFINITY;
}

void client_await_reading(struct client *client, size_t reply_bytes)
{
    client->deadline_s = clock_steady_s() + client->clients->timeout_s +
                         (double)reply_bytes / CLIENT_MIN_BYTES_PER_S;
}
