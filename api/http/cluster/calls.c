#include "api/http/cluster/calls.h"

#include <curl/curl.h>
#include <jansson.h>
#include <pthread.h>
#include <stdio.h>
#include <strings.h>

#include "api/http/access.h"

#define CONNECT_TIMEOUT_MS 3000L
#define SEND_POLL_S 0.01

/* Each holds a connection to every peer, which counts against that peer's limit. */
#define IDLE_ROUNDS_KEPT 8

struct transfer {
    CURL *handle; /* NULL once it has ended */
    struct curl_slist *headers;
    struct call *call;
};

struct round {
    struct dialer *dialer;
    CURLM *multi; /* owns the connections */
    ARRAY(struct transfer) transfers;
};

struct dialer {
    char authorization[TOKEN_MAX_BYTES + 32]; /* a header line, or empty */
    const char *authority_file;
    pthread_mutex_t lock;
    ARRAY(struct round *) idle;
};

static enum err_code read_token(const char *path, struct dialer *dialer, struct error *err)
{
    char content[2 * TOKEN_MAX_BYTES];
    FILE *file = fopen(path, "re");
    if (!file)
        return error_from_errno(err, "--peer-token: cannot open %s", path);
    struct text token = text_trim((struct text){content, fread(content, 1, sizeof content, file)});
    fclose(file);
    bool sound = token.size >= TOKEN_MIN_BYTES && token.size <= TOKEN_MAX_BYTES;
    for (size_t i = 0; i < token.size; i++)
        sound &= token.data[i] > ' ' && token.data[i] <= '~';
    if (!sound)
        return error_set(err, ERR_INVALID,
                         "--peer-token: %s must hold one token of %d to %d characters, and nothing "
                         "else",
                         path, TOKEN_MIN_BYTES, TOKEN_MAX_BYTES);
    snprintf(dialer->authorization, sizeof dialer->authorization, "Authorization: Bearer %.*s",
             TEXT_ARGS(token));
    return ERR_OK;
}

static enum err_code check_authority(const char *path, struct error *err)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return error_from_errno(err, "--peer-ca: cannot open %s", path);
    fclose(file);
    return ERR_OK;
}

enum err_code dialer_open(const char *token_file, const char *authority_file, struct dialer **out,
                          struct error *err)
{
    struct dialer *dialer = memory_zeroed(1, sizeof *dialer);
    *out = NULL;
    if ((token_file && read_token(token_file, dialer, err)) ||
        (authority_file && check_authority(authority_file, err))) {
        free(dialer);
        return err->code;
    }
    curl_global_init(CURL_GLOBAL_DEFAULT);
    dialer->authority_file = authority_file;
    pthread_mutex_init(&dialer->lock, NULL);
    *out = dialer;
    return ERR_OK;
}

static void free_round(struct round *round)
{
    curl_multi_cleanup(round->multi);
    ARRAY_FREE(&round->transfers);
    free(round);
}

void dialer_close(struct dialer *dialer)
{
    if (!dialer)
        return;
    for (size_t i = 0; i < dialer->idle.count; i++)
        free_round(dialer->idle.items[i]);
    ARRAY_FREE(&dialer->idle);
    pthread_mutex_destroy(&dialer->lock);
    free(dialer);
    curl_global_cleanup();
}

struct text call_header(const struct call *call, const char *name)
{
    for (struct text rest = buffer_text(&call->headers); rest.data;) {
        struct text value = text_split(&rest, '\n'), key = text_split(&value, ':');
        if (value.data && key.size == strlen(name) && strncasecmp(key.data, name, key.size) == 0)
            return text_trim(value);
    }
    return (struct text){0};
}

void call_explain(const struct call *call, struct error *err)
{
    if (!call->status) {
        error_format(err, ERR_UNAVAILABLE, "%s", call->failure);
        return;
    }
    json_t *reply = json_loadb(buffer_text(&call->body).data, call->body.size, 0, NULL);
    const char *words = json_string_value(json_object_get(reply, "error"));
    if (call->status == 401 || call->status == 403)
        error_format(err, ERR_UNAVAILABLE, "it refuses this node; check --peer-token (%s)",
                     words ? words : "no reason given");
    else if (words)
        error_format(err, ERR_UNAVAILABLE, "%s", words);
    else
        error_format(err, ERR_UNAVAILABLE, "it replies with status %u, and not as milepost does",
                     call->status);
    json_decref(reply);
}

void call_free(struct call *call)
{
    buffer_free(&call->headers);
    buffer_free(&call->body);
    *call = (struct call){0};
}

struct round *round_open(struct dialer *dialer)
{
    pthread_mutex_lock(&dialer->lock);
    struct round *round = dialer->idle.count ? dialer->idle.items[--dialer->idle.count] : NULL;
    pthread_mutex_unlock(&dialer->lock);
    if (round)
        return round;
    round = memory_zeroed(1, sizeof *round);
    *round = (struct round){.dialer = dialer, .multi = curl_multi_init()};
    curl_multi_setopt(round->multi, CURLMOPT_MAXCONNECTS, 1024L);
    return round;
}

static size_t keep_bytes(char *bytes, size_t size, size_t count, void *buffer)
{
    buffer_put(buffer, bytes, size * count);
    return size * count;
}

