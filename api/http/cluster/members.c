#include "api/http/cluster/members.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <unistd.h>

#include "api/http/json.h"
#include "base/log.h"
#include "ingest/kafka/consumer.h"
#include "ingest/kafka/worker.h"
#include "motion/predict.h"

#define PROBE_INTERVAL_S 0.5
#define PROBE_TIMEOUT_S 5.0
#define POLL_S 0.1

/* Goes up when nodes of two versions can no longer read each other's parts. */
#define PROTOCOL "1"

struct peer {
    char *url;
    struct member member;
    double asked_s; /* when the probe behind `member` set out */
    bool timed_out;
};

/* What nodes must agree on for their answers to be merged. */
struct trait {
    const char *name, *value;
};

struct members {
    const struct service *service;
    struct dialer *dialer;
    const char *topic;
    char map[17];
    struct trait traits[4];
    uint64_t run;
    atomic_bool has_caught_up;
    _Atomic int32_t stray; /* once it has: a partition in the folder but not in the share, or -1 */
    struct worker worker;  /* its lock guards the peers */
    ARRAY(struct peer) peers;
};

/* The same for the same current roads, whatever maps a folder has had before. */
static uint64_t map_digest(const struct network *network)
{
    const struct edge *edges = network_edges(network);
    uint64_t digest = 0;
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        if (edges[edge].retired)
            continue;
        struct spot start = spot_of(network_vertex(network, edge, 0).point);
        int64_t facts[] = {(int64_t)text_hash(network_edge_id(network, edge)), start.lon, start.lat,
                           llround(edges[edge].length_m)};
        for (size_t i = 0; i < COUNT_OF(facts); i++)
            facts[i] = (int64_t)htole64((uint64_t)facts[i]);
        digest += text_hash((struct text){(const char *)facts, sizeof facts});
    }
    return digest;
}

static uint64_t fingerprint_of(const struct members *members, const struct partitions *share)
{
    struct buffer facts = {0};
    for (size_t i = 0; i < COUNT_OF(members->traits); i++)
        buffer_put_field(&facts, text_of(members->traits[i].value));
    partitions_describe(share, &facts);
    uint64_t fingerprint = text_hash(buffer_text(&facts));
    buffer_free(&facts);
    return fingerprint;
}

/* Its vehicles would be answered for twice: from here, and by the partition's new node. */
static int32_t find_stray(const struct members *members, const struct member *self)
{
    struct store *store = engine_store(members->service->engine);
    for (int32_t partition = 0; (size_t)partition < self->topic_size; partition++) {
        struct source_offset offset = {.topic = text_of(members->topic), .partition = partition};
        struct error err;
        if (!partitions_have(&self->partitions, partition) &&
            store_read_offset(store, &offset, &err) == ERR_OK && offset.next > 0)
            return partition;
    }
    return -1;
}

static void judge_self(struct members *members, const struct consumer_status *status,
                       struct member *self)
{
    if (status->caught_up && !members->has_caught_up) {
        members->stray = members->peers.count ? find_stray(members, self) : -1;
        members->has_caught_up = true;
    }
    bool has_caught_up = members->has_caught_up;
    if (has_caught_up && members->stray >= 0) {
        self->standing = STANDING_FOREIGN;
        error_format(&self->trouble, ERR_INVALID,
                     "its data folder has vehicles of partition %d, which is not in its "
                     "--partitions; give it that partition again, or a new folder",
                     (int)members->stray);
    } else if (status->caught_up) {
        self->standing = STANDING_READY;
    } else {
        self->standing = has_caught_up ? STANDING_BEHIND : STANDING_STARTING;
        error_format(&self->trouble, ERR_UNAVAILABLE, "%s",
                     *status->problem ? status->problem : "it is catching up with Kafka");
    }
}

struct member members_self(struct members *members)
{
    struct engine *engine = members->service->engine;
    struct consumer_status status = consumer_status(members->service->consumer);
    struct member self = {.run = members->run,
                          .topic_size = status.topic_size,
                          .newest_ms = store_newest_ms(engine_store(engine)),
                          .vehicles = (int64_t)motion_live_count(engine_motion(engine)),
                          .lag = status.lag};
    for (size_t i = 0; i < status.partitions.count; i++) {
        ARRAY_PUSH(&self.partitions, status.partitions.items[i].partition);
        ARRAY_PUSH(&self.next_offsets, status.partitions.items[i].next);
        self.topic_size = MAX(self.topic_size, (size_t)ARRAY_LAST(&self.partitions) + 1);
    }
    self.fingerprint = fingerprint_of(members, &self.partitions);
    judge_self(members, &status, &self);
    consumer_status_free(&status);
    return self;
}

