/* An HTTP client for tests. Replies last until the test program ends. Thread-safe. */
#ifndef TESTS_SUPPORT_CLIENT_H
#define TESTS_SUPPORT_CLIENT_H

#include <jansson.h>

#include "base/text.h"

struct client_request {
    const char *method; /* NULL for GET */
    const char *url;    /* sent as it is, so escape what needs it */
    struct text body;
    const char *const *headers; /* ARGS("Content-Type: text/csv"), or NULL */
    const char *trusted_certificate;
};

struct client_reply {
    int status;          /* 0 if there was no reply; the body then says why */
    const char *headers; /* as they came */
    const char *body;    /* followed by a NUL */
    size_t body_size;
    json_t *json; /* NULL unless the body is JSON */
};

struct client_reply client_send(struct client_request request);

/* NULL if there is no such header. */
const char *client_header(struct client_reply reply, const char *name);

/* The value at a path such as "vehicles.0.id". Fails the test if there is none of that type. */
json_t *json_at(json_t *json, const char *path);
const char *json_string_at(json_t *json, const char *path);
double json_number_at(json_t *json, const char *path);

#define assert_status(reply, expected)                                                             \
    do {                                                                                           \
        struct client_reply reply_ = (reply);                                                      \
        if (reply_.status != (expected))                                                           \
            fail_test("status %d, not %d: %.600s", reply_.status, (expected), reply_.body);        \
    } while (0)

#endif
