#include "api/http/cluster/state.h"

#include "api/http/json.h"
#include "ingest/kafka/producer.h"

static enum err_code check_url(const char *url, struct error *err)
{
    if (strchr(url, '@'))
        return error_set(err, ERR_INVALID,
                         "--peer: a URL may hold no user or password; give --peer-token FILE");
    const char *host = !strncmp(url, "http://", 7)    ? url + 7
                       : !strncmp(url, "https://", 8) ? url + 8
                                                      : "";
    if (!*host || *host == '/' || strpbrk(host, "?#, \t\r\n"))
        return error_set(err, ERR_INVALID,
                         "--peer: expected one URL such as http://node2:8080, not \"%s\"",
                         EXCERPT(text_of(url)));
    return ERR_OK;
}

static enum err_code open_dialer(const struct cluster_settings *settings, struct dialer **out,
                                 struct error *err)
{
    *out = NULL;
    if (settings->peer_count > CLUSTER_MAX_PEERS)
        return error_set(err, ERR_INVALID, "--peer may be given %d times at most",
                         CLUSTER_MAX_PEERS);
    for (size_t i = 0; i < settings->peer_count; i++)
        if (check_url(settings->peers[i], err))
            return err->code;
    return dialer_open(settings->token_file, settings->authority_file, out, err);
}

enum err_code cluster_check(const struct cluster_settings *settings, struct error *err)
{
    struct dialer *dialer;
    enum err_code code = open_dialer(settings, &dialer, err);
    dialer_close(dialer);
    return code;
}

enum err_code cluster_start(const struct cluster_settings *settings,
                            const struct kafka_topic *topic, const struct service *service,
                            struct cluster **out, struct error *err)
{
    struct cluster *cluster = memory_zeroed(1, sizeof *cluster);
    *out = NULL;
    if (open_dialer(settings, &cluster->dialer, err) ||
        producer_open(topic, &cluster->producer, err)) {
        cluster_stop(cluster);
        return err->code;
    }
    cluster->has_peers = settings->peer_count;
    cluster->members =
        members_start(service, topic->name, settings->peers, settings->peer_count, cluster->dialer);
    cluster->travel = travel_start(service->engine, cluster->members, cluster->dialer);
    *out = cluster;
    return ERR_OK;
}

void cluster_stop(struct cluster *cluster)
{
    if (!cluster)
        return;
    travel_stop(cluster->travel);
    members_stop(cluster->members);
    producer_close(cluster->producer);
    dialer_close(cluster->dialer);
    free(cluster);
}

bool cluster_has_peers(const struct cluster *cluster)
{
    return cluster->has_peers;
}

bool cluster_is_whole(struct cluster *cluster)
{
    struct census census = {0};
    struct cover cover = {0};
    members_census(cluster->members, &census);
    census_cover(&census, &cover);
    bool whole = cover.whole;
    cover_free(&cover);
    census_free(&census);
    return whole;
}

void cluster_describe_node(struct cluster *cluster, struct buffer *out)
{
    members_describe_self(cluster->members, out);
}

void cluster_put_lessons(struct cluster *cluster, size_t page, struct buffer *out)
{
    travel_put_lessons(cluster->travel, page, out);
}

static void put_member(const struct member *member, bool used, struct buffer *out)
{
    json_begin(out, '{');
    json_put_string(json_key(out, "url"), member->url);
    json_put_string(json_key(out, "state"), standing_name(member->standing));
    json_put_string(json_key(out, "problem"),
                    member->trouble.code ? member->trouble.message : NULL);
    json_put_boolean(json_key(out, "used"), used);
    partitions_put_json(&member->partitions, json_key(out, "partitions"));
    json_put_integer(json_key(out, "vehicles"), member->vehicles);
    json_put_integer(json_key(out, "lag"), member->lag);
    json_put_time(json_key(out, "newest"), member->newest_ms);
    json_end(out, '}');
}

void cluster_describe(struct cluster *cluster, struct buffer *out)
{
    struct census census = {0};
    struct cover cover = {0};
    members_census(cluster->members, &census);
    census_cover(&census, &cover);
    json_begin(out, '{');
    json_put_boolean(json_key(out, "whole"), cover.whole);
    partitions_put_json(&cover.missing, json_key(out, "missing_partitions"));
    json_begin(json_key(out, "nodes"), '[');
    int64_t vehicles = 0;
    for (size_t i = 0; i < census.count; i++) {
        bool used = cover_has(&cover, i);
        vehicles += used ? census.items[i].vehicles : 0;
        if (census.items[i].standing != STANDING_DOUBLE)
            put_member(&census.items[i], used, out);
    }
    json_end(out, ']');
    json_put_integer(json_key(out, "vehicles"), vehicles);
    json_put_number(json_key(out, "travel_times_age"), travel_age_s(cluster->travel),
                    MEASURE_DECIMALS);
    json_end(out, '}');
    cover_free(&cover);
    census_free(&census);
}
