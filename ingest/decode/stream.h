/* A job's bytes as UTF-8 text, seen through a window. Unpacks gzip and converts other encodings on
 * the way; plain UTF-8 that is already in memory is not copied. */
#ifndef INGEST_DECODE_STREAM_H
#define INGEST_DECODE_STREAM_H

#include <iconv.h>
#include <zlib.h>

#include "ingest/decode/decode.h"

/* The window holds this much when it has just been filled, unless the input ends sooner. */
#define STREAM_WINDOW_BYTES (4 * DECODE_MAX_LINE_BYTES)

#define UTF8_MARK TEXT("\xef\xbb\xbf")

struct stream {
    struct text unread; /* valid until the next stream_refill */
    bool ended;         /* nothing follows `unread` */
    decode_read_fn *read;
    void *ctx;
    struct buffer window;
    uint64_t total_bytes, max_bytes;
};

/* Streams that read from one another. It may not move once it is open. */
struct input {
    struct stream *text; /* the last in use */
    struct stream raw, unpacked, converted;
    struct stream *encoded; /* what `converted` reads */
    z_stream gzip;
    bool gzipped, between_members;
    iconv_t converter;
    size_t code_unit_bytes;
    char room[4096];
    struct text pending; /* converted into `room`, and not yet read */
    char encoding[32];   /* empty for UTF-8 */
};

/* Takes the encoding from a byte-order mark, else from `encoding` unless that is empty, else from
 * an XML declaration. Bytes that it does not allow become 0xff, which is not UTF-8 either, so they
 * only spoil the field that they are in. Call input_close also after a failure. */
enum err_code input_open(struct input *input, const struct decode_job *job, const char *encoding,
                         struct error *err);
void input_close(struct input *input);

/* About how many of the job's bytes the text taken so far came from. */
uint64_t input_done_bytes(const struct input *input);

/* Gives ERR_INVALID if the system cannot convert from it. */
enum err_code stream_check_encoding(const char *encoding, struct error *err);

enum err_code stream_fill(struct stream *stream, struct error *err);

/* Afterwards the window holds the rest of the input, or the longest line allowed with its end. */
static inline enum err_code stream_refill(struct stream *stream, struct error *err)
{
    bool enough = stream->ended || stream->unread.size > DECODE_MAX_LINE_BYTES + 2;
    return enough ? ERR_OK : stream_fill(stream, err);
}

static inline struct text stream_take(struct stream *stream, size_t size)
{
    struct text taken = {stream->unread.data, size};
    stream->unread = (struct text){taken.data + size, stream->unread.size - size};
    return taken;
}

/* Drops everything up to and including the next `line_end`, however far away it is. */
enum err_code stream_skip_line(struct stream *stream, char line_end, struct error *err);

/* '\r' if the lines in the window end with that alone, else '\n'. */
char stream_line_end(const struct stream *stream);

#endif
