#include "ingest/decode/stream.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/excerpt.h"

#define SMALLEST_READ_BYTES 4096
#define GZIP_ONLY (16 + MAX_WBITS)
#define GZIP_ALLOWANCE_BYTES ((uint64_t)16 << 20)

static enum err_code check_size(const struct stream *stream, struct error *err)
{
    if (stream->max_bytes && stream->total_bytes > stream->max_bytes)
        return error_set(err, ERR_TOO_LARGE,
                         "the input unpacks to more than %" PRIu64 " bytes: send it in parts",
                         stream->max_bytes);
    return ERR_OK;
}

enum err_code stream_fill(struct stream *stream, struct error *err)
{
    if (stream->ended)
        return check_size(stream, err);
    struct buffer *window = &stream->window;
    if (stream->unread.size)
        memmove(window->data, stream->unread.data, stream->unread.size);
    window->size = stream->unread.size;
    while (!stream->ended && window->size < STREAM_WINDOW_BYTES) {
        char *room = buffer_reserve(window, SMALLEST_READ_BYTES);
        size_t size = 0, capacity = MIN(window->capacity, STREAM_WINDOW_BYTES) - window->size;
        enum err_code code = stream->read(room, capacity, &size, stream->ctx, err);
        window->size += size;
        stream->unread = buffer_text(window);
        if (code != ERR_OK)
            return code;
        stream->total_bytes += size;
        stream->ended = size == 0;
    }
    return check_size(stream, err);
}

enum err_code stream_skip_line(struct stream *stream, char line_end, struct error *err)
{
    for (;;) {
        const char *end = memchr(stream->unread.data, line_end, stream->unread.size);
        stream_take(stream, end ? (size_t)(end + 1 - stream->unread.data) : stream->unread.size);
        if (end || stream->ended)
            return ERR_OK;
        enum err_code code = stream_fill(stream, err);
        if (code != ERR_OK)
            return code;
    }
}

char stream_line_end(const struct stream *stream)
{
    struct text text = stream->unread;
    return !memchr(text.data, '\n', text.size) && memchr(text.data, '\r', text.size) ? '\r' : '\n';
}

static bool starts_with(struct text text, struct text start)
{
    return text.size >= start.size && memcmp(text.data, start.data, start.size) == 0;
}

static enum err_code inflate_some(struct input *input, struct error *err)
{
    struct stream *raw = &input->raw;
    z_stream *gzip = &input->gzip;
    if (input->between_members && raw->unread.data[0] == 0) { /* padding, as on a tape */
        stream_take(raw, 1);
        return ERR_OK;
    }
    uInt offered = (uInt)MIN(raw->unread.size, STREAM_WINDOW_BYTES);
    gzip->next_in = (Bytef *)raw->unread.data;
    gzip->avail_in = offered;
    int status = inflate(gzip, Z_NO_FLUSH);
    stream_take(raw, offered - gzip->avail_in);
    input->between_members = status == Z_STREAM_END;
    if (status == Z_STREAM_END)
        status = inflateReset(gzip);
    if (status != Z_OK)
        return error_set(err, ERR_INVALID, "the gzip data is %s",
                         status == Z_BUF_ERROR ? "cut short" : "damaged");
    return ERR_OK;
}

static enum err_code read_unpacked(char *bytes, size_t capacity, size_t *size, void *ctx,
                                   struct error *err)
{
    struct input *input = ctx;
    struct stream *raw = &input->raw;
    input->gzip.next_out = (Bytef *)bytes;
    input->gzip.avail_out = (uInt)capacity;
    for (*size = 0; *size == 0; *size = capacity - input->gzip.avail_out) {
        enum err_code code = stream_refill(raw, err);
        if (code != ERR_OK || (input->between_members && !raw->unread.size))
            return code;
        if (inflate_some(input, err) != ERR_OK)
            return ERR_INVALID;
    }
    uint64_t packed_bytes = raw->total_bytes - raw->unread.size;
    if (input->unpacked.total_bytes > GZIP_ALLOWANCE_BYTES + packed_bytes * DECODE_MAX_GZIP_RATIO)
        return error_set(err, ERR_TOO_LARGE,
                         "the gzip data unpacks to more than %d times its size: unpack it first",
                         DECODE_MAX_GZIP_RATIO);
    return ERR_OK;
}

/* A character may not fit into the last bytes of a window, and yet only the end may read nothing.
 * So it converts into `pending`, and hands that out. */
static enum err_code convert_some(struct input *input, struct error *err)
{
    struct stream *encoded = input->encoded;
    enum err_code code = stream_refill(encoded, err);
    char *from = (char *)encoded->unread.data, *to = input->room;
    size_t left = MIN(encoded->unread.size, sizeof input->room), offered = left;
    size_t room = sizeof input->room;
    if (code != ERR_OK || !left)
        return code;
    iconv(input->converter, &from, &left, &to, &room);
    if (left == offered && to == input->room) {
        *to++ = (char)0xff;
        left -= MIN(left, input->code_unit_bytes);
    }
    stream_take(encoded, offered - left);
    input->pending = (struct text){input->room, (size_t)(to - input->room)};
    return ERR_OK;
}

static enum err_code read_converted(char *bytes, size_t capacity, size_t *size, void *ctx,
                                    struct error *err)
{
    struct input *input = ctx;
    while (!input->pending.size && (input->encoded->unread.size || !input->encoded->ended)) {
        enum err_code code = convert_some(input, err);
        if (code != ERR_OK)
            return code;
    }
    if (!input->pending
             .size) { /* the converter may hold a letter back, in case an accent follows */
        char *to = input->room;
        size_t room = sizeof input->room;
        iconv(input->converter, NULL, NULL, &to, &room);
        input->pending = (struct text){input->room, (size_t)(to - input->room)};
    }
    *size = MIN(capacity, input->pending.size);
    memcpy(bytes, input->pending.data, *size);
    input->pending = (struct text){input->pending.data + *size, input->pending.size - *size};
    return ERR_OK;
}

