#include "network/formats/source.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <zlib.h>

#include "base/memory.h"

#define PIECE_SIZE (64 << 10)
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

struct source {
    FILE *file;
    bool zipped, within_member, recoded;
    z_stream zip;
    iconv_t recoder;
    size_t unrecoded; /* bytes at the start of `plain`: a character that a piece cut in two */
    struct text waiting;
    unsigned char packed[PIECE_SIZE];
    char plain[PIECE_SIZE], utf8[2 * PIECE_SIZE];
};

struct source *source_new(FILE *file)
{
    struct source *source = memory_zeroed(1, sizeof *source);
    source->file = file;
    return source;
}

static void stop_decoding(struct source *source)
{
    if (source->zipped)
        inflateEnd(&source->zip);
    if (source->recoded)
        iconv_close(source->recoder);
    source->zipped = source->within_member = source->recoded = false;
    source->unrecoded = 0;
}

void source_free(struct source *source)
{
    stop_decoding(source);
    free(source);
}

bool source_is_recoded(const struct source *source)
{
    return source->recoded;
}

static enum err_code unzip(struct source *source, char *out, size_t *size, struct error *err)
{
    z_stream *zip = &source->zip;
    zip->next_out = (unsigned char *)out;
    zip->avail_out = (unsigned)*size;
    while (zip->avail_out) {
        if (!zip->avail_in) {
            zip->next_in = source->packed;
            zip->avail_in = (unsigned)fread(source->packed, 1, PIECE_SIZE, source->file);
        }
        if (!zip->avail_in && !source->within_member)
            break;
        int status = inflate(zip, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END)
            return error_set(err, ERR_INVALID, "the gzip data is %s; fetch the file again",
                             status == Z_BUF_ERROR ? "cut short" : "damaged");
        source->within_member = status == Z_OK;
        if (status == Z_STREAM_END)
            inflateReset(zip);
    }
    *size -= zip->avail_out;
    return ERR_OK;
}

static enum err_code read_plain(struct source *source, struct text *piece, struct error *err)
{
    char *out = source->plain + source->unrecoded;
    size_t size = PIECE_SIZE - source->unrecoded;
    enum err_code code = ERR_OK;
    if (source->zipped)
        code = unzip(source, out, &size, err);
    else
        size = fread(out, 1, size, source->file);
    *piece = (struct text){source->plain, source->unrecoded + size};
    return ferror(source->file) ? error_from_errno(err, "cannot read it") : code;
}

static enum err_code recode(struct source *source, struct text *piece, struct error *err)
{
    char *in = source->plain, *out = source->utf8;
    size_t in_left = piece->size, out_left = sizeof source->utf8;
    if (iconv(source->recoder, &in, &in_left, &out, &out_left) == (size_t)-1 &&
        (errno != EINVAL || piece->size < PIECE_SIZE))
        return error_set(err, ERR_INVALID, "the UTF-16 text is damaged; save the file as UTF-8");
    memmove(source->plain, in, in_left);
    source->unrecoded = in_left;
    *piece = (struct text){source->utf8, sizeof source->utf8 - out_left};
    return ERR_OK;
}

/* Text starts with a byte-order mark or an ASCII character, and PBF with two zero bytes. */
static const char *wide_encoding(struct text start)
{
    if (start.size < 2)
        return NULL;
    uint8_t first = (uint8_t)start.data[0], second = (uint8_t)start.data[1];
    if ((first == 0xff && second == 0xfe) || (first && !second))
        return "UTF-16LE";
    return (first == 0xfe && second == 0xff) || (!first && second) ? "UTF-16BE" : NULL;
}

enum err_code source_rewind(struct source *source, struct error *err)
{
    stop_decoding(source);
    unsigned char magic[2] = {0};
    bool zipped = fseek(source->file, 0, SEEK_SET) == 0 && fread(magic, 1, 2, source->file) == 2 &&
                  magic[0] == 0x1f && magic[1] == 0x8b;
    if (ferror(source->file) || fseek(source->file, 0, SEEK_SET) != 0)
        return error_from_errno(err, "cannot read it");
    source->zip = (z_stream){0};
    source->zipped = zipped && inflateInit2(&source->zip, GZIP_WINDOW_BITS) == Z_OK;

    struct text *start = &source->waiting;
    if (read_plain(source, start, err))
        return err->code;
    const char *encoding = wide_encoding(*start);
    if (encoding) {
        source->recoder = iconv_open("UTF-8", encoding);
        if ((intptr_t)source->recoder == -1)
            return error_from_errno(err, "cannot read %s", encoding);
        source->recoded = true;
        if (recode(source, start, err))
            return err->code;
    }
    if (start->size >= 3 && memcmp(start->data, "\xef\xbb\xbf", 3) == 0)
        *start = (struct text){start->data + 3, start->size - 3};
    return ERR_OK;
}

enum err_code source_next(struct source *source, struct text *piece, struct error *err)
{
    *piece = source->waiting;
    source->waiting.size = 0;
    if (piece->size)
        return ERR_OK;
    if (read_plain(source, piece, err))
        return err->code;
    return source->recoded ? recode(source, piece, err) : ERR_OK;
}

enum err_code source_take(struct source *source, size_t size, struct buffer *out, struct error *err)
{
    for (out->size = 0; out->size < size;) {
        struct text piece;
        if (source_next(source, &piece, err))
            return err->code;
        if (!piece.size)
            break;
        size_t used = MIN(piece.size, size - out->size);
        buffer_put(out, piece.data, used);
        source->waiting = (struct text){piece.data + used, piece.size - used};
    }
    return ERR_OK;
}
