/* The listening socket. */
#ifndef API_HTTP_LISTENER_H
#define API_HTTP_LISTENER_H

#include <stdbool.h>

#include "base/error.h"

struct listener {
    int socket; /* bound, but not yet listening */
    bool loopback;
    char host[256]; /* as it was given; an IPv6 address in brackets */
    unsigned port;  /* the one that was taken */
};

/* Binds HOST:PORT or [IPV6]:PORT. With no host, it is 127.0.0.1. The caller closes the socket.
 * Gives ERR_INVALID for an address that cannot be read, and ERR_IO if it cannot be bound. */
enum err_code listener_bind(const char *address, struct listener *listener, struct error *err);

#endif