void members_describe_self(struct members *members, struct buffer *out)
{
    struct member self = members_self(members);
    for (size_t i = 0; i < COUNT_OF(members->traits); i++)
        json_put_string(json_key(out, members->traits[i].name), members->traits[i].value);
    json_put_integer(json_key(out, "run"), (int64_t)self.run);
    json_put_string(json_key(out, "state"), standing_name(self.standing));
    json_put_string(json_key(out, "problem"), self.trouble.code ? self.trouble.message : NULL);
    json_put_integer(json_key(out, "topic_partitions"), (int64_t)self.topic_size);
    partitions_put_json(&self.partitions, json_key(out, "partitions"));
    json_begin(json_key(out, "next_offsets"), '[');
    for (size_t i = 0; i < self.next_offsets.count; i++)
        json_put_integer(out, self.next_offsets.items[i]);
    json_end(out, ']');
    json_put_integer(json_key(out, "newest_ms"), self.newest_ms);
    json_put_integer(json_key(out, "vehicles"), self.vehicles);
    json_put_integer(json_key(out, "lag"), self.lag);
    member_free(&self);
}

static const char *string_in(const json_t *object, const char *name)
{
    const char *string = json_string_value(json_object_get(object, name));
    return string ? string : "";
}

static int64_t integer_in(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

static bool read_share(const json_t *node, struct member *member)
{
    int64_t size = integer_in(node, "topic_partitions"), before = -1;
    const json_t *partitions = json_object_get(node, "partitions");
    const json_t *offsets = json_object_get(node, "next_offsets");
    if (size < 0 || size > CENSUS_MAX_PARTITIONS)
        return false;
    member->topic_size = (size_t)size;
    for (size_t i = 0; i < json_array_size(partitions); i++) {
        int64_t partition = json_integer_value(json_array_get(partitions, i));
        if (partition <= before || partition >= size)
            return false;
        ARRAY_PUSH(&member->partitions, (int32_t)partition);
        ARRAY_PUSH(&member->next_offsets, json_integer_value(json_array_get(offsets, i)));
        before = partition;
    }
    return true;
}

static void read_node(const struct members *members, const json_t *node, struct member *member)
{
    member->standing = STANDING_FOREIGN;
    for (size_t i = 0; i < COUNT_OF(members->traits); i++) {
        struct trait ours = members->traits[i];
        if (strcmp(string_in(node, ours.name), ours.value) != 0) {
            error_format(&member->trouble, ERR_INVALID,
                         "its %s is \"%.60s\", but this node's is \"%.60s\"; all nodes need the "
                         "same",
                         ours.name, string_in(node, ours.name), ours.value);
            return;
        }
    }
    if (!read_share(node, member)) {
        error_format(&member->trouble, ERR_INVALID, "its list of partitions makes no sense");
        return;
    }
    member->standing = STANDING_READY;
    while (member->standing > STANDING_FOREIGN &&
           strcmp(string_in(node, "state"), standing_name(member->standing)) != 0)
        member->standing--;
    if (member->standing != STANDING_READY)
        error_format(&member->trouble, ERR_UNAVAILABLE, "%s", string_in(node, "problem"));
    member->fingerprint = fingerprint_of(members, &member->partitions);
    member->run = (uint64_t)integer_in(node, "run");
    member->newest_ms = MIN(integer_in(node, "newest_ms"), TIME_MAX);
    member->vehicles = integer_in(node, "vehicles") & UINT32_MAX;
    member->lag = integer_in(node, "lag");
}

/* With the lock held. A node that is down keeps its say, so that now does not step back. */
static void share_clock(const struct members *members)
{
    int64_t newest_ms = TIME_NONE;
    for (size_t i = 0; i < members->peers.count; i++)
        newest_ms = MAX(newest_ms, members->peers.items[i].member.newest_ms);
    engine_set_newest_elsewhere(members->service->engine, newest_ms);
}

static void log_change(const struct member *member)
{
    if (member->standing == STANDING_READY)
        log_info("peer %s is ready", member->url);
    else
        log_warning("peer %s is %s: %s", member->url, standing_name(member->standing),
                    member->trouble.message);
}

static void hear(struct members *members, struct peer *peer, const struct call *call,
                 double asked_s)
{
    struct member heard = {.url = peer->url, .newest_ms = TIME_NONE};
    json_t *node = json_loadb(buffer_text(&call->body).data, call->body.size, 0, NULL);
    if (call->status == 200 && node)
        read_node(members, node, &heard);
    else
        call_explain(call, &heard.trouble);
    json_decref(node);

    pthread_mutex_lock(&members->worker.lock);
    if (asked_s > peer->asked_s) {
        if (heard.standing != peer->member.standing || peer->asked_s == 0)
            log_change(&heard);
        peer->asked_s = asked_s;
        peer->timed_out = call->timed_out;
        peer->member.standing = heard.standing;
        peer->member.trouble = heard.trouble;
        if (heard.standing != STANDING_DOWN) {
            struct member older = peer->member;
            peer->member = heard;
            heard = older;
        }
        share_clock(members);
    }
    pthread_mutex_unlock(&members->worker.lock);
    member_free(&heard);
}

static void probe(struct members *members, bool everyone)
{
    const struct question question = {"GET", TEXT(NODE_PATH), .timeout_s = PROBE_TIMEOUT_S};
    struct peer *peers = members->peers.items;
    size_t count = members->peers.count;
    struct call *calls = memory_zeroed(count, sizeof *calls);
    struct round *round = round_open(members->dialer);
    double asked_s = clock_steady_s();
    pthread_mutex_lock(&members->worker.lock);
    for (size_t i = 0; i < count; i++)
        if (everyone || !peers[i].timed_out)
            round_add(round, peers[i].url, &question, &calls[i]);
    pthread_mutex_unlock(&members->worker.lock);

    for (bool running = true; running && !members->worker.stopping;) {
        running = round_advance(round, POLL_S);
        for (size_t i = 0; i < count; i++) {
            if (!calls[i].running && (calls[i].status || *calls[i].failure)) {
                hear(members, &peers[i], &calls[i], asked_s);
                call_free(&calls[i]);
            }
        }
    }
    round_close(round);
    for (size_t i = 0; i < count; i++)
        call_free(&calls[i]);
    free(calls);
}

static void *keep_track(void *ctx)
{
    struct members *members = ctx;
    do {
        struct member self = members_self(members); /* notes when it has first caught up */
        member_free(&self);
        probe(members, true);
    } while (worker_sleep(&members->worker, PROBE_INTERVAL_S));
    return NULL;
}

static uint64_t new_run(void)
{
    uint64_t run;
    if (getentropy(&run, sizeof run) != 0)
        run = (uint64_t)clock_wall_ms() * (uint64_t)getpid();
    return run >> 11; /* so that any reader of JSON keeps it exact */
}

struct members *members_start(const struct service *service, const char *topic,
                              const char *const *urls, size_t url_count, struct dialer *dialer)
{
    struct members *members = memory_new(1, sizeof *members);
    const char *clock = engine_settings(service->engine)->feed_clock ? "feed" : "wall";
    *members = (struct members){.service = service,
                                .dialer = dialer,
                                .topic = topic,
                                .traits = {{"protocol", PROTOCOL},
                                           {"topic", topic},
                                           {"map", members->map},
                                           {"clock", clock}},
                                .run = new_run()};
    snprintf(members->map, sizeof members->map, "%016" PRIx64,
             map_digest(engine_network(service->engine)));
    for (size_t i = 0; i < url_count; i++) {
        char *url = memory_copy_string(urls[i]);
        if (url[strlen(url) - 1] == '/')
            url[strlen(url) - 1] = '\0';
        struct member unheard = {.url = url,
                                 .trouble = {ERR_UNAVAILABLE, "it has not answered yet"},
                                 .newest_ms = TIME_NONE};
        ARRAY_PUSH(&members->peers, (struct peer){.url = url, .member = unheard});
    }
    worker_start(&members->worker, "peers", keep_track, members);
    return members;
}

void members_stop(struct members *members)
{
    if (!members)
        return;
    worker_stop(&members->worker);
    for (size_t i = 0; i < members->peers.count; i++) {
        member_free(&members->peers.items[i].member);
        free(members->peers.items[i].url);
    }
    ARRAY_FREE(&members->peers);
    free(members);
}

/* Lets every node be given the same list of peers, itself among them. */
static void mark_doubles(struct census *census)
{
    for (size_t i = 1; i < census->count; i++) {
        struct member *member = &census->items[i];
        for (size_t earlier = 0; earlier < i; earlier++)
            if (member->run && member->run == census->items[earlier].run &&
                census->items[earlier].standing > STANDING_DOUBLE)
                member->standing = STANDING_DOUBLE;
    }
}

void members_census(struct members *members, struct census *census)
{
    census_free(census);
    ARRAY_PUSH(census, members_self(members));
    pthread_mutex_lock(&members->worker.lock);
    for (size_t i = 0; i < members->peers.count; i++)
        ARRAY_PUSH(census, member_copy(&members->peers.items[i].member));
    pthread_mutex_unlock(&members->worker.lock);
    mark_doubles(census);
}

void members_refresh(struct members *members)
{
    probe(members, false);
}

bool members_is_down(struct members *members, size_t place)
{
    pthread_mutex_lock(&members->worker.lock);
    bool down = place && members->peers.items[place - 1].member.standing == STANDING_DOWN;
    pthread_mutex_unlock(&members->worker.lock);
    return down;
}
