#include "api/http/access.h"

#include <arpa/inet.h>
#include <strings.h>

#include "api/http/parameters.h"
#include "api/web/tiles.h"

#define TOKEN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~+/="

static bool equal_in_any_case(struct text a, struct text b)
{
    return a.size == b.size && strncasecmp(a.data, b.data, a.size) == 0;
}

/* "read", "read,write" and so on; 0 for anything else. */
static unsigned parse_rights(struct text names)
{
    static const unsigned granted[] = {RIGHT_READ, RIGHT_WRITE,
                                       RIGHT_READ | RIGHT_WRITE | RIGHT_ADMIN};
    unsigned rights = 0;
    while (names.data) {
        int index = choice_index("read|write|admin", text_split(&names, ','));
        if (index < 0)
            return 0;
        rights |= granted[index];
    }
    return rights;
}

static struct text take_word(struct text *rest)
{
    *rest = text_trim(*rest);
    struct text word = {rest->data, 0};
    while (word.size < rest->size && word.data[word.size] != ' ' && word.data[word.size] != '\t')
        word.size++;
    *rest = text_trim((struct text){rest->data + word.size, rest->size - word.size});
    return word;
}

static enum err_code add_token(struct access *access, struct text line, struct error *err)
{
    struct token token = {.rights = parse_rights(take_word(&line))};
    struct text secret = take_word(&line);
    if (!token.rights || !secret.size || (line.size && line.data[0] != '#'))
        return error_set(err, ERR_INVALID,
                         "write read, write, read,write or admin, then a space and the token");
    memcpy(token.bytes, secret.data, MIN(secret.size, TOKEN_MAX_BYTES - 1));
    if (secret.size < TOKEN_MIN_BYTES || strspn(token.bytes, TOKEN_CHARACTERS) != secret.size)
        return error_set(err, ERR_INVALID,
                         "a token has %d to %d letters, digits or -._~+/=; make one with "
                         "\"openssl rand -hex 24\"",
                         TOKEN_MIN_BYTES, TOKEN_MAX_BYTES - 1);
    ARRAY_PUSH(&access->tokens, token);
    return ERR_OK;
}

static enum err_code add_tokens(struct access *access, struct text rest, struct error *err)
{
    const char *path = access->settings->tokens_file;
    if (rest.size >= 3 && memcmp(rest.data, "\xef\xbb\xbf", 3) == 0)
        rest = (struct text){rest.data + 3, rest.size - 3};
    if (memchr(rest.data, '\0', rest.size))
        return error_set(err, ERR_INVALID, "%s is not plain text; save it as UTF-8", path);
    for (size_t number = 1; rest.data; number++) {
        struct text line = text_trim(text_split(&rest, '\n'));
        if (line.size && line.data[0] != '#' && add_token(access, line, err))
            return error_prefix(err, "%s: line %zu", path, number);
    }
    if (!access->tokens.count)
        return error_set(err, ERR_INVALID, "%s holds no token; add a line \"read TOKEN\"", path);
    return ERR_OK;
}

/* What follows "http://" or "https://"; NULL data for any other text. */
static struct text authority_of(struct text origin)
{
    struct text scheme = text_split(&origin, ':');
    if (choice_index("http|https", scheme) < 0 || origin.size < 3 ||
        memcmp(origin.data, "//", 2) != 0)
        return (struct text){0};
    return (struct text){origin.data + 2, origin.size - 2};
}

static enum err_code check_origins(const char *origins, struct error *err)
{
    for (struct text rest = origins && *origins ? text_of(origins) : (struct text){0}; rest.data;) {
        struct text origin = text_trim(text_split(&rest, ',')), authority = authority_of(origin);
        if (!text_equal(origin, TEXT("*")) &&
            (!authority.data || memchr(authority.data, '/', authority.size)))
            return error_set(err, ERR_INVALID,
                             "\"%s\" is not an origin; write it with no path and no last slash, "
                             "as in https://example.org:8443",
                             EXCERPT(origin));
    }
    return ERR_OK;
}

enum err_code access_load(struct access *access, const struct server_settings *settings,
                          const struct listener *listener, struct text tokens, struct error *err)
{
    *access = (struct access){.settings = settings, .listener = listener};
    if (settings->tokens_file && settings->no_auth)
        return error_set(err, ERR_INVALID, "give either --tokens or --no-auth, not both");
    if (!settings->tokens_file && !settings->no_auth && !listener->loopback)
        return error_set(err, ERR_INVALID,
                         "%s can be reached from other machines: give --tokens FILE, or --no-auth "
                         "to let anyone read, write and erase",
                         settings->listen);
    if (check_origins(settings->allowed_origins, err) || tiles_check(settings->tiles, err))
        return err->code;
    return settings->tokens_file ? add_tokens(access, tokens, err) : ERR_OK;
}

