/* HTTP calls to other nodes, several at once, over connections that are kept. They follow no
 * redirect and use no proxy. A dialer is thread-safe; a round stays on one thread. */
#ifndef API_HTTP_CLUSTER_CALLS_H
#define API_HTTP_CLUSTER_CALLS_H

#include "base/buffer.h"

struct dialer;
struct round;

/* Either file may be NULL; `authority_file` is borrowed. No message holds the token. */
enum err_code dialer_open(const char *token_file, const char *authority_file, struct dialer **out,
                          struct error *err);

/* Accepts NULL. Every round must have been closed. */
void dialer_close(struct dialer *dialer);

/* Borrowed until the round is closed. */
struct question {
    const char *method;
    struct text target; /* the path and the query */
    struct text body;   /* JSON, if its data is not NULL */
    const char *header; /* one more line, or NULL */
    double timeout_s;   /* 0 for none */
};

/* A zeroed one has not been made. Its buffers fill as the reply arrives. */
struct call {
    bool running;
    bool timed_out;
    unsigned status;   /* 0 until the headers have come, and again after a failure */
    char failure[256]; /* why there is no reply */
    struct buffer headers, body;
};

/* The value of a header of the reply; its data is NULL if there is none. */
struct text call_header(const struct call *call, const char *name);

/* Puts a call without a reply, or with an error for one, into words. */
void call_explain(const struct call *call, struct error *err);
void call_free(struct call *call);

struct round *round_open(struct dialer *dialer);

/* Starts a call, which must stay in place until the round is closed. */
void round_add(struct round *round, const char *url, const struct question *question,
               struct call *call);

/* Returns once every question is on its way or has failed, so that other work can overlap. */
void round_send(struct round *round);

/* Waits for news, but no longer than wait_s. Returns whether any call is still running. */
bool round_advance(struct round *round, double wait_s);

/* Ends a running call as failed. */
void round_abandon(struct round *round, struct call *call, const char *why);

/* Abandons what is still running. Accepts NULL. */
void round_close(struct round *round);

#endif
