/* A peer is asked the client's own question with local=true and this header:
 *
 *     Milepost-Part: NOW FINGERPRINT
 *
 * NOW, in Unix milliseconds, makes "now" one moment on all nodes. The fingerprint says what the
 * asker takes the peer for, which guards against a restart that it has not yet heard of. */
#include "api/http/cluster/gathering.h"

#include <inttypes.h>
#include <stdio.h>

#include "api/http/parameters.h"

#define PART_HEADER "Milepost-Part"
#define POLL_S 0.1

/* Beyond the query timeout, so that a peer's own word on a slow query comes first. */
#define GRACE_S 5.0

static enum err_code accept_terms(struct request *request, const char *terms)
{
    char *end;
    int64_t now_ms = strtoll(terms, &end, 10);
    uint64_t fingerprint = strtoull(end, &end, 16);
    if (*end || now_ms < 0 || now_ms > TIME_MAX)
        return request_refuse(request, 400,
                              "the header " PART_HEADER " is for peers; leave it out");
    struct member self = members_self(request->site->service.cluster->members);
    member_free(&self);
    if (self.fingerprint != fingerprint || self.standing < STANDING_BEHIND)
        return error_set(&request->error, ERR_UNAVAILABLE,
                         "it has just restarted, or its partitions have changed");
    request->now_ms = now_ms;
    request->wants_part = request->route->reach == REACH_MERGE;
    return ERR_OK;
}

enum err_code answer_locally(struct request *request, struct lanes *lanes)
{
    const char *terms = request_header(request, PART_HEADER);
    if (terms && accept_terms(request, terms))
        return request->error.code;
    return lanes_handle(lanes, request);
}

static void take_census(struct gathering *gathering)
{
    members_census(gathering->cluster->members, &gathering->census);
    census_cover(&gathering->census, &gathering->cover);
}

struct gathering *gathering_open(struct request *request, struct lanes *lanes)
{
    struct gathering *gathering = memory_new(1, sizeof *gathering);
    *gathering = (struct gathering){request, lanes, .cluster = request->site->service.cluster};
    /* What was heard half a second ago will do, unless it decides the time or a refusal. */
    bool sets_now = engine_settings(request->engine)->feed_clock && !is_given(request, "cursor");
    take_census(gathering);
    if (sets_now || !gathering->cover.whole || request->route->reach == REACH_ALL) {
        members_refresh(gathering->cluster->members);
        take_census(gathering);
    }
    if (sets_now)
        request->now_ms = engine_now_ms(request->engine);
    gathering->calls = memory_zeroed(gathering->census.count, sizeof *gathering->calls);
    return gathering;
}

void gathering_close(void *thing)
{
    struct gathering *gathering = thing;
    round_close(gathering->round);
    if (gathering->own.site)
        request_close(&gathering->own);
    for (size_t i = 0; i < gathering->census.count; i++)
        call_free(&gathering->calls[i]);
    free(gathering->calls);
    cover_free(&gathering->cover);
    census_free(&gathering->census);
    free(gathering);
}

static struct text target_for_peers(struct request *request)
{
    struct text rest = request->target;
    struct buffer target = {0};
    buffer_put_text(&target, text_split(&rest, '?'));
    buffer_put_text(&target, TEXT("?local=true"));
    while (rest.data) {
        struct text pair = text_split(&rest, '&'), value = pair, name = text_split(&value, '=');
        if (!text_equal(name, TEXT("local")))
            buffer_printf(&target, "&%.*s", TEXT_ARGS(pair));
    }
    struct text copy = arena_copy(&request->arena, buffer_text(&target));
    buffer_free(&target);
    return copy;
}

static void ask_peer(struct gathering *gathering, size_t place)
{
    struct request *request = gathering->request;
    const struct member *member = &gathering->census.items[place];
    const struct route *route = request->route;
    struct question question = {route->method, .target = target_for_peers(request)};
    char terms[80];
    if (route->reach != REACH_ALL) {
        snprintf(terms, sizeof terms, PART_HEADER ": %" PRId64 " %" PRIx64, request->now_ms,
                 member->fingerprint);
        question.header = terms;
    }
    if (route->reach == REACH_MERGE || route->reach == REACH_OWNER)
        question.timeout_s = (double)request->site->settings.query_timeout_ms / SECOND_MS + GRACE_S;
    if (route->body_types)
        question.body = request->body;
    if (!gathering->round)
        gathering->round = round_open(gathering->cluster->dialer);
    round_add(gathering->round, member->url, &question, &gathering->calls[place]);
}