void access_free(struct access *access)
{
    ARRAY_FREE(&access->tokens);
}

static bool is_listed(const char *list, struct text name)
{
    for (struct text rest = list ? text_of(list) : (struct text){0}; rest.data;) {
        struct text item = text_trim(text_split(&rest, ','));
        if (equal_in_any_case(item, name) || text_equal(item, TEXT("*")))
            return true;
    }
    return false;
}

static bool is_ip_address(struct text name)
{
    char copy[INET_ADDRSTRLEN] = "";
    struct in_addr address;
    if (name.size < sizeof copy)
        memcpy(copy, name.data, name.size);
    return name.data[0] == '[' || inet_pton(AF_INET, copy, &address) == 1;
}

/* Whoever owns a domain can point it at this server, and the browser then takes their page for one
 * of ours. Nobody can do that with an address, or on the internet with a name that has no dot. */
static bool is_own_name(const struct access *access, struct text host)
{
    struct text name = text_split(&host, ':');
    return is_ip_address(name) || equal_in_any_case(name, TEXT("localhost")) ||
           equal_in_any_case(name, text_of(access->listener->host)) ||
           (!access->listener->loopback && !memchr(name.data, '.', name.size)) ||
           is_listed(access->settings->allowed_hosts, name);
}

enum err_code access_check_caller(const struct access *access, struct request *request)
{
    const char *host = request_header(request, "Host"), *origin = request_header(request, "Origin");
    if (host && !access->tokens.count && !is_own_name(access, text_of(host)))
        return request_refuse(request, 403,
                              "this server does not go by the name \"%.80s\"; use its address, or "
                              "start it with --allow-host or --tokens",
                              host);
    if (!origin || is_listed(access->settings->allowed_origins, text_of(origin)))
        return ERR_OK;
    struct text authority = authority_of(text_of(origin));
    if (host && authority.data && equal_in_any_case(authority, text_of(host)))
        return ERR_OK;
    return request_refuse(request, 403,
                          "pages from \"%.80s\" may not use this server; start it with "
                          "--allow-origin to let them",
                          origin);
}

/* Looks at every byte of every token, whatever matches. */
static unsigned rights_of(const struct access *access, struct text secret)
{
    char offered[TOKEN_MAX_BYTES] = {0};
    memcpy(offered, secret.data, MIN(secret.size, sizeof offered));
    unsigned rights = 0;
    for (size_t i = 0; i < access->tokens.count; i++) {
        const struct token *token = &access->tokens.items[i];
        unsigned char difference = 0;
        for (size_t at = 0; at < TOKEN_MAX_BYTES; at++)
            difference |= (unsigned char)(token->bytes[at] ^ offered[at]);
        volatile unsigned mask = (difference - 1U) >> 8; /* volatile keeps it from being a branch */
        rights |= token->rights & mask;
    }
    return rights;
}

enum err_code access_check_right(const struct access *access, struct request *request)
{
    enum right needed = request->route->right;
    if (!access->tokens.count || needed == RIGHT_NONE)
        return ERR_OK;
    const char *header = request_header(request, "Authorization");
    struct text secret = text_of(header ? header : "");
    bool bearer = equal_in_any_case(take_word(&secret), TEXT("Bearer"));
    unsigned rights = bearer ? rights_of(access, secret) : 0;
    if (rights & needed)
        return ERR_OK;
    if (rights)
        return request_refuse(request, 403, "%s %s needs a token with the %s right",
                              request->route->method, request->route->path, right_name(needed));
    reply_add_header(request, "WWW-Authenticate", TEXT("Bearer realm=\"milepost\""));
    return request_refuse(request, 401, "%s; send the header \"Authorization: Bearer TOKEN\"",
                          bearer ? "the token is not known" : "this server needs a token");
}

bool access_answer_preflight(struct request *request, const char *method)
{
    if (strcmp(method, "OPTIONS") != 0 || !request_header(request, "Origin") ||
        !request_header(request, "Access-Control-Request-Method"))
        return false;
    request->reply.status = 204;
    reply_add_header(request, "Access-Control-Allow-Methods", TEXT("GET, POST, DELETE"));
    reply_add_header(request, "Access-Control-Allow-Headers",
                     TEXT("Authorization, Content-Type, Content-Encoding, Last-Event-ID"));
    reply_add_header(request, "Access-Control-Max-Age", TEXT("600"));
    return true;
}

void access_share_reply(const struct access *access, struct request *request)
{
    if (!access->settings->allowed_origins)
        return;
    reply_add_header(request, "Vary", TEXT("Origin"));
    const char *origin = request_header(request, "Origin");
    if (!origin || !is_listed(access->settings->allowed_origins, text_of(origin)))
        return;
    reply_add_header(request, "Access-Control-Allow-Origin", text_of(origin));
    reply_add_header(request, "Access-Control-Expose-Headers", TEXT("*"));
}