/* A client may have sent bytes that libcurl would refuse, or take for the start of a fragment. */
static void set_url(CURL *handle, const char *url, struct text target)
{
    struct buffer whole = {0};
    buffer_put_text(&whole, text_of(url));
    for (size_t i = 0; i < target.size; i++) {
        uint8_t byte = (uint8_t)target.data[i];
        if (byte <= ' ' || byte > '~' || byte == '#')
            buffer_printf(&whole, "%%%02X", byte);
        else
            buffer_put_u8(&whole, byte);
    }
    buffer_put_u8(&whole, 0);
    curl_easy_setopt(handle, CURLOPT_URL, whole.data);
    curl_easy_setopt(handle, CURLOPT_PATH_AS_IS, 1L);
    buffer_free(&whole);
}

static struct curl_slist *list_headers(const struct dialer *dialer, const struct question *question)
{
    const char *lines[] = {"Expect:", dialer->authorization, question->header,
                           question->body.data ? "Content-Type: application/json" : NULL};
    struct curl_slist *headers = NULL;
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (lines[i] && *lines[i])
            headers = curl_slist_append(headers, lines[i]);
    return headers;
}

void round_add(struct round *round, const char *url, const struct question *question,
               struct call *call)
{
    CURL *handle = curl_easy_init();
    struct transfer transfer = {handle, list_headers(round->dialer, question), call};
    set_url(handle, url, question->target);
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, CONNECT_TIMEOUT_MS);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)(question->timeout_s * SECOND_MS));
    if (round->dialer->authority_file) {
        curl_easy_setopt(handle, CURLOPT_CAINFO, round->dialer->authority_file);
        curl_easy_setopt(handle, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, question->method);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, transfer.headers);
    if (question->body.data) {
        curl_easy_setopt(handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)question->body.size);
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, question->body.data);
    }
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, keep_bytes);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, &call->headers);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, keep_bytes);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &call->body);
    curl_easy_setopt(handle, CURLOPT_ERRORBUFFER, call->failure);
    call->running = true;
    ARRAY_PUSH(&round->transfers, transfer);
    curl_multi_add_handle(round->multi, handle);
}

static void end_transfer(struct round *round, struct transfer *transfer, const char *failure)
{
    struct call *call = transfer->call;
    curl_multi_remove_handle(round->multi, transfer->handle);
    curl_easy_cleanup(transfer->handle);
    curl_slist_free_all(transfer->headers);
    transfer->handle = NULL;
    call->running = false;
    if (failure)
        call->status = 0;
    if (failure && !*call->failure)
        snprintf(call->failure, sizeof call->failure, "%s", failure);
}

/* Does what needs no waiting, and returns whether any call is still running. */
static bool perform(struct round *round)
{
    int running, queued;
    curl_multi_perform(round->multi, &running);
    struct transfer *transfers = round->transfers.items;
    for (size_t i = 0; i < round->transfers.count; i++) {
        long status;
        if (transfers[i].handle &&
            !curl_easy_getinfo(transfers[i].handle, CURLINFO_RESPONSE_CODE, &status))
            transfers[i].call->status = (unsigned)status;
    }
    for (CURLMsg *news; (news = curl_multi_info_read(round->multi, &queued));) {
        struct transfer *transfer = transfers;
        while (transfer->handle != news->easy_handle)
            transfer++;
        CURLcode result = news->data.result;
        transfer->call->timed_out = result == CURLE_OPERATION_TIMEDOUT;
        end_transfer(round, transfer, result ? curl_easy_strerror(result) : NULL);
    }
    return running > 0;
}

bool round_advance(struct round *round, double wait_s)
{
    int running = 0;
    for (size_t i = 0; i < round->transfers.count; i++)
        running += round->transfers.items[i].handle != NULL;
    if (running)
        curl_multi_poll(round->multi, NULL, 0, (int)(wait_s * SECOND_MS), NULL);
    return running && perform(round);
}

static bool all_sent(const struct round *round)
{
    for (size_t i = 0; i < round->transfers.count; i++) {
        CURL *handle = round->transfers.items[i].handle;
        long size;
        if (handle && !curl_easy_getinfo(handle, CURLINFO_REQUEST_SIZE, &size) && !size)
            return false;
    }
    return true;
}

void round_send(struct round *round)
{
    while (!all_sent(round))
        round_advance(round, SEND_POLL_S);
}

void round_abandon(struct round *round, struct call *call, const char *why)
{
    for (size_t i = 0; i < round->transfers.count; i++)
        if (round->transfers.items[i].handle && round->transfers.items[i].call == call)
            end_transfer(round, &round->transfers.items[i], why);
}

void round_close(struct round *round)
{
    if (!round)
        return;
    for (size_t i = 0; i < round->transfers.count; i++)
        if (round->transfers.items[i].handle)
            end_transfer(round, &round->transfers.items[i], "the call was given up");
    round->transfers.count = 0;

    struct dialer *dialer = round->dialer;
    pthread_mutex_lock(&dialer->lock);
    bool kept = dialer->idle.count < IDLE_ROUNDS_KEPT;
    if (kept)
        ARRAY_PUSH(&dialer->idle, round);
    pthread_mutex_unlock(&dialer->lock);
    if (!kept)
        free_round(round);
}