/* Leaves the reply in the first call, as if it had come from a peer. */
static void ask_self(struct gathering *gathering)
{
    const struct request *request = gathering->request;
    struct request *own = &gathering->own;
    request_open(own, request->site, request->target);
    own->route = request->route;
    own->name = request->name;
    own->body = request->body;
    own->now_ms = request->now_ms;
    own->cursor = request->cursor;
    own->wants_part = request->route->reach == REACH_MERGE;
    for (size_t i = 0; i < request->arguments.count; i++)
        ARRAY_PUSH(&own->arguments, request->arguments.items[i]);
    own->error.code = lanes_handle(gathering->lanes, own);
    if (own->error.code)
        reply_failure(own);

    struct reply *reply = &own->reply;
    while (request->route->reach != REACH_STREAM && reply->produce &&
           reply->produce(&reply->body, reply->ctx))
        continue;
    struct call *call = &gathering->calls[0];
    *call = (struct call){.status = reply->status ? reply->status : 200, .body = reply->body};
    reply->body = (struct buffer){0};
    buffer_printf(&call->headers, "Content-Type: %s\n", reply->media_type);
    for (size_t i = 0; i < reply->headers.count; i++)
        buffer_printf(&call->headers, "%s: %s\n", reply->headers.items[i].name,
                      reply->headers.items[i].value);
}

void gathering_advance(struct gathering *gathering, double wait_s)
{
    if (!gathering->round || !round_advance(gathering->round, wait_s))
        return;
    for (size_t i = 1; i < gathering->census.count; i++)
        if (gathering->calls[i].running && members_is_down(gathering->cluster->members, i))
            round_abandon(gathering->round, &gathering->calls[i], "it stopped answering");
}

static bool is_awaited(const struct gathering *gathering)
{
    bool streams = gathering->request->route->reach == REACH_STREAM;
    for (size_t i = 1; i < gathering->census.count; i++) {
        const struct call *call = &gathering->calls[i];
        if (call->running && !(streams && call->status == 200))
            return true;
    }
    return false;
}

/* Could a replica do better? Not if the request is wrong, or just takes too long. */
static bool has_failed(const struct call *call)
{
    if (call->status == 503)
        return call_header(call, "Retry-After").data != NULL;
    return call->status < 200 || call->status >= 500 || call->status / 100 == 3 ||
           call->status == 401 || call->status == 403;
}

/* Asks those that have not been asked. Returns false if any of them fails. */
static bool ask(struct gathering *gathering, const size_t *places, size_t count)
{
    struct call *calls = gathering->calls;
    for (size_t i = 0; i < count; i++)
        if (places[i] && !calls[places[i]].status)
            ask_peer(gathering, places[i]);
    if (gathering->round)
        round_send(gathering->round);
    if (count && places[0] == 0 && !calls[0].status)
        ask_self(gathering);
    while (is_awaited(gathering))
        gathering_advance(gathering, POLL_S);

    bool sound = true;
    for (size_t i = 0; i < count; i++) {
        struct member *member = &gathering->census.items[places[i]];
        if (has_failed(&calls[places[i]])) {
            member->standing = STANDING_DOWN;
            call_explain(&calls[places[i]], &member->trouble);
            sound = false;
        }
    }
    if (gathering->request->route->reach != REACH_STREAM) {
        round_close(gathering->round);
        gathering->round = NULL;
    }
    return sound;
}

enum err_code gathering_ask_cover(struct gathering *gathering, bool may_lack)
{
    struct cover *cover = &gathering->cover;
    while (cover->members.count && (cover->whole || may_lack)) {
        if (ask(gathering, cover->members.items, cover->members.count))
            return ERR_OK;
        census_cover(&gathering->census, cover);
    }
    return cover_explain(&gathering->census, cover, &gathering->request->error);
}

void gathering_ask_all(struct gathering *gathering)
{
    ARRAY(size_t) places = {0};
    for (size_t i = 0; i < gathering->census.count; i++)
        if (gathering->census.items[i].standing >= STANDING_STARTING)
            ARRAY_PUSH(&places, i);
    ask(gathering, places.items, places.count);
    ARRAY_FREE(&places);
}
