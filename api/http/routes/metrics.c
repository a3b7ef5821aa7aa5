/* GET /metrics, in Prometheus's text format. No label holds a user's text. */
#include <inttypes.h>
#include <stdio.h>

#include "api/http/cluster/cluster.h"
#include "api/http/counts.h"
#include "api/http/request.h"
#include "ingest/kafka/consumer.h"
#include "motion/predict.h"

static void put_family(struct buffer *out, const char *name, const char *type, const char *help)
{
    buffer_printf(out, "# HELP milepost_%s %s\n# TYPE milepost_%s %s\n", name, help, name, type);
}

static void put_counter(struct buffer *out, const char *name, uint64_t count, const char *help)
{
    put_family(out, name, "counter", help);
    buffer_printf(out, "milepost_%s %" PRIu64 "\n", name, count);
}

static void put_gauge(struct buffer *out, const char *name, double value, const char *help)
{
    put_family(out, name, "gauge", help);
    buffer_printf(out, "milepost_%s %.15g\n", name, value);
}

static void put_ingest(struct buffer *out, struct engine *engine)
{
    struct engine_counts counts = engine_counts(engine);
    put_counter(out, "updates_accepted_total", counts.accepted, "Updates stored, repeats too.");
    put_family(out, "updates_rejected_total", "counter", "Updates refused, by reason.");
    for (enum refusal refusal = 0; refusal < REFUSAL_COUNT; refusal++)
        buffer_printf(out, "milepost_updates_rejected_total{reason=\"%s\"} %" PRIu64 "\n",
                      refusal_name(refusal), counts.refused[refusal]);
    put_counter(out, "fixes_matched_total", counts.fixes_matched, "GPS fixes placed on a road.");
    put_counter(out, "fixes_off_road_total", counts.fixes_off_road, "GPS fixes off the roads.");
    put_gauge(out, "vehicles", (double)motion_live_count(engine_motion(engine)),
              "Vehicles on the map that are not stale.");
    put_gauge(out, "edges", network_current_edge_count(engine_network(engine)),
              "Edges in the current map.");
}

static void put_store(struct buffer *out, struct store_status store)
{
    put_gauge(out, "ingest_paused", store.trouble.code != ERR_OK,
              "1 while writes are failing, as on a full disk.");
    put_gauge(out, "store_pieces", (double)store.pieces, "Pieces in the head and the segments.");
    put_gauge(out, "store_segments", (double)store.segments, "Segment files.");
    put_gauge(out, "store_damaged_segments", (double)store.damaged_segments,
              "Segment files in which damage has been found.");
    put_gauge(out, "store_disk_bytes", (double)store.disk_bytes, "Size of the data folder.");
    put_gauge(out, "store_head_bytes", (double)store.head_bytes, "Recent history in memory.");
    put_counter(out, "store_seals_total", store.seals, "Heads sealed into segments.");
    put_counter(out, "store_merges_total", store.merges, "Merges of segments.");
    if (store.newest_ms != TIME_NONE)
        put_gauge(out, "newest_update_timestamp_seconds", (double)store.newest_ms / SECOND_MS,
                  "The time in the newest update.");
}

static void put_kafka(struct buffer *out, struct consumer *consumer)
{
    struct consumer_status status = consumer_status(consumer);
    put_gauge(out, "kafka_caught_up", status.caught_up, "1 while the consumer has caught up.");
    put_gauge(out, "kafka_problem", status.problem[0] != '\0',
              "1 while something holds the consumer up.");
    put_counter(out, "kafka_gaps_total", status.gaps,
                "Times that messages were gone before they were read.");
    put_family(out, "kafka_lag_messages", "gauge", "Messages not yet stored, by partition.");
    for (size_t i = 0; i < status.partitions.count; i++)
        buffer_printf(out, "milepost_kafka_lag_messages{partition=\"%" PRId32 "\"} %" PRId64 "\n",
                      status.partitions.items[i].partition, status.partitions.items[i].lag);
    consumer_status_free(&status);
}

