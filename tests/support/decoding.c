#include "tests/support/decoding.h"

#include <inttypes.h>
#include <stdio.h>

#include "ingest/decode/decoder.h"
#include "tests/support/roads.h"

const struct network *decoding_network(void)
{
    static struct network *network;
    if (!network)
        network = roads_grid((struct point){13.4, 52.5}, 3, 3, 200);
    return network;
}

static void print_place(const struct mark *mark, struct buffer *out)
{
    static const char *const events[] = {"enter", "move", "exit"};
    if (mark->event != EVENT_FIX) {
        struct text edge = network_edge_id(decoding_network(), mark->edge);
        buffer_printf(out, " %s %.*s %.7g", events[mark->event], TEXT_ARGS(edge),
                      pos_fraction(mark->pos));
        return;
    }
    buffer_printf(out, " fix %.10g,%.10g", point_of(mark->fix.spot).lon,
                  point_of(mark->fix.spot).lat);
    if (mark->fix.heading != FIX_UNKNOWN)
        buffer_printf(out, " heading=%g", mark->fix.heading / 10.0);
    if (mark->fix.accuracy != FIX_UNKNOWN)
        buffer_printf(out, " accuracy=%g", mark->fix.accuracy / 10.0);
}

static void print_update(struct text vehicle, const struct mark *mark, struct buffer *out)
{
    buffer_printf(out, "%.*s %" PRId64, TEXT_ARGS(vehicle), mark->time_ms);
    print_place(mark, out);
    if (mark->speed != SPEED_UNKNOWN)
        buffer_printf(out, " speed=%.9g", mark->speed / SPEED_SCALE);
    if (mark->route.data)
        buffer_printf(out, " route=");
    for (struct cursor route = cursor_over(mark->route); cursor_left(&route);) {
        struct text edge = network_edge_id(decoding_network(), (uint32_t)cursor_varint(&route));
        buffer_printf(out, "%.*s,", TEXT_ARGS(edge));
    }
    struct tag tag;
    for (struct cursor tags = cursor_over(mark->tags); tags_next(&tags, &tag);) {
        struct text value = tag.value.data ? tag.value : TEXT("(null)");
        buffer_printf(out, " %.*s=%.*s", TEXT_ARGS(tag.key), TEXT_ARGS(value));
    }
    buffer_put_u8(out, '\n');
}

void decoding_print(const struct batch *batch, struct buffer *out)
{
    for (size_t i = 0; i < batch->updates.count; i++) {
        const struct update *update = &batch->updates.items[i];
        print_update(batch->vehicles.items[update->vehicle], &update->mark, out);
    }
    enum refusal kind = REFUSAL_SYNTAX; /* shown rightly if all are of one kind */
    while (kind + 1 < REFUSAL_COUNT && !batch->refused[kind])
        kind++;
    for (size_t i = 0; i < batch->rejections.count; i++)
        buffer_printf(out, "line %" PRId64 " %s: %.*s\n", batch->rejections.items[i].position,
                      refusal_name(kind), TEXT_ARGS(batch->rejections.items[i].reason));
}

struct run {
    struct cursor unread;
    struct buffer *out;
};

static enum err_code read_a_little(char *bytes, size_t capacity, size_t *size, void *ctx,
                                   struct error *err)
{
    (void)err;
    struct run *run = ctx;
    *size = MIN(MIN(capacity, 61), cursor_left(&run->unread));
    memcpy(bytes, cursor_take(&run->unread, *size).data, *size);
    return ERR_OK;
}

static enum err_code print_batch(struct batch *batch, void *ctx, struct error *err)
{
    (void)err;
    decoding_print(batch, ((struct run *)ctx)->out);
    return ERR_OK;
}

static void decode_into(struct text body, const char *settings, bool in_pieces, struct buffer *out)
{
    struct decode_options options = {0};
    struct error err;
    enum err_code code = ERR_OK;
    for (struct text rest = text_of(settings); rest.size && !code;) {
        struct text value = text_split(&rest, '&'), name = text_split(&value, '=');
        code = decode_option_set(&options, name, value, &err);
    }
    struct run run = {cursor_over(body), out};
    struct buffer description = {0};
    struct decode_job job = {.source = TEXT("test"),
                             .body = body,
                             .read = in_pieces ? read_a_little : NULL,
                             .deliver = print_batch,
                             .ctx = &run,
                             .batch_size = 1,
                             .description = &description};
    struct decoder *decoder = decoder_new(decoding_network(), &options);
    out->size = 0;
    if (code || decode_all(decoder, &job, &err))
        buffer_printf(out, "failed: %s\n", err.message);
    buffer_put_u8(out, 0);
    decoder_free(decoder);
    buffer_free(&description);
}

static void require_equal(const struct buffer *one, const struct buffer *other, struct text input)
{
    if (text_equal(buffer_text(one), buffer_text(other)))
        return;
    fprintf(stderr, "%.*s\nwas read as\n%.1000s\nand as\n%.1000s\n", (int)MIN(input.size, 1000),
            input.data, one->data, other->data);
    abort();
}

const char *decoded(struct text body, const char *options)
{
    static struct buffer whole, in_pieces;
    decode_into(body, options, false, &whole);
    decode_into(body, options, true, &in_pieces);
    require_equal(&whole, &in_pieces, body);
    return whole.data;
}

static void print_record(struct decoder *decoder, bool is_read, struct buffer *out)
{
    struct text vehicle;
    struct mark mark;
    if (is_read &&
        record_check(&decoder->checker, &decoder->record, &vehicle, &mark, &decoder->fault))
        print_update(vehicle, &mark, out);
    else
        buffer_printf(out, "%s", decoder->fault.why.message);
    buffer_put_u8(out, 0);
}

bool scanner_takes(struct text text)
{
    /* A copy of the exact size lets a sanitizer see any read past the end. */
    char *copy = memory_copy(text.data, text.size, 1);
    text.data = copy;
    struct decoder *decoder = decoder_new(decoding_network(), NULL);
    struct buffer fast = {0}, general = {0};
    decoder->record.convention = decoder->convention;
    bool taken = json_scan(text, &decoder->record);
    if (taken)
        print_record(decoder, true, &fast);
    print_record(
        decoder,
        json_tree_read(&decoder->tree, text, &decoder->options, &decoder->record, &decoder->fault),
        &general);
    if (taken)
        require_equal(&fast, &general, text);
    buffer_free(&fast);
    buffer_free(&general);
    decoder_free(decoder);
    free(copy);
    return taken;
}

void gzip_append(struct text text, struct buffer *out)
{
    z_stream gzip = {.next_in = (Bytef *)text.data, .avail_in = (uInt)text.size};
    deflateInit2(&gzip, Z_DEFAULT_COMPRESSION, Z_DEFLATED, 16 + MAX_WBITS, 4, Z_DEFAULT_STRATEGY);
    gzip.avail_out = (uInt)deflateBound(&gzip, text.size);
    gzip.next_out = (Bytef *)buffer_reserve(out, gzip.avail_out);
    deflate(&gzip, Z_FINISH);
    out->size += gzip.total_out;
    deflateEnd(&gzip);
}
