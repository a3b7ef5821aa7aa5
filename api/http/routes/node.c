/* GET /v1/node and /v1/node/lessons: what the nodes of a cluster ask each other. */
#include "api/http/cluster/cluster.h"
#include "api/http/json.h"
#include "api/http/parameters.h"

static enum err_code check_cluster(struct request *request)
{
    if (request->site->service.cluster)
        return ERR_OK;
    return error_set(&request->error, ERR_NOT_FOUND,
                     "this server is no node of a cluster; give it --partitions or --peer");
}

static enum err_code show_node(struct request *request)
{
    if (check_cluster(request))
        return request->error.code;
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    cluster_describe_node(request->site->service.cluster, out);
    buffer_put_text(out, TEXT("}\n"));
    return ERR_OK;
}

static const struct field node_fields[] = {
    {"protocol", "The version of what nodes pass to each other", .type = TYPE_STRING},
    {"topic", "The Kafka topic", .type = TYPE_STRING},
    {"map", "A digest of the current roads", .type = TYPE_STRING},
    {"clock", "wall or feed", .type = TYPE_STRING},
    {"run", "New at each start", .type = TYPE_INTEGER},
    {"state", "ready, behind, starting or foreign", .type = TYPE_STRING},
    {"problem", "Why it is not ready", TYPE_STRING, .nullable = true},
    {"topic_partitions", "How many the topic has; 0 until that is known", .type = TYPE_INTEGER},
    {"partitions", "This node's share", .type = TYPE_ARRAY},
    {"next_offsets", "For each of those: all before this offset is stored", .type = TYPE_ARRAY},
    {"newest_ms", "Its newest update's time in Unix milliseconds, or -1", .type = TYPE_INTEGER},
    {"vehicles", "On the map and not stale", .type = TYPE_INTEGER},
    {"lag", "Messages not yet stored", .type = TYPE_INTEGER},
    {0},
};

const struct route node_route = {
    .method = "GET",
    .path = "/v1/node",
    .right = RIGHT_READ,
    .summary = "For peers: this node's share of the topic, and how far it has read",
    .handle = show_node,
    .reply = node_fields,
};

static enum err_code show_lessons(struct request *request)
{
    if (check_cluster(request))
        return request->error.code;
    cluster_put_lessons(request->site->service.cluster, (size_t)read_number(request, "page", 0),
                        reply_begin(request, request->route->reply_type));
    return ERR_OK;
}

static const struct parameter lesson_parameters[] = {
    {"page", "Which run of edges, from 0", TYPE_INTEGER, .high = 1e6},
    {0},
};

const struct route lessons_route = {
    .method = "GET",
    .path = "/v1/node/lessons",
    .right = RIGHT_READ,
    .summary = "For peers: what this node's vehicles have taught about travel times",
    .parameters = lesson_parameters,
    .handle = show_lessons,
    .reply_type = "application/octet-stream",
};
