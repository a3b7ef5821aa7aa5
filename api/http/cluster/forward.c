#include "api/http/cluster/forward.h"

#include <unistd.h>

#include "api/http/cluster/state.h"
#include "api/http/json.h"
#include "ingest/decode/decode.h"
#include "ingest/kafka/producer.h"

#define FIRST_PAUSE_US 2000U
#define LONGEST_PAUSE_US 100000U

struct forwarding {
    struct request *request;
    struct cluster *cluster;
    struct offsets_reached reached;
};

static void put_fix(const struct fix *fix, struct buffer *out)
{
    struct point point = point_of(fix->spot);
    json_put_number(json_key(out, "lon"), point.lon, DEGREE_DECIMALS);
    json_put_number(json_key(out, "lat"), point.lat, DEGREE_DECIMALS);
    if (fix->heading != FIX_UNKNOWN)
        json_put_number(json_key(out, "heading"), fix->heading / 10.0, 1);
    if (fix->accuracy != FIX_UNKNOWN)
        json_put_number(json_key(out, "accuracy"), fix->accuracy / 10.0, 1);
}

void update_put_json(const struct network *network, struct text vehicle, const struct mark *mark,
                     struct buffer *out)
{
    static const char *const events[] = {
        [EVENT_ENTER] = "enter", [EVENT_MOVE] = "move", [EVENT_EXIT] = "exit"};
    buffer_put_text(out, TEXT(DECODE_CANONICAL_START));
    json_put_text(json_key(out, "vehicle"), vehicle);
    json_put_time(json_key(out, "time"), mark->time_ms);
    if (mark->event == EVENT_FIX) {
        put_fix(&mark->fix, out);
    } else {
        json_put_string(json_key(out, "event"), events[mark->event]);
        json_put_text(json_key(out, "edge"), network_edge_id(network, mark->edge));
        json_put_number(json_key(out, "pos"), pos_fraction(mark->pos), POS_DECIMALS);
    }
    if (mark->speed != SPEED_UNKNOWN)
        json_put_number(json_key(out, "speed"), mark->speed / SPEED_SCALE, 6);
    if (mark->route.data) {
        json_begin(json_key(out, "route"), '[');
        for (struct cursor route = cursor_over(mark->route); cursor_left(&route);)
            json_put_text(out, network_edge_id(network, (uint32_t)cursor_varint(&route)));
        json_end(out, ']');
    }
    if (mark->tags.size)
        json_put_tags(json_key(out, "tags"), mark->tags);
    json_end(out, '}');
}

static void release_forwarding(void *thing)
{
    ARRAY_FREE(&((struct forwarding *)thing)->reached);
}

struct forwarding *forwarding_open(struct request *request)
{
    struct forwarding *forwarding = request_new(request, sizeof *forwarding);
    *forwarding = (struct forwarding){request, .cluster = request->site->service.cluster};
    request_hold(request, release_forwarding, forwarding);
    return forwarding;
}

static enum err_code keep_rejections(struct engine *engine, const struct batch *batch,
                                     struct error *err)
{
    if (!batch_refused_count(batch))
        return ERR_OK;
    struct batch refused = {.rejections = batch->rejections};
    memcpy(refused.refused, batch->refused, sizeof refused.refused);
    return engine_submit(engine, &refused, err);
}

enum err_code forwarding_send(struct forwarding *forwarding, const struct batch *batch,
                              struct error *err)
{
    struct producer *producer = forwarding->cluster->producer;
    struct delivery delivery = {.reached = &forwarding->reached};
    struct buffer message = {0};
    bool sound = true;
    for (size_t i = 0; i < batch->updates.count && sound; i++) {
        const struct update *update = &batch->updates.items[i];
        struct text vehicle = batch->vehicles.items[update->vehicle];
        message.size = 0;
        update_put_json(forwarding->request->network, vehicle, &update->mark, &message);
        sound = producer_send(producer, vehicle, buffer_text(&message), &delivery);
    }
    buffer_free(&message);
    if (producer_wait(producer, &delivery, err))
        return error_prefix(err, "Kafka has not taken the updates; send them again");
    return keep_rejections(forwarding->request->engine, batch, err);
}

enum visibility {
    VISIBILITY_NO_OWNER,
    VISIBILITY_COMING,
    VISIBILITY_DONE,
};

/* The next query may go to any of the best nodes that have the partition, so all of them count. */
static enum visibility visibility_of(const struct census *census, int32_t partition, int64_t next)
{
    enum standing best = STANDING_STARTING;
    enum visibility visibility = VISIBILITY_NO_OWNER;
    for (size_t i = 0; i < census->count; i++) {
        const struct member *member = &census->items[i];
        for (size_t j = 0; member->standing >= best && j < member->partitions.count; j++) {
            if (member->partitions.items[j] != partition)
                continue;
            bool stored = member->next_offsets.items[j] >= next;
            if (!stored || member->standing > best || visibility == VISIBILITY_NO_OWNER)
                visibility = stored ? VISIBILITY_DONE : VISIBILITY_COMING;
            best = member->standing;
        }
    }
    return visibility;
}

/* Lists the partitions that queries do not see in full. Returns whether waiting can help. */
static bool list_pending(struct forwarding *forwarding, struct partitions *pending)
{
    struct census census = {0};
    members_refresh(forwarding->cluster->members);
    members_census(forwarding->cluster->members, &census);
    bool coming = false;
    pending->count = 0;
    for (size_t partition = 0; partition < forwarding->reached.count; partition++) {
        int64_t next = forwarding->reached.items[partition];
        enum visibility visibility =
            next ? visibility_of(&census, (int32_t)partition, next) : VISIBILITY_DONE;
        if (visibility != VISIBILITY_DONE)
            ARRAY_PUSH(pending, (int32_t)partition);
        coming |= visibility == VISIBILITY_COMING;
    }
    census_free(&census);
    return coming;
}

void forwarding_await(struct forwarding *forwarding, struct buffer *out)
{
    struct request *request = forwarding->request;
    double deadline_s =
        clock_steady_s() + (double)request->site->settings.query_timeout_ms / SECOND_MS;
    struct partitions pending = {0};
    for (unsigned pause_us = FIRST_PAUSE_US;
         list_pending(forwarding, &pending) && !deadline_passed(deadline_s);
         pause_us = MIN(pause_us + pause_us / 2, LONGEST_PAUSE_US))
        usleep(pause_us);
    if (pending.count) {
        request->reply.status = 202;
        partitions_put_json(&pending, json_key(out, "pending_partitions"));
        json_put_string(json_key(out, "warning"),
                        "Kafka has the updates, so do not send them again; but no live node is "
                        "known to have stored those in pending_partitions, and queries may not see "
                        "them yet");
    }
    ARRAY_FREE(&pending);
}
