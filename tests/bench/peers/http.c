#include "tests/bench/peers/http.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

#include "tests/support/testing.h"

#define READ_BYTES 262144

static struct sockaddr_in loopback(long port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

static int new_socket(void)
{
    int file = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (file < 0)
        fail_test("cannot make a socket");
    return file;
}

int free_port(void)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int file = new_socket();
    if (bind(file, (struct sockaddr *)&address, size) ||
        getsockname(file, (struct sockaddr *)&address, &size))
        fail_test("cannot find a free port");
    close(file);
    return ntohs(address.sin_port);
}

struct http http_connect(const char *url)
{
    struct sockaddr_in address = loopback(strtol(strrchr(url, ':') + 1, NULL, 10));
    struct http http = {.socket = new_socket()};
    if (connect(http.socket, (struct sockaddr *)&address, sizeof address))
        fail_test("cannot connect to %s", url);
    setsockopt(http.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return http;
}

void http_close(struct http *http)
{
    close(http->socket);
    buffer_free(&http->received);
    buffer_free(&http->unchunked);
}

static void receive_up_to(struct http *http, size_t size)
{
    struct buffer *received = &http->received;
    while (received->size < size) {
        ssize_t got = read(http->socket, buffer_reserve(received, READ_BYTES + 1), READ_BYTES);
        if (got <= 0)
            fail_test("the server hung up");
        received->size += (size_t)got;
        received->data[received->size] = '\0';
    }
}

/* Returns the offset that follows the first `ending` from `start` on. */
static size_t receive_through(struct http *http, size_t start, const char *ending)
{
    for (size_t size = start + 1;; size = http->received.size + 1) {
        receive_up_to(http, size);
        const char *found = strstr(http->received.data + start, ending);
        if (found)
            return (size_t)(found - http->received.data) + strlen(ending);
    }
}

static struct text receive_chunks(struct http *http, size_t next)
{
    http->unchunked.size = 0;
    for (size_t size = 1; size;) {
        size_t start = receive_through(http, next, "\r\n");
        size = strtoul(http->received.data + next, NULL, 16);
        next = start + size + strlen("\r\n");
        receive_up_to(http, next);
        buffer_put(&http->unchunked, http->received.data + start, size);
    }
    *buffer_reserve(&http->unchunked, 1) = '\0';
    return buffer_text(&http->unchunked);
}

static struct text exchange(struct http *http, const char *head, struct text body)
{
    struct iovec parts[] = {{(void *)head, strlen(head)}, {(void *)body.data, body.size}};
    if (writev(http->socket, parts, 2) != (ssize_t)(parts[0].iov_len + body.size))
        fail_test("cannot send %s", head);

    http->received.size = 0;
    size_t start = receive_through(http, 0, "\r\n\r\n");
    static const char label[] = "\r\nContent-Length:";
    const char *length = memmem(http->received.data, start, label, strlen(label));
    struct text reply;
    if (length) {
        reply.size = strtoul(length + strlen(label), NULL, 10);
        receive_up_to(http, start + reply.size);
        reply.data = http->received.data + start;
    } else {
        reply = receive_chunks(http, start);
    }
    if (strncmp(http->received.data, "HTTP/1.1 200", strlen("HTTP/1.1 200")) != 0)
        fail_test("%s%.900s", head, http->received.data);
    return reply;
}

struct text http_get(struct http *http, const char *target)
{
    char head[512];
    snprintf(head, sizeof head, "GET %s HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n", target);
    return exchange(http, head, TEXT(""));
}

struct text http_post(struct http *http, const char *target, struct text body)
{
    char head[512];
    snprintf(head, sizeof head,
             "POST %s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/x-ndjson\r\n"
             "Content-Length: %zu\r\n\r\n",
             target, body.size);
    return exchange(http, head, body);
}

double http_get_number(struct http *http, const char *target, const char *label)
{
    const char *found = strstr(http_get(http, target).data, label);
    if (!found)
        fail_test("the reply to %s has no %s", target, label);
    return strtod(found + strlen(label), NULL);
}