struct labels {
    char string[128];
};

static struct labels labels_of(size_t index)
{
    struct labels labels = {"method=\"other\",route=\"other\""};
    if (index < route_count)
        snprintf(labels.string, sizeof labels.string, "method=\"%s\",route=\"%s\"",
                 route_table[index]->method, route_table[index]->path);
    return labels;
}

static void put_replies(struct buffer *out, const struct route_counts *counts, const char *labels)
{
    for (size_t digit = 0; digit < COUNT_OF(counts->replies); digit++) {
        uint64_t count = counts->replies[digit];
        if (count || digit == 5) /* so that the first failure is an increase */
            buffer_printf(out, "milepost_http_requests_total{%s,status=\"%zuxx\"} %" PRIu64 "\n",
                          labels, digit, count);
    }
}

static void put_histogram(struct buffer *out, const struct route_counts *counts, const char *labels)
{
    const char *name = "milepost_http_request_duration_seconds";
    uint64_t up_to[LATENCY_BOUND_COUNT + 1], total = 0;
    for (size_t i = 0; i <= LATENCY_BOUND_COUNT; i++)
        up_to[i] = total += counts->buckets[i];
    if (!total)
        return;
    for (size_t i = 0; i < LATENCY_BOUND_COUNT; i++)
        buffer_printf(out, "%s_bucket{%s,le=\"%g\"} %" PRIu64 "\n", name, labels,
                      latency_bounds_s[i], up_to[i]);
    buffer_printf(out, "%s_bucket{%s,le=\"+Inf\"} %" PRIu64 "\n", name, labels, total);
    buffer_printf(out, "%s_sum{%s} %.9f\n", name, labels, (double)counts->total_ns / 1e9);
    buffer_printf(out, "%s_count{%s} %" PRIu64 "\n", name, labels, total);
}

static void put_http(struct buffer *out, const struct http_counts *counts)
{
    put_gauge(out, "http_connections", clients_connected(counts->clients), "Open connections.");
    put_gauge(out, "http_upload_bytes", (double)counts->upload_bytes, "Memory held by bodies.");
    put_family(out, "http_requests_total", "counter", "Replies, by route and class of status.");
    for (size_t i = 0; i <= route_count; i++)
        put_replies(out, &counts->routes[i], labels_of(i).string);
    put_family(out, "http_request_duration_seconds", "histogram",
               "Time from a request's first line to the start of its reply.");
    for (size_t i = 0; i <= route_count; i++)
        put_histogram(out, &counts->routes[i], labels_of(i).string);
}

static enum err_code show_metrics(struct request *request)
{
    const struct site *site = request->site;
    struct buffer *out = reply_begin(request, request->route->reply_type);
    put_family(out, "build_info", "gauge", "Always 1; the label is the version.");
    buffer_printf(out, "milepost_build_info{version=\"%s\"} 1\n", site->service.version);
    put_gauge(out, "uptime_seconds", clock_steady_s() - site->started_s, "Time since this start.");
    put_ingest(out, request->engine);
    put_store(out, store_status(engine_store(request->engine)));
    if (site->service.consumer)
        put_kafka(out, site->service.consumer);
    struct cluster *cluster = request->site->service.cluster;
    bool is_alone = !cluster || !cluster_has_peers(cluster);
    put_gauge(out, "cluster_whole", is_alone || cluster_is_whole(cluster),
              "1 while each partition has a live node, and on a node with no peers.");
    put_http(out, site->counts);
    return ERR_OK;
}

const struct route metrics_route = {
    .method = "GET",
    .path = "/metrics",
    .right = RIGHT_READ,
    .summary = "Metrics for Prometheus",
    .handle = show_metrics,
    .reply_type = "text/plain; version=0.0.4; charset=utf-8",
};
