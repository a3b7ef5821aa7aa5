/* Makes one answer of the nodes' answers, in the way that the route's reach says. */
#include "api/http/cluster/gathering.h"

#include "api/http/cluster/part.h"
#include "api/http/cluster/relay.h"
#include "ingest/kafka/producer.h"

static const char *string_of(struct request *request, struct text text)
{
    char *string = request_new(request, text.size + 1);
    return text.size ? memcpy(string, text.data, text.size) : string;
}

/* Makes one node's reply the request's. */
static enum err_code pass_on(struct request *request, struct call *call)
{
    static const char *const kept[] = {"Milepost-Next", "Milepost-Explain"};
    request->reply.status = call->status;
    if (call->status >= 400) {
        call_explain(call, &request->error);
        return request->error.code = ERR_INVALID;
    }
    request->reply.media_type = string_of(request, call_header(call, "Content-Type"));
    request->reply.body = call->body;
    call->body = (struct buffer){0};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        if (call_header(call, kept[i]).data)
            reply_add_header(request, kept[i], call_header(call, kept[i]));
    return ERR_OK;
}

/* The first node of the cover that found fault with the request, or NULL. */
static struct call *find_refusal(struct gathering *gathering)
{
    for (size_t i = 0; i < gathering->cover.members.count; i++) {
        struct call *call = &gathering->calls[gathering->cover.members.items[i]];
        if (call->status != 200)
            return call;
    }
    return NULL;
}

/* The JSON members that own up to what the answer lacks. */
static struct text write_caveats(struct request *request, const struct cover *cover)
{
    struct buffer out = {0};
    if (cover->missing.count) {
        json_put_boolean(json_key(&out, "partial"), true);
        partitions_put_json(&cover->missing, json_key(&out, "missing_partitions"));
    }
    if (cover->behind.count)
        partitions_put_json(&cover->behind, json_key(&out, "behind_partitions"));
    struct text caveats = arena_copy(&request->arena, buffer_text(&out));
    buffer_free(&out);
    return caveats;
}

static void add_caveat_header(struct request *request, const char *name,
                              const struct partitions *partitions)
{
    struct buffer list = {0};
    partitions_describe(partitions, &list);
    if (list.size)
        reply_add_header(request, name, buffer_text(&list));
    buffer_free(&list);
}

static enum err_code answer_from_all_shares(struct gathering *gathering)
{
    struct request *request = gathering->request;
    if (gathering_ask_cover(gathering, read_flag(request, "partial")))
        return request->error.code;
    struct call *refusal = find_refusal(gathering);
    if (refusal)
        return pass_on(request, refusal);
    request->caveats = write_caveats(request, &gathering->cover);
    if (request->route->reach == REACH_STREAM) {
        relay_begin(gathering);
        return ERR_OK;
    }
    for (size_t i = 0; i < gathering->cover.members.count; i++)
        ARRAY_PUSH(&request->parts,
                   buffer_text(&gathering->calls[gathering->cover.members.items[i]].body));
    return lanes_run(gathering->lanes, request);
}

/* Producers may use any one partitioner, so all are asked. Ours only picks the best-informed 404.
 */
static enum err_code answer_from_owner(struct gathering *gathering)
{
    struct request *request = gathering->request;
    if (gathering_ask_cover(gathering, true))
        return request->error.code;
    const struct cover *cover = &gathering->cover;
    struct call *best = &gathering->calls[cover->members.items[0]];
    for (size_t i = 0; i < cover->members.count; i++) {
        const struct member *member = &gathering->census.items[cover->members.items[i]];
        struct call *call = &gathering->calls[cover->members.items[i]];
        int32_t usual = producer_partition_of(gathering->cluster->producer, request->name,
                                              (int32_t)member->topic_size);
        if (call->status == 200)
            return pass_on(request, call);
        if (best->status == 404 &&
            (call->status != 404 || partitions_have(&member->partitions, usual)))
            best = call;
    }
    if (best->status == 404 && !cover->whole && !read_flag(request, "partial"))
        return cover_explain(&gathering->census, cover, &request->error);
    return pass_on(request, best);
}

/* A change to one vehicle concerns only the nodes that share a partition with one that had it. */
static bool is_concerned(const struct gathering *gathering, const struct member *absent)
{
    if (!gathering->request->name.size || absent->standing == STANDING_FOREIGN)
        return true;
    bool found = false;
    for (size_t i = 0; i < gathering->census.count; i++) {
        if (gathering->calls[i].status != 200)
            continue;
        if (members_may_share(absent, &gathering->census.items[i]))
            return true;
        found = true;
    }
    return !found;
}

static enum err_code change_everywhere(struct gathering *gathering)
{
    struct request *request = gathering->request;
    gathering_ask_all(gathering);
    struct call *best = &gathering->calls[0];
    for (size_t i = 0; i < gathering->census.count; i++) {
        struct call *call = &gathering->calls[i];
        if (gathering->census.items[i].standing < STANDING_STARTING)
            continue;
        if (call->status != 200 && call->status != 404)
            return pass_on(request, call);
        if (best->status != 200)
            best = call;
    }
    /* A node that is starting may have yet to read the vehicle's updates. */
    enum standing enough = request->name.size ? STANDING_BEHIND : STANDING_STARTING;
    for (size_t i = 0; i < gathering->census.count; i++) {
        const struct member *member = &gathering->census.items[i];
        if (member->standing < enough && member->standing != STANDING_DOUBLE &&
            is_concerned(gathering, member))
            return error_set(&request->error, ERR_UNAVAILABLE,
                             "this has not reached every node (%.80s: %.250s); send it again once "
                             "that is mended, which does the others no harm",
                             member->url ? member->url : "this node", member->trouble.message);
    }
    if (best->status == 404 && !gathering->cover.whole)
        return cover_explain(&gathering->census, &gathering->cover, &request->error);
    return pass_on(request, best);
}

enum err_code cluster_answer(struct request *request, struct lanes *lanes)
{
    if (!request->site->service.cluster->has_peers || read_flag(request, "local"))
        return answer_locally(request, lanes);

    struct gathering *gathering = gathering_open(request, lanes);
    enum reach reach = request->route->reach;
    enum err_code code = reach == REACH_ALL     ? change_everywhere(gathering)
                         : reach == REACH_OWNER ? answer_from_owner(gathering)
                                                : answer_from_all_shares(gathering);
    /* Only now, since a lane starts by releasing what the request holds. */
    request_hold(request, gathering_close, gathering);
    if (reach != REACH_ALL) {
        add_caveat_header(request, "Milepost-Missing", &gathering->cover.missing);
        add_caveat_header(request, "Milepost-Behind", &gathering->cover.behind);
    }
    return code;
}
