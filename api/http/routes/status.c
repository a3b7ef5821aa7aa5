/* GET /v1/status, /healthz and /readyz. */
#include "api/http/cluster/cluster.h"
#include "api/http/json.h"
#include "api/http/request.h"
#include "ingest/kafka/consumer.h"
#include "motion/predict.h"

static void put_count(struct buffer *out, const char *name, uint64_t count)
{
    json_put_integer(json_key(out, name), (int64_t)count);
}

static void put_seconds(struct buffer *out, const char *name, int64_t duration_ms)
{
    json_put_number(json_key(out, name), duration_ms ? (double)duration_ms / SECOND_MS : NAN, 3);
}

static void put_words(struct buffer *out, const char *name, const char *words)
{
    json_put_string(json_key(out, name), *words ? words : NULL);
}

static void put_network(struct buffer *out, const struct network *network)
{
    struct box box = network_bounds(network);
    put_count(out, "edges", network_current_edge_count(network));
    json_begin(json_key(out, "bounds"), '[');
    const double sides[] = {box.west, box.south, box.east, box.north};
    for (size_t i = 0; i < COUNT_OF(sides); i++)
        json_put_number(out, sides[i], DEGREE_DECIMALS);
    json_end(out, ']');
}

static void put_updates(struct buffer *out, const struct engine_counts *counts)
{
    json_begin(json_key(out, "updates"), '{');
    put_count(out, "accepted", counts->accepted);
    put_count(out, "rejected", counts->rejected);
    json_end(out, '}');
    json_begin(json_key(out, "fixes"), '{');
    put_count(out, "matched", counts->fixes_matched);
    put_count(out, "off_road", counts->fixes_off_road);
    json_end(out, '}');
}

static void put_store(struct buffer *out, const struct store_status *store)
{
    json_begin(json_key(out, "ingest"), '{');
    json_put_boolean(json_key(out, "paused"), store->trouble.code != ERR_OK);
    put_words(out, "cause", store->trouble.code ? store->trouble.message : "");
    json_end(out, '}');
    json_begin(json_key(out, "store"), '{');
    put_count(out, "pieces", store->pieces);
    put_count(out, "segments", store->segments);
    put_count(out, "damaged_segments", store->damaged_segments);
    put_count(out, "disk_bytes", store->disk_bytes);
    put_count(out, "head_bytes", store->head_bytes);
    json_put_time(json_key(out, "oldest"), store->oldest_ms);
    json_put_time(json_key(out, "newest"), store->newest_ms);
    json_end(out, '}');
}

static void put_offset(struct buffer *out, const char *name, int64_t offset)
{
    if (offset == OFFSET_UNKNOWN)
        json_put_null(json_key(out, name));
    else
        json_put_integer(json_key(out, name), offset);
}

static void put_kafka(struct buffer *out, struct consumer *consumer)
{
    struct consumer_status status =
        consumer ? consumer_status(consumer) : (struct consumer_status){.caught_up = true};
    json_begin(json_key(out, "kafka"), '{');
    json_put_boolean(json_key(out, "enabled"), consumer != NULL);
    json_put_integer(json_key(out, "lag"), status.lag);
    json_put_boolean(json_key(out, "caught_up"), status.caught_up);
    put_words(out, "problem", status.problem);
    put_count(out, "gaps", status.gaps);
    put_words(out, "last_gap", status.last_gap);
    json_begin(json_key(out, "partitions"), '[');
    for (size_t i = 0; i < status.partitions.count; i++) {
        const struct partition_status *partition = &status.partitions.items[i];
        json_begin(out, '{');
        json_put_integer(json_key(out, "partition"), partition->partition);
        put_offset(out, "next", partition->next);
        put_offset(out, "end", partition->end);
        json_put_integer(json_key(out, "lag"), partition->lag);
        json_end(out, '}');
    }
    json_end(out, ']');
    json_end(out, '}');
    consumer_status_free(&status);
}

static enum err_code show_status(struct request *request)
{
    const struct engine_settings *settings = engine_settings(request->engine);
    struct engine_counts counts = engine_counts(request->engine);
    struct store_status store = store_status(engine_store(request->engine));
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_string(json_key(out, "version"), request->site->service.version);
    json_put_number(json_key(out, "uptime"), clock_steady_s() - request->site->started_s, 3);
    json_put_time(json_key(out, "now"), request->now_ms);
    json_put_string(json_key(out, "clock"), settings->feed_clock ? "feed" : "wall");
    put_seconds(out, "horizon", settings->motion.horizon_ms);
    put_seconds(out, "stale_after", settings->motion.stale_after_ms);
    put_seconds(out, "retain", settings->retain_ms);
    put_network(out, request->network);
    put_count(out, "vehicles", motion_live_count(engine_motion(request->engine)));
    put_updates(out, &counts);
    put_store(out, &store);
    put_kafka(out, request->site->service.consumer);
    if (request->site->service.cluster)
        cluster_describe(request->site->service.cluster, json_key(out, "cluster"));
    buffer_put_text(out, TEXT("}\n"));
    return ERR_OK;
}

static const struct field update_fields[] = {
    {"accepted", "Repeats included", .type = TYPE_INTEGER},
    {"rejected", "See /v1/rejections", .type = TYPE_INTEGER},
    {0},
};

static const struct field fix_fields[] = {
    {"matched", "Placed on a road", .type = TYPE_INTEGER},
    {"off_road", "Kept where they were reported", .type = TYPE_INTEGER},
    {0},
};

static const struct field ingest_fields[] = {
    {"paused", "Writes are failing; they resume by themselves", .type = TYPE_BOOLEAN},
    {"cause", "Such as a full disk", TYPE_STRING, .nullable = true},
    {0},
};

