#include "api/http/cluster/relay.h"

#include "api/http/json.h"

#define WAIT_S 0.25

static void pass_whole_events(struct buffer *stream, struct buffer *out)
{
    size_t size = stream->size;
    while (size >= 2 && memcmp(stream->data + size - 2, "\n\n", 2) != 0)
        size--;
    if (size < 2)
        return;
    buffer_put(out, stream->data, size);
    memmove(stream->data, stream->data + size, stream->size - size);
    stream->size -= size;
}

static void begin_event(struct buffer *out, const char *name)
{
    buffer_printf(out, "event: %s\ndata: {\"event\":\"%s\"", name, name);
}

static bool produce(struct buffer *out, void *ctx)
{
    struct gathering *gathering = ctx;
    const struct cover *cover = &gathering->cover;
    struct reply *own = &gathering->own.reply;
    bool watches_here = cover_has(cover, 0);
    if (watches_here)
        own->produce(out, own->ctx);
    /* Each pass reads only so much of a connection. */
    for (size_t before = SIZE_MAX; out->size != before && out->size < 16 * REPLY_PART_BYTES;) {
        gathering_advance(gathering, watches_here || before != SIZE_MAX ? 0 : WAIT_S);
        before = out->size;
        for (size_t i = watches_here; i < cover->members.count; i++)
            pass_whole_events(&gathering->calls[cover->members.items[i]].body, out);
    }
    for (size_t i = watches_here; i < cover->members.count; i++) {
        size_t place = cover->members.items[i];
        if (gathering->calls[place].running)
            continue;
        begin_event(out, "interrupted");
        partitions_put_json(&gathering->census.items[place].partitions,
                            json_key(out, "missing_partitions"));
        buffer_put_text(out, TEXT("}\n\n"));
        return false;
    }
    return true;
}

void relay_begin(struct gathering *gathering)
{
    for (size_t i = 1; i < gathering->census.count; i++)
        if (gathering->calls[i].running && !cover_has(&gathering->cover, i))
            round_abandon(gathering->round, &gathering->calls[i], "the cover has changed");

    struct request *request = gathering->request;
    struct buffer *out = reply_begin(request, request->route->reply_type);
    buffer_put_text(out, TEXT(": watching\n\n"));
    if (gathering->cover.missing.count) {
        begin_event(out, "partial");
        json_put_raw(out, request->caveats);
        buffer_put_text(out, TEXT("}\n\n"));
    }
    reply_add_header(request, "X-Accel-Buffering", TEXT("no"));
    request->reply.produce = produce;
    request->reply.ctx = gathering;
}
