/* A keep-alive HTTP client for loopback that does as little as it can, so that the server is what
 * is measured. Any status but 200 ends the run. One thread at a time. */
#ifndef TESTS_BENCH_PEERS_HTTP_H
#define TESTS_BENCH_PEERS_HTTP_H

#include "base/buffer.h"

struct http {
    int socket;
    struct buffer received, unchunked;
};

/* The URL is http://127.0.0.1:PORT. */
struct http http_connect(const char *url);
void http_close(struct http *http);

/* Each returns the reply's body, which is followed by a NUL and lasts until the next call. */
struct text http_get(struct http *http, const char *target);
struct text http_post(struct http *http, const char *target, struct text body);

/* The number after the first `label` in the reply to a GET. */
double http_get_number(struct http *http, const char *target, const char *label);

/* A loopback port that nothing listens on just now, for a peer that cannot choose its own. */
int free_port(void);

#endif