static const struct field store_fields[] = {
    {"pieces", "Replaced ones too, until they are merged away", .type = TYPE_INTEGER},
    {"segments", "Files of history", .type = TYPE_INTEGER},
    {"damaged_segments", "Found so far; the log names them", .type = TYPE_INTEGER},
    {"disk_bytes", "Of the data folder", .type = TYPE_INTEGER},
    {"head_bytes", "Recent history in memory", .type = TYPE_INTEGER},
    {"oldest", "The start of history", TYPE_TIME, .nullable = true},
    {"newest", "Its end", TYPE_TIME, .nullable = true},
    {0},
};

static const struct field partition_fields[] = {
    {"partition", "Its number", .type = TYPE_INTEGER},
    {"next", "All before this offset is stored", TYPE_INTEGER, .nullable = true},
    {"end", "The offset after the broker's last message", TYPE_INTEGER, .nullable = true},
    {"lag", "end less next", .type = TYPE_INTEGER},
    {0},
};

static const struct field kafka_fields[] = {
    {"enabled", "A topic is being consumed", .type = TYPE_BOOLEAN},
    {"lag", "Messages not yet stored", .type = TYPE_INTEGER},
    {"caught_up", "Each partition has been stored up to its end", .type = TYPE_BOOLEAN},
    {"problem", "What holds the consumer up", TYPE_STRING, .nullable = true},
    {"gaps", "Times that messages were gone before they were read", .type = TYPE_INTEGER},
    {"last_gap", "The newest of those", TYPE_STRING, .nullable = true},
    {"partitions", "Those that this node reads", TYPE_ARRAY, .fields = partition_fields},
    {0},
};

static const struct field node_fields[] = {
    {"url", "As given to --peer; null for this node", TYPE_STRING, .nullable = true},
    {"state", "ready, behind, starting, foreign or down", .type = TYPE_STRING},
    {"problem", "Why it is not ready", TYPE_STRING, .nullable = true},
    {"used", "This node asks it for its partitions", .type = TYPE_BOOLEAN},
    {"partitions", "Its share, as last heard", .type = TYPE_ARRAY},
    {"vehicles", "On the map and not stale", .type = TYPE_INTEGER},
    {"lag", "Messages not yet stored", .type = TYPE_INTEGER},
    {"newest", "Its newest update", TYPE_TIME, .nullable = true},
    {0},
};

static const struct field cluster_fields[] = {
    {"whole", "Each partition has a live node", .type = TYPE_BOOLEAN},
    {"missing_partitions", "Those that have none", .type = TYPE_ARRAY},
    {"nodes", "This node, then its peers", TYPE_ARRAY, .fields = node_fields},
    {"vehicles", "Of the nodes that are used", .type = TYPE_INTEGER},
    {"travel_times_age", "Seconds since travel times came from all other partitions", TYPE_NUMBER,
     .nullable = true},
    {0},
};

static const struct field status_fields[] = {
    {"version", "Of milepost", .type = TYPE_STRING},
    {"uptime", "Seconds since this start", .type = TYPE_NUMBER},
    {"now", "The service's clock", .type = TYPE_TIME},
    {"clock", "wall or feed", .type = TYPE_STRING},
    {"horizon", "Seconds past now that are predicted", TYPE_NUMBER, .nullable = true},
    {"stale_after", "Seconds of silence that end a prediction", TYPE_NUMBER, .nullable = true},
    {"retain", "Seconds of history that are kept; null for ever", TYPE_NUMBER, .nullable = true},
    {"edges", "In the current map", .type = TYPE_INTEGER},
    {"bounds", "Of the roads: west, south, east, north", .type = TYPE_ARRAY},
    {"vehicles", "On the map and not stale", .type = TYPE_INTEGER},
    {"updates", "Since this start", TYPE_OBJECT, .fields = update_fields},
    {"fixes", "GPS fixes since this start", TYPE_OBJECT, .fields = fix_fields},
    {"ingest", "Whether updates can be stored", TYPE_OBJECT, .fields = ingest_fields},
    {"store", "The data folder", TYPE_OBJECT, .fields = store_fields},
    {"kafka", "The consumer", TYPE_OBJECT, .fields = kafka_fields},
    {"cluster", "Only with --partitions or --peer", TYPE_OBJECT, .fields = cluster_fields},
    {0},
};

const struct route status_route = {
    .method = "GET",
    .path = "/v1/status",
    .right = RIGHT_READ,
    .summary = "The clock, the map, the fleet, ingest and the store",
    .handle = show_status,
    .reply = status_fields,
};

static const struct field ok_fields[] = {{"status", "ok", .type = TYPE_STRING}, {0}};

static enum err_code show_health(struct request *request)
{
    buffer_put_text(reply_begin(request, MEDIA_JSON), TEXT("{\"status\":\"ok\"}\n"));
    return ERR_OK;
}

const struct route health_route = {
    .method = "GET",
    .path = "/healthz",
    .summary = "200 while the process is alive",
    .handle = show_health,
    .reply = ok_fields,
};

/* Anyone may ask, so the reason, which can name brokers, is left to /v1/status. */
static enum err_code show_readiness(struct request *request)
{
    struct consumer *consumer = request->site->service.consumer;
    if (!consumer)
        return show_health(request);
    struct consumer_status status = consumer_status(consumer);
    bool caught_up = status.caught_up;
    consumer_status_free(&status);
    if (caught_up)
        return show_health(request);
    return error_set(&request->error, ERR_UNAVAILABLE,
                     "not caught up with Kafka; see \"kafka\" in /v1/status");
}

const struct route ready_route = {
    .method = "GET",
    .path = "/readyz",
    .summary = "200 while it answers and has caught up with Kafka, else 503",
    .handle = show_readiness,
    .reply = ok_fields,
};
