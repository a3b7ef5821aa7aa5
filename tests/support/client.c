#include "tests/support/client.h"

#include <curl/curl.h>
#include <pthread.h>
#include <strings.h>

#include "base/buffer.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

static void start_curl(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

static size_t collect(char *bytes, size_t size, size_t count, void *buffer)
{
    buffer_put(buffer, bytes, size * count);
    return size * count;
}

static const char *keep_as_string(struct buffer *buffer)
{
    buffer_put_u8(buffer, 0);
    return keep_until_exit(buffer->data, free);
}

static void release_json(void *json)
{
    json_decref(json);
}

static void describe(CURL *curl, const struct client_request *request)
{
    curl_easy_setopt(curl, CURLOPT_URL, request->url);
    curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, 60L);
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(curl, CURLOPT_NOBODY,
                     (long)(request->method && !strcmp(request->method, "HEAD")));
    if (request->trusted_certificate)
        curl_easy_setopt(curl, CURLOPT_CAINFO, request->trusted_certificate);
    if (request->body.data) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body.data);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.size);
    }
}

struct client_reply client_send(struct client_request request)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_curl);

    struct curl_slist *sent_headers = NULL;
    for (const char *const *header = request.headers; header && *header; header++)
        sent_headers = curl_slist_append(sent_headers, *header);
    struct buffer headers = {0}, body = {0};
    CURL *curl = curl_easy_init();
    describe(curl, &request);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, sent_headers);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, collect);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, &headers);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &body);

    long status = 0;
    CURLcode code = curl_easy_perform(curl);
    if (code == CURLE_OK)
        curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    else
        buffer_printf(&body, "%s", curl_easy_strerror(code));
    curl_easy_cleanup(curl);
    curl_slist_free_all(sent_headers);

    struct client_reply reply = {.status = (int)status, .body_size = body.size};
    reply.headers = keep_as_string(&headers);
    reply.body = keep_as_string(&body);
    reply.json = keep_until_exit(json_loadb(reply.body, reply.body_size, 0, NULL), release_json);
    return reply;
}

const char *client_header(struct client_reply reply, const char *name)
{
    for (struct text lines = text_of(reply.headers); lines.data;) {
        struct text line = text_split(&lines, '\n');
        struct text key = text_split(&line, ':');
        if (line.data && key.size == strlen(name) && strncasecmp(key.data, name, key.size) == 0)
            return kept_printf("%.*s", TEXT_ARGS(text_trim(line)));
    }
    return NULL;
}

static _Noreturn void fail_to_find(json_t *json, const char *kind, const char *path)
{
    const char *dump = keep_until_exit(json_dumps(json, JSON_ENCODE_ANY), free);
    fail_test("no %s at %s in %.600s", kind, path, dump ? dump : "what is not JSON");
}

json_t *json_at(json_t *json, const char *path)
{
    json_t *found = json;
    for (struct text rest = text_of(path); rest.data;) {
        struct text step = text_split(&rest, '.');
        found = json_is_array(found) ? json_array_get(found, strtoul(step.data, NULL, 10))
                                     : json_object_getn(found, step.data, step.size);
    }
    if (!found)
        fail_to_find(json, "value", path);
    return found;
}

const char *json_string_at(json_t *json, const char *path)
{
    json_t *found = json_at(json, path);
    if (!json_is_string(found))
        fail_to_find(json, "string", path);
    return json_string_value(found);
}

double json_number_at(json_t *json, const char *path)
{
    json_t *found = json_at(json, path);
    if (!json_is_number(found))
        fail_to_find(json, "number", path);
    return json_number_value(found);
}
