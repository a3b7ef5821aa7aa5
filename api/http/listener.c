#include "api/http/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"

static bool is_loopback(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static unsigned bound_port(int socket)
{
    struct sockaddr_in6 address = {0}; /* the port of an IPv4 address lies at the same offset */
    socklen_t size = sizeof address;
    return getsockname(socket, (struct sockaddr *)&address, &size) ? 0 : ntohs(address.sin6_port);
}

static enum err_code resolve(const char *address, struct listener *listener,
                             struct addrinfo **found, struct error *err)
{
    const char *colon = strrchr(address, ':'), *port = colon ? colon + 1 : address;
    struct text host = {address, colon ? (size_t)(colon - address) : 0};
    if (!host.size)
        host = TEXT("127.0.0.1");
    bool bracketed = host.size > 2 && host.data[0] == '[' && host.data[host.size - 1] == ']';
    if (!*port || port[strspn(port, "0123456789")] || strtoul(port, NULL, 10) > UINT16_MAX ||
        host.size >= sizeof listener->host || (!bracketed && memchr(host.data, ':', host.size)))
        return error_set(err, ERR_INVALID,
                         "cannot listen on \"%s\": write HOST:PORT, such as 127.0.0.1:8080 or "
                         "[::1]:8080",
                         address);
    snprintf(listener->host, sizeof listener->host, "%.*s", TEXT_ARGS(host));

    char name[sizeof listener->host];
    if (bracketed)
        host = (struct text){host.data + 1, host.size - 2};
    snprintf(name, sizeof name, "%.*s", TEXT_ARGS(host));
    struct addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    int failure = getaddrinfo(name, port, &hints, found);
    if (failure)
        return error_set(err, ERR_INVALID, "cannot listen on %s: %s", address,
                         gai_strerror(failure));
    return ERR_OK;
}

/* Where a name has both kinds of address, more clients can reach the IPv4 one. */
static const struct addrinfo *preferred(const struct addrinfo *found)
{
    for (const struct addrinfo *each = found; each; each = each->ai_next)
        if (each->ai_family == AF_INET)
            return each;
    return found;
}

enum err_code listener_bind(const char *address, struct listener *listener, struct error *err)
{
    struct addrinfo *found;
    enum err_code code = resolve(address, listener, &found, err);
    if (code)
        return code;
    const struct addrinfo *chosen = preferred(found);
    int on = 1, fd = socket(chosen->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, chosen->ai_addr, chosen->ai_addrlen) == 0) {
        listener->socket = fd;
        listener->loopback = is_loopback(chosen->ai_addr);
        listener->port = bound_port(fd);
    } else {
        code = error_from_errno(err, "cannot listen on %s%s", address,
                                errno == EADDRINUSE ? " (choose another port with --listen)" : "");
        if (fd >= 0)
            close(fd);
    }
    freeaddrinfo(found);
    return code;
}
