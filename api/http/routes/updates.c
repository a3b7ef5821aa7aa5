/* POST /v1/updates: a body of updates goes through the same pipeline as Kafka's messages. */
#include <inttypes.h>
#include <strings.h>

#include "api/http/cluster/forward.h"
#include "api/http/json.h"
#include "api/http/parameters.h"
#include "ingest/decode/decode.h"

#define ERRORS_SHOWN REJECTIONS_KEPT

struct upload {
    struct engine *engine;         /* NULL in a dry run */
    struct forwarding *forwarding; /* in a cluster, takes the updates in the engine's place */
    uint64_t accepted, rejected;
    size_t shown;
    struct buffer errors; /* the items of a JSON array */
    struct buffer description;
};

static void release_upload(void *thing)
{
    struct upload *upload = thing;
    buffer_free(&upload->errors);
    buffer_free(&upload->description);
}

static enum err_code take_batch(struct batch *batch, void *ctx, struct error *err)
{
    struct upload *upload = ctx;
    enum err_code code = upload->forwarding ? forwarding_send(upload->forwarding, batch, err)
                         : upload->engine   ? engine_submit(upload->engine, batch, err)
                                            : ERR_OK;
    if (code)
        return code;
    upload->accepted += batch->updates.count;
    upload->rejected += batch_refused_count(batch);
    struct buffer *out = &upload->errors;
    for (size_t i = 0; i < batch->rejections.count && upload->shown < ERRORS_SHOWN; i++) {
        json_begin(out, '{');
        json_put_integer(json_key(out, "line"), batch->rejections.items[i].position);
        json_put_text(json_key(out, "error"), batch->rejections.items[i].reason);
        json_end(out, '}');
        upload->shown++;
    }
    return ERR_OK;
}

static enum err_code read_options(struct request *request, struct decode_options *options)
{
    *options = (struct decode_options){.zone = request->site->zone};
    if (request->site->service.decode)
        *options = *request->site->service.decode;
    for (size_t i = 0; i < request->arguments.count; i++) {
        struct argument argument = request->arguments.items[i];
        if (argument.parameter->type == TYPE_STRING &&
            decode_option_set(options, text_of(argument.parameter->name), argument.value,
                              &request->error))
            return request->error.code;
    }
    /* The decoder knows gzip by its first bytes. */
    const char *coding = request_header(request, "Content-Encoding");
    if (coding && strcasecmp(coding, "gzip") != 0 && strcasecmp(coding, "identity") != 0)
        return request_refuse(request, 415, "Content-Encoding %.20s cannot be read; use gzip",
                              coding);
    return ERR_OK;
}

static void reply_upload(struct request *request, const struct upload *upload)
{
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_integer(json_key(out, "accepted"), (int64_t)upload->accepted);
    json_put_integer(json_key(out, "rejected"), (int64_t)upload->rejected);
    json_begin(json_key(out, "errors"), '[');
    buffer_put_text(out, buffer_text(&upload->errors));
    json_end(out, ']');
    if (!upload->engine)
        json_put_text(json_key(out, "read_as"), buffer_text(&upload->description));
    if (upload->forwarding)
        forwarding_await(upload->forwarding, out);
    if (upload->rejected) {
        request->reply.status = 422;
        json_put_string(json_key(out, "error"),
                        "some updates were rejected; mend the lines under \"errors\" and send "
                        "them again");
    }
    buffer_put_text(out, TEXT("}\n"));
}

static enum err_code post_updates(struct request *request)
{
    struct decode_options options;
    if (read_options(request, &options))
        return request->error.code;
    struct upload *upload = request_new(request, sizeof *upload);
    upload->engine = read_flag(request, "dry_run") ? NULL : request->engine;
    if (upload->engine && request->site->service.cluster)
        upload->forwarding = forwarding_open(request);
    request_hold(request, release_upload, upload);
    struct decode_job job = {.source = TEXT("http"),
                             .body = request->body,
                             .deliver = take_batch,
                             .ctx = upload,
                             .max_bytes = request->site->settings.max_body_bytes,
                             .description = upload->engine ? NULL : &upload->description};

    struct decoder *decoder = decoder_new(request->network, &options);
    decoder_accept_times(decoder, engine_accepted_times(request->engine));
    enum err_code code = decode_all(decoder, &job, &request->error);
    decoder_free(decoder);
    if (!code)
        reply_upload(request, upload);
    else if (upload->engine && upload->accepted)
        error_prefix(&request->error,
                     "stopped after storing %" PRIu64 " updates (sending them again is harmless)",
                     upload->accepted);
    return code;
}

static const struct parameter parameters[] = {
    {"dry_run", "Check the body and tell how it is read, but store nothing", .type = TYPE_BOOLEAN},
    {"timezone", "The zone of times that name none: Europe/Berlin, +05:30", .type = TYPE_STRING},
    {"date_format", "The order of a date such as 01/02/2026: dmy, mdy or ymd", .type = TYPE_STRING},
    {"columns", "Which column of a table holds which field", .type = TYPE_STRING},
    {"vehicle", "The vehicle of updates that name none", .type = TYPE_STRING},
    {"speed_unit", "The unit of the speeds, if it is not m/s", .type = TYPE_STRING},
    {"encoding", "The encoding of text that is not Unicode", .type = TYPE_STRING},
    {0},
};

static const struct field update_fields[] = {
    {"vehicle", "Its id", .type = TYPE_STRING},
    {"time", "RFC 3339, or Unix seconds or milliseconds", .type = TYPE_TIME},
    {"event", "enter, move or exit; left out for a GPS fix", .type = TYPE_STRING},
    {"edge", "The directed edge", .type = TYPE_STRING},
    {"pos", "The fraction 0..1 of the edge's length", .type = TYPE_NUMBER},
    {"lon", "Of a GPS fix", .type = TYPE_NUMBER},
    {"lat", "Of a GPS fix", .type = TYPE_NUMBER},
    {"speed", "m/s from now on", .type = TYPE_NUMBER},
    {"route", "The edges after this one", .type = TYPE_ARRAY},
    {"tags", "Strings; null unsets one", .type = TYPE_OBJECT},
    {0},
};

static const struct field error_fields[] = {
    {"line", "Of the body, from 1", .type = TYPE_INTEGER},
    {"error", "What is wrong with it", .type = TYPE_STRING},
    {0},
};

static const struct field reply_fields[] = {
    {"accepted", "Updates that are stored for good", .type = TYPE_INTEGER},
    {"rejected", "Updates that are not; with any, the status is 422", .type = TYPE_INTEGER},
    {"errors", "The first 1,000 of those", TYPE_ARRAY, .fields = error_fields},
    {"read_as", "In a dry run: how the first rows were read", .type = TYPE_STRING},
    {"pending_partitions",
     "In a cluster: those whose updates Kafka has, but queries may not see yet; the status is then "
     "202",
     .type = TYPE_ARRAY},
    {"warning", "Says so in words", .type = TYPE_STRING},
    {0},
};

const struct route updates_route = {
    .method = "POST",
    .path = "/v1/updates",
    .right = RIGHT_WRITE,
    .summary = "Store updates: JSON lines, a JSON array, CSV or GPX, gzipped or not",
    .parameters = parameters,
    .handle = post_updates,
    .body_types = "application/x-ndjson|application/json|text/csv|" MEDIA_GPX,
    .body = update_fields,
    .reply = reply_fields,
};