static enum err_code open_converter(const char *encoding, iconv_t *converter, struct error *err)
{
    bool plain = true; /* iconv reads instructions after a slash */
    for (const char *next = encoding; *next; next++)
        plain = plain && (isalnum((unsigned char)*next) || *next == '-' || *next == '_');
    if (plain && (intptr_t)(*converter = iconv_open("UTF-8", encoding)) != -1)
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "unknown encoding \"%s\": give a name such as windows-1252, or see iconv -l",
                     EXCERPT(text_of(encoding)));
}

enum err_code stream_check_encoding(const char *encoding, struct error *err)
{
    iconv_t converter;
    if (open_converter(encoding, &converter, err) != ERR_OK)
        return ERR_INVALID;
    iconv_close(converter);
    return ERR_OK;
}

/* By the byte-order mark, or by the zeros around two ASCII characters; else NULL. */
static const char *unicode_form(struct text text, size_t *code_unit_bytes)
{
    const char *bytes = text.data;
    bool wide = starts_with(text, TEXT("\xff\xfe\0\0")) || starts_with(text, TEXT("\0\0\xfe\xff"));
    *code_unit_bytes = wide ? 4 : 2;
    if (wide)
        return bytes[0] ? "UTF-32LE" : "UTF-32BE";
    if (starts_with(text, TEXT("\xff\xfe")) ||
        (text.size >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3]))
        return "UTF-16LE";
    if (starts_with(text, TEXT("\xfe\xff")) ||
        (text.size >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3]))
        return "UTF-16BE";
    *code_unit_bytes = 1;
    return starts_with(text, UTF8_MARK) ? "UTF-8" : NULL;
}

/* What <?xml ... encoding="NAME"?> says; else empty. */
static struct text declared_encoding(struct text text)
{
    struct text rest = {text.data, MIN(text.size, 200)};
    struct text declaration = text_split(&rest, '>');
    const char *start = memmem(declaration.data, declaration.size, "encoding=", 9);
    if (!starts_with(text, TEXT("<?xml")) || !start || !rest.data)
        return TEXT("");
    start += 9;
    const char *end = memchr(start + 1, *start, (size_t)(rest.data - start - 1));
    /* A declaration that can be read byte by byte is not in UTF-16, whatever it says. */
    if (!end || (end - start > 3 && strncasecmp(start + 1, "UTF", 3) == 0))
        return TEXT("");
    return (struct text){start + 1, (size_t)(end - start - 1)};
}

static enum err_code start_converting(struct input *input, const char *encoding, struct error *err)
{
    const char *form = unicode_form(input->text->unread, &input->code_unit_bytes);
    struct text name = form        ? text_of(form)
                       : *encoding ? text_of(encoding)
                                   : declared_encoding(input->text->unread);
    if (!name.size || text_equal(name, TEXT("UTF-8")))
        return ERR_OK;
    snprintf(input->encoding, sizeof input->encoding, "%.*s", TEXT_ARGS(name));
    if (open_converter(input->encoding, &input->converter, err) != ERR_OK)
        return ERR_INVALID;
    input->encoded = input->text;
    input->converted = (struct stream){.read = read_converted, .ctx = input};
    input->text = &input->converted;
    return stream_fill(input->text, err);
}

static enum err_code start_unpacking(struct input *input, struct error *err)
{
    if (inflateInit2(&input->gzip, GZIP_ONLY) != Z_OK)
        return error_set(err, ERR_UNAVAILABLE, "zlib cannot start");
    input->gzipped = true;
    input->unpacked =
        (struct stream){.read = read_unpacked, .ctx = input, .max_bytes = input->raw.max_bytes};
    input->text = &input->unpacked;
    return stream_fill(input->text, err);
}

enum err_code input_open(struct input *input, const struct decode_job *job, const char *encoding,
                         struct error *err)
{
    *input = (struct input){.text = &input->raw};
    input->raw = (struct stream){.unread = job->read || !job->body.size ? TEXT("") : job->body,
                                 .ended = !job->read,
                                 .read = job->read,
                                 .ctx = job->ctx,
                                 .max_bytes = job->max_bytes};
    input->raw.total_bytes = input->raw.unread.size;
    enum err_code code = stream_fill(input->text, err);
    if (code == ERR_OK && starts_with(input->text->unread, TEXT("\x1f\x8b")))
        code = start_unpacking(input, err);
    if (code == ERR_OK)
        code = start_converting(input, encoding, err);
    if (code == ERR_OK && starts_with(input->text->unread, UTF8_MARK))
        stream_take(input->text, UTF8_MARK.size);
    return code;
}

uint64_t input_done_bytes(const struct input *input)
{
    const struct stream *text = input->text;
    uint64_t used_bytes = input->raw.total_bytes - input->raw.unread.size;
    if (text == &input->raw || !text->total_bytes)
        return used_bytes;
    return (uint64_t)((double)used_bytes *
                      (1 - (double)text->unread.size / (double)text->total_bytes));
}

void input_close(struct input *input)
{
    if (input->gzipped)
        inflateEnd(&input->gzip);
    if (input->encoded)
        iconv_close(input->converter);
    buffer_free(&input->raw.window);
    buffer_free(&input->unpacked.window);
    buffer_free(&input->converted.window);
}
