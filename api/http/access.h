/* Who may ask what: bearer tokens, and the checks that keep other sites' pages out. docs/access.md
 * has the rules. Immutable once loaded. */
#ifndef API_HTTP_ACCESS_H
#define API_HTTP_ACCESS_H

#include "api/http/listener.h"
#include "api/http/request.h"

#define TOKEN_MIN_BYTES 16
#define TOKEN_MAX_BYTES 256

/* Padded with zeros, so that a comparison takes the same time for any two. */
struct token {
    char bytes[TOKEN_MAX_BYTES];
    unsigned rights;
};

struct access {
    ARRAY(struct token) tokens;
    const struct server_settings *settings;
    const struct listener *listener;
};

/* Borrows its arguments. `tokens` is the content of the tokens file, if there is one. Gives
 * ERR_INVALID if the settings would open the service by accident. No message holds a token. Call
 * access_free also after a failure. */
enum err_code access_load(struct access *access, const struct server_settings *settings,
                          const struct listener *listener, struct text tokens, struct error *err);
void access_free(struct access *access);

/* Refuses a request under a foreign name or from a foreign page. Comes before routing. */
enum err_code access_check_caller(const struct access *access, struct request *request);

/* Refuses a request whose token lacks the right that its route needs. */
enum err_code access_check_right(const struct access *access, struct request *request);

/* If the request is a browser's preflight, sets its reply and returns true. */
bool access_answer_preflight(struct request *request, const char *method);

/* Adds the headers that let an allowed page read the reply. */
void access_share_reply(const struct access *access, struct request *request);

#endif
